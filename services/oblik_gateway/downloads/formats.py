"""A table as CSV, Excel or Parquet. However long it is, only a batch of its rows is in memory."""

import csv
import io
import re
from collections.abc import Iterable, Iterator, Sequence
from datetime import date, datetime
from decimal import Decimal
from itertools import islice
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, Literal
from urllib.parse import quote

from fastapi.responses import StreamingResponse

from oblik.reports.workbook.plain_csv import guarded
from oblik.rules.time.days import KYIV

FileFormat = Literal["csv", "xlsx", "parquet"]
Value = str | int | Decimal | date | None
Values = Sequence[Value]
# Each column's name and type. Only Parquet needs the type; there a `Decimal` is energy, to three places.
Columns = Sequence[tuple[str, type]]

MEDIA_TYPES: dict[str, str] = {
    "csv": "text/csv",
    "xlsx": "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet",
    "parquet": "application/vnd.apache.parquet",
}
# Excel's limit, less the headings. Further rows go to further sheets.
SHEET_ROWS = 1_048_575
_BATCH_ROWS = 20_000
_BLOCK_BYTES = 1 << 18
_WIDEST_COLUMN = 60


def file_response(name: str, content: Iterable[bytes], file_format: FileFormat) -> StreamingResponse:
    disposition = f"attachment; filename*=UTF-8''{quote(file_name(name, file_format), safe='')}"
    return StreamingResponse(content, media_type=MEDIA_TYPES[file_format], headers={"Content-Disposition": disposition})


def file_name(name: str, file_format: FileFormat) -> str:
    return re.sub(r"[^\w.-]+", "-", name).strip("-.")[:120] + f".{file_format}"


def encoded(columns: Columns, rows: Iterable[Values], file_format: FileFormat) -> Iterator[bytes]:
    return {"csv": as_csv, "xlsx": as_xlsx, "parquet": as_parquet}[file_format](columns, rows)


def as_csv(columns: Columns, rows: Iterable[Values], decimal_mark: str = ".") -> Iterator[bytes]:
    """With a decimal comma, cells are parted by `;`, as a Ukrainian Excel expects."""

    def lines(batch: Iterable[Values]) -> bytes:
        text = io.StringIO()
        writer = csv.writer(text, delimiter=";" if decimal_mark == "," else ",", lineterminator="\r\n")
        writer.writerows([_csv_cell(value, decimal_mark) for value in row] for row in batch)
        return text.getvalue().encode(errors="replace")

    yield lines([[name for name, _ in columns]])
    yield from map(lines, _batches(rows))


def as_xlsx(columns: Columns, rows: Iterable[Values]) -> Iterator[bytes]:
    """Its first blocks are empty: they let the server stop the work when the client has gone."""
    import xlsxwriter

    with TemporaryDirectory(prefix="oblik-download-") as folder:
        path = Path(folder, "table.xlsx")
        with xlsxwriter.Workbook(path, {"constant_memory": True, "tmpdir": folder, "use_zip64": True}) as workbook:
            sheets = _Sheets(workbook, [name for name, _ in columns])
            for batch in _batches(rows):
                sheets.add(batch)
                yield b""
        yield from _blocks(path)


def as_parquet(columns: Columns, rows: Iterable[Values]) -> Iterator[bytes]:
    """Its first blocks are empty, as a workbook's are."""
    import polars

    types: dict[type, Any] = {Decimal: polars.Decimal(18, 3), datetime: polars.Datetime("us", "UTC")}
    schema = {name: types.get(kind, kind) for name, kind in columns}
    in_kyiv = polars.col(polars.Datetime("us", "UTC")).dt.convert_time_zone(KYIV.key)
    with TemporaryDirectory(prefix="oblik-download-") as folder:
        parts = [Path(folder, "empty.parquet")]
        polars.DataFrame(schema=schema).write_parquet(parts[0])
        for batch in _batches(rows):
            parts.append(Path(folder, f"{len(parts)}.parquet"))
            polars.DataFrame(batch, schema=schema, orient="row").write_parquet(parts[-1])
            yield b""
        whole = Path(folder, "table.parquet")
        polars.scan_parquet(parts, glob=False, hive_partitioning=False).with_columns(in_kyiv).sink_parquet(whole)
        yield from _blocks(whole)


class _Sheets:
    def __init__(self, workbook: Any, headings: list[str]) -> None:
        self._workbook = workbook
        self._headings = headings
        self._bold = workbook.add_format({"bold": True})
        self._day = workbook.add_format({"num_format": "dd.mm.yyyy", "align": "left"})
        self._energy = workbook.add_format({"num_format": "#,##0.000"})
        self._widths = [max(12, len(heading) + 4) for heading in headings]
        self._begin_sheet()

    def add(self, batch: list[Values]) -> None:
        for row in batch[:100]:
            self._widths = [max(width, len(str(value)) + 2) for width, value in zip(self._widths, row, strict=True)]
        self._fit()
        for row in batch:
            if self._row == SHEET_ROWS:
                self._begin_sheet()
            self._row += 1
            for column, value in enumerate(row):
                self._write(column, value)

    def _begin_sheet(self) -> None:
        self._sheet = self._workbook.add_worksheet(str(len(self._workbook.worksheets()) + 1))
        self._row = 0
        self._sheet.freeze_panes(1, 0)
        self._fit()
        for column, heading in enumerate(self._headings):
            self._sheet.write_string(0, column, _plain(heading), self._bold)

    def _fit(self) -> None:
        for column, width in enumerate(self._widths):
            self._sheet.set_column(column, column, min(width, _WIDEST_COLUMN))

    def _write(self, column: int, value: Value) -> None:
        if isinstance(value, str):
            self._sheet.write_string(self._row, column, _plain(value))
        elif isinstance(value, datetime):
            # Excel's times have no offset, so the hour that autumn repeats would be ambiguous.
            self._sheet.write_string(self._row, column, _in_kyiv(value))
        elif isinstance(value, date):
            self._sheet.write_datetime(self._row, column, value, self._day)
        elif value is not None:
            to_the_wh = isinstance(value, Decimal) and value.as_tuple().exponent == -3
            self._sheet.write_number(self._row, column, value, self._energy if to_the_wh else None)


def _plain(text: str) -> str:
    """XlsxWriter copies a text between `<r>` and `</r>` into the file as XML."""
    text = text.encode(errors="replace").decode()
    return f" {text}" if text.startswith("<r>") else text


def _csv_cell(value: Value, decimal_mark: str) -> object:
    if isinstance(value, str):
        return guarded(value)
    if isinstance(value, Decimal):
        return format(value, "f").replace(".", decimal_mark)
    return _in_kyiv(value) if isinstance(value, datetime) else value


def _in_kyiv(moment: datetime) -> str:
    return moment.astimezone(KYIV).isoformat()


def _batches(rows: Iterable[Values]) -> Iterator[list[Values]]:
    remaining = iter(rows)
    while batch := list(islice(remaining, _BATCH_ROWS)):
        yield batch


def _blocks(path: Path) -> Iterator[bytes]:
    with path.open("rb") as file:
        while block := file.read(_BLOCK_BYTES):
            yield block
