"""A table: its header, the title above it, and the rows below that are not data."""

import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from itertools import chain, islice, zip_longest

from oblik.i18n.validation import quote
from oblik.intake import limits
from oblik.intake.chunks import UnreadableFile
from oblik.intake.parsing.dates import Dates
from oblik.intake.parsing.numbers import Numbers, is_number
from oblik.intake.parsing.sink import BadField, Sink
from oblik.intake.parsing.taught import IGNORE, taught_roles
from oblik.intake.parsing.text import Line
from oblik.intake.parsing.vocabulary import BLANKS, ID_WORDS, UNITS, energy_units, is_total, key, label, spellings
from oblik_schemas.ids import clean_id, eic_warning
from oblik_schemas.phrases import message, phrase
from oblik_schemas.senders import Sender

_INVISIBLE = dict.fromkeys(map(ord, "\ufeff\u200b\u200e\u200f\u202a\u202c\u2060\xad"))
_LIKE_A_UNIT = re.compile(r"[,(\[].*(тис|тыс|млн|thous|000|[bв][tт]|дж|кал)", re.IGNORECASE)
_TEXT_GUARD = re.compile(r"=\"(.*)\"|'([0-9=+@-].*)").fullmatch


@dataclass
class Header:
    """What a row means as a header: the kind of table, and the place of each column that is known."""

    kind: str
    cells: list[str]
    columns: dict[str, int]
    layout: str = "table"
    # The places of the columns of hours, days or values, in readings.
    series: list[int] = field(default_factory=list)
    lacks: list[str] = field(default_factory=list)

    @property
    def score(self) -> tuple[bool, int]:
        return not self.lacks, len(self.columns) + len(self.series)


@dataclass
class InputTable:
    header: Header
    line: int
    title: list[str]
    sample: list[Line]
    rest: Iterator[Line]
    sender: Sender
    delimiter: str = ""
    sheet: str = ""

    def rows(self) -> Iterator[Line]:
        """The rows that are not blank, each at least as long as the header."""
        width = len(self.header.cells)
        for row in chain(self.sample, self.rest):
            cells = row[1]
            if (cells and cells[0].strip()) or "".join(cells).strip():
                if len(cells) < width:
                    cells += [""] * (width - len(cells))
                yield row

    def sampled(self, places: Iterable[int]) -> set[str]:
        wanted = list(places)
        return {cells[place] for _, cells in self.sample for place in wanted if place < len(cells)}

    def numbers(self, places: Iterable[int]) -> Numbers:
        return Numbers.learn(self.sampled(places), self.sender.decimal, self.delimiter)

    def dates(self, places: Iterable[int]) -> Dates:
        return Dates.learn(self.sampled(places) | set(self.header.cells), self.sender.date_order)

    def ignored(self) -> list[int]:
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
            sink.warn("", message("column-ignored", "the column {column} is not known and was ignored", column=name))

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
        own = [cells[place].strip() for place in places]
        if not filled or all(re.fullmatch(r"[-=_+: ]+", cell) for cell in filled):
            return True
        if is_numbering(filled) or (
            len(filled) == len(named := [cell for cell in self.header.cells if cell])
            and all(label(ours).words[2] == label(cell).words[2] for ours, cell in zip(named, filled, strict=True))
        ):
            return True
        names = {label(cell).words[0] for cell in self.header.cells}
        if sum(cell[0].isalpha() and label(cell).words[0] in names for cell in filled) > max(1, len(filled) / 2):
            raise UnreadableFile(
                message(
                    "second-header",
                    "line {line} is a header with other columns than line {first_line}: split the file",
                    line=sink.line,
                    first_line=self.line,
                )
            )
        if any(map(is_total, own)) or (not all(own) and any(map(is_total, filled))):
            sink.warn("", message("totals-skipped", "a row of totals was skipped"))
        elif filled[0].startswith("# ") or (not any(map(_is_datum, filled)) and len(filled) <= 3 and _is_prose(filled)):
            sink.warn("", message("note-skipped", "a note was skipped: {value}", value=quote(" ".join(filled))))
        else:
            return False
        return True

    def power(self, header: str, sink: Sink, unstated: int = 0) -> int:
        """The unit of a column of energy, as a power of ten of the kWh."""
        stated = label(header)
        if stated.power is not None:
            return stated.power
        if not self.sender.unit and _LIKE_A_UNIT.search(header):
            raise UnreadableFile(
                message(
                    "unit-unknown",
                    "the unit in {value} is not known: write kWh, or set the sender's `unit`",
                    value=quote(header),
                )
            )
        powers = energy_units(" ".join([*self.title, self.sheet]))
        if len(powers) == 1:
            if powers != {unstated}:
                sink.warn_once("", message("unit-from-title", "the unit of the values was taken from the title"))
            return powers.pop()
        if powers and not self.sender.unit:
            raise UnreadableFile(
                message(
                    "title-units-ambiguous",
                    "the title names several units: name one in the header, or set the sender's `unit`",
                )
            )
        return UNITS[self.sender.unit] if self.sender.unit else unstated


