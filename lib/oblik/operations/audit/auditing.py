"""One audit. It only reads the live installation, which works on meanwhile."""

import time
from collections.abc import Mapping
from contextlib import closing
from dataclasses import dataclass
from datetime import date

from oblik.installation.audit_result import FOLDER, AuditResult, read_result, write_result
from oblik.installation.clock import wall_time
from oblik.installation.errors import Refused
from oblik.installation.handle import Installation
from oblik.operations import locks
from oblik.operations.audit.comparing import Discrepancy, published_differences, stored_differences
from oblik.operations.audit.sent_events import SentEvents
from oblik.operations.audit.shadow import Shadow, opened_shadow
from oblik.operations.rebuild import Report
from oblik.rules.time.days import DAY, days_between, month_of
from oblik.runtime.lost_state import recorded_loss, signs_of_loss
from oblik.runtime.progress import position, unsent, wait_until_done
from oblik.runtime.stored_format import UNFINISHED, installation_key
from oblik.runtime.topology import LEDGER
from oblik.runtime.worker import Service
from oblik.tables.ledger import read_situation
from oblik.tables.recalculations import read_recalculation

# From a month's first day to its close.
USUAL_DAYS = 45
_ROUNDS = 5
_STALLED_SECONDS = 60
_LONGEST_WAIT_SECONDS = 900


@dataclass(frozen=True)
class Audited:
    days: list[date]
    differences: list[Discrepancy]
    # Closed months that were left out, since they are known to differ and await a re-run.
    standing_months: list[str]
    facts_replayed: int


def audit(
    installation: Installation,
    workers: Mapping[str, Service],
    first: date | None = None,
    last: date | None = None,
    afresh: bool = False,
    report: Report = lambda doing: None,
) -> Audited:
    """Audit the operational days from `first` to `last`; with neither, the latest ones and those that differed."""
    config = installation.store.config
    installation.situation()
    folder = config.data / FOLDER
    folder.mkdir(parents=True, exist_ok=True, mode=0o700)
    with (
        locks.holding(folder / ".lock", "another audit is under way"),
        opened_shadow(installation, workers, folder / "state", afresh) as shadow,
        closing(SentEvents(installation, folder / "state" / "events.sqlite")) as sent,
    ):
        earlier = read_result(config).differences
        taken = shadow.facts_taken
        comparison = _Comparison(installation, shadow, sent, report)
        comparison.catch_up()
        # Now, so that a long first replay is not lost to what may go wrong later.
        shadow.save()
        chosen = _chosen_days(shadow, first, last, earlier)
        standing = sorted(month for month in {*map(month_of, chosen)} if _stands(installation, month))
        days = [day for day in chosen if month_of(day) not in standing]
        differences = comparison.lasting_differences(days)
        operational = read_situation(shadow.view).operational
        counts = {day: count for day, count in earlier.items() if day not in chosen and operational(day)}
        for difference in differences:
            counts[difference.day] = counts.get(difference.day, 0) + 1
        write_result(config, AuditResult(counts, wall_time()))
        return Audited(days, differences, standing, shadow.facts_taken - taken)


def _chosen_days(shadow: Shadow, first: date | None, last: date | None, earlier: Mapping[date, int]) -> list[date]:
    situation = read_situation(shadow.view)
    through = min(last or date.max, situation.calendar.released_through)
    since = max(first or through - (USUAL_DAYS - 1) * DAY, situation.law.first_day)
    days = days_between(since, through)
    if not (first or last):
        return sorted({*days, *filter(situation.operational, earlier)})
    if not days:
        raise Refused(f"none of these days is operational; the last that is, is {situation.calendar.released_through}")
    return days


def _stands(installation: Installation, month: str) -> bool:
    run = installation.situation().calendar.runs.get(month, 0)
    found = read_recalculation(installation.view, month, run)
    return bool(found and found.days)


class _Comparison:
    def __init__(self, live: Installation, shadow: Shadow, sent: SentEvents, report: Report) -> None:
        self._live = live
        self._shadow = shadow
        self._sent = sent
        self._report = report
        self._floor = self._version_floor()

    def catch_up(self) -> None:
        """Bring the shadow to the facts that have had all their effects in the live installation."""
        store = self._live.store
        self._report("Waiting for the services")
        self._wait_for_services()
        # The shadow would take an order whose run is still being made for one that failed.
        while (ledger := position(store, LEDGER)).pending:
            self._wait_for_services()
        self._shadow.catch_up(ledger.offset, self._report)
        self._wait_for_services()
        self._check_no_rebuild()

    def lasting_differences(self, days: list[date]) -> list[Discrepancy]:
        """A fact that comes meanwhile makes a difference too, but not the same one twice."""
        before: set[Discrepancy] = set()
        for rounds_left in reversed(range(_ROUNDS)):
            found = self._differences(days)
            self._check_no_rebuild()
            nothing_came = self._live.bus.end(self._live.store.topology.facts) == self._shadow.facts_taken
            if nothing_came or found <= before:
                return sorted(found)
            if not rounds_left and found & before:
                return sorted(found & before)
            before = found
            days = sorted({difference.day for difference in found})
            self.catch_up()
        raise Refused("facts about these days keep coming, so they cannot be compared; try again later")

    def _differences(self, days: list[date]) -> set[Discrepancy]:
        self._report("Reading the suppliers' topics")
        self._sent.catch_up()
        found: set[Discrepancy] = set()
        for day in days:
            self._report(f"Comparing {day}")
            found.update(stored_differences(self._shadow.view, self._live.view, day))
            found.update(published_differences(self._shadow.view, self._sent.of(day), day))
        return found

    def _wait_for_services(self) -> None:
        store = self._live.store
        if cause := recorded_loss(store) or next(signs_of_loss(store), None):
            raise Refused(f"{cause}; run `oblik rebuild`")
        done = wait_until_done(store, self._live.bus, _STALLED_SECONDS, longest=_LONGEST_WAIT_SECONDS)
        deadline = time.monotonic() + _STALLED_SECONDS
        while done and unsent(store):
            done = time.monotonic() < deadline
            time.sleep(0.05)
        if not done:
            raise Refused("the services have not applied all the facts; see `oblik status`")

    def _check_no_rebuild(self) -> None:
        store = self._live.store
        if store.client.hget(installation_key(store.config), UNFINISHED) or self._version_floor() != self._floor:
            raise Refused("the state is being rebuilt; audit it when that has ended")

    def _version_floor(self) -> object:
        return self._live.store.client.hget(installation_key(self._live.store.config), "version_floor")
