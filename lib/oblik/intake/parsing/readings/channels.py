"""The cells that say whose reading a row is: point, day, direction, unit and time of receipt."""

import re
from collections.abc import Iterator
from contextlib import suppress
from datetime import date, datetime
from decimal import Decimal
from itertools import chain
from typing import NamedTuple

from oblik.i18n.validation import quote
from oblik.intake.chunks import UnreadableFile
from oblik.intake.parsing.evidence.clues import Aspect, Clue, Grade, Origin, column_place
from oblik.intake.parsing.evidence.periods import KYIV_TIME, zones_in
from oblik.intake.parsing.evidence.surroundings import DATED
from oblik.intake.parsing.evidence.table_dates import day_around, whole_date
from oblik.intake.parsing.evidence.terms import Fixed, Measure, TableEvidence
from oblik.intake.parsing.evidence.weighing import Fallback, InDoubt, disagreement, weigh
from oblik.intake.parsing.evidence.wording import names_a_point
from oblik.intake.parsing.readings.days import Days
from oblik.intake.parsing.readings.energy import (
    PartialReading,
    channel_of,
    check_day,
    check_point,
    code_table,
    energy_of_power,
    hours_of,
    secondary_hours,
)
from oblik.intake.parsing.readings.statuses import Statuses
from oblik.intake.parsing.readings.values import ValueColumn
from oblik.intake.parsing.readings.zones import TableClock, zone_named
from oblik.intake.parsing.sink import BadField, Memo, Sink
from oblik.intake.parsing.tables import InputTable, read_id
from oblik.intake.parsing.text import Line
from oblik.intake.parsing.totals import check_total_rows
from oblik.intake.parsing.vocabulary import BLANKS, UNITS, choose
from oblik.rules.arithmetic import to_wh
from oblik.rules.daily.readings import Hours
from oblik.rules.time.days import hours_in, stamp
from oblik_schemas.facts import Reading
from oblik_schemas.fields import Direction
from oblik_schemas.ids import clean_id, is_eic
from oblik_schemas.phrases import message

_ISO_TIME = re.compile(r"20[0-9-]{8}T(?:[01][0-9]|2[0-3]):[0-5][0-9]:[0-5][0-9]\+0[0-9]:00").fullmatch
_NOTHING_FIXED = Fixed()
# The decimals of a kWh that a secondary value keeps: a millionth of a Wh still, after the largest ratio.
_SECONDARY_PLACES = 16


class Whose(NamedTuple):
    point: str
    direction: Direction
    received_at: int | None
    power: int
    minutes: int | None
    measure: Measure


