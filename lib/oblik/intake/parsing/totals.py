"""Holding values against the totals that their file gives."""

from collections.abc import Iterable, Iterator
from decimal import Decimal
from functools import cached_property

from oblik.intake.chunks import UnreadableFile
from oblik.intake.parsing.evidence.clues import Aspect, Clue, Origin, row_place
from oblik.intake.parsing.evidence.surroundings import header_clues
from oblik.intake.parsing.evidence.wording import clues_in
from oblik.intake.parsing.numbers import Numbers
from oblik.intake.parsing.sink import BadField, Sink
from oblik.intake.parsing.tables import InputTable
from oblik.intake.parsing.taught import taught_roles
from oblik.intake.parsing.vocabulary import is_row_total, is_total, label
from oblik_schemas.phrases import joined, message, phrase
from oblik_schemas.senders import column_letter

# A total may be in a unit a thousand times larger or smaller than its values.
_SHIFTS = (0, 3, -3)
_ROWS_THAT_SHOW_A_SHIFT = 20


def adds_up(total: Decimal, values: list[Decimal], shift: int = 0) -> bool:
    """Whether rounding can explain any difference. The total is in a unit ten to `shift` times that of the values."""
    difference = abs(total.scaleb(shift) - sum(values))
    if not difference:
        return True
    last_digit = min(map(_last_digit, values), default=Decimal())
    return 2 * difference <= last_digit * sum(map(bool, values)) + _last_digit(total).scaleb(shift)


def _last_digit(value: Decimal) -> Decimal:
    return Decimal(1).scaleb(min(0, int(value.as_tuple().exponent)))


def total_differs(total: Decimal, values: list[Decimal]) -> str:
    return message(
        "total-differs",
        "the total is {stated}, but the values sum to {total}",
        stated=format(total, "f"),
        total=format(sum(values, Decimal()), "f"),
    )


def _numbers(cells: Iterable[str], numbers: Numbers) -> list[Decimal]:
    """Those that can be read, without the zeros that end a fraction: a workbook's cells have some added."""
    found = []
    for cell in cells:
        try:
            found.append(Decimal(f"{numbers.read(cell).normalize():f}"))
        except ValueError:
            continue
    return found


def _shift(total: Decimal, values: list[Decimal]) -> int | None:
    """By rounding alone, 1 would be the total in MWh of anything from 500 to 1,500 kWh, so a shift must fit closely."""
    whole = sum(values, Decimal())
    for shift in _SHIFTS if any(values) else ():
        if adds_up(total, values, shift) and (not shift or abs(total.scaleb(shift) - whole) <= abs(whole) / 100):
            return shift
    return None


def _shifted(clues: list[Clue], shift: int) -> list[Clue]:
    """What a total's unit says of the values' unit."""
    return [
        clue._replace(values=frozenset(str(int(power) - shift) for power in clue.values))
        for clue in clues
        if clue.aspect is Aspect.UNIT
    ]


class TotalColumn:
    """The column of a grid that sums each row, if it has one."""

    def __init__(self, table: InputTable) -> None:
        self._series = table.header.series
        self._table = table
        self._shift = 0
        self.place: int | None = None
        self.clues: list[Clue] = []
        cells = table.header.cells
        taught = [place for place, role in taught_roles(cells, table.sender).items() if role == "total"]
        has_prices = any(label(cell).is_price for cell in cells)
        for place in taught or [place for place in table.ignored() if is_row_total(cells[place])]:
            shifts = self._shifts(table, place)
            # Beside a price, a bare «Сума» may be money.
            if shifts or taught or not has_prices or label(cells[place]).is_energy:
                self.place = place
                self._shift = max(_SHIFTS, key=shifts.count)
                self.clues = _shifted(header_clues(table, place), self._shift)
                table.header.described.add(place)
                break

    @cached_property
    def _numbers(self) -> Numbers:
        return self._table.numbers(self._series)

    def _shifts(self, table: InputTable, place: int) -> list[int]:
        rows = [cells for _, cells in table.sample[:_ROWS_THAT_SHOW_A_SHIFT] if place < len(cells)]
        found = (_shift(total, self._values(row)) for row in rows for total in _numbers([row[place]], self._numbers))
        return [shift for shift in found if shift is not None]

    def _values(self, cells: list[str]) -> list[Decimal]:
        return _numbers((cells[place] for place in self._series if place < len(cells)), self._numbers)

    def check(self, cells: list[str], parts_per_hour: int = 1) -> None:
        """Give `parts_per_hour` for mean power, whose total may be the energy. A total of 0 was never calculated."""
        for total in _numbers([] if self.place is None else [cells[self.place]], self._numbers):
            values = self._values(cells)
            energy = [value / parts_per_hour for value in values]
            if total and not adds_up(total, values, self._shift) and not adds_up(total, energy, self._shift):
                raise BadField("total", total_differs(total, values))


