"""A table: its header, the title above it, and the rows below that are not data."""

import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from itertools import chain, islice

from oblik.i18n.validation import quote
from oblik.intake import limits
from oblik.intake.chunks import UnreadableFile
from oblik.intake.parsing.dates import Dates
from oblik.intake.parsing.evidence.clues import Clue
from oblik.intake.parsing.headers import Header, Judge, find_header, is_numbering
from oblik.intake.parsing.numbers import Numbers, is_number
from oblik.intake.parsing.sink import BadField, Sink
from oblik.intake.parsing.taught import IGNORE, taught_roles
from oblik.intake.parsing.text import INVISIBLE, Line
from oblik.intake.parsing.vocabulary import BLANKS, is_signature, is_summary, is_total, label
from oblik_schemas.ids import clean_id, eic_warning
from oblik_schemas.phrases import message, phrase
from oblik_schemas.senders import Sender

_TEXT_GUARD = re.compile(r"=\"(.*)\"|'([0-9=+@-].*)").fullmatch


@dataclass
class InputTable:
    header: Header
    line: int
    title: list[Line]
    # The first rows of data, which are read ahead, and the others.
    sample: list[Line]
    rest: Iterator[Line]
    sender: Sender
    file: str = ""
    delimiter: str = ""
    sheet: str = ""
    # The file has no other sheet.
    alone: bool = True
    # It is a workbook in which 10% cannot be told from 0.1.
    hides_formats: bool = False
    # The last rows of the sheet, and the notes that were found among them or under this table.
    tail: list[Line] = field(default_factory=list)
    notes: list[Line] = field(default_factory=list)
    # Clues from elsewhere: the titles of the tables above, the labels of totals.
    carried: list[Clue] = field(default_factory=list)

    @property
    def is_whole(self) -> bool:
        """Whether all its rows have been read ahead."""
        return len(self.sample) < limits.LOOKAHEAD_ROWS

    @property
    def is_named_export(self) -> bool:
        """In a file's name the word may mean energy, or only that the data were exported."""
        return bool(re.search(r"(?<![^\W_])(export|[еэ]кспорт|out)(?![^\W_])", self.file.casefold().rpartition("/")[2]))

    @property
    def is_plain(self) -> bool:
        """Whether nothing that was not understood could tell two of its rows apart."""
        return not self.ignored() and ("direction" in self.header.columns or not self.is_named_export)

    def rows(self) -> Iterator[Line]:
        """The rows that are not blank, each at least as long as the header."""
        width = len(self.header.cells)
        for row in chain(self.sample, self.rest):
            cells = row[1]
            if (cells and cells[0].strip()) or "".join(cells).strip():
                if len(cells) < width:
                    cells += [""] * (width - len(cells))
                yield row

    def with_rows(self, header: Header, rows: Iterator[Line]) -> "InputTable":
        return replace(self, header=header, sample=list(islice(rows, limits.SAMPLE_ROWS)), rest=rows)

    def sampled(self, places: Iterable[int]) -> set[str]:
        wanted = list(places)
        return {
            cells[place] for _, cells in self.sample[: limits.SAMPLE_ROWS] for place in wanted if place < len(cells)
        }

    def numbers(self, places: Iterable[int]) -> Numbers:
        return Numbers.learn(self.sampled(places), self.sender.decimal, self.delimiter)

    def dates(self, places: Iterable[int]) -> Dates:
        return Dates.learn(self.sampled(places) | set(self.header.cells), self.sender.date_order)

    def ignored(self) -> list[int]:
        return [place for place in self.other_columns() if place not in self.header.described]

    def other_columns(self) -> list[int]:
        """Those that are neither keys nor values, and that the sender's settings do not leave out."""
        used = {*self.header.columns.values(), *self.header.series}
        used |= {place for place, role in taught_roles(self.header.cells, self.sender).items() if role == IGNORE}
        unused = (place for place in range(len(self.header.cells)) if place not in used)
        return [place for place in unused if self.header.cells[place] or "".join(self.sampled([place])).strip()]

    def announce(self, sink: Sink) -> None:
        sink.line = self.line
        cells = self.header.cells
        sink.understood["layout"] = self.header.layout
        sink.understood["header"] = f"line {self.line}"
        sink.understood["columns"] = ", ".join(f"{cells[at]} → {name}" for name, at in self.header.columns.items())
        for place in self.ignored():
            name = (
                quote(cells[place]) if cells[place] else phrase("number {place}, which has no header,", place=place + 1)
            )
            sink.warn_once(
                "", message("column-ignored", "the column {column} is not known and was ignored", column=name)
            )

    def check_width(self, cells: list[str], sink: Sink) -> None:
        """Cells beyond the header are a note in the margin, or else show that the row has slipped."""
        beyond = cells[len(self.header.cells) :]
        if "".join(beyond).strip():
            if self.delimiter and (self.delimiter == "," or beyond[0].strip()):
                raise BadField(
                    "",
                    message(
                        "too-many-cells",
                        "the row has more cells than the header: is there a {delimiter} in a value?",
                        delimiter=repr(self.delimiter),
                    ),
                )
            if is_number(beyond[0]):
                raise BadField(
                    "",
                    message(
                        "value-without-header",
                        "the value {value} after the last column has no header",
                        value=quote(beyond[0]),
                    ),
                )
            sink.warn_once("", message("margin-ignored", "cells to the right of the table were ignored"))

    def is_aside(self, cells: list[str], places: Sequence[int], sink: Sink) -> bool:
        """Whether a row that could not be read is no data at all. `places` are those of its id and date."""
        filled = [cell.strip() for cell in cells if cell.strip()]
        keys = [cells[place].strip() for place in places]
        if not filled or all(re.fullmatch(r"[-=_+: ]+", cell) for cell in filled):
            return True
        if is_numbering(filled) or (
            len(filled) == len(named := [cell for cell in self.header.cells if cell])
            and all(label(ours).words[2] == label(cell).words[2] for ours, cell in zip(named, filled, strict=True))
        ):
            return True
        names = {label(cell).words[0] for cell in self.header.cells}
        if sum(cell[0].isalpha() and label(cell).words[0] in names for cell in filled) > max(1, len(filled) / 2):
            raise second_header(sink.line, self.line)
        if any(map(is_total, keys)) or (not all(keys) and any(map(is_total, filled))):
            sink.warn("", message("totals-skipped", "a row of totals was skipped"))
        elif is_note(filled) or (sink.kind == "readings" and _is_summary_row(filled, keys)):
            sink.warn("", message("note-skipped", "a note was skipped: {value}", value=quote(" ".join(filled))))
        else:
            return False
        return True