def _is_datum(cell: str) -> bool:
    return " " not in cell and any(map(str.isdigit, cell))


def _is_prose(filled: list[str]) -> bool:
    return (len(filled) == 1 and " " in filled[0]) or filled[0].endswith(":") or "___" in "".join(filled)


def is_numbering(cells: list[str]) -> bool:
    """Official forms number their columns in a row under the header."""
    return len(cells) > 2 and all(cell.strip() == str(number) for number, cell in enumerate(cells, 1))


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
    return text.translate(_INVISIBLE).replace("\xa0", " ").strip()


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


def match_columns(cells: list[str], names: Sequence[str], sender: Sender) -> dict[str, list[int]]:
    """The places of the headers that spell each name: only those that spell it most exactly."""
    roles = taught_roles(cells, sender)
    found: dict[str, list[tuple[int, int]]] = {}
    for place, cell in enumerate(cells + [""] * (max(roles, default=0) + 1 - len(cells))):
        if place in roles:
            if roles[place] in names:
                found.setdefault(roles[place], []).append((0, place))
        elif cell and (match := _match(cell, names)):
            found.setdefault(match[1], []).append((match[0], place))
    return {name: [place for rank, place in all_ if rank == min(all_)[0]] for name, all_ in found.items()}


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
    return (
        (6, names[0]) if about.words[0] in ID_WORDS - {"no", key("номер")} and names[0] in ("site", "point") else None
    )


def single(found: dict[str, list[int]], cells: list[str]) -> tuple[dict[str, int], list[str]]:
    """Each name's one place, and what is wrong if it has two."""
    twice: list[str] = [
        phrase(
            "a single column `{name}`: {first} and {second} both name it",
            name=name,
            first=quote(cells[places[0]]),
            second=quote(cells[places[1]]),
        )
        for name, places in found.items()
        if len(places) > 1
    ]
    return {name: places[0] for name, places in found.items()}, twice


def find_header(head: list[Line], judge: Callable[[list[str]], Header]) -> tuple[int, int, Header]:
    """The first row that is a whole header, or else the nearest miss: where its title ends, its place, its meaning."""
    best = 0, 0, judge([])
    above: list[str] = []
    for place, (_, raw) in enumerate(head):
        cells = [cell.translate(_INVISIBLE).strip() for cell in raw]
        options = [(place, place, judge(cells))]
        if options[0][2].score[1] and sum(map(bool, above)) > 1 and not all(cells[: len(above)]):
            # A header of two rows, as merged cells leave it.
            joined = [low or high for high, low in zip_longest(above, cells, fillvalue="")]
            options.append((place - 1, place, judge(joined)))
        best = max(best, *options, key=lambda option: option[2].score)
        if not best[2].lacks:
            break
        above = cells
    return best


def _taught_header(head: list[Line], judge: Callable[[list[str]], Header], sender: Sender) -> tuple[int, int, Header]:
    rows = [cells for line, cells in head if line in sender.header_rows]
    cells = [
        ", ".join(dict.fromkeys(filter(None, map(str.strip, column)))) for column in zip_longest(*rows, fillvalue="")
    ]
    cells = [low.strip() or cell for cell, low in zip_longest(cells, rows[-1] if rows else [], fillvalue="")]
    top = sum(line < min(sender.header_rows) for line, _ in head)
    return top, top + len(rows) - 1, judge(cells)


def open_table(rows: Iterator[Line], judge: Callable[[list[str]], Header], sender: Sender) -> InputTable:
    head = list(islice((row for row in rows if "".join(row[1]).strip()), limits.TITLE_ROWS))
    top, place, header = _taught_header(head, judge, sender) if sender.header_rows else find_header(head, judge)
    sample = head[place + 1 :] + list(islice(rows, limits.SAMPLE_ROWS))
    # A row of units under the header belongs to it.
    units = [label(cell) for cell in sample[0][1] if cell.strip()] if sample else []
    if units and all(unit.power is not None and not unit.words[1] for unit in units):
        pairs = zip_longest(header.cells, sample.pop(0)[1], fillvalue="")
        header.cells = [f"{name}, {unit}" if name and unit.strip() else name for name, unit in pairs]
    if sample and is_numbering(sample[0][1]):
        del sample[0]
    last_used = max([*header.columns.values(), *header.series, *taught_roles([], sender)], default=-1)
    header.cells += [""] * (last_used + 1 - len(header.cells))
    while len(header.cells) > last_used + 1 and not header.cells[-1]:
        header.cells.pop()
    title = [" ".join(filter(None, map(str.strip, cells))) for _, cells in head[:top]]
    if top < place:
        title += [cell for cell in head[top][1] if energy_units(cell)]
    return InputTable(header, head[place][0] if head and place >= 0 else 0, title, sample, rows, sender)