class ChannelCells:
    """Reads those cells. What has no column is weighed from the title, the names and the sender's settings."""

    def __init__(self, table: InputTable, sink: Sink, days: Days, values: list[ValueColumn]) -> None:
        self.table = table
        self.sink = sink
        self.sender = table.sender
        sink.secondary = self.sender.secondary
        self._days = days
        self._values = values
        columns = table.header.columns
        self.numbers = table.numbers(table.header.series)
        self.dates = table.dates(place for name, place in columns.items() if name in (*DATED, "received_at"))
        self.statuses = Statuses(table)
        if table.header.series:
            table.carried = [*table.carried, *check_total_rows(table, table.header.series, self.numbers, sink)]
        self._evidence = TableEvidence(table, sink, [value.clues for value in values])
        self._around = self._evidence.around
        self._codes = code_table(self.sender)
        self._of_point = columns.get("point")
        self._of_received = columns.get("received_at")
        self._of_minutes = columns.get("minutes")
        self.points = Memo("point", self._point)
        self.days = Memo("day", self._day)
        self._received = Memo("received_at", self._received_at)
        self._minutes = Memo("minutes", _minutes)
        # The columns that `whose` depends on.
        keys = (self._of_point, self._of_received, self._of_minutes)
        self.key_places = [*(place for place in keys if place is not None), *self._evidence.places]
        # Hours in order, under our own headers, are energy by the contract of the file.
        self.is_own_layout = False
        try:
            self.clock = TableClock([*self._around, *values[0].clues], self.sender.time_zone)
            self._check_cells_against_title()
        except InDoubt as doubt:
            raise UnreadableFile(str(doubt)) from None
        if self.clock.finding.place.source is not Origin.DEFAULT:
            sink.account.note(Aspect.ZONE, self.clock.finding)
        table.announce(sink)

    def rows(self) -> Iterator[Line]:
        """The table's rows, but for those that withdraw a reading, which are dealt with here."""
        # The rows of a section have been through `InputTable.rows` already.
        rows = chain(self.table.sample, self.table.rest)
        place = self.table.header.columns.get("withdrawn")
        if place is None:
            return rows
        return (row for row in rows if not self._withdraws(row, row[1][place].strip()))

    def whose(self, cells: list[str], column: int = 0) -> Whose | None:
        """None for values that are left out, such as reactive energy. `column` counts the columns of values."""
        value = self._values[column]
        point, fixed = self.points[value.point if self._of_point is None else cells[self._of_point]]
        if value.direction:
            fixed = fixed._replace(direction=value.direction)
        if (terms := self._evidence.terms(column, cells, fixed)) is None:
            return None
        return Whose(
            point,
            terms.direction,
            None if self._of_received is None else self._received[cells[self._of_received]],
            terms.power,
            None if self._of_minutes is None else self._minutes[cells[self._of_minutes]],
            terms.measure,
        )

    def value(self, cells: list[str], place: int) -> str:
        """A cell of a row with one interval. It is empty if its status says that there are no data."""
        statuses = self.statuses
        if statuses.places and statuses.is_missing(cells, statuses.place_for(place, self.table.header.series)):
            return ""
        return cells[place]

    def as_energy(self, cells: list[str], minutes: int, measure: Measure) -> list[str]:
        """An hour's mean power is its energy, so the quantity matters only for parts of an hour."""
        self.sink.account.steps.add(minutes)
        if minutes == 60:
            return cells
        if measure.doubt:
            raise UnreadableFile(measure.doubt)
        return energy_of_power(cells, minutes, self.numbers) if measure.is_power else cells

    def hours(self, cells: list[str], day: date, minutes: int, power: int) -> Hours:
        """What `add` takes: Wh, or for a sender of secondary values a far finer unit."""
        wh = hours_of(cells, day, minutes, power, self.numbers)
        if not self.sender.secondary:
            return wh
        exact = secondary_hours(cells, day, minutes, power, self.numbers)
        return [None if kwh is None else round(kwh.scaleb(_SECONDARY_PLACES)) for kwh in exact]

    def add(self, whose: Whose, day: date, wh: Hours) -> None:
        is_energy = self.sender.quantity or (self.is_own_layout and not whose.measure.registers)
        reading = Reading(whose.point, day, whose.direction, wh, whose.received_at)
        if self.sender.secondary:
            exact = [None if fine is None else Decimal(fine).scaleb(-_SECONDARY_PLACES).normalize() for fine in wh]
            reading.secondary = exact
            reading.wh = [None if kwh is None else to_wh(kwh) for kwh in exact]
        self._days.add(reading, None if is_energy else whose.measure.registers)

    def reject(self, cells: list[str], error: BadField, draft: PartialReading, column: int = 0) -> None:
        """Lists a row, unless it is a total or a note. `draft` has its values."""
        columns = self.table.header.columns
        if self.table.is_aside(cells, [columns[name] for name in ("point", *DATED) if name in columns], self.sink):
            return
        texts = {name: cells[place].strip() for name, place in columns.items()}
        known = self.points.or_text(texts.get("point") or self._values[column].point)
        draft.point, fixed = (known, _NOTHING_FIXED) if isinstance(known, str) else known
        draft.direction = texts.get("direction", "")
        with suppress(BadField):
            if terms := self._evidence.terms(column, cells, fixed):
                draft.direction = self._values[column].direction or terms.direction
                draft.power = terms.power
        draft.received_at = self._received.or_text(texts.get("received_at", ""))
        draft.minutes = self._minutes.or_text(texts.get("minutes", "")) or draft.minutes
        content = draft.content(self.numbers)
        if choose(texts.get("withdrawn", ""), ("yes",)):
            content["withdrawn"] = True
        self.sink.reject(error.field, str(error), content)

    def moment(self, text: str) -> datetime:
        """With the offset that the text gives, or else the table's time zone."""
        moment = self.dates.moment(text)
        check_day(moment.date())
        return self.clock.placed(moment)

    def stamp_side(self) -> str:
        """`start` or `end`, if the sender or the text around the table says which a time marks."""
        try:
            return weigh(Aspect.STAMP, self._around, Fallback("", self.sender.stamp, overrules=True)).value
        except ValueError as doubt:
            raise UnreadableFile(str(doubt)) from None

    def _withdraws(self, row: Line, mark: str) -> bool:
        self.sink.line, cells = row
        of_day = self.table.header.columns.get("day")
        day_text = "" if of_day is None else cells[of_day]
        try:
            if mark.lower() in BLANKS or choose(mark, ("no",)):
                if self.table.header.series:
                    return False
                raise BadField("", message("row-empty", "the row has no values"))
            if not choose(mark, ("yes",)):
                cause = message("not-one-of", "{value} is not one of {choices}", value=quote(mark), choices="yes, no")
                raise BadField("withdrawn", cause)
            day = self.days[day_text]
            for whose in filter(None, (self.whose(cells, column) for column in range(len(self._values)))):
                nothing: Hours = [None] * hours_in(day)
                self.sink.add_reading(
                    Reading(whose.point, day, whose.direction, nothing, whose.received_at, withdrawn=True)
                )
        except BadField as error:
            self.reject(cells, error, PartialReading("", self.days.or_text(day_text), "", []))
        return True

    def _check_cells_against_title(self) -> None:
        """A title that was left over from another month or point shows that one of the two is wrong."""
        table = self.table
        stated = [clue for clue in self._around if clue.grade is Grade.STATED and clue.place.source is not Origin.FILE]
        dated = next((table.header.columns[name] for name in DATED if name in table.header.columns), None)
        if dated is not None and not self.sender.date_from and table.is_whole:
            _check_overlap(Aspect.MONTH, stated, self._months_of(dated), dated)
        if self._of_point is not None and not self.sender.point:
            named = [clue for clue in stated if names_a_point(clue.text) and all(map(is_eic, clue.values))]
            ids = {cell.strip() for cell in table.sampled([self._of_point])} if named else set()
            _check_overlap(Aspect.POINT, named, {clean_id(text): text for text in ids if is_eic(text)}, self._of_point)

    def _months_of(self, place: int) -> dict[str, str]:
        months = {}
        if any(clue.aspect is Aspect.MONTH for clue in self._around):
            for text in sorted({cells[place].strip() for _, cells in self.table.sample}):
                with suppress(ValueError):
                    months[self.dates.moment(text).isoformat()[:7]] = text
        return months

    def _point(self, text: str) -> tuple[str, Fixed]:
        if not text and self._of_point is None:
            text = self._point_around()
        point = check_point(read_id(text, "point", self.sink))
        if self._codes and (channel := channel_of(self._codes, point)):
            return channel.point, Fixed(channel.direction, UNITS[channel.unit] if channel.unit else None)
        return point, _NOTHING_FIXED

    def _point_around(self) -> str:
        try:
            found = weigh(Aspect.POINT, self._around, Fallback("", self.sender.point, "point" in self.sender.overrule))
        except InDoubt as doubt:
            raise UnreadableFile(str(doubt)) from None
        if not found.value:
            raise UnreadableFile(
                message(
                    "no-point-column",
                    "the table has no column `point`, and its title names no single point: set the "
                    "sender's `columns` or `point`",
                )
            )
        self.sink.account.note(Aspect.POINT, found)
        self.sink.understood["point"] = found.value
        return found.value

    def _day(self, text: str) -> date:
        if not text and "day" not in self.table.header.columns:
            text = self.sink.understood["day"] = day_around(self.table, self._around, self.sink)
        elif not text:
            raise ValueError(message("value-required", "a value is required"))
        return check_day(self.dates.day(whole_date(text, self.table, self._around, self.sink)))

    def _received_at(self, text: str) -> int | None:
        if _ISO_TIME(text):
            return int(datetime.fromisoformat(text).timestamp()) * 1_000_000
        if text.lower() in BLANKS:
            return None
        moment = self.dates.moment(text)
        check_day(moment.date())
        if ":" not in text:
            self.sink.warn_once(
                "received_at", message("time-assumed-midnight", "a day with no time was taken as its 00:00")
            )
        zones = zones_in(self.table.header.cells[self._of_received or 0].casefold())
        return stamp(moment if moment.tzinfo else moment.replace(tzinfo=zone_named(min(zones, default=KYIV_TIME))))


def _check_overlap(aspect: Aspect, clues: list[Clue], in_cells: dict[str, str], place: int) -> None:
    """`in_cells` has the values of a column, each with a cell that gives it."""
    for clue in clues:
        # A period from January to March names two months, and covers a third.
        is_within = (
            aspect is Aspect.MONTH
            and len(clue.values) == 2
            and any(min(clue.values) < value < max(clue.values) for value in in_cells)
        )
        if clue.aspect is aspect and in_cells and not clue.values & in_cells.keys() and not is_within:
            cell = Clue(aspect, frozenset(in_cells), Grade.STATED, column_place(place), min(in_cells.values()))
            raise disagreement(aspect, cell, clue)


def _minutes(text: str) -> int | None:
    if text and text not in ("60", "30", "15"):
        raise ValueError(message("not-an-interval-length", "{value} is not one of 60, 30, 15", value=quote(text)))
    return int(text) if text else None
