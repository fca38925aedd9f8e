"""Readings whose hours are labelled: across a row, down a column for each day, or one to a row."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from datetime import date
from itertools import pairwise
from operator import itemgetter

from oblik.i18n.validation import quote
from oblik.intake.chunks import Chunk, UnreadableFile
from oblik.intake.parsing.axes import Axis, IntervalLabel, slot
from oblik.intake.parsing.channels import ChannelCells, Whose
from oblik.intake.parsing.energy import PartialReading, add_hours, energy_of_power, hours_of, is_nothing
from oblik.intake.parsing.numbers import is_gap
from oblik.intake.parsing.reading_header import DAYS_ACROSS
from oblik.intake.parsing.sink import BadField, Sink
from oblik.intake.parsing.tables import InputTable
from oblik.intake.parsing.values import Value, value_columns
from oblik.intake.parsing.vocabulary import label
from oblik.rules.daily.readings import Hours
from oblik_schemas.phrases import joined, message, phrase


def wide_readings(table: InputTable, sink: Sink) -> Iterator[Chunk]:
    channels = ChannelCells(table, sink)
    header, places = table.header, table.header.series
    try:
        axis = Axis([found for place in places if (found := slot(header.cells[place]))], table.sender)
    except BadField as error:
        raise UnreadableFile(joined(phrase("line {line}", line=table.line), str(error), by=": ")) from None
    if len({label(header.cells[place]).power for place in places} - {None}) > 1:
        raise UnreadableFile(
            message("hour-units-differ", "line {line}: the hours are in different units", line=table.line)
        )
    power = table.power(max((header.cells[place] for place in places), key=lambda cell: label(cell).is_energy), sink)
    run = places == list(range(places[0], places[-1] + 1))
    take = itemgetter(slice(places[0], places[-1] + 1)) if run else lambda cells: [cells[at] for at in places]
    of_day, width, repeats = header.columns.get("day"), len(header.cells), _Repeats(table, sink)
    # The points that other rows show to have more values than a day has hours.
    of_point, late = header.columns.get("point", 0), places[25:]
    finer = {
        row[of_point] for _, row in table.sample if of_point < len(row) and any(row[at] for at in late if at < len(row))
    }
    for sink.line, cells in channels.rows():
        values, whose = take(cells), None
        day_text = "" if of_day is None else cells[of_day]
        try:
            if len(cells) > width:
                table.check_width(cells, sink)
            if whose := channels.whose(cells, power):
                day = channels.days[day_text]
                minutes = _minutes(whose, axis, [] if cells[of_point] in finer else values)
                values = axis.arrange(values, day, minutes)
                if table.sender.quantity == "power":
                    values = energy_of_power(values, minutes, channels.numbers)
                wh = hours_of(values, day, minutes, whose.power, channels.numbers)
                # A form for one point has a row for every day, filled in or not.
                if "point" in header.columns or wh.count(None) < len(wh):
                    repeats.add(whose, day, wh)
        except BadField as error:
            # A form has a row for the 31st in every month.
            if not (error.field == "day" and day_text.strip() in ("29", "30", "31") and is_nothing(values)):
                minutes = axis.minutes or 60
                draft = PartialReading(
                    "", channels.days.or_text(day_text), "", values, whose.power if whose else power, minutes
                )
                channels.reject(cells, error, draft)
        if sink.ready:
            yield from sink.drain()


def _minutes(whose: Whose, axis: Axis, values: list[str]) -> int:
    if minutes := whose.minutes or (None if axis.by_clock else axis.sender.minutes):
        return minutes
    # Under 48 or 96 headers, a row of about 24 values may be hours or a part of the day.
    if axis.minutes is None or (
        axis.minutes < 60 and not axis.by_clock and not any(values[25:]) and sum(map(bool, values)) >= 20
    ):
        raise BadField(
            "minutes",
            message(
                "interval-ambiguous",
                "the length of an interval is in doubt: add the column, or set the sender's `minutes`",
            ),
        )
    return axis.minutes


class _Repeats:
    """Adds readings, and watches for a channel's day given twice."""

    def __init__(self, table: InputTable, sink: Sink) -> None:
        self.sink = sink
        self._seen: dict[int, int] = {}
        # What tells two such rows apart may stand in a column that was ignored, or in a title.
        columns = table.header.columns
        self._strict = "direction" not in columns and (bool(table.ignored()) or "point" not in columns)

    def add(self, whose: Whose, day: date, wh: Hours) -> None:
        name, values = hash((whose.point, day, whose.direction, whose.received_at)), hash(tuple(wh))
        if self._seen.setdefault(name, values) != values:
            cause = phrase("an earlier row gives other values for this point, day and direction")
            if self._strict:
                raise BadField(
                    "direction",
                    message(
                        "reading-conflict",
                        "{cause}: add a column `direction`, or `received_at` for a correction",
                        cause=cause,
                    ),
                )
            self.sink.warn("", message("reading-replaced", "{cause}; this one wins", cause=cause))
        add_hours(self.sink, whose.point, day, whose.direction, wh, whose.received_at)


