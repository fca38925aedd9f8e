"""Readings with one interval to a row, marked by its time."""

import re
from collections import Counter
from collections.abc import Iterator
from datetime import date, datetime, timedelta
from functools import lru_cache
from itertools import groupby, pairwise
from typing import NamedTuple

from oblik.intake.chunks import Chunk, UnreadableFile
from oblik.intake.parsing.axes import slot
from oblik.intake.parsing.channels import ChannelCells
from oblik.intake.parsing.energy import PartialReading, add_hours, energy_of_power, hours_of, is_nothing
from oblik.intake.parsing.numbers import is_gap
from oblik.intake.parsing.sink import BadField, Memo, Sink
from oblik.intake.parsing.tables import InputTable
from oblik.intake.parsing.values import value_columns
from oblik.rules.time.days import KYIV, hour_starts, hours_in
from oblik_schemas.fields import Direction
from oblik_schemas.phrases import message, phrase

SNAP_SECONDS = 60
_QUARTER = timedelta(minutes=15)


class Stamp(NamedTuple):
    """A time by the Kyiv clock. `fold` tells the two 03:00 of autumn apart, and is None if the file does not."""

    clock: datetime
    fold: int | None
    on_grid: bool
    minutes: int | None = None


class StampedValue(NamedTuple):
    stamp: Stamp
    cell: str
    line: int
    received_at: int | None
    minutes: int | None


Series = dict[tuple[str, Direction, int], list[StampedValue]]


def stamped_readings(table: InputTable, sink: Sink) -> Iterator[Chunk]:
    channels = ChannelCells(table, sink)
    columns, values = table.header.columns, value_columns(table, sink)
    name = next(name for name in ("start", "end", "time", "hour", "day") if name in columns)
    # A spreadsheet shows midnight as a bare day.
    bare_midnight = any(not _is_clock(cell.strip()) and ":" in cell for cell in table.sampled([columns[name]]))
    stamps = Memo("time", lambda text: _stamp(text, channels, name, bare_midnight))
    series: Series = {}
    for sink.line, cells in channels.rows():
        text = cells[columns[name]].strip()
        day_text = cells[columns["day"]] if "day" in columns and name != "day" else ""
        try:
            table.check_width(cells, sink)
            at = stamps[f"{channels.days[day_text]} {text}" if _is_clock(text) else text]
            length = at.minutes
            if name == "start" and "end" in columns:
                length = _length(text, cells[columns["end"]])
            for value in values:
                if whose := channels.whose(cells, value.power, value.point, value.direction):
                    entry = StampedValue(at, cells[value.place], sink.line, whose.received_at, whose.minutes or length)
                    series.setdefault((whose.point, whose.direction, whose.power), []).append(entry)
        except BadField as error:
            channels.reject(cells, error, PartialReading(values[0].point, day_text or text, values[0].direction, []))
        if sink.ready:
            yield from sink.drain()
    ends = name == "end" or (name != "start" and _marks_end(series, channels))
    sink.understood["stamp"] = "end" if ends else "start"
    for (point, direction, power), entries in series.items():
        usual = _step(entries, channels)
        for day, own in _by_day(entries, ends).items():
            draft = PartialReading(point, day, direction, [], power)
            _add_day(channels, draft, direction, day, own, ends, own[0].minutes or usual)
            yield from sink.drain()


@lru_cache(maxsize=4096)
def _is_clock(text: str) -> bool:
    return bool(re.match(r"[0-9]{1,2}:", text) or slot(text))


def _stamp(text: str, channels: ChannelCells, column: str, bare_midnight: bool) -> Stamp:
    day, _, clock = text.partition(" ")
    minutes = None
    if (found := slot(clock)) and found.form == "range":
        text, minutes = f"{day} {found.value // 60}:{found.value % 60:02}", found.minutes
    if ":" not in text and not bare_midnight:
        raise ValueError(message("time-of-day-missing", "{value} has no time of day", value=repr(text[:40])))
    moment = channels.moment(text, column)
    midnight = moment.replace(hour=0, minute=0, second=0, microsecond=0)
    snapped = midnight + (moment - midnight + _QUARTER / 2) // _QUARTER * _QUARTER
    on_grid = abs(moment - snapped) <= timedelta(seconds=SNAP_SECONDS)
    moment = snapped if on_grid else moment
    if moment.tzinfo is None:
        return Stamp(moment, None, on_grid, minutes)
    local = moment.astimezone(KYIV)
    return Stamp(local.replace(tzinfo=None, fold=0), local.fold, on_grid, minutes)


