"""Lays one worksheet out from top to bottom. xlsxwriter gets all but the table's rows, which go to a scratch file."""

import re
import textwrap
from collections.abc import Iterator, Sequence
from decimal import Decimal
from functools import lru_cache
from itertools import accumulate, groupby
from typing import IO, Any

from oblik.i18n.translation import ukrainian
from oblik.reports.workbook.batches import Batch, too_long
from oblik.reports.workbook.model import CODE, DATE, MOMENT, ORDINAL, TEXT, Block, Line, Sheet, Signature
from oblik.reports.workbook.package import PageRows

FONT = "Times New Roman"
_MAX_HEIGHT = 409
# Below these rows, a row's height is left to the spreadsheet.
_FITTED_ROWS = 500
_A3 = 8
_A4 = 9
_LETTER_WIDTHS = [13.0] * 6
_LINES: dict[str, dict[str, object]] = {
    "text": {"font_size": 12},
    "title": {"font_size": 14, "bold": True, "align": "center"},
    "centre": {"font_size": 12, "align": "center"},
    "field": {"font_size": 12, "align": "center", "bold": True, "bottom": 1, "valign": "bottom"},
    "caption": {"font_size": 9, "align": "center"},
    "note": {"font_size": 10},
    "corner": {"font_size": 10},
}


class Styles:
    """A workbook's cell formats, each made once."""

    def __init__(self, workbook: Any) -> None:
        self._workbook = workbook
        self._made: dict[tuple[tuple[str, object], ...], Any] = {}

    def get(self, **properties: object) -> Any:
        key = tuple(sorted(properties.items()))
        if key not in self._made:
            self._made[key] = self._workbook.add_format({"font_name": FONT, "font_size": 10, **properties})
        return self._made[key]

    def cell(self, number_format: str, **properties: object) -> Any:
        if number_format in (CODE, DATE, MOMENT, ORDINAL):
            properties["align"] = "center"
        if number_format in (TEXT, CODE):
            number_format = TEXT
            properties["text_wrap"] = True
        return self.get(num_format=number_format, border=1, valign="vcenter", **properties)


