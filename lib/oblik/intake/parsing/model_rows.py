"""Tables whose rows are models: every input but readings."""

import re
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from datetime import date, datetime, time
from decimal import Decimal
from functools import lru_cache
from typing import Annotated, Any, Literal, get_args, get_origin

from pydantic import BaseModel, ValidationError

from oblik.i18n.validation import from_validation, quote
from oblik.intake.chunks import Chunk
from oblik.intake.parsing.dates import Dates, month_named
from oblik.intake.parsing.headers import Header, match_columns, single
from oblik.intake.parsing.long_form import implied_columns, long_form
from oblik.intake.parsing.model_energy import EnergyColumns
from oblik.intake.parsing.numbers import Numbers
from oblik.intake.parsing.parties import PARTY_COLUMNS, PartyIds
from oblik.intake.parsing.sink import BadField, Memo, Sink
from oblik.intake.parsing.tables import InputTable, plain_text, read_id
from oblik.intake.parsing.vocabulary import BLANKS, OPEN_ENDED, choose, is_total, label
from oblik_schemas.phrases import joined, message, phrase
from oblik_schemas.senders import Sender

# A later row with the same key replaces the earlier.
_KEYS = {
    "sites": ("site", "from"),
    "points": ("point", "from"),
    "switches": ("site", "from"),
    "volumes": ("site", "month", "from", "direction", "zone"),
    "coefficients": ("period",),
    "incentive": ("year", "hour"),
    "prices": ("day", "hour"),
    "registers": ("point", "at", "direction", "zone"),
    "outages": ("queue", "site", "start"),
}
_DATED = ("day", "hour", "month", "period")
_ZONES = ("night", "day", "half_peak", "peak")
# No rule set allows so low a k_day, and no grid has so high a k_month.
_BETWEEN_COEFFICIENTS = Decimal("0.5")


@dataclass(frozen=True)
class FieldColumn:
    type: str
    required: bool
    choices: tuple[Any, ...] = ()


@lru_cache(maxsize=64)
def columns_of(model: type[BaseModel]) -> dict[str, FieldColumn]:
    """By their names in a file, the required ones first and an id before all."""
    columns = {
        info.alias or name: _column(info.annotation, info.metadata, info.is_required())
        for name, info in model.model_fields.items()
    }
    return dict(sorted(columns.items(), key=lambda item: (not item[1].required, item[1].type != "id")))


def _column(annotation: Any, constraints: list[Any], required: bool) -> FieldColumn:
    arguments = get_args(annotation)
    if date in arguments[:1] and datetime in arguments:
        return FieldColumn("hour", required)
    if get_origin(annotation) is Literal:
        return FieldColumn("choice", required, arguments)
    if get_origin(annotation) is Annotated or type(None) in arguments:
        return _column(arguments[0], [*constraints, *arguments[1:]], required)
    pattern = "".join(getattr(constraint, "pattern", None) or "" for constraint in constraints)
    if pattern.startswith("^20"):
        return FieldColumn("period" if pattern.endswith("?$") else "month", required)
    types = {bool: "bool", int: "int", Decimal: "number", date: "day", datetime: "hour"}
    return FieldColumn(types.get(annotation, "id" if pattern.startswith("^[^") else "text"), required)


def model_header(cells: list[str], kind: str, model: type[BaseModel], sender: Sender) -> Header:
    known = columns_of(model)
    found = match_columns(cells, list(known), sender)
    if kind == "volumes" and "site" not in found and (point := match_columns(cells, ["point"], sender)):
        found["site"] = point["point"]
    columns, twice = single(found, cells)
    header = Header(kind, cells, columns)
    present = {*columns, *implied_columns(header)}
    header.lacks = [
        phrase("a column `{name}`", name=name)
        for name, column in known.items()
        if column.required and name not in present
    ]
    if kind == "points" and not columns.keys() & {"site", "boundary", "backup_for"}:
        header.lacks.append(phrase("a column `site` or `boundary`"))
    header.lacks += twice
    return header


