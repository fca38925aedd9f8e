"""Reports as Excel, CSV and JSON, from one description.

    table = Table([Column("site", "Площадка"), Column("kwh", "Обсяг", ENERGY, total=True, unit="кВт·год")], rows)
    to_xlsx([Sheet("Обсяги", "ЗВІТ", [party("Оператор", name, eic, edrpou)], table, [Signature("Керівник")])])

The same description always gives the same bytes, text is never a formula or a link, and rows are not kept in memory.
"""

import csv
import io
import json
import re
from collections.abc import Iterable, Iterator, Sequence
from datetime import UTC, date, datetime
from decimal import Context, Decimal
from itertools import count, islice
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import IO, Any

import xlsxwriter

from oblik.i18n.translation import ukrainian
from oblik.reports.workbook.model import (
    CODE,
    DATE,
    ENERGY,
    MOMENT,
    MONEY,
    ORDINAL,
    RATIO,
    TEXT,
    WHOLE,
    Block,
    Cell,
    Column,
    Line,
    ReportTable,
    Sheet,
    Signature,
    party,
)
from oblik.reports.workbook.plain_csv import guarded
from oblik.reports.workbook.sheet_writer import SheetWriter, Styles, rows_of

__all__ = [
    "CODE",
    "DATE",
    "ENERGY",
    "MOMENT",
    "MONEY",
    "ORDINAL",
    "RATIO",
    "TEXT",
    "WHOLE",
    "Block",
    "Cell",
    "Column",
    "Line",
    "ReportTable",
    "Sheet",
    "Signature",
    "csv_chunks",
    "json_chunks",
    "party",
    "to_csv",
    "to_json",
    "to_xlsx",
    "write_xlsx",
]

EXCEL_ROWS = 1_048_576
_CHUNK_ROWS = 2000
_EXACT = Context(prec=100)
# The file's only clock reading; fixed, so that a report signed once can be made again to the byte.
_CREATED = datetime(2000, 1, 1, tzinfo=UTC)


def write_xlsx(sheets: Iterable[Sheet], target: Path | IO[bytes], max_rows: int = EXCEL_ROWS) -> None:
    """A table longer than `max_rows` goes on under the same head on a next sheet; its totals stand on the last."""
    with TemporaryDirectory(prefix="oblik-") as scratch:
        options = {"constant_memory": True, "tmpdir": scratch, "use_zip64": True}
        workbook = xlsxwriter.Workbook(target, options)
        workbook.set_properties({"created": _CREATED})
        styles = Styles(workbook)
        try:
            for sheet in sheets:
                _write_sheet(workbook, styles, sheet, max_rows)
                # Each sheet has a scratch file open, and a report may have thousands. `close` reopens them in turn.
                _release(workbook)
        finally:
            _release(workbook)
        workbook.close()


def to_xlsx(sheets: Iterable[Sheet]) -> bytes:
    buffer = io.BytesIO()
    write_xlsx(sheets, buffer)
    return buffer.getvalue()


def csv_chunks(table: ReportTable) -> Iterator[bytes]:
    """UTF-8 with a decimal point. Text that a spreadsheet would run as a formula gets a leading apostrophe."""
    yield _csv_lines([[column.key for column in table.columns]])
    yield from map(_csv_lines, _batches(table))


def to_csv(table: ReportTable) -> bytes:
    return b"".join(csv_chunks(table))


def json_chunks(table: ReportTable) -> Iterator[bytes]:
    """An array of objects. A decimal is a string, since most parsers would round a number to a float."""
    keys = [column.key for column in table.columns]
    yield b"["
    for place, batch in enumerate(_batches(table)):
        objects = [dict(zip(keys, map(_plain, row), strict=True)) for row in batch]
        yield (("," if place else "") + json.dumps(objects, ensure_ascii=False, separators=(",", ":"))[1:-1]).encode()
    yield b"]"


def to_json(table: ReportTable) -> bytes:
    return b"".join(json_chunks(table))


def _write_sheet(workbook: Any, styles: Styles, sheet: Sheet, max_rows: int) -> None:
    def new_page() -> SheetWriter:
        return SheetWriter(workbook.add_worksheet(_free_name(workbook, sheet.name)), styles, sheet)

    page = new_page()
    if table := sheet.table:
        sums = {place: Decimal() for place, column in enumerate(table.columns) if column.total}
        last_row = max_rows - 1 - rows_of(sheet.closing)
        for row in _checked(table):
            if page.row >= last_row:
                page = new_page()
            page.cells(row)
            for place in sums:
                if isinstance(value := row[place], int | Decimal):
                    sums[place] = _EXACT.add(sums[place], value)
        if sums:
            page.totals([sums.get(n, None if n else table.total_label) for n in range(len(table.columns))])
    page.blocks(sheet.closing)


def _release(workbook: Any) -> None:
    for worksheet in workbook.worksheets():
        if not worksheet.row_data_fh_closed:
            worksheet._opt_close()


def _free_name(workbook: Any, wanted: str) -> str:
    """The nearest name that Excel allows: 31 characters, none of `[]:*?/\\`, and not taken in any letter case."""
    clean = re.sub(r"[\[\]:*?/\\\x00-\x1f\ufffe-\U0010ffff]|_(?=x[0-9a-fA-F]{4}_)", " ", wanted).strip(
        "' "
    ) or ukrainian("Sheet")
    taken = {"history", *(worksheet.name.lower() for worksheet in workbook.worksheets())}
    suffixes = (f" ({n})" if n > 1 else "" for n in count(1))
    names = (clean[: 31 - len(suffix)].rstrip("' ") + suffix for suffix in suffixes)
    return next(name for name in names if name.lower() not in taken)


def _checked(table: ReportTable) -> Iterator[Sequence[Cell]]:
    for number, row in enumerate(table.rows, 1):
        if len(row) != len(table.columns):
            raise ValueError(f"row {number} has {len(row)} cells for {len(table.columns)} columns")
        yield row


def _batches(table: ReportTable) -> Iterator[list[Sequence[Cell]]]:
    rows = _checked(table)
    while batch := list(islice(rows, _CHUNK_ROWS)):
        yield batch


def _csv_lines(rows: Iterable[Sequence[Cell]]) -> bytes:
    text = io.StringIO()
    csv.writer(text).writerows(
        [guarded(cell) if isinstance(cell, str) else _plain(cell) for cell in row] for row in rows
    )
    return text.getvalue().encode()


def _plain(cell: Cell) -> str | int | None:
    if cell is None or isinstance(cell, str | int):
        return cell
    if isinstance(cell, Decimal):
        return f"{cell:f}"
    if isinstance(cell, date):
        return cell.isoformat()
    raise TypeError(f"a cell is text, an int, a Decimal or a date, not {type(cell).__name__}")
