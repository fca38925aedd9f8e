"""Finding a table's header, which may take several rows, and the column that each of its cells names."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from itertools import zip_longest

from oblik.i18n.validation import quote
from oblik.intake.parsing.numbers import is_number
from oblik.intake.parsing.taught import taught_roles
from oblik.intake.parsing.text import INVISIBLE, Line
from oblik.intake.parsing.vocabulary import COLUMNS, ID_WORDS, key, label, spellings
from oblik_schemas.phrases import phrase
from oblik_schemas.senders import Sender

# A header's cell: its line, its column and its text.
Written = tuple[int, int, str]
_DEEPEST = 3
_COLUMN_LETTERS = ("абвгдеж", "abcdefg")
# A bare «№» numbers the rows.
_CODE_WORDS = ID_WORDS - {"no", key("номер")}


@dataclass
class Header:
    """What a row means as a header: the kind of table, and the place of each column that is known."""

    kind: str
    cells: list[str]
    columns: dict[str, int]
    layout: str = "table"
    # The places of the columns of hours, days, months or values.
    series: list[int] = field(default_factory=list)
    lacks: list[str] = field(default_factory=list)
    # The cells of each column's header as the file has them, from the top.
    written: dict[int, list[Written]] = field(default_factory=dict)
    # The places of columns that are neither keys nor values, but were used: totals, statuses, kinds of energy.
    described: set[int] = field(default_factory=set)

    @property
    def score(self) -> tuple[bool, int]:
        return not self.lacks, len(self.columns) + len(self.series)


Judge = Callable[[list[str]], Header]


@dataclass(frozen=True)
class HeaderRows:
    """A header, and the indexes of its first and last rows among those that were searched."""

    first: int
    last: int
    header: Header


def match_columns(cells: list[str], names: Sequence[str], sender: Sender) -> dict[str, list[int]]:
    """The places of the headers that spell each name: only those that spell it most exactly."""
    roles = taught_roles(cells, sender)
    found: dict[str, list[tuple[int, int]]] = {}
    for place, role in roles.items():
        if role in names:
            found.setdefault(role, []).append((0, place))
    for place, cell in enumerate(cells):
        if cell and place not in roles and (match := _match(cell, names)):
            found.setdefault(match[1], []).append((match[0], place))
    best = {name: [place for rank, place in ranked if rank == min(ranked)[0]] for name, ranked in found.items()}
    for name, ranked in found.items():
        # Of «Постачальник» and «Код постачальника» the second holds the id.
        coded = [place for _, place in ranked if _names_a_code(cells[place], name)] if len(best[name]) > 1 else []
        if len(coded) == 1:
            best[name] = coded
    return best


def _names_a_code(cell: str, name: str) -> bool:
    return label(cell).words[2] in spellings(name) - COLUMNS.get(name, frozenset()) or bool(
        re.search(r"\((?:EIC|код)", cell)
    )


def _match(cell: str, names: Sequence[str]) -> tuple[int, str] | None:
    about = label(cell)
    for name in names:
        if about.words[0] == label(name).words[0]:
            return 1, name
    for rank, word in enumerate(about.words, 2):
        for name in names:
            if word in spellings(name):
                return rank, name
    if about.power is not None and not about.words[1]:
        # The header is a unit and nothing else.
        for name in names:
            ours = label(name)
            if not ours.words[1] and (ours.is_energy, ours.is_price) == (about.is_energy, about.is_price):
                return 5, name
    if about.words[0] in _CODE_WORDS and names[0] in ("site", "point"):
        return 6, names[0]
    return None


def single(found: dict[str, list[int]], cells: list[str]) -> tuple[dict[str, int], list[str]]:
    """Each name's one place, and what is wrong if it has two."""
    texts = dict(enumerate(cells))
    twice: list[str] = [
        phrase(
            "a single column `{name}`: {first} and {second} both name it",
            name=name,
            first=quote(texts.get(places[0], "")),
            second=quote(texts.get(places[1], "")),
        )
        for name, places in found.items()
        if len(places) > 1
    ]
    return {name: places[0] for name, places in found.items()}, twice


def is_numbering(cells: list[str]) -> bool:
    """Official forms number their columns in a row under the header, some as А, Б, 1, 2."""
    filled = [cell.strip().casefold() for cell in cells if cell.strip()]
    letters = "".join(cell for cell in filled[: len(_COLUMN_LETTERS[0])] if len(cell) == 1 and cell.isalpha())
    # A lone Latin letter may be an id.
    if letters == "a" or not any(alphabet.startswith(letters) for alphabet in _COLUMN_LETTERS):
        return False
    numbers = filled[len(letters) :]
    return len(filled) > 2 and bool(numbers) and all(cell == str(number) for number, cell in enumerate(numbers, 1))


