"""The clues around a table's values: in its title and notes, in the names of its sheet and file, in its key headers."""

import re
from collections.abc import Iterator

from oblik.intake.parsing.evidence.clues import (
    FILE_NAME,
    SHEET_NAME,
    Aspect,
    Clue,
    Grade,
    Origin,
    Place,
    cell_place,
    column_place,
)
from oblik.intake.parsing.evidence.wording import clues_in, clues_of_rows, only_describes, row_text
from oblik.intake.parsing.numbers import is_number
from oblik.intake.parsing.tables import InputTable
from oblik.intake.parsing.text import Line
from oblik.intake.parsing.vocabulary import choose

DATED = ("day", "hour", "time", "start", "end")
_DATES = (Aspect.MONTH, Aspect.DAY)


def surroundings(table: InputTable) -> list[Clue]:
    return [
        *_of_headers(table),
        *_of_zone_columns(table),
        *clues_of_rows(table.title, Origin.TITLE),
        *clues_of_rows(table.notes, Origin.NOTE),
        *table.carried,
        *_of_sheet(table),
        *file_clues(table.file, table.alone),
    ]


def header_clues(table: InputTable, place: int) -> list[Clue]:
    """Of a column's header, and of the merged cells above it."""
    parts = table.header.written.get(place, ())
    return [clue for line, column, text in parts for clue in clues_in(text, cell_place(Origin.HEADER, line, column))]


def _of_headers(table: InputTable) -> Iterator[Clue]:
    header = table.header
    for name in DATED:
        if name in header.columns:
            # The corner of a grid may name the unit or the month.
            yield from (clue for clue in header_clues(table, header.columns[name]) if clue.aspect is not Aspect.DAY)
    for place in table.ignored():
        if only_describes(header.cells[place]) and not "".join(table.sampled([place])).strip():
            yield from header_clues(table, place)
    for place in header.series[:1]:
        for line, column, text in header.written.get(place, ())[:-1]:
            above = clues_in(text, cell_place(Origin.HEADER, line, column))
            yield from (clue for clue in above if clue.aspect in _DATES)


def _of_zone_columns(table: InputTable) -> Iterator[Clue]:
    """A column that names one time zone in every row."""
    for place in table.ignored():
        cells = {cell.strip() for cell in table.sampled([place])} - {""}
        if len(cells) == 1 and " " not in (text := cells.pop()):
            # Like a title's, its «UTC+2» may be only a name for Kyiv time.
            where = column_place(place)._replace(source=Origin.NOTE)
            yield from (clue for clue in clues_in(text, where) if clue.aspect is Aspect.ZONE)


def _of_sheet(table: InputTable) -> list[Clue]:
    clues = clues_in(table.sheet, SHEET_NAME)
    if choose(table.sheet, ("out",)):
        clues = [clue for clue in clues if clue.aspect is not Aspect.DIRECTION]
        # One sheet of several that is named Export holds export; a lone one may be an export of data.
        if not table.alone or not re.search("export|кспорт", table.sheet.casefold()):
            clues.append(Clue(Aspect.DIRECTION, frozenset({"out"}), Grade.STATED, SHEET_NAME, table.sheet))
    return clues


def cover_clues(name: str, rows: list[Line]) -> list[Clue]:
    """A sheet of text alone, such as a cover, casts doubt on the other sheets if it names a unit and they do not."""
    filled = [[cell for cell in cells if cell.strip()] for _, cells in rows]
    if any(len(cells) > 2 or any(map(is_number, cells)) for cells in filled):
        return []
    clues = (clue for _, cells in rows for clue in clues_in(row_text(cells), Place(Origin.NOTE, name)))
    return [
        clue._replace(grade=Grade.DOUBTED)
        for clue in clues
        if clue.aspect is Aspect.UNIT and clue.grade is Grade.STATED
    ]


def file_clues(path: str, alone: bool = True) -> Iterator[Clue]:
    """`alone` says that the file has one sheet. Folders and archives in its path count for unit and direction."""
    *folders, name = (re.sub(r"\.[A-Za-z]\w{1,3}$", "", part) for part in path.replace("\\", "/").split("/"))
    for clue in clues_in(name, FILE_NAME):
        # A workbook with a sheet for each point may be named for their site.
        yield clue._replace(grade=Grade.HINTED) if clue.aspect is Aspect.POINT and not alone else clue
    for folder in folders:
        yield from (clue for clue in clues_in(folder, FILE_NAME) if clue.aspect in (Aspect.UNIT, Aspect.DIRECTION))
