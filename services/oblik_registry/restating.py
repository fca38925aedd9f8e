"""Working out the standings of changed sites, and passing on what is different."""

from collections import Counter, defaultdict
from datetime import date

from oblik.rules.forecast.changes import may_change_after, place_in
from oblik.rules.groups.dossier import Dossier
from oblik.rules.groups.family import sub_consumers
from oblik.rules.groups.moves import Move, Standing
from oblik.rules.groups.standing import SiteMonth, stand
from oblik.rules.groups.tally import Tally
from oblik.rules.time.day_set import EVERY_DAY, DaySet
from oblik.rules.time.days import add_months, days_of
from oblik.runtime.topology import AGGREGATOR, NOTIFIER
from oblik.runtime.transaction import Transaction, slices
from oblik.tables.ledger import Situation
from oblik.tables.registry import (
    CHANGING,
    PROFILED,
    REMOVED_MOVE_VERSIONS,
    STANDINGS,
    TALLIED_THROUGH,
    TALLIES,
    TRACKED,
    with_descendants,
)
from oblik_registry import totals
from oblik_registry.dossiers import Dossiers
from oblik_schemas.messages import Moved, Moves, SitesChanged


def restate(tx: Transaction, situation: Situation, dossiers: Dossiers, stale: dict[date, dict[str, str]]) -> None:
    """Adds to `stale` the site-days whose graphs the new standings may change."""
    if not dossiers.causes:
        return
    terms = situation.law.widest_mandatory
    changes: totals.Changes = defaultdict(Counter)
    tracked = {}
    for site, cause in dossiers.causes.items():
        new = dossiers.current[site]
        old = dossiers.before.get(site, new)
        if site in dossiers.revisited or not (new.plain(terms) and old.plain(terms)):
            tracked[site] = cause
        elif old is not new:
            totals.count(changes, situation, old, {}, -1)
            totals.count(changes, situation, new, {}, 1)
    restatement = _Restatement(tx, situation, dossiers, tracked, stale)
    for site, cause in tracked.items():
        before, after = restatement.site(site, cause)
        new = dossiers.current[site]
        if before != after or site in dossiers.before:
            totals.count(changes, situation, dossiers.before.get(site, new), before, -1)
            totals.count(changes, situation, new, after, 1)
    totals.apply(tx, situation, changes)
    for batch in slices(restatement.moves):
        tx.send(NOTIFIER, 0, Moves(batch))


def drop_months(tx: Transaction, situation: Situation, months: list[str]) -> None:
    """Forget the months that another first month leaves out, and withdraw the moves that were told for them."""
    restatement = _Restatement(tx, situation, Dossiers(tx, situation), {}, {})
    for month in months:
        tx.drop(TALLIES, month)
        tx.drop(PROFILED, month)
        tx.drop(CHANGING, month)
        for site, standing in tx.scan(STANDINGS, month, tx.partition):
            restatement.withdraw(site, month, standing)
    tx.put(TALLIED_THROUGH, "", situation.calendar.cutoff_through)
    for batch in slices(restatement.moves):
        tx.send(NOTIFIER, 0, Moves(batch))