def model_rows(table: InputTable, model: type[BaseModel], sink: Sink) -> Iterator[Chunk]:
    table = long_form(table, sink)
    known = columns_of(model)
    places = table.header.columns
    energy = EnergyColumns(table, sink, [name for name in places if known[name].type == "number"])
    table.announce(sink)
    cells_of = _Cells(table, known, sink)
    readers = [(name, place, Memo(name, cells_of.reader(name))) for name, place in places.items()]
    telling = [place for name, place in places.items() if known[name].required and known[name].type != "text"]
    width = len(table.header.cells)
    keys = _KEYS.get(sink.kind)
    validate = model.__pydantic_validator__.validate_python
    # Two volumes that differ in a column that is not known may be parts of one, such as those of two meters.
    unknown = table.ignored() if sink.kind in ("volumes", "registers") else []
    key_names = joined(*(name for name in keys or () if name in places), by=phrase(" and "))
    seen: dict[int, int] = {}
    for sink.line, cells in table.rows():
        try:
            if len(cells) > width:
                table.check_width(cells, sink)
            row = {}
            for name, at, read in readers:
                if (cell := cells[at]) and (value := read[cell]) is not None:
                    row[name] = value
            if energy.names and not energy.convert(row, cells):
                continue
            if sink.kind == "coefficients":
                _restore_month(row, sink)
            valid = validate(row)
            if keys:
                mark = hash(tuple(map(row.get, keys)))
                rest = hash(tuple(cells[place] for place in unknown)) if unknown else 0
                if mark in seen:
                    _repeated(keys[0], key_names, seen[mark] != rest, sink)
                seen[mark] = rest
        except (BadField, ValidationError) as error:
            if not table.is_aside(cells, telling, sink):
                fault = (error.field, str(error)) if isinstance(error, BadField) else from_validation(error)
                content = {name: read.or_text(cells[at]) for name, at, read in readers}
                with suppress(BadField):
                    energy.convert(content, cells)
                sink.reject(*fault, _content(content))
        else:
            sink.add_row(valid)
        if sink.ready:
            yield from sink.drain()


def _repeated(field: str, key_names: str, differs_elsewhere: bool, sink: Sink) -> None:
    if differs_elsewhere:
        cause = message(
            "row-conflict",
            "an earlier row has the same {fields}, and differs in a column that is not known: if that holds the "
            "tariff zone, name it `zone`; else sum the rows, or remove one",
            fields=key_names,
        )
        raise BadField(field, cause)
    sink.warn(
        field, message("row-replaced", "an earlier row has the same {fields}; this one replaces it", fields=key_names)
    )


def _content(row: dict[str, object]) -> dict[str, object]:
    return {
        name: f"{value:f}" if isinstance(value, Decimal) else value.isoformat() if isinstance(value, date) else value
        for name, value in row.items()
        if value is not None
    }


def _restore_month(row: dict[str, Any], sink: Sink) -> None:
    """A spreadsheet turns the month 2026-03 into the day 01.03.2026."""
    period = row.get("period", "")
    if period[7:] == "-01" and 0 < row.get("coefficient", 1) < _BETWEEN_COEFFICIENTS:
        row["period"] = period[:7]
        sink.warn(
            "period",
            message(
                "day-read-as-month",
                "{day} was read as the month {month}: its coefficient is too low for a day",
                day=period,
                month=period[:7],
            ),
        )