class SheetWriter:
    def __init__(self, worksheet: Any, styles: Styles, sheet: Sheet, scratch: IO[bytes]) -> None:
        self.row = 0
        self.table_rows: PageRows | None = None
        self._scratch = scratch
        self._out = worksheet
        self._styles = styles
        self._wide = sheet.wide
        self._columns = sheet.table.columns if sheet.table else ()
        # Signatures need three cells, however narrow the table.
        self._widths = [column.width for column in self._columns] or _LETTER_WIDTHS
        self._widths = self._widths + [20.0] * (3 - len(self._widths))
        formats = {name: styles.cell(name) for name in dict.fromkeys(column.format for column in self._columns)}
        self._formats = [formats[column.format] for column in self._columns]
        self._wrapped = [(n, column.width) for n, column in enumerate(self._columns) if column.format in (TEXT, CODE)]
        self._set_up(sheet)
        if sheet.corner:
            self.blocks([Line(sheet.corner, "corner"), ""])
        if sheet.title:
            self.blocks([Line(sheet.title, "title")])
        self.blocks(sheet.heading)
        if sheet.table:
            self._header(sheet.table.frozen_columns)

    def blocks(self, blocks: Sequence[Block]) -> None:
        for block in blocks:
            if isinstance(block, Signature):
                self._signature(block)
            else:
                self._line(Line(block) if isinstance(block, str) else block)

    def add_rows(self, batch: Batch) -> None:
        start = self.table_rows.start if self.table_rows else self._scratch.tell()
        styles = [style._get_xf_index() for style in self._formats]
        self._scratch.write(batch.xml(self.row + 1, styles, self._fitted_heights(batch)))
        self.row += len(batch)
        self.table_rows = PageRows(start, self._scratch.tell(), self.row)

    def end_rows(self) -> None:
        """Hold the rows' place with a blank in the last of them, which also gives the sheet its true extent."""
        if self.table_rows:
            self._out.write_blank(self.row - 1, 0, None, self._formats[0])

    def totals(self, cells: Sequence[str | Decimal | None]) -> None:
        for place, (column, value) in enumerate(zip(self._columns, cells, strict=True)):
            self._put(place, value, self._styles.cell(column.format if column.total else TEXT, bold=True))
        self.row += 1

    def _fitted_heights(self, batch: Batch) -> dict[int, str]:
        """The attributes of rows with long texts, by number. LibreOffice does not always fit a row to wrapped text."""
        if self.row >= _FITTED_ROWS:
            return {}
        fitted = batch.part(0, _FITTED_ROWS - self.row)
        heights: dict[int, float] = {}
        for place, room in self._wrapped:
            for number, cell in enumerate(fitted.column(place), self.row + 1):
                if isinstance(cell, str) and len(cell) > 1.1 * room:
                    heights[number] = max(_height(cell, room, 10), heights.get(number, 0))
        # In whole pixels, each 0.75 of a point.
        return {row: f' ht="{int(points * 4 / 3 + 0.5) * 0.75:g}" customHeight="1"' for row, points in heights.items()}

    def _set_up(self, sheet: Sheet) -> None:
        out = self._out
        for place, width in enumerate(self._widths):
            out.set_column(place, place, width)
        out.set_paper(_A3 if sheet.wide else _A4)
        if sheet.landscape:
            out.set_landscape()
        out.fit_to_pages(1, 0)
        out.center_horizontally()
        out.set_margins(left=0.5 if sheet.landscape else 0.9, right=0.5, top=0.7, bottom=0.7)
        out.hide_gridlines(2)
        out.ignore_errors({"number_stored_as_text": "A1:XFD1048576"})
        # The font comes after the size, or a text's leading digits would be read as part of the size.
        small = f'&9&"{FONT},Regular"'
        if sheet.page_header:
            out.set_header(f"&L{small}{_header_text(sheet.page_header)}")
        out.set_footer(ukrainian("&R{font}Page &P of &N", font=small))

    def _line(self, line: Line) -> None:
        first = self._place_at(0.6 if sum(self._widths) > 120 else 0.5) if line.style == "corner" else 0
        style = _LINES[line.style] | ({"align": "left"} if self._wide else {})
        width = sum(self._widths[first:]) / (1.1 if style.get("bold") else 1)
        self._out.set_row(self.row, _height(line.text, width, int(str(style["font_size"]))) if line.text else 9)
        self._span(first, len(self._widths) - 1, line.text, **{"valign": "top", **style})
        self.row += 1

    def _signature(self, signature: Signature) -> None:
        last = len(self._widths) - 1
        line = min(self._place_at(1 / 3), last - 1)
        name = max(self._place_at(2 / 3), line + 1)
        role_height = _height(signature.role, sum(self._widths[:line]), 12)
        self._out.set_row(self.row, max(30, role_height, _height(signature.name, sum(self._widths[name:]), 12)))
        self._span(0, line - 1, signature.role, font_size=12)
        self._span(line, name - 1, "_" * 18, font_size=12, align="center")
        self._span(name, last, signature.name or "_" * 18, font_size=12, align="center")
        self.row += 1
        self._span(line, name - 1, ukrainian("(signature)"), valign="top", **_LINES["caption"])
        self._span(name, last, ukrainian("(full name)"), valign="top", **_LINES["caption"])
        self.row += 1

    def _header(self, frozen_columns: int) -> None:
        top = self.row
        paths = [(c.heading,) if isinstance(c.heading, str) else c.heading for c in self._columns]
        depth = max(map(len, paths))
        boxes = list(_boxes(paths, depth))
        style = self._styles.cell(CODE, bold=True, bg_color="#F2F2F2")
        heights = [0.0] * depth
        for level, bottom, first, last, text in sorted(boxes, key=lambda box: box[1] - box[0]):
            self._merge(top + level, first, top + bottom, last)
            needed = _height(text, sum(self._widths[first : last + 1]) / 1.1, 10)
            heights[bottom] += max(0, needed - sum(heights[level : bottom + 1]))
        for level, height in enumerate(heights):
            texts = {box[2]: box[4] for box in boxes if box[0] == level}
            self._out.set_row(self.row, max(height, 15))
            self._texts([texts.get(place, "") for place in range(len(paths))], style)
        for extra in ([c.unit for c in self._columns], [c.number for c in self._columns]):
            if any(extra):
                self._texts(extra, self._styles.cell(CODE, bg_color="#F2F2F2"))
        self._out.repeat_rows(top, self.row - 1)
        # A tall head, frozen, would leave no room on the screen for the rows.
        if self.row <= 10:
            self._out.freeze_panes(self.row, frozen_columns)

    def _texts(self, texts: Sequence[str], style: Any) -> None:
        for place, text in enumerate(texts):
            self._put(place, text, style)
        self.row += 1

    def _place_at(self, part: float) -> int:
        """The column, never the first, that starts nearest to that part of the page's width."""
        starts = list(accumulate(self._widths, initial=0.0))
        return min(range(1, len(self._widths)), key=lambda place: abs(starts[place] - part * starts[-1]))

    def _span(self, first: int, last: int, text: str, **properties: object) -> None:
        style = self._styles.get(text_wrap=True, **properties)
        self._merge(self.row, first, self.row, last)
        # Merged cells look as the first of them does, but each draws its own part of a border.
        for place in range(first, last + 1) if "bottom" in properties else [first]:
            self._put(place, text if place == first else None, style)

    def _merge(self, top: int, first: int, bottom: int, last: int) -> None:
        # With no value and no format this writes no cell.
        if (top, first) != (bottom, last):
            self._out.merge_range(top, first, bottom, last, None)

    def _put(self, place: int, value: str | Decimal | None, style: Any) -> None:
        if value is None or value == "":
            self._out.write_blank(self.row, place, None, style)
        elif isinstance(value, str):
            if self._out.write_string(self.row, place, value, style):
                raise too_long(value)
        else:
            self._out.write_number(self.row, place, value, style)


