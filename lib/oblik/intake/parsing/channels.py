"""The cells that say whose reading a row is: point, day, direction, unit and time of receipt."""

import re
from collections.abc import Iterator
from datetime import date, datetime, timedelta, timezone
from pathlib import PurePosixPath
from typing import NamedTuple, cast

from oblik.i18n.validation import quote
from oblik.intake.chunks import UnreadableFile
from oblik.intake.parsing.energy import PartialReading, channel_of, check_day, check_point, code_table
from oblik.intake.parsing.sink import BadField, Memo, Sink
from oblik.intake.parsing.tables import InputTable, read_id
from oblik.intake.parsing.text import Line
from oblik.intake.parsing.titles import Title, read_title
from oblik.intake.parsing.vocabulary import BLANKS, UNITS, choose, directions_in, label
from oblik.rules.time.days import stamp
from oblik_schemas.fields import Direction
from oblik_schemas.phrases import message

_ISO_TIME = re.compile(r"20[0-9-]{8}T(?:[01][0-9]|2[0-3]):[0-5][0-9]:[0-5][0-9]\+0[0-9]:00").fullmatch
_DIRECTIONS = ("in", "out", "reactive")


class Whose(NamedTuple):
    point: str
    direction: Direction
    received_at: int | None
    power: int
    minutes: int | None


class ChannelCells:
    """Reads those cells. What has no column is taken from the title, and then from the sender's settings."""

    def __init__(self, table: InputTable, sink: Sink) -> None:
        self.table, self.sink, self.sender = table, sink, table.sender
        columns = table.header.columns
        _adopt_columns(table)
        self.numbers = table.numbers(table.header.series)
        dated = ("day", "received_at", "time", "start", "end")
        self.dates = table.dates(place for name, place in columns.items() if name in dated)
        self._zones = {name: _zone(table.header.cells[place]) for name, place in columns.items()}
        if self.sender.time_zone:
            self._zones |= dict.fromkeys(("day", "hour", "time", "start", "end"), _zone(self.sender.time_zone))
        self._codes = code_table(self.sender)
        self._places = [columns.get(name) for name in ("point", "direction", "received_at", "unit", "minutes")]
        self.points, self.days = Memo("point", self._point), Memo("day", self._day)
        self._directions = Memo("direction", self._direction)
        self._received, self._units = Memo("received_at", self._received_at), Memo("unit", _unit)
        self._minutes = Memo("minutes", _minutes)
        stem = PurePosixPath(sink.file).stem.replace("_", " ")
        named = read_title([stem])
        self._outer = Title(named.points).then(read_title([table.sheet]))
        # One sheet of several that is named Export holds export; a lone one may be an export of data.
        if sink.file.endswith(f"/{table.sheet}") and choose(table.sheet, ("out",)):
            self._outer = self._outer.then(Title(directions=frozenset({"out"})))
        self.title = self._outer.then(read_title(table.title))
        self._named_directions = named.directions - {"either"}
        self._named_out = bool(directions_in(stem) & {"out", "either"})
        table.announce(sink)

    def rows(self) -> Iterator[Line]:
        """The table's rows. One sheet may hold several tables, each under a title that names its point."""
        columns = self.table.header.columns
        dated = [columns[name] for name in ("day", "hour", "time", "start", "end") if name in columns]
        for line, cells in self.table.rows():
            # A title has no values, and no day or hour of its own.
            if not (dated and cells[dated[0]][:1].isdigit() and "point" in columns) and self._is_title(cells):
                continue
            yield line, cells

    def _is_title(self, cells: list[str]) -> bool:
        filled = [cell for cell in cells if cell.strip()]
        if len(filled) > 4 or any(cells[place].strip()[:1].isdigit() for place in self.table.header.series[1:]):
            return False
        said = read_title([" ".join(filled)])
        if "point" in self.table.header.columns:
            if len(filled) > 1 or said.points or not (said.directions or said.days):
                return False
        elif re.fullmatch(r"[\d\s.,:/T+-]+", filled[0]) or said == Title():
            return False
        if said.points:
            self.title = Title(directions=self._outer.directions, months=self.title.months)
        self.title = self.title.then(said)
        for memo in (self.points, self.days, self._directions):
            memo.clear()
        return True

    def whose(self, cells: list[str], power: int, point: str = "", direction: str = "") -> Whose | None:
        """None for reactive energy. `point` and `direction` are what the value's own header says."""
        of_point, of_direction, of_received, of_unit, of_minutes = self._places
        point, own_direction, own_power = self.points[point if of_point is None else cells[of_point]]
        stated = direction or ("" if of_direction is None else cells[of_direction].strip())
        direction = own_direction if own_direction and not stated else self._directions[stated]
        unit = own_power if of_unit is None or not cells[of_unit] else self._units[cells[of_unit]]
        if direction == "reactive" or unit == "reactive":
            self.sink.warn_once("direction", message("reactive-skipped", "reactive energy was skipped"))
            return None
        return Whose(
            point,
            cast(Direction, direction),
            None if of_received is None else self._received[cells[of_received]],
            power if unit is None else int(unit),
            None if of_minutes is None else self._minutes[cells[of_minutes]],
        )

    def reject(self, cells: list[str], error: BadField, draft: PartialReading) -> None:
        """Lists a row, unless it is a total or a note. `draft` has its values."""
        columns = self.table.header.columns
        telling = [columns[name] for name in ("point", "day", "hour", "time", "start", "end") if name in columns]
        if self.table.is_aside(cells, telling, self.sink):
            return
        point, direction, received, _, minutes = ("" if place is None else cells[place] for place in self._places)
        known = self.points.or_text(point or draft.point)
        draft.point, own = (known, None) if isinstance(known, str) else known[:2]
        stated = direction.strip() or draft.direction
        draft.direction = own if own and not stated else self._directions.or_text(stated)
        draft.received_at = self._received.or_text(received)
        draft.minutes = self._minutes.or_text(minutes) or draft.minutes
        self.sink.reject(error.field, str(error), draft.content(self.numbers))

    def _point(self, text: str) -> tuple[str, Direction | None, int | None]:
        if not text and self._places[0] is None:
            if len(self.title.points) != 1 and not self.sender.point:
                raise UnreadableFile(
                    message(
                        "no-point-column",
                        "the table has no column `point`, and its title names no single point: set the "
                        "sender's `columns` or `point`",
                    )
                )
            text = min(self.title.points) if len(self.title.points) == 1 else self.sender.point or ""
            self.sink.understood["point"] = text
        point = check_point(read_id(text, "point", self.sink))
        if self._codes and (channel := channel_of(self._codes, point)):
            return channel.point, channel.direction, UNITS[channel.unit] if channel.unit else None
        return point, None, None

    def _direction(self, text: str) -> str:
        if text.lower() in BLANKS - {"-", "−", "–"}:
            said = set() if self._places[1] is not None else self.title.directions or self._named_directions
            if len(said) == 1 and said != {"either"}:
                if said != {"in"}:
                    self.sink.warn_once(
                        "direction",
                        message(
                            "direction-from-title",
                            "the direction {direction} was taken from the title",
                            direction=min(said),
                        ),
                    )
                return min(said)
            if said and not self.sender.direction:
                raise ValueError(
                    message(
                        "title-direction-ambiguous",
                        "the title leaves the direction in doubt: set the sender's `direction`",
                    )
                )
            if self._named_out and self._places[1] is None and not self.sender.direction:
                self.sink.warn_once(
                    "direction",
                    message(
                        "direction-against-name", "read as `in` despite the file's name: set the sender's `direction`"
                    ),
                )
            return self.sender.direction or "in"
        if direction := choose(text, _DIRECTIONS):
            return direction
        raise ValueError(message("not-a-direction", "{value} is neither in nor out", value=quote(text)))

    def _day(self, text: str) -> date:
        if not text and "day" not in self.table.header.columns:
            if len(self.title.days) != 1:
                raise UnreadableFile(
                    message("no-day-column", "the table has no column `day`, and its title names no single day")
                )
            text = self.sink.understood["day"] = min(self.title.days)
        elif short := re.fullmatch(r"([0-9]{1,2})(?:\.([0-9]{2}))?", text):
            if len(self.title.months) != 1:
                raise ValueError(
                    message(
                        "day-needs-month",
                        "the day {value} needs a title that names one month, such as березень 2026",
                        value=text,
                    )
                )
            month = min(self.title.months)
            text = f"{short[1]}.{short[2] or month[5:]}.{month[:4]}"
            if short[2] and short[2] != month[5:]:
                raise ValueError(
                    message(
                        "day-outside-title-month",
                        "the day {value} is not in the title's month, {month}",
                        value=short[0],
                        month=month,
                    )
                )
        elif not text:
            raise ValueError(message("value-required", "a value is required"))
        return check_day(self.dates.day(text))

    def _received_at(self, text: str) -> int | None:
        if _ISO_TIME(text):
            return int(datetime.fromisoformat(text).timestamp()) * 1_000_000
        if text.lower() in BLANKS:
            return None
        moment = self.moment(text, "received_at")
        if ":" not in text:
            self.sink.warn_once(
                "received_at", message("time-assumed-midnight", "a day with no time was taken as its 00:00")
            )
        return stamp(moment)

    def moment(self, text: str, column: str) -> datetime:
        """With the offset that the text gives, or else the column's header."""
        moment = self.dates.moment(text)
        check_day(moment.date())
        return moment.replace(tzinfo=self._zones[column]) if self._zones[column] and not moment.tzinfo else moment


