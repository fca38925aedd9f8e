"""The registry's handler."""

from collections import defaultdict
from collections.abc import Iterable
from datetime import date

from oblik.month_close.as_ordered import keeping_for_runs
from oblik.rules.time.days import days_of, month_of
from oblik.runtime.topology import AGGREGATOR, REGISTRY
from oblik.runtime.transaction import FULL, Transaction, slices
from oblik.runtime.worker import Service
from oblik.tables.ledger import Situation, read_situation
from oblik.tables.registry import DOSSIERS, HELD, PROFILED, STANDINGS, TRACKED
from oblik_registry import checks, tallies, totals
from oblik_registry.dossiers import Dossiers
from oblik_registry.plain_sites import PlainSites
from oblik_registry.restating import drop_months, restate
from oblik_schemas.messages import (
    AnyMessage,
    Attach,
    Children,
    Cutoff,
    DaysOpened,
    DefaultsChanged,
    FirstMonthMoved,
    IdsTaken,
    NewRows,
    Recompute,
    RegistersChanged,
    Revisit,
    SitesChanged,
    TellTotals,
    UndoRows,
)


class _Batch:
    def __init__(self, tx: Transaction, situation: Situation) -> None:
        self.tx = tx
        self.situation = situation
        self.dossiers = Dossiers(tx, situation)
        self._plain = PlainSites(tx, situation, self.dossiers)
        # Day -> site -> cause: whose channels have changed, and whose graphs must be made again.
        self.read: dict[date, dict[str, str]] = defaultdict(dict)
        self.stale: dict[date, dict[str, str]] = defaultdict(dict)

    def take(self, message: AnyMessage) -> int:
        """Note what the message asks for, and return about how many site-days of work that is."""
        match message:
            case SitesChanged():
                if self.situation.is_open(message.day):
                    self.read[message.day].update(dict.fromkeys(message.sites, message.cause))
                return len(message.sites)
            case NewRows():
                self.dossiers.record(self._plain.record(message))
                return len(message.rows)
            case UndoRows():
                self.dossiers.undo(message)
                return sum(1 + len(revision.standing) for revision in message.revisions)
            case FirstMonthMoved():
                drop_months(self.tx, self.situation, message.dropped)
            case Attach():
                self.dossiers.attach(message)
            case RegistersChanged():
                self.dossiers.note_registers(self._plain.note_registers(message))
                return len(message.items)
            case IdsTaken():
                self.dossiers.yield_ids(message)
            case DefaultsChanged():
                self.tx.revisit(self._tracked(), [], "default")
            case Children():
                self.dossiers.adopt(message)
            case TellTotals():
                totals.tell(self.tx, self.situation)
            case DaysOpened():
                self._open(message.days)
            case Cutoff():
                # The month's last cutoff decides the next month's groups.
                if any(day == days_of(month_of(day))[-1] for day in message.days):
                    self.tx.revisit(self._tracked(), [], "cutoff")
            case Recompute():
                for month in message.months:
                    self.tx.drop(HELD, month)
                    totals.recount(self.tx, self.situation, month)
                if message.cause == "settings":
                    checks.check_all(self.tx, self.situation)
                amended = self._track_newly_mandatory() if message.cause == "settings" else []
                # A site that was withdrawn, or became plain, after a month's close still has its standing there.
                frozen = [
                    site for month in message.months for site in self.tx.keys(STANDINGS, month, self.tx.partition)
                ]
                self.tx.revisit(list(dict.fromkeys(self._tracked() + amended + frozen)), message.months, message.cause)
                return FULL
            case Revisit():
                self.dossiers.touch(message.keys, message.cause)
                self.dossiers.revisited.update(message.keys)
                for month in message.months:
                    self._reread(message.keys, self.situation.open_days(month), message.cause)
                return len(message.keys) * (4 + 31 * len(message.months))
        return 1

    def finish(self) -> None:
        situation, dossiers = self.situation, self.dossiers
        self._plain.finish()
        self._reread(dossiers.repointed(), situation.open_days(), "point")
        for day, causes in self.read.items():
            self.stale[day] |= causes
            # Until its cutoff a day decides nothing, so the morning's readings only pass through.
            if situation.settled(day):
                dossiers.load(causes)
                tallies.update(self.tx, day, {site: dossiers.current[site].meters for site in causes})
                for site, cause in causes.items():
                    dossiers.causes.setdefault(site, cause)
        # Saved first: a parent reads its descendants' dossiers, and some may be in this batch.
        dossiers.read_registers()
        dossiers.save()
        restate(self.tx, situation, dossiers, self.stale)
        checks.check(self.tx, situation, dossiers)
        for day, causes in sorted(self.stale.items()):
            by_cause: dict[str, list[str]] = defaultdict(list)
            for site, cause in causes.items():
                by_cause[cause].append(site)
            for cause, sites in by_cause.items():
                for batch in slices(sites):
                    self.tx.send(AGGREGATOR, self.tx.partition, SitesChanged(day, batch, cause))

    def _reread(self, sites: Iterable[str], days: list[date], cause: str) -> None:
        if causes := dict.fromkeys(sites, cause):
            for day in days:
                self.read[day] |= causes

    def _open(self, days: list[date]) -> None:
        """A profiled site has a graph on a new day without any reading."""
        if any(day.day == 1 for day in days):
            self.tx.revisit(self._tracked(), [], "new-day")
        for day in days:
            self.stale[day] |= dict.fromkeys(self.tx.keys(PROFILED, month_of(day), self.tx.partition), "new-day")

    def _track_newly_mandatory(self) -> list[str]:
        """Start tracking the sites that amended thresholds may make mandatory, and return them."""
        tracked = set(self._tracked())
        terms = self.situation.law.widest_mandatory
        dossiers = self.tx.scan(DOSSIERS, partition=self.tx.partition)
        sites = [site for site, dossier in dossiers if site not in tracked and not dossier.plain(terms)]
        self.tx.writes(TRACKED).update(dict.fromkeys(sites, True))
        return sites

    def _tracked(self) -> list[str]:
        return self.tx.keys(TRACKED, partition=self.tx.partition)


def handle(tx: Transaction, messages: list[AnyMessage]) -> None:
    batch = _Batch(tx, read_situation(tx))
    size = 0
    tallies.catch_up(tx, batch.situation)
    for place, message in enumerate(messages):
        # A recount reads what is committed, so it goes first in its batch.
        if size >= FULL or (place and isinstance(message, Recompute)):
            tx.done = place
            break
        size += batch.take(message)
    batch.finish()


SERVICE = Service(REGISTRY, keeping_for_runs(handle))
