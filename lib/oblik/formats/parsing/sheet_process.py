"""The process that `sheets` starts: a workbook on standard input, batches of rows of text on standard output."""

import io
import marshal
import sys
from collections.abc import Iterator
from contextlib import suppress
from datetime import datetime, time, timedelta
from itertools import islice

from python_calamine import CalamineSheet, CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

_HALF_SECOND = timedelta(milliseconds=500)


def _text(cell: object) -> str:
    if isinstance(cell, str):
        return cell
    if isinstance(cell, bool):
        return "yes" if cell else "no"
    if isinstance(cell, float | int):
        # A spreadsheet keeps 15 digits; the rest is binary noise. A longer id comes out with E+, and is refused.
        text = f"{cell:.15G}"
        # The added 0 keeps 1.234 from looking like a thousand and more.
        return f"{text}0" if text[-4:-3] == "." and "E" not in text else text
    if isinstance(cell, datetime):
        return (cell + _HALF_SECOND).isoformat(" ", "seconds")
    if isinstance(cell, time):
        cell = timedelta(hours=cell.hour, minutes=cell.minute, seconds=cell.second, microseconds=cell.microsecond)
    if isinstance(cell, timedelta):
        seconds = round(cell.total_seconds())
        return f"{seconds // 3600:02}:{seconds // 60 % 60:02}:{seconds % 60:02}"
    return str(cell)


def _rows(sheet: CalamineSheet) -> Iterator[tuple[int, list[str]]]:
    if sheet.start is None:
        return
    left = sheet.start[1]
    merged = {(top, column - left): bottom for (top, column), (bottom, _) in sheet.merged_cell_ranges or ()}
    tops = {top for top, _ in merged}
    carried: dict[int, tuple[int, object]] = {}
    for number, cells in enumerate(sheet.iter_rows()):
        # A name or a date merged down over rows belongs to each of them. A number would be counted twice.
        for column, (bottom, value) in carried.items():
            if number <= bottom:
                cells[column] = value  # type: ignore[call-overload]
        if number in tops:
            for column, value in enumerate(cells):
                if (number, column) in merged and not isinstance(value, float | int):
                    carried[column] = merged[number, column], value
        if cells.count("") < len(cells):
            while cells[-1] == "":
                cells.pop()
            yield number + 1, list(map(_text, cells))


def main(memory_bytes: int, cpu_seconds: int, rows_left: int) -> None:
    # Windows has no such limits, and macOS refuses the one on memory.
    with suppress(ImportError, ValueError, OSError):
        import resource

        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
        resource.setrlimit(resource.RLIMIT_CPU, (cpu_seconds, cpu_seconds))
        resource.setrlimit(resource.RLIMIT_AS, (memory_bytes, memory_bytes))
    book = CalamineWorkbook.from_filelike(io.BytesIO(sys.stdin.buffer.read()))
    tables = [about for about in book.sheets_metadata if about.typ == SheetTypeEnum.WorkSheet]
    for about in tables:
        rows = _rows(book.get_sheet_by_name(about.name))
        while batch := list(islice(rows, 1000)):
            if (rows_left := rows_left - len(batch)) < 0:
                sys.exit("it has more rows than the limit")
            packed = marshal.dumps(((about.name, about.visible != SheetVisibleEnum.Visible, len(tables) == 1), batch))
            sys.stdout.buffer.write(len(packed).to_bytes(8) + packed)


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