def _adopt_columns(table: InputTable) -> None:
    """A column of directions or units counts under any header: else export would overwrite import."""
    columns = table.header.columns
    for place in table.ignored():
        cells = {cell.strip() for cell in table.sampled([place])} - {"", table.header.cells[place]}
        if cells and len(cells) < 10 and all(choose(cell, _DIRECTIONS) for cell in cells):
            columns.setdefault("direction", place)
        elif cells and len(cells) < 10 and all(label(cell).is_energy and not label(cell).words[1] for cell in cells):
            columns.setdefault("unit", place)


def _zone(header: str) -> timezone | None:
    found = re.search(r"(?<![A-Z])(?:(?:UTC|GMT) ?([+-][01]?[0-9](?![0-9]))?|(CES?T))(?![A-Z])", header.upper())
    if found and found[2]:
        raise UnreadableFile(
            message(
                "not-kyiv-time",
                "the column {column} is not in Kyiv time: give it in Kyiv time or in UTC",
                column=quote(header),
            )
        )
    return timezone(timedelta(hours=int(found[1] or 0))) if found else None


def _unit(text: str) -> int | str | None:
    if directions_in(text) == {"reactive"}:
        return "reactive"
    if text and not label(text).is_energy:
        raise ValueError(
            message("not-an-energy-unit", "{value} is not a unit of energy, such as kWh or MWh", value=quote(text))
        )
    return label(text).power


def _minutes(text: str) -> int | None:
    if text and text not in ("60", "30", "15"):
        raise ValueError(message("not-an-interval-length", "{value} is not one of 60, 30, 15", value=quote(text)))
    return int(text) if text else None
