"""Turning the passing of time into facts: cutoffs, hours, and automatic closes."""

import time

from oblik.installation.handle import Installation
from oblik.month_close.blockers import is_held_back, too_early
from oblik.rules.time.days import DAY, days_of
from oblik.runtime.progress import at_rest, position
from oblik.runtime.topology import LEDGER, PARTITIONED
from oblik.tables.balances import PUBLISHED
from oblik.tables.ledger import CALENDAR, Situation
from oblik_schemas.facts import Close, Tick

AUTHOR = "clock"
_HOUR = 3600 * 10**6
# An installation that is being loaded would otherwise settle and close on the part that is in so far.
_QUIET_SECONDS = {"first tick": 1.0, "late close": 20.0}


class Timekeeper:
    """It keeps no state that matters: it compares the clock with the ledger, so downtime is caught up by itself."""

    def __init__(self, installation: Installation) -> None:
        self._installation = installation
        self._seen: dict[str, tuple[object, float]] = {}
        self._asked_through = 0

    def step(self, patient: bool = True) -> bool:
        """Store the next fact that is due, and say whether there was one."""
        installation = self._installation
        if (
            position(installation.store, LEDGER).offset < self._asked_through
            or installation.view.get(CALENDAR, "") is None
        ):
            return False
        situation = installation.situation()
        at = installation.clock.now()
        fact = self._tick(situation, at, patient) or self._close(situation, at, patient)
        if fact:
            installation.append([fact])
            self._asked_through = installation.bus.end(installation.store.topology.facts)
        return bool(fact)

    def _tick(self, situation: Situation, at: int, patient: bool) -> Tick | None:
        if at // _HOUR <= situation.calendar.now // _HOUR and at < situation.law.cutoff(
            situation.calendar.released_through + DAY
        ):
            return None
        first = patient and not situation.calendar.now
        if first and not self._quiet("first tick", self._installation.bus.end(self._installation.store.topology.facts)):
            return None
        return Tick(at=at, author=AUTHOR)

    def _close(self, situation: Situation, at: int, patient: bool) -> Close | None:
        month = next((month for month in situation.months if month not in situation.calendar.runs), None)
        if (
            month is None
            or not situation.law.closes_by_itself(month)
            or at < situation.law.closes_at(month)
            or too_early(situation, month)
        ):
            return None
        late = at > situation.law.closes_at(month) + 60 * 10**6
        if patient and late and not self._quiet("late close", _last_changes(self._installation, month)):
            return None
        # What is still on its way may raise an alert.
        if not at_rest(self._installation.store, PARTITIONED):
            return None
        if is_held_back(self._installation.view, situation, month):
            self._seen.pop("late close", None)
            return None
        return Close(at=at, author=AUTHOR, month=month, run=1)

    def _quiet(self, name: str, state: object) -> bool:
        if name not in self._seen or self._seen[name][0] != state:
            self._seen[name] = (state, time.monotonic())
        return time.monotonic() - self._seen[name][1] >= _QUIET_SECONDS[name]


def _last_changes(installation: Installation, month: str) -> list[int | None]:
    return [installation.view.get(PUBLISHED, "", day) for day in days_of(month)]