class _Restatement:
    def __init__(
        self,
        tx: Transaction,
        situation: Situation,
        dossiers: Dossiers,
        sites: dict[str, str],
        stale: dict[date, dict[str, str]],
    ) -> None:
        self._tx, self._situation, self._dossiers, self._stale = tx, situation, dossiers, stale
        self._open = set(situation.open_months)
        self._days = {month: situation.open_days(month) for month in self._open}
        self._months = situation.deciding_months
        self._standings = {month: tx.mine(STANDINGS, sites, month) for month in self._months}
        self._tallies = {month: tx.mine(TALLIES, sites, month) for month in self._months}
        self._ahead = add_months(self._months[-1], 1)
        self._changing = {month: tx.mine(CHANGING, sites, month) for month in (*self._open, self._ahead)}
        self._family = with_descendants(tx, {site: dossiers.current[site] for site in sites})
        self.moves: list[Moved] = []

    def site(self, site: str, cause: str) -> tuple[dict[str, Standing], dict[str, Standing]]:
        """Its standings by month, before and after."""
        situation = self._situation
        dossier = self._dossiers.current[site]
        plain = dossier.plain(situation.law.widest_mandatory)
        if plain or site in self._dossiers.before:
            self._tx.put(TRACKED, site, None if plain else True)
        before = {month: standings[site] for month, standings in self._standings.items() if site in standings}
        after: dict[str, Standing] = {}
        previous = None
        for month in self._months:
            tally = self._tallies[month].get(site) or Tally()
            children = sub_consumers(site, self._family, month)
            known = SiteMonth(month, dossier, children, tally, situation.settled_days(month))
            new = old = before.get(month)
            if month in self._open:
                new = None if plain or not _is_listed(dossier, month) else stand(known, previous, situation.law)
                self._store(site, month, old, new, tally, cause)
            previous = (known, new) if new else None
            if new:
                after[month] = new
        self._list_changing(site, dossier, after, plain)
        return before, after

    def _list_changing(self, site: str, dossier: Dossier, standings: dict[str, Standing], plain: bool) -> None:
        """A forecast reads these sites and no others."""
        law = self._situation.law
        for month, listed in self._changing.items():
            before = add_months(month, -1)
            if month == self._ahead:
                changes = not plain and may_change_after(dossier, standings.get(before), before, law.terms(before))
            else:
                place = place_in(standings.get(month), month)
                changes = place is None or (
                    month > law.first_month and place != place_in(standings.get(before), before)
                )
            if changes != (site in listed):
                self._tx.put(CHANGING, site, changes or None, month)

    def withdraw(self, site: str, month: str, standing: Standing) -> None:
        self._announce(site, month, standing, None)
        self._tx.put(STANDINGS, site, None, month)

    def _store(
        self, site: str, month: str, old: Standing | None, new: Standing | None, tally: Tally, cause: str
    ) -> None:
        self._announce(site, month, old, new)
        if old == new:
            return
        self._tx.put(STANDINGS, site, new, month)
        if (profiled := bool(new and new.profiled_from)) != bool(old and old.profiled_from):
            self._tx.put(PROFILED, site, profiled or None, month)
        affected = _affected_days(old, new, tally)
        days = [day for day in self._days[month] if day.day in affected]
        for day in days:
            self._stale[day].setdefault(site, cause)
        # A site that has lost its parent cannot tell it through its own standing.
        for day in days if old and old.parent_spans else ():
            parent = old.parent_on(day.day) if old else None
            if parent and (new is None or new.parent_on(day.day) != parent):
                message = SitesChanged(day, [parent], "sub-consumer")
                self._tx.send(AGGREGATOR, self._tx.topology.partition_for(parent), message)

    def _announce(self, site: str, month: str, old: Standing | None, new: Standing | None) -> None:
        version = max(old.move_version if old else 0, self._situation.calendar.version_floor)
        was, told = self._told(month, old), self._told(month, new)
        if was != told:
            version = max(version, self._removed_version(site, month))
            if was and (told is None or told[0] != was[0]):
                version += 1
                self.moves.append(_moved(site, month, version, *was, "withdrawn"))
            if told:
                version += 1
                self.moves.append(_moved(site, month, version, *told, told[1].state))
        if new:
            new.move_version = version
            new.move_supplier = told[0] if told else ""
        elif old and (was or old.move_version):
            self._tx.put(REMOVED_MOVE_VERSIONS, site, max(version, self._removed_version(site, month)), month)

    def _removed_version(self, site: str, month: str) -> int:
        return self._tx.mine(REMOVED_MOVE_VERSIONS, [site], month).get(site, 0)

    def _told(self, month: str, standing: Standing | None) -> tuple[str, Move] | None:
        """The supplier that is told of the site's move, and the move."""
        if standing is None or standing.move is None or standing.move.state == "expected" or not standing.spans:
            return None
        supplier = standing.move_supplier or self._situation.last_resort.spans(standing.spans, month)[0][2]
        return supplier, standing.move


def _moved(site: str, month: str, version: int, supplier: str, move: Move, state: str) -> Moved:
    return Moved(site, month, version, supplier, move.before, move.after, move.reason, state)


def _is_listed(dossier: Dossier, month: str) -> bool:
    """From its first supplied month to its last."""
    days = days_of(month)
    timeline = dossier.timeline
    return timeline[0][0] <= days[-1] and timeline[-1][1] >= days[0]


def _affected_days(old: Standing | None, new: Standing | None, tally: Tally) -> DaySet:
    """The days whose graphs a new standing may change."""
    if old is None or new is None or _frame(old) != _frame(new):
        return EVERY_DAY
    days = (old.bad_days ^ new.bad_days) | (old.profiled_days ^ new.profiled_days)
    if (old.average_wh, old.average_in_wh) == (new.average_wh, new.average_in_wh):
        return days
    # The average day stands for all of a child in b, for profiled days, and for hours that nothing else fills.
    return EVERY_DAY if new.group == "b" else days | new.profiled_days | (EVERY_DAY - tally.good_days)


def _frame(standing: Standing) -> tuple[object, ...]:
    return standing.group, standing.spans, standing.points, standing.parent_spans, standing.children
