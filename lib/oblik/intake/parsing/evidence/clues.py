"""A clue is what one place in a file says about one aspect of a table's values."""

from enum import Enum, IntEnum, auto
from typing import NamedTuple

from oblik_schemas.phrases import phrase
from oblik_schemas.senders import column_letter


class Aspect(Enum):
    UNIT = auto()
    # `energy` or `power`.
    QUANTITY = auto()
    # `active` or `reactive`.
    KIND = auto()
    DIRECTION = auto()
    POINT = auto()
    MONTH = auto()
    DAY = auto()
    ZONE = auto()
    # `start` or `end`, of the interval that a time marks.
    STAMP = auto()
    # `applied` or `unapplied`, of a transformer ratio.
    RATIO = auto()
    # Why the values are not metered use: `forecast`, `cumulative`, `peak`, `price` or `other`.
    CAVEAT = auto()
    # A word that is used both for a meter's registers and, loosely, for use.
    REGISTERS = auto()


class Origin(IntEnum):
    """The strongest first."""

    CELLS = auto()
    HEADER = auto()
    TITLE = auto()
    NOTE = auto()
    SHEET = auto()
    FILE = auto()
    SENDER = auto()
    DEFAULT = auto()


class Grade(Enum):
    # Says it outright, as `A-` or «кВт·год» does.
    STATED = auto()
    # Holds unless something is stated, as «споживання» in a title does.
    HINTED = auto()
    # Decides nothing, but refuses the table unless something is stated, as «генерація» does.
    DOUBTED = auto()


class Place(NamedTuple):
    source: Origin
    name: str


class Clue(NamedTuple):
    """`values` are all that the text allows. None at all means words that are not understood."""

    aspect: Aspect
    values: frozenset[str]
    grade: Grade
    place: Place
    text: str


SHEET_NAME = Place(Origin.SHEET, phrase("sheet name"))
FILE_NAME = Place(Origin.FILE, phrase("file name"))
SENDER = Place(Origin.SENDER, phrase("sender's settings"))
DEFAULT = Place(Origin.DEFAULT, phrase("by default"))


def cell_place(source: Origin, line: int, column: int) -> Place:
    return Place(source, phrase("cell {address}", address=f"{column_letter(column)}{line}"))


def column_place(column: int) -> Place:
    return Place(Origin.CELLS, phrase("column {letter}", letter=column_letter(column)))


def row_place(source: Origin, line: int, cells: list[str]) -> Place:
    filled = [column for column, cell in enumerate(cells) if cell.strip()]
    if len(filled) == 1:
        return cell_place(source, line, filled[0])
    return Place(source, phrase("line {line}", line=line))