def check_total_rows(table: InputTable, places: list[int], numbers: Numbers, sink: Sink) -> list[Clue]:
    """Holds each row of totals against the rows above it, and gives what its label says of the unit."""
    clues = []
    keys = [place for name, place in table.header.columns.items() if name in ("point", "site", "day")]
    for line, cells, runs in _total_rows(table, min(places), keys):
        shifts: dict[int, int | None] = {}
        faults = []
        for place in places:
            for total in filter(None, _numbers(cells[place : place + 1], numbers)):
                columns = (_numbers((row[place] for row in run if place < len(row)), numbers) for run in runs)
                found = (_shift(total, values) for values in columns)
                shifts[place] = next((shift for shift in found if shift is not None), None)
                if shifts[place] is None:
                    values = _numbers((row[place] for row in runs[0] if place < len(row)), numbers)
                    where = phrase("cell {address}", address=f"{column_letter(place)}{line}")
                    faults.append(joined(where, total_differs(total, values), by=": "))
        agreed = [shift for shift in shifts.values() if shift is not None]
        # A row in which none of many figures is a sum is something else, such as the total of a longer period.
        # A list of volumes is often a part of a longer one, under that one's total.
        is_checked = sink.kind == "readings" and not table.sender.quantity and not _counts_columns(cells, places)
        if faults and is_checked and (agreed or len(shifts) == 1):
            raise UnreadableFile(faults[0])
        if faults:
            sink.line = line
            sink.warn("total", faults[0])
        if agreed:
            where_said = row_place(Origin.NOTE, line, cells)
            clues += _shifted(clues_in(" ".join(cells[: min(places)]), where_said), agreed[0])
    return clues


def _counts_columns(cells: list[str], places: list[int]) -> bool:
    """Whether the row holds 1, 2, 3 and so on, which number the columns and sum nothing."""
    figures = [cell.strip() for place in places for cell in cells[place : place + 1] if cell.strip()]
    return figures == [str(number) for number in range(1, len(figures) + 1)]


def _total_rows(
    table: InputTable, first_value: int, keys: list[int]
) -> Iterator[tuple[int, list[str], list[list[list[str]]]]]:
    """Each with the runs of rows that it may sum: since the last total, since the top, or of the last point or day."""
    labels = {cell for _, cells in table.sample for cell in cells[:first_value]}
    totals = set(filter(is_total, labels))
    if not totals or not totals.isdisjoint(table.sample[0][1][:first_value]):
        # Totals that stand above their rows are not checked.
        return
    rows: list[list[str]] = []
    by_key: dict[tuple[int, str], list[list[str]]] = {}
    since = 0
    for line, cells in table.sample:
        if totals.isdisjoint(cells[:first_value]):
            rows.append(cells)
            for key in keys:
                by_key.setdefault((key, "".join(cells[key : key + 1])), []).append(cells)
        else:
            alike = [by_key[key, "".join(rows[-1][key : key + 1])] for key in keys]
            yield line, cells, [rows[since:] or rows, *alike, rows]
            since = len(rows)