def find_header(head: list[Line], judge: Judge, sender: Sender) -> HeaderRows:
    """The first rows that are a whole header, or else the nearest miss."""
    rows = [(line, [cell.translate(INVISIBLE).strip() for cell in cells]) for line, cells in head]
    if sender.header_rows:
        first = sum(line < min(sender.header_rows) for line, _ in rows)
        return _judged(rows, first, sum(line <= max(sender.header_rows) for line, _ in rows) - 1, judge)
    best = HeaderRows(0, 0, judge([]))
    for last in range(len(rows)):
        option = _judged(rows, last, last, judge)
        if option.header.score[1]:
            option = _with_rows_above(rows, option, judge)
        if option.header.score > best.header.score:
            best = option
        if not best.header.lacks:
            return _with_rows_below(rows, best, judge)
    return best


def _with_rows_above(rows: list[Line], found: HeaderRows, judge: Judge) -> HeaderRows:
    for first in reversed(range(max(0, found.last + 1 - _DEEPEST), found.last)):
        upper = {place: cell for place, cell in enumerate(rows[first][1]) if cell}
        lower = dict(enumerate(rows[first + 1][1]))
        if len(upper) < 2:
            # A lone caption over the values may stand between two rows of the header.
            if upper.keys() <= set(found.header.series):
                continue
            break
        # A cell that is merged downwards leaves the one below it empty, or repeats itself there.
        repeats = any(lower.get(place) == cell for place, cell in upper.items())
        captions = upper.keys() <= set(found.header.series) and not any(cell.endswith(":") for cell in upper.values())
        if not (repeats or captions or not all(lower.get(place) for place in upper)):
            break
        taller = _judged(rows, first, found.last, judge)
        # A key that was only guessed from its place is named in the row above.
        names_keys = found.header.columns.keys() == taller.header.columns.keys() and any(
            not found.header.cells[place] for place in found.header.columns.values()
        )
        belongs = (
            repeats or captions or found.header.lacks or (names_keys and taller.header.columns != found.header.columns)
        )
        if taller.header.score > found.header.score or (taller.header.score == found.header.score and belongs):
            found = taller
    return found


def _with_rows_below(rows: list[Line], found: HeaderRows, judge: Judge) -> HeaderRows:
    """A row with nothing new under the first key, such as the point, and no data, is a further row of the header."""
    for last in range(found.last + 1, min(len(rows), found.first + _DEEPEST)):
        header = found.header
        below = dict(enumerate(rows[last][1]))
        lead = min(header.columns.values(), default=0)
        fresh = [cell for place, cell in below.items() if cell and header.cells[place : place + 1] != [cell]]
        if not fresh or (below.get(lead) and below[lead] != header.cells[lead]):
            break
        if any(map(is_number, fresh)) and not (_is_a_count(fresh) and len(fresh) > len(header.series)):
            break
        taller = _judged(rows, found.first, last, judge)
        if taller.header.score >= header.score:
            found = taller
    return found


def _is_a_count(cells: list[str]) -> bool:
    """Of hours or days. Text may follow it, such as the header of a total."""
    numbers = [cell for cell in cells if is_number(cell)]
    first = int(numbers[0]) if numbers[0].isdecimal() else 0
    return len(numbers) > 1 and numbers == [str(first + step) for step in range(len(numbers))]


def _judged(rows: list[Line], first: int, last: int, judge: Judge) -> HeaderRows:
    """A column is named by its lowest cell, or by all of them together, as «Постачальник» over «Код» is."""
    written = _written(rows[first : last + 1])
    texts = [[text for _, _, text in written.get(place, ())] for place in range(max(written, default=-1) + 1)]
    header = judge([_lowest(column) for column in texts])
    if first < last:
        whole = judge([" ".join(column[-2:]) if _is_qualifier(column) else _lowest(column) for column in texts])
        header = max(header, whole, key=lambda option: option.score)
    header.written = written
    return HeaderRows(first, last, header)


def _is_qualifier(column: list[str]) -> bool:
    return len(column) > 1 and not column[-1][0].isdigit() and label(column[-1]).power is None


def _lowest(column: list[str]) -> str:
    if len(column) > 1 and label(column[-1]).power is not None and not label(column[-1]).words[1]:
        return ", ".join(column[-2:])
    return column[-1] if column else ""


def _written(rows: list[Line]) -> dict[int, list[Written]]:
    """An upper cell also stands over the columns to its right that have only lower ones, as a merged cell does."""
    written: dict[int, list[Written]] = {}
    spanning: list[Written | None] = [None] * len(rows)
    for place, column in enumerate(zip_longest(*(cells for _, cells in rows), fillvalue="")):
        for depth, text in enumerate(column):
            if text:
                spanning[depth:] = [(rows[depth][0], place, text), *[None] * (len(rows) - depth - 1)]
                if not any(lower and lower != text for lower in column[depth + 1 :]):
                    break
        if any(column):
            parts = list({part[2]: part for part in reversed(spanning) if part}.values())[::-1]
            written[place] = parts
            # A cell with nothing under it spans nothing.
            spanning[[bool(part) and part == parts[-1] for part in spanning].index(True)] = None
    return written