def _length(start: str, end: str) -> int | None:
    clocks = [re.search(r"(?<![0-9:+-])([0-9]{1,2}):([0-9]{2})", f"{text} 00:00") for text in (start, end)]
    if not (clocks[0] and clocks[1] and end.strip()):
        return None
    minutes = (60 * (int(clocks[1][1]) - int(clocks[0][1])) + int(clocks[1][2]) - int(clocks[0][2])) % 1440
    # Across a change of the clock the difference is an hour off.
    for length in (15, 30, 60):
        if any(
            (minutes - length - shift + 1) % 1440 <= 2
            for shift in ((0, 60, 1380) if clocks[0][1][-1] in "23" else (0,))
        ):
            return length
    raise BadField("end", message("interval-length", "an interval must be of 60, 30 or 15 minutes"))


def _marks_end(series: Series, channels: ChannelCells) -> bool:
    stamps = {entry.stamp for entries in series.values() for entry in entries}
    if all(stamp.minutes for stamp in stamps):
        return False
    if channels.sender.stamp:
        return channels.sender.stamp == "end"
    first, last = (pick(stamp.clock for stamp in stamps).strftime("%H:%M") for pick in (min, max))
    whole_days = {("00:00", "23:00"), ("00:00", "23:30"), ("00:00", "23:45")}
    if (first, last) not in whole_days | {("01:00", "00:00"), ("00:30", "00:00"), ("00:15", "00:00")}:
        raise UnreadableFile(
            message("stamp-ambiguous", "a time may mark the start or the end of its interval: set the sender's `stamp`")
        )
    channels.sink.line = 0
    side = phrase("end", context="understood") if last == "00:00" else phrase("start", context="understood")
    channels.sink.warn(
        "time",
        message(
            "stamp-assumed",
            "the times run from {first} to {last}, so each was taken as its interval's {side}; the "
            "sender's `stamp` settles this",
            first=first,
            last=last,
            side=side,
        ),
    )
    return last == "00:00"


def _by_day(entries: list[StampedValue], ends: bool) -> dict[date, list[StampedValue]]:
    """In time order as far as the file shows it: a file may run from the latest row back."""
    steps = pairwise(entries)
    falling = sum((a.stamp.clock > b.stamp.clock) - (a.stamp.clock < b.stamp.clock) for a, b in steps) > 0
    days: dict[date, list[StampedValue]] = {}
    back = timedelta(seconds=ends)
    for entry in reversed(entries) if falling else entries:
        days.setdefault((entry.stamp.clock - back).date(), []).append(entry)
    return days


