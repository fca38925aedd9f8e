"""Checking channels' days as they change, against compact summaries of their other days."""

from collections import defaultdict
from datetime import date

import msgspec

from oblik.rules.checks.boundary import feeds_grid
from oblik.rules.checks.channels import DAYS_NEEDED, HISTORY_DAYS, first_affected, recheck
from oblik.rules.checks.screening import RecentDays, no_days, recent_days, screen_bounds
from oblik.rules.checks.summaries import DaySummary, Suspicion, summarise
from oblik.rules.daily.channel import ChannelDay, Hours
from oblik.rules.daily.substitution import lookback_days
from oblik.rules.meters.outages import undisturbed
from oblik.rules.time.days import DAY, days_of, month_of, months_between
from oblik.runtime.envelope import encode
from oblik.runtime.transaction import Transaction, slices
from oblik.tables.checks import CHANNEL_SUSPICIONS, RECENT_DAYS, SUMMARIES, ChannelMonth
from oblik.tables.ledger import Situation
from oblik.tables.metering import PointState
from oblik_schemas.fields import Direction

# Day -> its summary, and its energy that nobody owns.
_Noted = dict[date, tuple[DaySummary | None, Suspicion | None]]
_decode = msgspec.msgpack.Decoder(DaySummary).decode


class ChannelChecks:
    def __init__(self, tx: Transaction, situation: Situation) -> None:
        self._tx = tx
        self._situation = situation
        self._first_day = situation.law.first_day
        # Earlier days are not merged again when the register changes, so their summaries could be out of date.
        self._earliest = self._first_day - min(HISTORY_DAYS, lookback_days(situation.law)) * DAY
        self._noted: dict[Direction, dict[str, _Noted]] = {"in": defaultdict(dict), "out": defaultdict(dict)}
        self._boundary: set[str] = set()
        self._bounds = screen_bounds(situation.law.all_terms)
        # Points whose first reading is in this batch.
        self.first_read: set[str] = set()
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
        if state.periods and any(row.backup_for for row in state.rows_on(day)):
            # A backup's hours are judged with its main point's, once they stand in.
            hours = [None] * len(hours)
        elif channel.outcome:
            hours = undisturbed(hours, channel.outcome.powered)
        vouched = channel.values_accepted >= 0 and all(one.at <= channel.values_accepted for one in channel.standing)
        self._noted[direction][point][day] = (summarise(hours, feeds, vouched), unowned)

    def note_usual(self, day: date, point: str, wh: Hours) -> None:
        """As `note`, for a whole day of `in` that one site takes as it is."""
        self._noted["in"][point][day] = (summarise(wh), None)

    def finish(self) -> None:
        """Judge the noted days, and those that have them in their history."""
        for direction, noted in self._noted.items():
            self._screen(direction)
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

    def _screen(self, direction: Direction) -> None:
        """File the new days that are plainly ordinary, as most of the morning's are."""
        noted = self._noted[direction]
        if not noted or self.all_again:
            return
        recent = self._tx.mine(RECENT_DAYS[direction], noted)
        recent = {point: no_days() for point in self.first_read & noted.keys()} | recent
        for day in sorted({day for days in noted.values() for day in days}):
            self._screen_day(direction, day, recent)

    def _screen_day(self, direction: Direction, day: date, recent: dict[str, RecentDays]) -> None:
        """A channel leaves `recent` with its first day that is not ordinary."""
        tx = self._tx
        noted = self._noted[direction]
        points = [point for point in recent if day in noted[point]]
        entries = tx.mine(SUMMARIES[direction], points, month_of(day))
        recent_writes = tx.writes(RECENT_DAYS[direction])
        writes = tx.writes(SUMMARIES[direction], month_of(day))
        bounds = self._bounds
        number = day.day
        for point in points:
            days = noted[point]
            summary, unowned = days[day]
            entry = entries.get(point) or ChannelMonth()
            latest = recent[point]
            if not summary or unowned or number in entry.unowned or not latest.take_if_ordinary(day, summary, bounds):
                del recent[point]
                continue
            # It has no later day.
            entry.days += [None] * (number - 1 - len(entry.days))
            entry.days.append(encode(summary))
            writes[point] = entry
            recent_writes[point] = latest
            if len(days) > 1:
                del days[day]
            else:
                del noted[point], recent[point]

    def _judge(self, direction: Direction, first_month: str, points: list[str]) -> None:
        noted = self._noted[direction]
        last_day = max(self._situation.calendar.open_through, *(max(noted[point]) for point in points))
        months = months_between(first_month, month_of(last_day))
        stored = {month: self._tx.mine(SUMMARIES[direction], points, month) for month in months}
        calendar = [day for month in months for day in days_of(month)]
        places = {day: place for place, day in enumerate(calendar)}
        terms_at = [self._situation.law.terms(month_of(day)) for day in calendar].__getitem__
        for point in points:
            channel = _ChannelDays({month: found.get(point) or ChannelMonth() for month, found in stored.items()})
            changed = [day for day, found in noted[point].items() if channel.file(day, *found) or self.all_again]
            if changed:
                first = first_affected(channel.days, places[min(changed)])
                judged = recheck(channel.days, first, places[max(changed)], terms_at, direction == "out")
                channel.relisted.update(calendar[place] for place in judged)
                self._store(direction, point, channel, changed)

    def _store(self, direction: Direction, point: str, channel: "_ChannelDays", changed: list[date]) -> None:
        tx = self._tx
        tx.put(RECENT_DAYS[direction], point, recent_days(channel.days, channel.first_day))
        for month in {month_of(day) for day in (*changed, *channel.relisted)}:
            tx.put(SUMMARIES[direction], point, channel.entry(month), month)
        for month in {month_of(day) for day in channel.relisted if day >= self._first_day}:
            tx.put(CHANNEL_SUSPICIONS[direction], point, channel.suspicions(month) or None, month)
        if point in self._boundary:
            tx.tell_balance(filter(self._situation.is_open, channel.relisted), "check")


