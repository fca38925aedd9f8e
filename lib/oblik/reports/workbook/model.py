"""What a report is made of. `workbook` writes it as Excel, CSV or JSON."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Literal

from oblik.i18n.translation import ukrainian
from oblik.reports.workbook.batches import Batch, Cell

TEXT = "@"
CODE = "@;@"  # Centred text: an EIC code, a group, a class.
ORDINAL = "0;-0"  # A centred number that is no amount: an hour, a class.
WHOLE = "#,##0"
ENERGY = "#,##0.000"
MONEY = "#,##0.00"
RATIO = "0.000000"
DATE = "dd\\.mm\\.yyyy"
MOMENT = "dd\\.mm\\.yyyy\\ hh:mm"


@dataclass(frozen=True)
class Column:
    """`key` names the column in CSV and JSON, `heading` in Excel.

    A tuple is a heading of several rows, from the top; neighbours that begin alike share those cells.
    `unit` and `number` each add a header row where any column has one. `width` is in characters.
    """

    key: str
    heading: str | tuple[str, ...]
    format: str = TEXT
    width: float = 15
    total: bool = False
    unit: str = ""
    number: str = ""


@dataclass(frozen=True)
class ReportTable:
    """`rows` is read once, in order, so it may be a generator: of rows, or for a long table of their batches.

    Only Excel gets the totals row.
    """

    columns: Sequence[Column]
    rows: Iterable[Sequence[Cell]] | Iterable[Batch]
    total_label: str = ukrainian("Total")
    frozen_columns: int = 0


@dataclass(frozen=True)
class Line:
    """A paragraph across the page. A `corner` is the top right "Додаток 1 до…"; a `caption` explains a blank."""

    text: str = ""
    style: Literal["text", "title", "centre", "field", "caption", "note", "corner"] = "text"


@dataclass(frozen=True)
class Signature:
    """A role, a line to sign on, and a name. With no name, its line is left to be filled in."""

    role: str
    name: str = ""


Block = str | Line | Signature


@dataclass(frozen=True)
class Sheet:
    """One document, from the top: `corner`, `title`, `heading`, `table`, `closing`. Plain text is a `Line`."""

    name: str
    title: str = ""
    heading: Sequence[Block] = ()
    table: ReportTable | None = None
    closing: Sequence[Block] = ()
    corner: str = ""
    page_header: str = ""
    landscape: bool = False
    # For a column an hour: A3, and the title on the left, where a screen shows it.
    wide: bool = False


def party(role: str, name: str, eic: str = "", edrpou: str = "") -> str:
    """A heading line such as `Постачальник: ТОВ «Промінь», код EIC 62X…, код ЄДРПОУ 12345678`."""
    parts = (
        name,
        eic and ukrainian("EIC code {eic}", eic=eic),
        edrpou and ukrainian("EDRPOU code {edrpou}", edrpou=edrpou),
    )
    named = ", ".join(part for part in parts if part)
    return f"{role}: {named}" if role else named
