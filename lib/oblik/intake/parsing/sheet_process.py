"""The process that `sheets` starts: a workbook on standard input, batches of rows of text on standard output.

Each record is its length, a letter and its content: R for a batch of rows, T for a sheet's last rows once more.
"""

import io
import marshal
import re
import sys
import zipfile
from collections.abc import Iterator
from contextlib import suppress
from datetime import datetime, time, timedelta
from functools import reduce
from itertools import islice
from typing import Any
from xml.etree import ElementTree

from python_calamine import CalamineSheet, CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

_HALF_SECOND = timedelta(milliseconds=500)
_FAULT = re.compile(
    rb'<c r="([A-Z]{1,3})([0-9]+)"'
    rb'(?:[^>]*? t="e"[^>]*>(?:<f[^>]*/>|<f[^>]*>[^<]*</f>)?<v>([^<]*)'
    rb'|(?![^>]*t="str")[^>]*>(?:<f[^>]*/>|<f[^>]*>[^<]*</f>)(?:<v ?/>|<v></v>)?</c>)'
)
# Columns of such formulas may lie to the right of the last value.
_BEYOND = 100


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
    if str(cell)[:10] in ("1900-01-01", "1899-12-31", "1904-01-02") and str(cell)[11:] in ("", "00:00:00"):
        # 24:00 is the number 1, which is also the first day of the calendars of 1900 and 1904.
        return "24:00:00"
    if isinstance(cell, datetime):
        return (cell + _HALF_SECOND).isoformat(" ", "seconds")
    if isinstance(cell, time):
        cell = timedelta(hours=cell.hour, minutes=cell.minute, seconds=cell.second, microseconds=cell.microsecond)
    if isinstance(cell, timedelta):
        seconds = round(cell.total_seconds())
        return f"{seconds // 3600:02}:{seconds // 60 % 60:02}:{seconds % 60:02}"
    return str(cell)


def _percent_styles(archive: zipfile.ZipFile) -> list[bytes]:
    """The numbers of the styles that show a cell as a percentage."""
    if "xl/styles.xml" not in archive.namelist():
        return []
    styles = ElementTree.fromstring(archive.read("xl/styles.xml"))
    formats = {"9", "10"}
    for custom in styles.iterfind("{*}numFmts/{*}numFmt"):
        if "%" in re.sub(r'"[^"]*"|\\.', "", custom.get("formatCode", "")):
            formats.add(custom.get("numFmtId", ""))
    cells = enumerate(styles.iterfind("{*}cellXfs/{*}xf"))
    return [b"%d" % number for number, style in cells if style.get("numFmtId") in formats]


def _shown_otherwise(data: bytes, name: str) -> dict[tuple[int, int], str]:
    """An xlsx sheet's errors, formulas with no saved value and percentages, by row and column.

    calamine gives the first two as empty cells, and 10% as 0.1.
    """
    if not data.startswith(b"PK") or "xl/workbook.xml" not in (archive := zipfile.ZipFile(io.BytesIO(data))).namelist():
        return {}
    styles = b"|".join(_percent_styles(archive))
    percent = re.compile(
        rb'<c r="([A-Z]{1,3})([0-9]+)" s="(?:%b)"(?: t="n")?>(?:<f[^>]*/>|<f.*?</f>)?<v>([-+.0-9Ee]+)<' % styles
    )
    shown = {}
    for text in _sheet_xml(archive, name):
        for cell in percent.finditer(text) if styles else ():
            shown[_position(cell)] = f"{_text(100 * float(cell[3]))}%"
        for cell in _FAULT.finditer(text) if b't="e"' in text or b"<f" in text else ():
            shown[_position(cell)] = (cell[3] or b"#FORMULA_WITH_NO_VALUE!").decode()
    return shown


def _sheet_xml(archive: zipfile.ZipFile, name: str) -> Iterator[bytes]:
    """In blocks of whole rows."""
    book = ElementTree.fromstring(archive.read("xl/workbook.xml"))
    links = ElementTree.fromstring(archive.read("xl/_rels/workbook.xml.rels"))
    ids = [value for node in book.iterfind(".//{*}sheet") if node.get("name") == name for value in node.attrib.values()]
    for link in links:
        if link.get("Id") in ids:
            rest = b""
            with archive.open("xl/" + link.attrib["Target"].removeprefix("/").removeprefix("xl/")) as file:
                while block := file.read(2**20):
                    text, _, rest = (rest + block).rpartition(b"</row>")
                    yield text


def _position(cell: re.Match[bytes]) -> tuple[int, int]:
    column = reduce(lambda number, letter: 26 * number + letter - ord("A") + 1, cell[1], 0)
    return int(cell[2]) - 1, column - 1


def _rows(sheet: CalamineSheet, shown: dict[tuple[int, int], str]) -> Iterator[tuple[int, list[str]]]:
    if sheet.start is None:
        return
    left = sheet.start[1]
    merged = {(top, column - left): bottom for (top, column), (bottom, _) in sheet.merged_cell_ranges or ()}
    corrected = {row for row, _ in shown}
    tops = {top for top, _ in merged}
    carried: dict[int, tuple[int, object]] = {}
    for number, cells in enumerate(sheet.iter_rows()):
        # A name or a date merged down over rows belongs to each of them. A number would be counted twice.
        for column, (bottom, value) in carried.items():
            if number <= bottom:
                cells[column] = value  # type: ignore[call-overload]
        if number in corrected:
            cells += [""] * _BEYOND
            cells = [shown.get((number, column + left), value) for column, value in enumerate(cells)]
        if number in tops:
            for column, value in enumerate(cells):
                if (number, column) in merged and not isinstance(value, float | int):
                    carried[column] = merged[number, column], value
        if cells.count("") < len(cells):
            while cells[-1] == "":
                cells.pop()
            yield number + 1, [""] * left + list(map(_text, cells))


def main(memory_bytes: int, cpu_seconds: int, rows_left: int, tail_rows: int) -> None:
    # Windows has no such limits, and macOS refuses the one on memory.
    with suppress(ImportError, ValueError, OSError):
        import resource

        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
        resource.setrlimit(resource.RLIMIT_CPU, (cpu_seconds, cpu_seconds))
        resource.setrlimit(resource.RLIMIT_AS, (memory_bytes, memory_bytes))
    data = sys.stdin.buffer.read()
    book = CalamineWorkbook.from_filelike(io.BytesIO(data))
    tables = [about for about in book.sheets_metadata if about.typ == SheetTypeEnum.WorkSheet]
    for about in tables:
        rows = _rows(book.get_sheet_by_name(about.name), _shown_otherwise(data, about.name))
        tail: list[tuple[int, list[str]]] = []
        hidden = about.visible != SheetVisibleEnum.Visible
        while batch := list(islice(rows, 1000)):
            if (rows_left := rows_left - len(batch)) < 0:
                sys.exit("it has more rows than the limit")
            _write(b"R", ((about.name, hidden, len(tables) == 1), batch))
            tail = (tail + batch)[-tail_rows:]
        _write(b"T", (about.name, hidden, tail))


def _write(kind: bytes, content: Any) -> None:
    packed = marshal.dumps(content)
    sys.stdout.buffer.write(len(packed).to_bytes(8) + kind + packed)


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
