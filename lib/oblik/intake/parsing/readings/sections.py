"""One sheet may hold several tables of readings, each under a title or a header of its own."""

import re
from collections import deque
from collections.abc import Iterator
from dataclasses import replace
from itertools import chain, islice

from oblik.i18n.validation import quote
from oblik.intake import limits
from oblik.intake.parsing.evidence.clues import Aspect, Clue, Grade, Origin
from oblik.intake.parsing.evidence.surroundings import DATED
from oblik.intake.parsing.evidence.wording import clues_of_rows, row_text
from oblik.intake.parsing.headers import Judge, is_numbering
from oblik.intake.parsing.numbers import is_gap, is_number
from oblik.intake.parsing.sink import Sink
from oblik.intake.parsing.tables import InputTable, open_table, second_header
from oblik.intake.parsing.text import Line
from oblik.intake.parsing.vocabulary import is_signature, is_total, label, spellings
from oblik_schemas.phrases import message

_KEY_WORDS = frozenset(word for name in ("point", "site", *DATED) for word in spellings(name))
_LIKE_A_DATE = re.compile(r"[\d\s.,:/T+–-]+|\d{1,2}[ -][^\W\d]+\.?(?:[ -]\d+.{0,5})?|\w{1,6}\.? ?\d{1,3}").fullmatch
_FOOTNOTE = re.compile(r"\*|приміт|примеч|увага|внимание|note|n\.?b\b", re.IGNORECASE).match
_CELLS_OF_A_TITLE = 4
# What a later title says of these replaces what an earlier one said. Of the rest, all earlier titles must agree.
_OF_THE_LATEST = (Aspect.POINT, Aspect.MONTH, Aspect.DAY, Aspect.DIRECTION, Aspect.KIND)
_USUAL = (frozenset({"in"}), frozenset({"active"}))


def sections(sheet: InputTable, judge: Judge, sink: Sink) -> Iterator[InputTable]:
    """The tables of a sheet. Each must be read before the next is asked for."""
    footnotes = _Rows(sheet, _Stream(iter(())), sink).footnotes()
    earlier: list[Clue] = []
    stream = _Stream(chain(sheet.sample, sheet.rest))
    table: InputTable | None = sheet
    while table:
        rows = _Rows(table, stream, sink)
        body = rows.body()
        sample = list(islice(body, limits.LOOKAHEAD_ROWS))
        said = clues_of_rows(table.title, Origin.TITLE)
        carried = _inherited(earlier, said)
        # If the next table names a unit and this one does not, the words between them may be about either.
        ahead = [clue._replace(grade=Grade.DOUBTED) for clue in rows.clues_between() if clue.aspect is Aspect.UNIT]
        yield replace(
            table,
            sample=sample,
            rest=body,
            notes=[*footnotes, *rows.marked],
            carried=[*sheet.carried, *carried, *ahead],
        )
        earlier = _remembered(earlier, carried, said)
        table = rows.next_table(judge)


def _inherited(earlier: list[Clue], said: list[Clue]) -> list[Clue]:
    spoken = {clue.aspect for clue in said}
    if Aspect.MONTH in spoken:
        spoken.add(Aspect.DAY)
    clues = [clue for clue in earlier if clue.aspect not in spoken]
    if Aspect.POINT not in spoken:
        return clues
    # «Віддача» above the first point's table may be about that point alone.
    return [
        clue._replace(grade=Grade.DOUBTED)
        if clue.aspect in (Aspect.DIRECTION, Aspect.KIND) and clue.values not in _USUAL
        else clue
        for clue in clues
    ]


def _remembered(earlier: list[Clue], carried: list[Clue], said: list[Clue]) -> list[Clue]:
    lasting = [clue for clue in earlier if clue.aspect not in _OF_THE_LATEST]
    return list({clue[:3]: clue for clue in (*lasting, *carried, *said)}.values())


class _Stream:
    """A sheet's rows. Those that were read too far can be put back."""

    def __init__(self, rows: Iterator[Line]) -> None:
        self._rows = rows
        self._returned: deque[Line] = deque()

    def rows(self) -> Iterator[Line]:
        return chain(self._put_back_rows(), self._rows)

    def _put_back_rows(self) -> Iterator[Line]:
        while self._returned:
            yield self._returned.popleft()

    def put_back(self, rows: list[Line]) -> None:
        self._returned.extendleft(reversed(rows))


