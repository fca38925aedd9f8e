"""Readings whose hours are labelled: across a row, down a column for each day, or one to a row."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from datetime import date
from itertools import pairwise
from operator import itemgetter

from oblik.i18n.validation import quote
from oblik.intake.chunks import Chunk, UnreadableFile
from oblik.intake.parsing.numbers import is_gap
from oblik.intake.parsing.readings.axes import Axis, IntervalLabel, slot
from oblik.intake.parsing.readings.channels import ChannelCells, Whose
from oblik.intake.parsing.readings.days import Days
from oblik.intake.parsing.readings.energy import PartialReading, is_nothing
from oblik.intake.parsing.readings.header import DAYS_ACROSS
from oblik.intake.parsing.readings.values import value_columns, whole_grid
from oblik.intake.parsing.sink import BadField, Sink
from oblik.intake.parsing.tables import InputTable
from oblik.intake.parsing.totals import TotalColumn
from oblik.rules.daily.readings import Hours
from oblik_schemas.phrases import joined, message, phrase

# Stands for a day by a clock that does not change.
_DAY_OF_24_HOURS = date(2001, 1, 1)


class _Grid:
    """Turns the labelled cells of a day into readings."""

    def __init__(self, channels: ChannelCells) -> None:
        self._channels = channels
        # A day by another clock falls in two Kyiv days, whose parts are gathered here with their first line.
        self._shifted: dict[tuple[Whose, date], tuple[int, Hours]] = {}

    def hours(self, draft: PartialReading, axis: Axis, whose: Whose, day: date, minutes: int) -> Hours:
        """Leaves the draft with its cells as energy in time order, for the list of rejected rows."""
        channels = self._channels
        if channels.clock.zone:
            day = _DAY_OF_24_HOURS
        draft.minutes = minutes
        draft.cells = channels.as_energy(axis.arrange(draft.cells, day, minutes), minutes, whose.measure)
        return channels.hours(draft.cells, day, minutes, whose.power)

    def add(self, whose: Whose, day: date, wh: Hours) -> None:
        channels = self._channels
        if not channels.clock.zone:
            channels.add(whose, day, wh)
            return
        try:
            parts = channels.clock.kyiv_days(day, wh)
        except ValueError as error:
            raise BadField("day", str(error)) from None
        for kyiv_day, part in parts:
            _, known = self._shifted.setdefault((whose, kyiv_day), (channels.sink.line, [None] * len(part)))
            for place, value in enumerate(part):
                if value is not None and known[place] not in (None, value):
                    raise BadField("day", message("day-twice", "{day} is given twice, with other values", day=day))
                known[place] = known[place] if value is None else value

    def close(self) -> None:
        for (whose, day), (line, wh) in self._shifted.items():
            self._channels.sink.line = line
            self._channels.add(whose, day, wh)


def wide_readings(table: InputTable, sink: Sink, days: Days) -> Iterator[Chunk]:
    header = table.header
    places = header.series
    total = TotalColumn(table)
    table.carried = [*table.carried, *total.clues]
    channels = ChannelCells(table, sink, days, [whole_grid(table)])
    grid = _Grid(channels)
    try:
        labels = [found for place in places if (found := slot(header.cells[place]))]
        axis = Axis(labels or [IntervalLabel("ordered", 1)], table.sender)
    except BadField as error:
        raise UnreadableFile(joined(phrase("line {line}", line=table.line), str(error), by=": ")) from None
    channels.is_own_layout = axis.form == "ordered"
    sink.may_replace = channels.is_own_layout and "point" in header.columns and table.is_plain
    is_run = bool(places) and places == list(range(places[0], places[-1] + 1))
    take = itemgetter(slice(places[0], places[-1] + 1)) if is_run else lambda cells: [cells[at] for at in places]
    of_day = header.columns.get("day")
    of_point = header.columns.get("point", 0)
    has_points = "point" in header.columns
    width = len(header.cells)
    # The points that other rows show to have more values than a day has hours.
    finer = {row[of_point] for _, row in table.sample if any(row[at] for at in places[25:])} if places[25:] else set()
    for sink.line, cells in channels.rows():
        day_text = "" if of_day is None else cells[of_day]
        draft = PartialReading("", day_text, "", take(cells), 0, axis.minutes or 60)
        try:
            if len(cells) > width:
                table.check_width(cells, sink)
            if whose := channels.whose(cells):
                day = channels.days[day_text]
                minutes = _minutes(whose, axis, [] if cells[of_point] in finer else draft.cells)
                wh = grid.hours(draft, axis, whose, day, minutes)
                if total.place is not None:
                    total.check(cells, 60 // minutes if whose.measure.is_power else 1)
                if channels.statuses.places and channels.statuses.is_missing(cells):
                    wh = [None] * len(wh)
                # A form for one point has a row for every day, filled in or not.
                if has_points or wh.count(None) < len(wh):
                    grid.add(whose, day, wh)
        except BadField as error:
            # A form has a row for the 31st in every month.
            if not (error.field == "day" and day_text.strip() in ("29", "30", "31") and is_nothing(draft.cells)):
                draft.day = channels.days.or_text(day_text)
                channels.reject(cells, error, draft)
        if sink.ready:
            yield from sink.drain()
    grid.close()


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


@dataclass(slots=True)
class _Day:
    line: int
    slots: list[IntervalLabel] = field(default_factory=list)
    cells: list[str] = field(default_factory=list)


def hourly_readings(table: InputTable, sink: Sink, days: Days) -> Iterator[Chunk]:
    """A row for each hour, with a column for each day or a column that names the day."""
    header = table.header
    across = header.layout == DAYS_ACROSS
    total = TotalColumn(table) if across else None
    table.carried = [*table.carried, *(total.clues if total else ())]
    values = [whole_grid(table)] if across else value_columns(table)
    channels = ChannelCells(table, sink, days, values)
    # Each cell of a row: its place, and which column of values it belongs to.
    places = [(place, 0) for place in header.series] if across else [(v.place, n) for n, v in enumerate(values)]
    of_day = header.columns.get("day")
    gathered: dict[tuple[Whose, date], _Day] = {}
    numbers = set()
    for sink.line, cells in channels.rows():
        for place, column in places:
            day_text = header.cells[place] if across else "" if of_day is None else cells[of_day]
            try:
                table.check_width(cells, sink)
                found = _hour(cells[header.columns["hour"]])
                if total and place == places[0][0]:
                    total.check(cells)
                if whose := channels.whose(cells, column):
                    cell = channels.value(cells, place)
                    entry = gathered.setdefault((whose, channels.days[day_text]), _Day(sink.line))
                    entry.slots.append(found)
                    entry.cells.append(cell)
                    numbers.add(found.value)
            except BadField as error:
                if not (across and error.field == "day" and is_nothing([cells[place]])):
                    channels.reject(cells, error, PartialReading("", channels.days.or_text(day_text), "", []), column)
                if error.field != "day" or not across:
                    break
        yield from sink.drain()
    grid = _Grid(channels)
    for (whose, day), entry in gathered.items():
        if not all(map(is_gap, entry.cells)):
            _add_day(channels, grid, whose, day, entry, numbers)
            yield from sink.drain()
    grid.close()


def _hour(text: str) -> IntervalLabel:
    if found := slot(text):
        return found
    raise BadField(
        "hour", message("not-an-hour", "{value} is not an hour, such as 1 or 00:00-01:00", value=quote(text))
    )


def _add_day(channels: ChannelCells, grid: _Grid, whose: Whose, day: date, entry: _Day, numbers: set[int]) -> None:
    """`numbers` are all those of the file's hours, since one day may lack its first or its last."""
    if 2 * sum(earlier.value > later.value for earlier, later in pairwise(entry.slots)) > len(entry.slots):
        # From the latest row back, so the repeated hour comes before the first.
        entry.slots.reverse()
        entry.cells.reverse()
    channels.sink.line = entry.line
    draft = PartialReading(whose.point, day, whose.direction, entry.cells, whose.power, 60, whose.received_at)
    try:
        axis = Axis(entry.slots, channels.sender, from_zero=0 in numbers)
        if not axis.by_clock and max(numbers) > 25 and axis.minutes == 60:
            axis.minutes = None
        grid.add(whose, day, grid.hours(draft, axis, whose, day, _minutes(whose, axis, entry.cells)))
    except BadField as error:
        channels.sink.reject(error.field, str(error), draft.content(channels.numbers))