@dataclass(slots=True)
class _Day:
    line: int
    slots: list[IntervalLabel] = field(default_factory=list)
    cells: list[str] = field(default_factory=list)


def hourly_readings(table: InputTable, sink: Sink) -> Iterator[Chunk]:
    """A row for each hour, with a column for each day or a column that names the day."""
    channels = ChannelCells(table, sink)
    header, of_day = table.header, table.header.columns.get("day")
    across = header.layout == DAYS_ACROSS
    values = [Value(at, table.power("", sink)) for at in header.series] if across else value_columns(table, sink)
    days: dict[tuple[Whose, date], _Day] = {}
    numbers = set()
    for sink.line, cells in channels.rows():
        for value in values:
            day_text = header.cells[value.place] if across else "" if of_day is None else cells[of_day]
            cell, hour = cells[value.place], cells[header.columns["hour"]]
            try:
                table.check_width(cells, sink)
                if not (found := slot(hour)):
                    raise BadField(
                        "hour",
                        message("not-an-hour", "{value} is not an hour, such as 1 or 00:00-01:00", value=quote(hour)),
                    )
                if whose := channels.whose(cells, value.power, value.point, value.direction):
                    entry = days.setdefault((whose, channels.days[day_text]), _Day(sink.line))
                    entry.slots.append(found)
                    entry.cells.append(cell)
                    numbers.add(found.value)
            except BadField as error:
                if not (across and error.field == "day" and is_nothing([cell])):
                    channels.reject(
                        cells, error, PartialReading(value.point, channels.days.or_text(day_text), value.direction, [])
                    )
                if error.field != "day" or not across:
                    break
        yield from sink.drain()
    for (whose, day), entry in days.items():
        if not all(map(is_gap, entry.cells)):
            _add_day(channels, whose, day, entry, numbers)
            yield from sink.drain()


def _add_day(channels: ChannelCells, whose: Whose, day: date, entry: _Day, numbers: set[int]) -> None:
    """`numbers` are all those of the file's hours, since one day may lack its first or its last."""
    if 2 * sum(a.value > b.value for a, b in pairwise(entry.slots)) > len(entry.slots):
        # From the latest row back, so the repeated hour comes before the first.
        entry.slots.reverse()
        entry.cells.reverse()
    sink, values, minutes = channels.sink, entry.cells, 60
    sink.line = entry.line
    try:
        axis = Axis(entry.slots, channels.sender, from_zero=0 in numbers)
        if not axis.by_clock and max(numbers) > 25 and axis.minutes == 60:
            axis.minutes = None
        minutes = _minutes(whose, axis, values)
        values = axis.arrange(values, day, minutes)
        if channels.sender.quantity == "power":
            values = energy_of_power(values, minutes, channels.numbers)
        wh = hours_of(values, day, minutes, whose.power, channels.numbers)
    except BadField as error:
        draft = PartialReading(whose.point, day, whose.direction, values, whose.power, minutes, whose.received_at)
        sink.reject(error.field, str(error), draft.content(channels.numbers))
    else:
        add_hours(sink, whose.point, day, whose.direction, wh, whose.received_at)