class _Rows:
    """Tells a table's data from the text and the headers that end it."""

    def __init__(self, table: InputTable, stream: _Stream, sink: Sink) -> None:
        self._table = table
        self._stream = stream
        self._sink = sink
        columns = table.header.columns
        self._dated = next((columns[name] for name in DATED if name in columns), None)
        self._point = columns.get("point")
        self._series = table.header.series
        self._header_words = {label(cell).words[2] for cell in table.header.cells if cell and not cell[0].isdigit()}
        self._rest = replace(table, sample=[], rest=stream.rows()).rows()
        # The text after the table, the notes among it that are marked as such, and the row that follows.
        self._between: list[Line] = []
        self.marked: list[Line] = []
        self._next: Line | None = None

    def body(self) -> Iterator[Line]:
        dated = self._dated
        value = self._series[0] if self._series else 0
        for row in self._rest:
            cells = row[1]
            if dated is None or not (cells[dated][:1].isdigit() and cells[value][:1].isdigit()):
                if self._is_header(cells):
                    if self.clues_between() or not self._is_same_header(cells):
                        self._next = row
                        return
                    continue
                if self._is_text(cells):
                    self._keep_text(row)
                    continue
            if self._between and not any(map(is_total, cells[:value])):
                if self.clues_between():
                    self._next = row
                    return
                self._skip_text()
            yield row
        self._skip_text()

    def footnotes(self) -> list[Line]:
        """The text under the sheet's last table, which speaks of all of them."""
        notes = []
        width = len(self._table.header.cells)
        for line, written in reversed(self._table.tail):
            cells = written + [""] * (width - len(written))
            if line <= self._table.line or self._is_header(cells):
                break
            if self._is_text(cells):
                if not is_signature(row_text(cells)):
                    notes.append((line, written))
            elif not any(map(is_total, cells)):
                break
        return notes[::-1]

    def clues_between(self) -> list[Clue]:
        return clues_of_rows(self._between, Origin.TITLE)

    def next_table(self, judge: Judge) -> InputTable | None:
        table = self._table
        if self._next is None:
            return None
        if not self._is_header(self._next[1]):
            self._stream.put_back([self._next])
            return replace(table, title=self._between)
        if table.sender.header_rows and self._is_same_header(self._next[1]):
            return replace(table, title=self._between)
        self._stream.put_back([*self._between, self._next])
        opened = open_table(self._stream.rows(), judge, table.sender.model_copy(update={"header_rows": ()}))
        if opened.header.lacks or any(line >= self._next[0] for line, _ in opened.title):
            raise second_header(self._next[0], table.line)
        self._stream.put_back(opened.sample)
        return replace(table, header=opened.header, line=opened.line, title=opened.title)

    def _keep_text(self, row: Line) -> None:
        text = row_text(row[1])
        if is_signature(text):
            self._note_skipped(row)
            return
        if _FOOTNOTE(text):
            self.marked.append(row)
        self._between.append(row)
        if len(self._between) >= limits.TITLE_ROWS // 2 and not self.clues_between():
            self._skip_text()

    def _skip_text(self) -> None:
        for row in self._between:
            self._note_skipped(row)
        self._between = []

    def _note_skipped(self, row: Line) -> None:
        self._sink.line, cells = row
        if re.search(r"\w", text := row_text(cells)):
            self._sink.warn("", message("note-skipped", "a note was skipped: {value}", value=quote(text)))

    def _is_header(self, cells: list[str]) -> bool:
        keys = [cells[place] for place in (self._point, self._dated) if place is not None]
        if (
            self._point is not None
            and self._dated is None
            and is_number(cells[self._series[0]] if self._series else "")
        ):
            return label(keys[0]).words[2] in _KEY_WORDS | self._header_words
        filled = [cell.strip() for cell in cells if cell.strip()]
        if len(filled) < 2 or filled[0].endswith(":"):
            return False
        known = sum(
            label(cell).words[2] in _KEY_WORDS or label(cell).words[2] in self._header_words
            for cell in filled[:6]
            if cell[0].isalpha() and not is_total(cell)
        )
        return known > 1 or (known == 1 and len(filled) > _CELLS_OF_A_TITLE and not any(map(_LIKE_A_DATE, keys[-1:])))

    def _is_same_header(self, cells: list[str]) -> bool:
        written = self._table.header.written
        lowest = {place: parts[-1][2] for place, parts in written.items()}
        return {place: cell.strip() for place, cell in enumerate(cells) if cell.strip()} == lowest

    def _is_text(self, cells: list[str]) -> bool:
        filled = [cell.strip() for cell in cells if cell.strip()]
        if not filled or is_signature(filled[0]):
            return sum(map(is_number, filled)) < 2
        values = [cells[place] for place in self._series]
        if is_numbering(filled) or (any(map(is_total, filled[:2])) and any(map(is_number, values))):
            return False
        if len(filled) > _CELLS_OF_A_TITLE:
            return not any(is_gap(cell) or is_number(cell) or _LIKE_A_DATE(cell) for cell in filled)
        if self._dated is not None and _LIKE_A_DATE(cells[self._dated].strip()) and not filled[0].endswith(":"):
            # A label may have its figure or its date under the column of days.
            is_labelled = self._point is None and cells[self._dated].strip() != filled[0] and " " in filled[0]
            is_lone_date = (
                len(filled) == 1 and self._dated != self._table.header.columns.get("day") and "." in filled[0][3:]
            )
            return (is_labelled and not any(map(is_number, values))) or is_lone_date
        if any(map(is_number, values)):
            return filled[0].endswith(":") or (self._point is None and " " in filled[0] and len(filled) == 2)
        if self._point is None or not cells[self._point].strip() or " " in row_text(cells):
            return True
        # A lone word may be the id of a point with no values.
        return any(clue.aspect is not Aspect.POINT for clue in clues_of_rows([(0, cells)], Origin.TITLE))