class _ChannelDays:
    """A channel's months in a row, decoded into one list of days."""

    def __init__(self, entries: dict[str, ChannelMonth]) -> None:
        self._entries = entries
        self.first_day = days_of(next(iter(entries)))[0]
        self.days: list[DaySummary | None] = []
        for month, entry in entries.items():
            self.days += [_decode(day) if day else None for day in entry.days]
            self.days += [None] * (len(days_of(month)) - len(entry.days))
        # The days whose entries in the table of suspicions may have changed.
        self.relisted: set[date] = set()

    def file(self, day: date, summary: DaySummary | None, unowned: Suspicion | None) -> bool:
        """Put a day in its place, and say whether it differs from what was there."""
        place = (day - self.first_day).days
        old = self.days[place]
        of_month = self._entries[month_of(day)].unowned
        was_unowned = of_month.pop(day.day, None)
        if unowned:
            of_month[day.day] = unowned
        if old and summary:
            # The verdict stands until the day is judged again.
            summary.suspicion = old.suspicion
        self.days[place] = summary
        differs = summary != old or unowned != was_unowned
        if differs and (unowned or was_unowned or (old and old.suspicion)):
            self.relisted.add(day)
        return differs

    def entry(self, month: str) -> ChannelMonth | None:
        days = self._of(month)
        while days and days[-1] is None:
            days.pop()
        unowned = self._entries[month].unowned
        return ChannelMonth([encode(day) if day else None for day in days], unowned) if days or unowned else None

    def suspicions(self, month: str) -> list[tuple[int, Suspicion]]:
        judged = [(number, day.suspicion) for number, day in enumerate(self._of(month), 1) if day and day.suspicion]
        return [*judged, *sorted(self._entries[month].unowned.items())]

    def _of(self, month: str) -> list[DaySummary | None]:
        start = (days_of(month)[0] - self.first_day).days
        return self.days[start : start + len(days_of(month))]
