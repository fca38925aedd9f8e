"""The columns of energy in a table other than readings, such as `kwh` in volumes."""

from dataclasses import replace
from decimal import Decimal
from typing import Any

from oblik.i18n.validation import quote
from oblik.intake.chunks import UnreadableFile
from oblik.intake.parsing.evidence.clues import Aspect, Grade, Origin
from oblik.intake.parsing.evidence.surroundings import surroundings
from oblik.intake.parsing.evidence.terms import Fixed, TableEvidence, clues_of_columns
from oblik.intake.parsing.evidence.wording import clues_of_rows, row_text
from oblik.intake.parsing.sink import Sink
from oblik.intake.parsing.tables import InputTable, is_note
from oblik.intake.parsing.totals import check_total_rows
from oblik.intake.parsing.vocabulary import directions_in, is_signature, label
from oblik_schemas.phrases import message

_NOTHING_FIXED = Fixed()


class EnergyColumns:
    """Brings them to the unit of their fields, by the same evidence as readings."""

    def __init__(self, table: InputTable, sink: Sink, numbers: list[str]) -> None:
        self.names = [name for name in numbers if label(name).is_energy and not label(name).is_price]
        if not self.names:
            return
        places = [table.header.columns[name] for name in self.names]
        for name, place in zip(self.names, places, strict=True):
            if directions_in(header := table.header.cells[place]) & {"out", "reactive"}:
                raise UnreadableFile(
                    message(
                        "not-net-consumption",
                        "the column {column} does not hold net consumption, as `{field}` must",
                        column=quote(header),
                        field=name,
                    )
                )
        headers = [clues_of_columns(table, [place]) for place in places]
        self._powers = [label(name).power or 0 for name in self.names]
        carried = [*table.carried, *check_total_rows(table, places, table.numbers(places), sink)]
        notes = [row for row in table.tail if row[0] > table.line and _is_remark(row[1])]
        last_data = max((line for line, cells in table.tail if not is_note(cells)), default=0)
        # Text between rows may be the title of a second table, whose unit is not that of the first.
        between = [row for row in table.sample if row[0] < last_data and _is_remark(row[1])]
        later = [clue for clue in clues_of_rows(between, Origin.NOTE) if clue.aspect in (Aspect.UNIT, Aspect.CAVEAT)]
        carried += [clue._replace(grade=Grade.DOUBTED) for clue in later]
        if any(
            clue.aspect is Aspect.UNIT and clue.grade is Grade.STATED for clue in [*surroundings(table), *headers[0]]
        ):
            carried += later
        table = replace(table, notes=[row for row in notes if row[0] > last_data], carried=carried)
        self._evidence = TableEvidence(table, sink, headers, self._powers[0])

    def convert(self, row: dict[str, Any], cells: list[str]) -> bool:
        """False for a row that is left out, such as one of reactive energy."""
        for column, name in enumerate(self.names):
            if (terms := self._evidence.terms(column, cells, _NOTHING_FIXED)) is None:
                return False
            if terms.power != self._powers[column] and isinstance(row.get(name), Decimal):
                row[name] = Decimal(f"{row[name].scaleb(terms.power - self._powers[column]):f}")
        return True


def _is_remark(cells: list[str]) -> bool:
    return is_note(cells) and not is_signature(row_text(cells))