def _add_day(
    channels: ChannelCells,
    draft: PartialReading,
    direction: Direction,
    day: date,
    entries: list[StampedValue],
    ends: bool,
    minutes: int,
) -> None:
    """One reading for each time of receipt, with the hours that it completes or changes."""
    sink, per_hour = channels.sink, 60 // minutes
    sink.line, draft.minutes = min(entry.line for entry in entries), minutes
    try:
        placed = _placed(entries, day, minutes, ends)
    except BadField as error:
        draft.cells, draft.received_at = [entry.cell for entry in entries], entries[0].received_at
        sink.reject(error.field, str(error), draft.content(channels.numbers))
        return
    known = [""] * (hours_in(day) * per_hour)
    placed.sort(key=lambda pair: (pair[1].received_at is None, pair[1].received_at or 0))
    for received_at, group in groupby(placed, key=lambda pair: pair[1].received_at):
        own = list(group)
        sink.line = min(entry.line for _, entry in own)
        cells, touched = known.copy(), {place // per_hour for place, entry in own if not is_gap(entry.cell)}
        for place, entry in own:
            cells[place] = cells[place] if is_gap(entry.cell) else entry.cell
        draft.cells = [cell if place // per_hour in touched else "" for place, cell in enumerate(cells)]
        if channels.sender.quantity == "power":
            draft.cells = energy_of_power(draft.cells, minutes, channels.numbers)
        draft.received_at = received_at
        try:
            _check_repeats(own)
            wh = hours_of(draft.cells, day, minutes, draft.power, channels.numbers)
        except BadField as error:
            sink.line = next((entry.line for place, entry in own if error.field == f"h{place + 1}"), sink.line)
            sink.reject(error.field, str(error), draft.content(channels.numbers))
        else:
            known = cells
            add_hours(sink, draft.point, day, direction, wh, received_at)


def _check_repeats(placed: list[tuple[int, StampedValue]]) -> None:
    first: dict[int, StampedValue] = {}
    for place, entry in placed:
        if not is_gap(entry.cell) and (other := first.setdefault(place, entry)).cell != entry.cell:
            raise BadField(
                "time",
                message(
                    "interval-conflict",
                    "lines {first} and {second} give different values for {time}: add a column "
                    "`direction`, or `received_at` for a correction",
                    first=other.line,
                    second=entry.line,
                    time=entry.stamp.clock,
                ),
            )


def _placed(entries: list[StampedValue], day: date, minutes: int, ends: bool) -> list[tuple[int, StampedValue]]:
    """Each entry with the place of its interval in the day."""
    places = _places(day, minutes, ends)
    counts = Counter((entry.stamp.clock, entry.received_at) for entry in entries if entry.stamp.fold is None)
    taken: Counter[tuple[datetime, int | None]] = Counter()
    placed = []
    for entry in entries:
        clock, fold = entry.stamp.clock, entry.stamp.fold
        if not entry.stamp.on_grid or clock.minute % minutes or entry.minutes not in (None, minutes):
            raise BadField(
                "time",
                message(
                    "time-off-interval",
                    "line {line}: {time} does not bound an interval of {minutes} minutes",
                    line=entry.line,
                    time=clock,
                    minutes=minutes,
                ),
            )
        options = places.get(clock, ())
        if hours_in(day) != 24 and fold is None:
            options = _at_clock_change(entry, options, counts, places, ends)
            fold = taken[clock, entry.received_at]
            taken[clock, entry.received_at] += 1
        if options:
            placed.append((options[min(fold or 0, len(options) - 1)], entry))
        elif not is_nothing([entry.cell]):
            raise BadField(
                "time",
                message("time-never-was", "line {line}: the clock never showed {time}", line=entry.line, time=clock),
            )
    return placed


def _at_clock_change(
    entry: StampedValue,
    options: tuple[int, ...],
    counts: Counter[tuple[datetime, int | None]],
    places: dict[datetime, tuple[int, ...]],
    ends: bool,
) -> tuple[int, ...]:
    """The places that a time with no offset may take, in the order of its rows.

    An interval that ends at the change is marked either by what the clock shows then, or by what it would have shown.
    """
    clock, at = entry.stamp.clock, entry.received_at
    three, four = (clock.replace(hour=hour, minute=0) for hour in (3, 4))
    if three not in places and ends:
        if clock == three:
            return places[four]
        return () if clock == four and counts[three, at] else options
    if ends and clock == four and counts[four, at] == 2 and counts[three, at] < 2:
        return places[three][1], *options
    if len(options) == 2 and not (ends and clock == three and counts[four, at] == 2):
        total = sum(count for (other, _), count in counts.items() if other == clock)
        if counts[clock, at] != 2 and total != 1:
            raise BadField(
                "time",
                message(
                    "time-was-twice",
                    "line {line}: the clock showed {time} twice; add the offset from UTC",
                    line=entry.line,
                    time=clock,
                ),
            )
    return options


@lru_cache(maxsize=1024)
def _places(day: date, minutes: int, ends: bool) -> dict[datetime, tuple[int, ...]]:
    """From what the clock shows to the intervals that start, or end, then."""
    places: dict[datetime, tuple[int, ...]] = {}
    for place in range(hours_in(day) * 60 // minutes):
        moment = hour_starts(day)[0] + timedelta(minutes=minutes * (place + ends))
        clock = moment.astimezone(KYIV).replace(tzinfo=None, fold=0)
        places[clock] = (*places.get(clock, ()), place)
    return places


def _step(entries: list[StampedValue], channels: ChannelCells) -> int:
    """The length of a channel's intervals: as stated, or else the longest that fits all its times."""
    if stated := next((entry.minutes for entry in entries if entry.minutes), channels.sender.minutes):
        return stated
    past = {entry.stamp.clock.minute for entry in entries if entry.stamp.on_grid}
    return 15 if past & {15, 45} else 30 if 30 in past else 60