class _Cells:
    """Readers of one table's cells. Each gives None for a cell that says nothing."""

    def __init__(self, table: InputTable, known: dict[str, FieldColumn], sink: Sink) -> None:
        self.table = table
        self.known = known
        self.sink = sink
        places = table.header.columns.items()
        self.numbers: Numbers = table.numbers(at for name, at in places if known[name].type == "number")
        self.dates: Dates = table.dates(at for name, at in places if known[name].type in _DATED)

    def reader(self, name: str) -> Callable[[str], object]:
        column = self.known[name]
        sink = self.sink
        if name in PARTY_COLUMNS:
            return PartyIds(name, sink).read
        if column.type == "id":
            return lambda text: read_id(text, name, sink)
        if name == "edrpou":
            # The code has eight digits, and a spreadsheet drops its leading zeros.
            return lambda text: text.zfill(8) if text.isdigit() and len(text) > 4 else read_id(text, name, sink)
        if name == "zone" and sink.kind in ("volumes", "registers"):
            return _zone
        if column.type == "text":
            return lambda text: plain_text(text) or None
        power = self._power(name) if column.type == "number" else 0
        readers: dict[str, Callable[[str], object]] = {
            "bool": lambda text: _choice(text, ("yes", "no")) == "yes",
            "choice": lambda text: _choice(text, column.choices),
            "int": lambda text: self._whole(name, text),
            "number": lambda text: self._number(name, text, power),
            "day": self.dates.day,
            "hour": self._day_or_hour,
            "month": self.dates.month,
            "period": lambda text: month_named(text) or self.dates.day(text).isoformat(),
        }
        read = readers[column.type]
        is_end = name == "to"
        return lambda text: None if text.lower() in BLANKS or (is_end and OPEN_ENDED.fullmatch(text)) else read(text)

    def _day_or_hour(self, text: str) -> date:
        """Spreadsheets and databases write a day as its midnight, so that is the day, unless written as `T00:00`."""
        if ":" not in text or text == "24:00:00":
            return self.dates.day(text)
        moment = self.dates.moment(text)
        if moment.time() != time() or "24:00" in text or text.upper().endswith("T00:00"):
            return moment
        return self.dates.day(text)

    def _power(self, name: str) -> int:
        """From the unit in the file to that of the field. `EnergyColumns` does this for energy."""
        header = self.table.header.cells[self.table.header.columns[name]]
        ours = label(name)
        theirs = label(header)
        if name == "loss_percent":
            return 0
        if name == "reading":
            return theirs.power or 0
        if theirs.is_price or ours.is_price:
            return 0 if theirs.power is None else (3 if ours.power is None else ours.power) - theirs.power
        if ours.power is None:
            return -2 if "%" in header else 0
        return 0 if theirs.power is None or ours.is_energy else theirs.power - ours.power

    def _number(self, name: str, text: str, power: int) -> Decimal:
        if name == "coefficient" and text.endswith("%"):
            return Decimal(f"{self.numbers.read(text[:-1], -2):f}")
        if name == "loss_percent":
            text = text.removesuffix("%").strip()
        if power == -2 and self.table.hides_formats and abs(self.numbers.read(text)) < 1:
            raise ValueError(
                message(
                    "percent-ambiguous",
                    "{value} may be a cell that is shown as a percentage: save the workbook as xlsx",
                    value=quote(text),
                )
            )
        return Decimal(f"{self.numbers.read(text, power):f}")

    def _whole(self, name: str, text: str) -> int:
        if name == "voltage_class" and (named := re.fullmatch(r"([12]|[IІ]{1,2})(?:-?й)?(?: клас)?", text)):
            return int(named[1]) if named[1].isdigit() else len(named[1])
        number = self.numbers.read(text)
        if number != int(number):
            raise ValueError(message("not-a-whole-number", "{value} is not a whole number", value=quote(text)))
        return int(number)


def _zone(text: str) -> str | None:
    """One name for a zone however it is written, so that a correction replaces its row. A total has no zone."""
    if text.lower() in BLANKS or is_total(text):
        return None
    return choose(text, _ZONES) or plain_text(text)


def _choice(text: str, choices: tuple[Any, ...]) -> Any:
    names = tuple(map(str, choices))
    if (name := choose(text, names)) is None:
        raise ValueError(
            message("not-one-of", "{value} is not one of {choices}", value=quote(text), choices=", ".join(names))
        )
    return choices[names.index(name)]