def _is_summary_row(filled: list[str], keys: list[str]) -> bool:
    """Such as «у т.ч. ніч» or «Середнє», with figures but no date. A point may have such a name too."""
    return bool(is_summary(filled[0])) and (len(filled) == 2 or set(keys) <= {"", filled[0]})


def second_header(line: int, first_line: int) -> UnreadableFile:
    return UnreadableFile(
        message(
            "second-header",
            "line {line} is a header with other columns than line {first_line}: split the file",
            line=line,
            first_line=first_line,
        )
    )


def is_note(cells: list[str]) -> bool:
    """Whether a row is running text or a signature."""
    filled = [cell.strip() for cell in cells if cell.strip()]
    if not filled or filled[0].startswith("# ") or is_signature(filled[0]):
        return bool(filled)
    if len(filled) > 3 or any(" " not in cell and any(map(str.isdigit, cell)) for cell in filled):
        return False
    return (len(filled) == 1 and " " in filled[0]) or filled[0].endswith(":") or "___" in "".join(filled)


def plain_text(text: str) -> str:
    """Without the invisible characters that come with copying and pasting."""
    if text.isprintable() and "\ufffd" not in text:
        return text.strip()
    if "\ufffd" in text or "\0" in text:
        raise ValueError(
            message(
                "damaged-text",
                "{value} has bytes that are not text: the file is damaged, or mixes encodings",
                value=quote(text),
            )
        )
    return text.translate(INVISIBLE).replace("\xa0", " ").strip()


def read_id(text: str, column: str, sink: Sink) -> str | None:
    if not (len(text) == 16 and text.isascii() and text.isalnum() and text.isupper()):
        text = plain_text(text)
        if guarded := _TEXT_GUARD(text):
            text = guarded[1] or guarded[2] or ""
        if text.lower() in BLANKS:
            return None
        if is_total(text) or re.fullmatch(r"#(.*[!?#]|N/A|Н/Д)", text):
            raise ValueError(message("not-an-id", "{value} is not an id", value=quote(text)))
        text = clean_id(text)
    if warning := eic_warning(text):
        sink.warn_once(column, warning)
    return text


def open_table(rows: Iterator[Line], judge: Judge, sender: Sender) -> InputTable:
    head = list(islice((row for row in rows if "".join(row[1]).strip()), limits.TITLE_ROWS))
    found = find_header(head, judge, sender)
    header = found.header
    below = head[found.last + 1 :]
    while below and (is_numbering(below[0][1]) or _take_units(header, below[0])):
        del below[0]
    width = 1 + max([*header.columns.values(), *header.series, *taught_roles([], sender)], default=-1)
    header.cells += [""] * (width - len(header.cells))
    line = head[found.last][0] if head and found.last >= 0 else 0
    return InputTable(header, line, head[: found.first], below, rows, sender)


def _take_units(header: Header, row: Line) -> bool:
    """A row of units under the header belongs to it."""
    units = {place: cell.strip() for place, cell in enumerate(row[1]) if cell.strip()}
    if not all(label(unit).power is not None and not label(unit).words[1] for unit in units.values()):
        return False
    for place, unit in units.items():
        if place in header.written:
            header.cells[place] += f", {unit}"
            header.written[place].append((row[0], place, unit))
    return True
