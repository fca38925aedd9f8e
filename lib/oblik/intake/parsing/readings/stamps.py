"""Readings with one interval to a row, marked by its time."""

import re
from collections.abc import Iterator
from datetime import date, timedelta
from functools import lru_cache
from itertools import groupby, pairwise
from operator import gt, itemgetter, lt

from oblik.intake.chunks import Chunk, UnreadableFile
from oblik.intake.parsing.evidence.terms import Measure
from oblik.intake.parsing.numbers import is_gap
from oblik.intake.parsing.readings.axes import slot
from oblik.intake.parsing.readings.channels import ChannelCells, Whose
from oblik.intake.parsing.readings.days import Days
from oblik.intake.parsing.readings.energy import PartialReading
from oblik.intake.parsing.readings.stamp_places import Stamp, StampedValue, places_in_day
from oblik.intake.parsing.readings.values import ValueColumn, value_columns
from oblik.intake.parsing.sink import BadField, Memo, Sink
from oblik.intake.parsing.tables import InputTable
from oblik.rules.time.days import DAY, KYIV, hours_in
from oblik_schemas.fields import Direction
from oblik_schemas.phrases import message, phrase

SNAP_SECONDS = 60
_HOUR = timedelta(hours=1)
_MOST_IN_A_DAY = 100
_STEPS_THAT_ARE_NO_GAPS = 3
_QUARTER = timedelta(minutes=15)


Series = dict[tuple[str, Direction, int, Measure], list[StampedValue]]


def stamped_readings(table: InputTable, sink: Sink, days: Days) -> Iterator[Chunk]:
    values = value_columns(table)
    channels = ChannelCells(table, sink, days, values)
    columns = table.header.columns
    name = next(name for name in ("start", "end", "time", "hour", "day") if name in columns)
    # A spreadsheet shows midnight as a bare day.
    bare_midnight = any(not _is_clock(cell.strip()) and ":" in cell for cell in table.sampled([columns[name]]))
    stamps = Memo("time", lambda text: _stamp(text, channels, bare_midnight))
    series: Series = {}
    keys_of = itemgetter(*channels.key_places) if channels.key_places else lambda cells: ""
    # A channel's rows repeat its keys, so where their values go is worked out once.
    known: dict[object, list[tuple[int, Whose, list[StampedValue]]]] = {}
    has_statuses = bool(channels.statuses.places)
    width = len(table.header.cells)
    for sink.line, cells in channels.rows():
        text = cells[columns[name]].strip()
        day_text = cells[columns["day"]] if "day" in columns and name != "day" else ""
        try:
            if len(cells) > width:
                table.check_width(cells, sink)
            at = stamps[f"{channels.days[day_text]} {text}" if _is_clock(text) else text]
            length = at.minutes
            if name == "start" and "end" in columns:
                length = _length(text, cells[columns["end"]])
            if (targets := known.get(keys := keys_of(cells))) is None:
                targets = known[keys] = list(_targets(cells, channels, values, series))
            for place, whose, entries in targets:
                cell = channels.value(cells, place) if has_statuses else cells[place]
                entries.append(StampedValue(at, cell, sink.line, whose.received_at, whose.minutes or length))
        except BadField as error:
            channels.reject(cells, error, PartialReading("", day_text or text, "", []))
        if sink.ready:
            yield from sink.drain()
    for entries in series.values():
        _put_in_order(entries, marks_start=name == "start" or (name != "end" and channels.stamp_side() == "start"))
    ends = name == "end" or (name != "start" and _marks_end(series, channels))
    sink.understood["stamp"] = "end" if ends else "start"
    for (point, direction, power, measure), entries in series.items():
        usual = _step(entries, channels)
        for day, of_day in _by_day(entries, ends).items():
            whose = Whose(point, direction, None, power, None, measure)
            _add_day(channels, whose, day, of_day, ends, of_day[0].minutes or usual)
            yield from sink.drain()


def _targets(
    cells: list[str], channels: ChannelCells, values: list[ValueColumn], series: Series
) -> Iterator[tuple[int, Whose, list[StampedValue]]]:
    """For each value of a row that is to be read: its place, whose it is, and the series that it joins."""
    for column, value in enumerate(values):
        if whose := channels.whose(cells, column):
            yield value.place, whose, series.setdefault((whose.point, whose.direction, whose.power, whose.measure), [])


@lru_cache(maxsize=4096)
def _is_clock(text: str) -> bool:
    return bool(re.match(r"[0-9]{1,2}:", text) or slot(text))


def _stamp(text: str, channels: ChannelCells, bare_midnight: bool) -> Stamp:
    day, _, clock = text.partition(" ")
    minutes = None
    if (found := slot(clock)) and found.form == "range":
        text = f"{day} {found.value // 60}:{found.value % 60:02}"
        minutes = found.minutes
    if ":" not in text and not bare_midnight:
        raise ValueError(message("time-of-day-missing", "{value} has no time of day", value=repr(text[:40])))
    moment = channels.moment(text)
    midnight = moment.replace(hour=0, minute=0, second=0, microsecond=0)
    snapped = midnight + (moment - midnight + _QUARTER / 2) // _QUARTER * _QUARTER
    on_grid = abs(moment - snapped) <= timedelta(seconds=SNAP_SECONDS)
    moment = snapped if on_grid else moment
    is_midnight = moment == midnight and "24:00" not in text and not minutes
    if moment.tzinfo is None:
        return Stamp(moment, None, on_grid, minutes, is_midnight)
    local = moment.astimezone(KYIV)
    return Stamp(local.replace(tzinfo=None, fold=0), local.fold, on_grid, minutes, is_midnight)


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
    if stated := channels.stamp_side():
        return stated == "end"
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


