"""Reports as Excel, CSV and JSON, from one description.

    table = Table([Column("site", "Площадка"), Column("kwh", "Обсяг", ENERGY, total=True, unit="кВт·год")], rows)
    to_xlsx([Sheet("Обсяги", "ЗВІТ", [party("Оператор", name, eic, edrpou)], table, [Signature("Керівник")])])

The same description always gives the same bytes, text is never a formula or a link, and rows are not kept in memory.
"""

import io
import re
from collections.abc import Iterable, Iterator, Sequence
from datetime import UTC, datetime
from decimal import Decimal
from itertools import count, groupby, islice
from pathlib import Path
from tempfile import TemporaryFile
from typing import IO, Any, cast

import xlsxwriter

from oblik.i18n.translation import ukrainian
from oblik.reports.workbook.batches import EXACT, Batch, Cell, RowBatch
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
    Column,
    Line,
    ReportTable,
    Sheet,
    Signature,
    party,
)
from oblik.reports.workbook.package import pack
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
    "party",
    "to_csv",
    "to_xlsx",
    "write_csv_and_json",
    "write_xlsx",
]

EXCEL_ROWS = 1_048_576
_BATCH_ROWS = 500
# The file's only clock reading; fixed, so that a report signed once can be made again to the byte.
_CREATED = datetime(2000, 1, 1, tzinfo=UTC)


def write_xlsx(sheets: Iterable[Sheet], target: Path | IO[bytes], max_rows: int = EXCEL_ROWS) -> None:
    """A table longer than `max_rows` goes on under the same head on a next sheet; its totals stand on the last."""
    frame = io.BytesIO()
    workbook = xlsxwriter.Workbook(frame, {"in_memory": True})
    workbook.set_properties({"created": _CREATED})
    styles = Styles(workbook)
    with TemporaryFile(prefix="oblik-") as scratch:
        pages = [page for sheet in sheets for page in _write_sheet(workbook, styles, sheet, scratch, max_rows)]
        workbook.close()
        pack(frame, {place: page.table_rows for place, page in enumerate(pages) if page.table_rows}, scratch, target)


def to_xlsx(sheets: Iterable[Sheet]) -> bytes:
    buffer = io.BytesIO()
    write_xlsx(sheets, buffer)
    return buffer.getvalue()


def write_csv_and_json(table: ReportTable, csv_file: IO[bytes], json_file: IO[bytes]) -> None:
    """Both from one reading of the rows. The JSON is an array of objects."""
    keys = [column.key for column in table.columns]
    csv_file.write(_csv_head(table))
    json_file.write(b"[")
    for place, batch in enumerate(_batches(table)):
        csv_file.write(batch.csv())
        json_file.writelines([b"," if place else b"", batch.json(keys)])
    json_file.write(b"]")


def to_csv(table: ReportTable) -> bytes:
    return b"".join([_csv_head(table), *(batch.csv() for batch in _batches(table))])


def _write_sheet(workbook: Any, styles: Styles, sheet: Sheet, scratch: IO[bytes], max_rows: int) -> list[SheetWriter]:
    def new_page() -> SheetWriter:
        return SheetWriter(workbook.add_worksheet(_free_name(workbook, sheet.name)), styles, sheet, scratch)

    pages = [new_page()]
    if table := sheet.table:
        sums = {place: Decimal() for place, column in enumerate(table.columns) if column.total}
        last_row = max_rows - 1 - rows_of(sheet.closing)
        for batch in _batches(table):
            written = 0
            while written < len(batch):
                if pages[-1].row >= last_row:
                    pages.append(new_page())
                room = max(1, last_row - pages[-1].row)
                pages[-1].add_rows(batch.part(written, room))
                written += room
            for place, batch_sum in zip(list(sums), batch.sums(list(sums)), strict=True):
                sums[place] = EXACT.add(sums[place], batch_sum)
        for page in pages:
            page.end_rows()
        if sums:
            pages[-1].totals([sums.get(n, None if n else table.total_label) for n in range(len(table.columns))])
    pages[-1].blocks(sheet.closing)
    return pages


def _free_name(workbook: Any, wanted: str) -> str:
    """The nearest name that Excel allows: 31 characters, none of `[]:*?/\\`, and not taken in any letter case."""
    clean = re.sub(r"[\[\]:*?/\\\x00-\x1f\ufffe-\U0010ffff]|_(?=x[0-9a-fA-F]{4}_)", " ", wanted).strip(
        "' "
    ) or ukrainian("Sheet")
    taken = {"history", *(worksheet.name.lower() for worksheet in workbook.worksheets())}
    suffixes = (f" ({n})" if n > 1 else "" for n in count(1))
    names = (clean[: 31 - len(suffix)].rstrip("' ") + suffix for suffix in suffixes)
    return next(name for name in names if name.lower() not in taken)


def _batches(table: ReportTable) -> Iterator[Batch]:
    def check(number: int, cells: int) -> None:
        if cells != len(table.columns):
            raise ValueError(f"row {number} has {cells} cells for {len(table.columns)} columns")

    number = 1
    for are_batches, items in groupby(table.rows, lambda item: isinstance(item, Batch)):
        if are_batches:
            for batch in cast(Iterator[Batch], items):
                check(number, batch.width)
                number += len(batch)
                yield batch
        else:
            while rows := list(islice(cast(Iterator[Sequence[Cell]], items), _BATCH_ROWS)):
                for row in rows:
                    check(number, len(row))
                    number += 1
                yield RowBatch(rows)


def _csv_head(table: ReportTable) -> bytes:
    return RowBatch([[column.key for column in table.columns]]).csv()
