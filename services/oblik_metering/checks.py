"""Checking channels' days as they change, against compact summaries of their other days."""

from collections import defaultdict
from datetime import date

from oblik.rules.checks.boundary import feeds_grid
from oblik.rules.checks.channels import DAYS_NEEDED, HISTORY_DAYS, first_affected, recheck
from oblik.rules.checks.summaries import DaySummary, Suspicion, summarise
from oblik.rules.daily.channel import ChannelDay, Hours
from oblik.rules.daily.substitution import lookback_days
from oblik.rules.time.days import DAY, days_of, month_of, months_between
from oblik.runtime.transaction import Transaction, slices
from oblik.tables.checks import CHANNEL_SUSPICIONS, SUMMARIES, ChannelMonth
from oblik.tables.ledger import Situation
from oblik.tables.metering import PointState
from oblik_schemas.fields import Direction

# Day -> its summary, and its energy that nobody owns.
_Noted = dict[date, tuple[DaySummary | None, Suspicion | None]]


class ChannelChecks:
    def __init__(self, tx: Transaction, situation: Situation) -> None:
        self._tx = tx
        self._situation = situation
        self._first_day = situation.law.first_day
        # Earlier days are not merged again when the register changes, so their summaries could be out of date.
        self._earliest = self._first_day - min(HISTORY_DAYS, lookback_days(situation.law)) * DAY
        self._noted: dict[Direction, dict[str, _Noted]] = {"in": defaultdict(dict), "out": defaultdict(dict)}
        self._boundary: set[str] = set()
        # Set when thresholds may have changed, so that a day must be judged again though its hours are the same.
        self.all_again = False

    def note(self, day: date, direction: Direction, point: str, state: PointState, channel: ChannelDay | None) -> None:
        """Take a channel's day as it now stands."""
        if day < self._earliest:
            return
        feeds = False
        if state.periods and (rows := state.boundary_rows):
            self._boundary.add(point)
            feeds = feeds_grid(rows[-1].boundary, direction)
        if channel is None:
            self._noted[direction][point][day] = (None, None)
            return
        hours, unowned = self._judged_hours(day, direction, point, state, channel.measured)
        vouched = channel.values_accepted >= 0 and all(one.at <= channel.values_accepted for one in channel.received)
        self._noted[direction][point][day] = (summarise(hours, feeds, vouched), unowned)

    def finish(self) -> None:
        """Judge the noted days, and those that have them in their history."""
        for direction, noted in self._noted.items():
            by_first_month: dict[str, list[str]] = defaultdict(list)
            for point, days in noted.items():
                by_first_month[month_of(min(days) - DAYS_NEEDED * DAY)].append(point)
            for month, points in by_first_month.items():
                for batch in slices(points):
                    self._judge(direction, month, batch)

    def _judged_hours(
        self, day: date, direction: Direction, point: str, state: PointState, measured: Hours
    ) -> tuple[Hours, Suspicion | None]:
        """The hours that the checks judge, and what nobody owns. An hour that can be no fault is made None here."""
        if day < self._first_day or None not in (owners := state.owners(point, day, direction)):
            return measured, None
        owned = [wh if owner else None for wh, owner in zip(measured, owners, strict=True)]
        wh = sum(filter(None, measured)) - sum(filter(None, owned))
        lacks_channel = not any(owners) and any(state.owners(point, day, "in"))
        return owned, Suspicion("unowned-channel" if lacks_channel else "unowned-reading", wh, 0, wh) if wh else None

    def _judge(self, direction: Direction, first_month: str, points: list[str]) -> None:
        tx = self._tx
        noted = self._noted[direction]
        last_day = max(self._situation.calendar.open_through, *(max(noted[point]) for point in points))
        months = months_between(first_month, month_of(last_day))
        stored = {month: tx.mine(SUMMARIES[direction], points, month) for month in months}
        writes = {month: tx.writes(SUMMARIES[direction], month) for month in months}
        calendar = [day for month in months for day in days_of(month) if day <= last_day]
        places = {day: place for place, day in enumerate(calendar)}
        terms_at = [self._situation.law.terms(month_of(day)) for day in calendar].__getitem__
        for point in points:
            entries = {month: found.get(point) or ChannelMonth() for month, found in stored.items()}
            changed = []
            # The days whose entries in the table of suspicions may have changed.
            relisted = []
            for day, (summary, unowned) in noted[point].items():
                is_new, was_listed = _file(entries[month_of(day)], day.day, summary, unowned)
                if is_new or self.all_again:
                    changed.append(day)
                if is_new and (was_listed or unowned):
                    relisted.append(day)
            if not changed:
                continue
            days: list[DaySummary | None] = []
            for month, entry in entries.items():
                days += [None] * (places[days_of(month)[0]] - len(days))
                days += entry.days
            days += [None] * (len(calendar) - len(days))
            first = first_affected(days, places[min(changed)])
            judged = recheck(days, first, places[max(changed)], terms_at, direction == "out")
            relisted += [calendar[place] for place in judged]
            for month in {month_of(day) for day in changed + relisted}:
                writes[month][point] = entries[month] if any(entries[month].days) or entries[month].unowned else None
            if relisted:
                self._list(direction, point, entries, relisted)

    def _list(self, direction: Direction, point: str, entries: dict[str, ChannelMonth], days: list[date]) -> None:
        for month in {month_of(day) for day in days if day >= self._first_day}:
            self._tx.put(CHANNEL_SUSPICIONS[direction], point, entries[month].suspicions or None, month)
        if point in self._boundary:
            self._tx.tell_balance(filter(self._situation.is_open, set(days)), "check")


def _file(entry: ChannelMonth, number: int, summary: DaySummary | None, unowned: Suspicion | None) -> tuple[bool, bool]:
    """Put a day in its month. Returns whether it differs from what was there, and whether that had an alert."""
    entry.days += [None] * (number - len(entry.days))
    old = entry.days[number - 1]
    was_unowned = entry.unowned.pop(number, None)
    if unowned:
        entry.unowned[number] = unowned
    if old and summary:
        # The verdict stands until the day is judged again.
        summary.suspicion = old.suspicion
    entry.days[number - 1] = summary
    return summary != old or unowned != was_unowned, bool(was_unowned or (old and old.suspicion))
