"""What stays the same between two files of one layout, and finding it in a sheet."""

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cache
from itertools import groupby, zip_longest

from pydantic import BaseModel

from oblik.i18n.document_words import MONTHS, MONTHS_OF_A_DAY
from oblik.i18n.translation import translate
from oblik.intake.parsing.kinds import base_name
from oblik.intake.parsing.text import Line
from oblik.intake.parsing.vocabulary import directions_in, key, label
from oblik_schemas.ids import is_eic
from oblik_schemas.senders import Sender, column_letter, column_places

# A day of clock change adds or drops an hour, in up to four parts, and a month has 28 to 31 days.
_SERIES_SLACK = 4
_SHORTEST_SERIES = 23
# Headers that share so many of their words are probably one layout that has changed.
_NEAR_SHARE = 0.6


class SheetShape(BaseModel):
    """A header, and whatever around it speaks of the things that were marked. Dates are left out of both."""

    # A text for each column. With no header, it is the kind of the cell in the first row of data.
    columns: list[str]
    # The header's rows, counted from its first among the rows that are not blank.
    rows: list[int]
    around: list[str]


@dataclass(frozen=True)
class ShownSheet:
    file: str
    name: str
    rows: Sequence[Line]


def shape_of(sheet: ShownSheet, marks: Sender) -> SheetShape:
    """The shape of the sheet on which the marks were made."""
    places = [place for place, (number, _) in enumerate(sheet.rows) if number in marks.header_rows]
    offsets = [place - places[0] for place in places]
    top = places[0] if places else 0
    return SheetShape(columns=_columns(sheet, top, offsets), rows=offsets, around=_around(sheet, top, offsets, marks))


def fitted(shape: SheetShape, marks: Sender, sheet: ShownSheet) -> Sender | None:
    """The marks as they fall on a sheet of this shape, whose header may stand lower or have more days. Else None."""
    for top, columns in _candidates(shape, sheet):
        if _same_columns(shape.columns, columns) and _around(sheet, top, shape.rows, marks) == shape.around:
            moved = {
                "header_rows": tuple(sheet.rows[top + offset][0] for offset in shape.rows) or (0,),
                "column_letters": _stretched(marks.column_letters, shape.columns, len(columns)),
            }
            return marks.model_copy(update=moved)
    return None


def is_near(shape: SheetShape, sheet: ShownSheet) -> bool:
    """Whether some row has most of the words of the shape's header."""
    words = _words(shape.columns)
    return any(
        len(words & _words(columns)) >= _NEAR_SHARE * len(words | _words(columns)) > 0
        for _, columns in _candidates(shape, sheet)
    )


def name_pattern(file: str) -> str:
    """A pattern for the names of the files that follow this one: `east_10.03.2026.csv` gives `east_*.csv`."""
    literal = re.sub(r"[*?\[]", "?", base_name(file))
    return re.sub(r"\*([ ._-]*\*)+", "*", re.sub(r"[0-9]{6,8}(?![0-9a-z])", "*", _dates().sub("*", literal)))


def _candidates(shape: SheetShape, sheet: ShownSheet) -> Iterator[tuple[int, list[str]]]:
    tops = len(sheet.rows) - max(shape.rows) if shape.rows else min(1, len(sheet.rows))
    return ((top, _columns(sheet, top, shape.rows)) for top in range(tops))


def _columns(sheet: ShownSheet, top: int, offsets: list[int]) -> list[str]:
    if offsets:
        stacked = zip_longest(*(sheet.rows[top + offset][1] for offset in offsets), fillvalue="")
        columns = ["/".join(filter(None, map(_undated, cells))) for cells in stacked]
    else:
        columns = [_kind_of(cell) for cell in sheet.rows[top][1]]
    while columns and not columns[-1]:
        columns.pop()
    return columns


def _kind_of(cell: str) -> str:
    if re.search(r"[0-9]+[./-][0-9]+[./-][0-9]+", cell):
        return "date"
    return "value" if cell.strip() else ""


def _around(sheet: ShownSheet, top: int, offsets: list[int], marks: Sender) -> list[str]:
    """A marked unit, direction or point overrules the file. So it holds only while the file says what it said then."""
    title = [cell for _, cells in sheet.rows[:top] for cell in cells if cell.strip()] if offsets else []
    texts = [*title, sheet.name, base_name(sheet.file).replace("_", " ").rpartition(".")[0]]
    said: set[str] = set()
    if marks.unit:
        units = (label(part) for text in texts for part in re.split(r"[,;()]", text))
        said |= {f"unit {unit.power} {unit.is_energy}" for unit in units if unit.power is not None}
    if marks.direction:
        said |= {f"direction {direction}" for text in texts for direction in directions_in(text)}
    if marks.time_zone:
        said |= {zone for text in texts for zone in re.findall(r"(?:UTC|GMT|[CE]ES?T)[+0-9-]*", text.upper())}
    if marks.point:
        said |= {_undated(text) for text in (*title, sheet.name)}
    return sorted(said)


def _series(columns: list[str]) -> range:
    """The places of a long run of numbered columns: hours, parts of hours, or days."""
    start = 0
    for form, run in groupby(_unnumbered(column) for column in columns):
        length = len(list(run))
        if length >= _SHORTEST_SERIES and (form in ("date", "value") or "#" in form) and not is_eic(columns[start]):
            return range(start, start + length)
        start += length
    return range(0)


def _same_columns(taught: list[str], found: list[str]) -> bool:
    ours = _series(taught)
    theirs = _series(found)
    if not ours or not theirs or abs(len(ours) - len(theirs)) > _SERIES_SLACK:
        return taught == found
    shared = ours.start + min(len(ours), len(theirs))
    return taught[:shared] == found[:shared] and taught[ours.stop :] == found[theirs.stop :]


def _stretched(letters: dict[str, str], taught: list[str], width: int) -> dict[str, str]:
    """Move the end of the series, and the columns after it, by as much as the series has grown."""
    last = _series(taught).stop - 1
    grown = width - len(taught)
    moved = {}
    for marked, role in letters.items():
        places = column_places(marked)
        ends = dict.fromkeys(place + grown if place >= last else place for place in (places[0], places[-1]))
        moved[":".join(map(column_letter, ends))] = role
    return moved


def _words(columns: list[str]) -> set[str]:
    return {_unnumbered(column) for column in columns if column}


def _unnumbered(column: str) -> str:
    return re.sub(r"[0-9]+", "#", column)


def _undated(text: str) -> str:
    return key(_dates().sub("date", text.casefold()))


@cache
def _dates() -> re.Pattern[str]:
    year = "20[2-9][0-9]"
    forms = (
        rf"{year}[-._][01][0-9](?:[-._][0-3][0-9])?(?:[ t]00:00(?::00)?)?",
        r"[0-3]?[0-9][./_-][01]?[0-9][./_-](?:20)?[0-9]{2}",
        rf"[01][0-9][./_-]{year}",
        r"[0-3][0-9]\.(?:0[1-9]|1[0-2])",
        rf"(?:(?:[0-3]?[0-9] )?(?:{_names(MONTHS_OF_A_DAY)})|{_names(MONTHS)})(?:[ _-]?{year})?",
    )
    return re.compile(rf"(?<![^\W_])(?:{'|'.join(forms)})(?![^\W_])")


def _names(months: Mapping[str, str]) -> str:
    return "|".join(name.casefold() for month in months.values() for name in (month, translate(month, "uk")))