def _put_in_order(entries: list[StampedValue], marks_start: bool) -> None:
    """In time order as far as the file shows it. It may run from the latest row back, or end a day with 00:00."""
    clocks = [entry.stamp.clock for entry in entries]
    if sum(map(gt, clocks, clocks[1:])) > sum(map(lt, clocks, clocks[1:])):
        entries.reverse()
    for place, entry in enumerate(entries):
        if entry.stamp.is_midnight and place:
            before = entries[place - 1]
            next_midnight = entry.stamp.clock + DAY
            if timedelta() < next_midnight - before.stamp.clock <= _HOUR and before.received_at == entry.received_at:
                if not marks_start:
                    entries[place] = entry._replace(stamp=entry.stamp._replace(clock=next_midnight))
                elif not any(other.stamp == entry.stamp for other in entries[max(0, place - _MOST_IN_A_DAY) : place]):
                    raise UnreadableFile(
                        message(
                            "midnight-ambiguous",
                            "line {line}: 00:00 follows the last hour of its own date, so the times may mark ends, "
                            "not starts",
                            line=entry.line,
                        )
                    )


def _by_day(entries: list[StampedValue], ends: bool) -> dict[date, list[StampedValue]]:
    days: dict[date, list[StampedValue]] = {}
    back = timedelta(seconds=1 if ends else 0)
    for entry in entries:
        days.setdefault((entry.stamp.clock - back).date(), []).append(entry)
    return days


def _add_day(
    channels: ChannelCells, whose: Whose, day: date, entries: list[StampedValue], ends: bool, minutes: int
) -> None:
    """One reading for each time of receipt, with the hours that it completes or changes."""
    sink = channels.sink
    per_hour = 60 // minutes
    sink.line = min(entry.line for entry in entries)
    draft = PartialReading(whose.point, day, whose.direction, [], whose.power, minutes)
    try:
        placed = places_in_day(entries, day, minutes, ends)
        if per_hour > 1 and not (channels.sender.minutes or entries[0].minutes):
            _check_step(placed, minutes)
    except BadField as error:
        draft.cells = channels.as_energy([entry.cell for entry in entries], minutes, whose.measure)
        draft.received_at = entries[0].received_at
        sink.reject(error.field, str(error), None if error.field == "minutes" else draft.content(channels.numbers))
        return
    known = [""] * (hours_in(day) * per_hour)
    placed.sort(key=lambda pair: (pair[1].received_at is None, pair[1].received_at or 0))
    for received_at, group in groupby(placed, key=lambda pair: pair[1].received_at):
        received = list(group)
        sink.line = min(entry.line for _, entry in received)
        cells = known.copy()
        touched = set()
        for place, entry in received:
            if not is_gap(entry.cell):
                cells[place] = entry.cell
                touched.add(place // per_hour)
        changed = [cell if place // per_hour in touched else "" for place, cell in enumerate(cells)]
        draft.cells = channels.as_energy(changed, minutes, whose.measure)
        draft.received_at = received_at
        try:
            _check_repeats(received)
            wh = channels.hours(draft.cells, day, minutes, draft.power)
        except BadField as error:
            sink.line = next((entry.line for place, entry in received if error.field == f"h{place + 1}"), sink.line)
            sink.reject(error.field, str(error), draft.content(channels.numbers))
        else:
            known = cells
            channels.add(whose._replace(received_at=received_at), day, wh)


def _check_step(placed: list[tuple[int, StampedValue]], minutes: int) -> None:
    """Rows that come at a longer step, again and again, are longer intervals, or else have gaps between them."""
    places = sorted(dict(placed).items())
    for step, run in groupby(pairwise(places), key=lambda pair: pair[1][0] - pair[0][0]):
        if 1 < step <= 60 // minutes and len(pairs := list(run)) >= _STEPS_THAT_ARE_NO_GAPS:
            raise BadField(
                "minutes",
                message(
                    "step-changes",
                    "from line {line} the step is {step} minutes, and elsewhere {minutes}: send each length of "
                    "interval in a file of its own, or add a column `minutes`",
                    line=pairs[0][0][1].line,
                    step=step * minutes,
                    minutes=minutes,
                ),
            )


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


def _step(entries: list[StampedValue], channels: ChannelCells) -> int:
    """The length of a channel's intervals: as stated, or else the longest that fits all its times."""
    if stated := next((entry.minutes for entry in entries if entry.minutes), channels.sender.minutes):
        return stated
    past = {entry.stamp.clock.minute for entry in entries if entry.stamp.on_grid}
    return 15 if past & {15, 45} else 30 if 30 in past else 60