def rows_of(blocks: Sequence[Block]) -> int:
    return sum(2 if isinstance(block, Signature) else 1 for block in blocks)


def _boxes(paths: Sequence[tuple[str, ...]], depth: int) -> Iterator[tuple[int, int, int, int, str]]:
    """Each header cell's top and bottom rows, first and last columns, and text."""
    for level in range(depth):
        # A column's last heading is its own even where a neighbour's reads the same.
        keys = [path[: level + 1] if len(path) > level + 1 else place for place, path in enumerate(paths)]
        for _, run in groupby(range(len(paths)), keys.__getitem__):
            places = list(run)
            path = paths[places[0]]
            if level < len(path):
                yield level, depth - 1 if level == len(path) - 1 else level, places[0], places[-1], path[level]


@lru_cache(maxsize=4096)
def _height(text: str, width: float, font_size: int) -> float:
    """Excel does not fit merged cells to their text, so the lines are counted here."""
    per_line = max(1, int(width * 11 / font_size))
    lines = sum(max(1, len(textwrap.wrap(part, per_line))) for part in text.split("\n"))
    return min(_MAX_HEIGHT, lines * font_size * 1.25 + 3)


def _header_text(text: str) -> str:
    """`&` starts a command in a page header, which holds 255 characters with its commands."""
    shown = re.sub(r"[\x00-\x1f\ufffe\uffff]", " ", text)[:200]
    while True:
        # xlsxwriter takes even a doubled `&` before G for a picture; bold on and off parts them unseen.
        escaped = re.sub(r"&&(?=[G\[])", "&&&B&B", shown.replace("&", "&&"))
        if len(escaped.encode("utf-16-le")) <= 2 * 220:
            return escaped
        shown = shown[:-2] + "…"
