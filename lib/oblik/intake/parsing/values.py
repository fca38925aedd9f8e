"""The columns of energy in a table with one interval to a row."""

from dataclasses import dataclass

from oblik.i18n.validation import quote
from oblik.intake.chunks import UnreadableFile
from oblik.intake.parsing.sink import Sink
from oblik.intake.parsing.tables import InputTable
from oblik.intake.parsing.vocabulary import directions_in, label
from oblik_schemas.ids import is_eic
from oblik_schemas.phrases import message


@dataclass(frozen=True)
class Value:
    """A column, with the point or the direction that its header names."""

    place: int
    power: int
    point: str = ""
    direction: str = ""


def value_columns(table: InputTable, sink: Sink) -> list[Value]:
    values = [_value(table, place, sink) for place in table.header.series]
    default = table.sender.direction or "in"
    if len({(value.point, value.direction or default) for value in values}) < len(values):
        names = ", ".join(quote(table.header.cells[value.place]) for value in values)
        raise UnreadableFile(
            message(
                "columns-same-channel",
                "the columns {columns} are of the same channel: keep one, or set the sender's `columns`",
                columns=names,
            )
        )
    return values


def _value(table: InputTable, place: int, sink: Sink) -> Value:
    header = table.header.cells[place]
    if is_eic(header) or header in table.sender.codes:
        return Value(place, table.power("", sink), point=header)
    about = label(header)
    if about.power is not None and not about.is_energy and not table.sender.quantity:
        raise UnreadableFile(
            message("power-not-energy", "the column {column} holds power, not energy", column=quote(header))
        )
    said = directions_in(header) or directions_in(about.words[1])
    if "direction" in table.header.columns and len(table.header.series) == 1:
        said = set()
    elif len(said) > 1 or said == {"either"}:
        if not table.sender.direction:
            raise UnreadableFile(
                message(
                    "column-direction-ambiguous",
                    "the column {column} may be in or out: set the sender's `direction`",
                    column=quote(header),
                )
            )
        said = set()
    return Value(place, table.power(header, sink), direction=min(said, default=""))
