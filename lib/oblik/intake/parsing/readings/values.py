"""The columns that hold a table's values."""

from dataclasses import dataclass

from oblik.i18n.validation import quote
from oblik.intake.chunks import UnreadableFile
from oblik.intake.parsing.evidence.clues import Aspect, Clue, Grade
from oblik.intake.parsing.evidence.terms import clues_of_columns
from oblik.intake.parsing.tables import InputTable
from oblik.intake.parsing.taught import taught_roles
from oblik_schemas.phrases import message


@dataclass(frozen=True)
class ValueColumn:
    """With what its header says. `direction` is one that the sender's settings give to it."""

    place: int
    clues: list[Clue]
    point: str = ""
    direction: str | None = None

    def stated(self, aspect: Aspect) -> set[str]:
        stating = (clue for clue in self.clues if clue.aspect is aspect and clue.grade is Grade.STATED)
        return {value for clue in stating for value in clue.values}

    @property
    def is_secondary(self) -> bool:
        """Whether another column of the same channel would be the one to read."""
        return bool(
            self.stated(Aspect.CAVEAT) - {"actual"}
            or "unapplied" in self.stated(Aspect.RATIO)
            or any(clue.aspect is Aspect.REGISTERS for clue in self.clues)
            or any(clue.aspect is Aspect.QUANTITY and clue.values == {"power"} for clue in self.clues)
        )


def whole_grid(table: InputTable) -> ValueColumn:
    """The columns of a grid's hours or days, as one."""
    clues = clues_of_columns(table, table.header.series)
    if len({clue.values for clue in clues if clue.aspect is Aspect.UNIT}) > 1:
        raise UnreadableFile(
            message("hour-units-differ", "line {line}: the hours are in different units", line=table.line)
        )
    return ValueColumn(min(table.header.series, default=0), clues, _point(clues))


def value_columns(table: InputTable) -> list[ValueColumn]:
    """Of a table with one interval to a row. Registers, power and forecasts give way to energy of the same channel."""
    channels: dict[tuple[str, str], list[ValueColumn]] = {}
    for place in table.header.series:
        column = _column(table, place)
        if column.stated(Aspect.KIND) != {"reactive"} or len(table.header.series) == 1:
            direction = column.direction or "".join(column.stated(Aspect.DIRECTION)) or table.sender.direction or "in"
            channels.setdefault((column.point, direction), []).append(column)
    chosen = []
    for columns in channels.values():
        best = [column for column in columns if not column.is_secondary] or columns
        if len(best) > 1:
            raise UnreadableFile(
                message(
                    "columns-same-channel",
                    "the columns {columns} are of the same channel: keep one, or set the sender's `columns`",
                    columns=", ".join(quote(table.header.cells[column.place]) for column in best),
                )
            )
        chosen += best
    chosen = chosen or [_column(table, table.header.series[0])]
    table.header.series = sorted(column.place for column in chosen)
    return chosen


def _column(table: InputTable, place: int) -> ValueColumn:
    clues = clues_of_columns(table, [place])
    texts = [text for _, _, text in table.header.written.get(place, ())]
    point = next((text for text in texts if text in table.sender.codes), _point(clues))
    lowest = [*[""] * place, texts[-1] if texts else ""]
    if (role := taught_roles(lowest, table.sender).get(place)) in ("in", "out"):
        return ValueColumn(place, [clue for clue in clues if clue.aspect is not Aspect.DIRECTION], point, role)
    return ValueColumn(place, clues, point)


def _point(clues: list[Clue]) -> str:
    points = {point for clue in clues if clue.aspect is Aspect.POINT for point in clue.values}
    return points.pop() if len(points) == 1 else ""
