"""A table's rows, a batch at a time, as CSV, JSON and a worksheet's XML."""

import csv
import io
import json
import re
from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from datetime import date, datetime, timedelta
from decimal import Context, Decimal
from functools import reduce
from typing import Self
from xml.sax.saxutils import escape

from xlsxwriter.utility import xl_col_to_name

from oblik.reports.workbook.plain_csv import guarded
from oblik.rules.time.days import KYIV

# There is no float, so that no figure is rounded on its way out. A datetime is a date too.
Cell = str | int | Decimal | date | None

EXACT = Context(prec=100)
MAX_CHARACTERS = 32_767
# What follows a cell's address and style: the markup before its value, and after it.
NUMBER_TAGS = ("><v>", "</v></c>")
TEXT_TAGS = (' t="inlineStr"><is><t xml:space="preserve">', "</t></is></c>")
# Excel counts days from here, and has a 29 February 1900.
_DAY_ZERO = datetime.fromisoformat("1899-12-31")
_NOT_IN_XML = re.compile(r"_(?=x[0-9a-fA-F]{4}_)|[\x00-\x08\x0b-\x1f\ufffe\uffff]")


class Batch(ABC):
    """Some consecutive rows of a table; never none."""

    @abstractmethod
    def __len__(self) -> int: ...

    @property
    @abstractmethod
    def width(self) -> int: ...

    @abstractmethod
    def part(self, first: int, count: int) -> Self: ...

    @abstractmethod
    def column(self, place: int) -> Sequence[Cell]: ...

    @abstractmethod
    def sums(self, places: Sequence[int]) -> list[Decimal]:
        """The exact sum of the numbers in each of these columns."""

    @abstractmethod
    def csv(self) -> bytes:
        """UTF-8 with a decimal point. Text that a spreadsheet would run as a formula gets a leading apostrophe."""

    @abstractmethod
    def json(self, keys: Sequence[str]) -> bytes:
        """Objects with commas between. A decimal is a string, since most parsers would round a number to a float."""

    @abstractmethod
    def xml(self, first_number: int, styles: Sequence[int], attributes: Mapping[int, str]) -> bytes:
        """`styles` has each column's place among the workbook's styles; `attributes` are by a row's number, from 1."""


@dataclass(frozen=True)
class RowBatch(Batch):
    """Cell by cell, so a column may hold cells of several kinds. `FrameBatch` is for long tables."""

    rows: Sequence[Sequence[Cell]]

    def __len__(self) -> int:
        return len(self.rows)

    @property
    def width(self) -> int:
        return len(self.rows[0])

    def part(self, first: int, count: int) -> Self:
        return type(self)(self.rows[first : first + count])

    def column(self, place: int) -> Sequence[Cell]:
        return [row[place] for row in self.rows]

    def sums(self, places: Sequence[int]) -> list[Decimal]:
        return [reduce(EXACT.add, _numbers(self.column(place)), Decimal()) for place in places]

    def csv(self) -> bytes:
        text = io.StringIO()
        csv.writer(text).writerows(
            [guarded(cell) if isinstance(cell, str) else _plain(cell) for cell in row] for row in self.rows
        )
        return text.getvalue().encode()

    def json(self, keys: Sequence[str]) -> bytes:
        objects = [dict(zip(keys, map(_plain, row), strict=True)) for row in self.rows]
        return json.dumps(objects, ensure_ascii=False, separators=(",", ":"))[1:-1].encode()

    def xml(self, first_number: int, styles: Sequence[int], attributes: Mapping[int, str]) -> bytes:
        letters = [xl_col_to_name(place) for place in range(len(styles))]
        lines = []
        for number, row in enumerate(self.rows, first_number):
            cells = [
                f'<c r="{letter}{number}" s="{style}"{_cell_xml(cell)}'
                for letter, style, cell in zip(letters, styles, row, strict=True)
            ]
            lines.append(f'<row r="{number}"{attributes.get(number, "")}>{"".join(cells)}</row>\n')
        return "".join(lines).encode()


def text_xml(text: str) -> str:
    """Text as a worksheet holds it. A character that XML cannot carry is `_xHHHH_`, as is the `_` of a look-alike."""
    if len(text) > MAX_CHARACTERS // 2 and len(text.encode("utf-16-le")) > 2 * MAX_CHARACTERS:
        raise too_long(text)
    return escape(_NOT_IN_XML.sub(lambda found: f"_x{ord(found[0]):04X}_", text))


def too_long(text: str) -> ValueError:
    return ValueError(f"an Excel cell holds {MAX_CHARACTERS} characters, and {text[:40]!r}… has more")


def day_number(day: date) -> float:
    """A day, or a moment in Kyiv time, as Excel counts it."""
    if not isinstance(day, datetime):
        day = datetime.fromordinal(day.toordinal())
    elif day.tzinfo:
        day = day.astimezone(KYIV).replace(tzinfo=None)
    days = (day - _DAY_ZERO) / timedelta(days=1)
    return days + 1 if days >= 60 else days


def _numbers(cells: Iterable[Cell]) -> Iterator[int | Decimal]:
    return (cell for cell in cells if isinstance(cell, int | Decimal))


def _cell_xml(cell: Cell) -> str:
    if isinstance(cell, str):
        return text_xml(cell).join(TEXT_TAGS) if cell else "/>"
    if isinstance(cell, int | Decimal):
        return f"{cell:.16G}".join(NUMBER_TAGS)
    if isinstance(cell, date):
        return f"{day_number(cell):.16G}".join(NUMBER_TAGS)
    if cell is None:
        return "/>"
    raise _not_a_cell(cell)


def _plain(cell: Cell) -> str | int | None:
    if cell is None or isinstance(cell, str | int):
        return cell
    if isinstance(cell, Decimal):
        return f"{cell:f}"
    if isinstance(cell, date):
        return cell.isoformat()
    raise _not_a_cell(cell)


def _not_a_cell(value: object) -> TypeError:
    return TypeError(f"a cell is text, an int, a Decimal or a date, not {type(value).__name__}")
