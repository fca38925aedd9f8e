"""Reading the rows out of a list's HTML."""

import re
from dataclasses import dataclass, field
from datetime import date
from decimal import Decimal
from html.parser import HTMLParser
from typing import Literal

from oblik.i18n.translation import Language
from oblik_gateway.console.words import NOTHING, ConsoleWords
from oblik_gateway.downloads.formats import Value

# What a page shows in one cell: its value, the id under a name, and the small print. Each gets a column.
CellPart = Literal["value", "id", "note"]
# By the cell's place in its row, and the part.
ListRow = dict[tuple[int, CellPart], Value]

_CONTROLS = ("button", "form", "details", "svg", "select", "textarea", "thead")
_WITHOUT_END = ("br", "hr", "img", "input", "wbr")
_INLINE = ("a", "b", "i", "em", "strong", "data")
_COUNT = re.compile(r"0|-?[1-9][0-9]{0,8}").fullmatch


class _Typed(str):
    """Text for a reader, which in a page also carries its value. No text of a user's can, since that is escaped."""

    markup = ""

    def __html__(self) -> str:
        return self.markup


class ExactWords(ConsoleWords):
    """The words of a page that is rendered for a download: energy is to the Wh, and figures keep their values."""

    def __init__(self, language: Language) -> None:
        super().__init__(language)
        self._shown = ConsoleWords(language)

    def number(self, value: int | Decimal | None, places: int | None = None, sign: bool = False) -> str:
        text = self._shown.number(value, places, sign)
        if value is None:
            return text
        return _typed(text, "number", format(Decimal(value), "f" if places is None else f".{places}f"))

    def kwh(self, wh: int | None, sign: bool = False) -> str:
        text = self._shown.kwh(wh, sign)
        return text if wh is None else _typed(text, "energy", Decimal(wh).scaleb(-3))

    def whole_kwh(self, wh: int | None, sign: bool = False) -> str:
        return self.kwh(wh, sign)

    def day(self, day: date | None) -> str:
        text = self._shown.day(day)
        return text if day is None else _typed(text, "day", day)

    def long_day(self, day: date) -> str:
        return _typed(self._shown.long_day(day), "day", day)


def _typed(text: str, kind: str, value: object) -> str:
    typed = _Typed(text)
    # Single quotes do no harm where a template puts it in an attribute.
    typed.markup = f"<data class='{kind}' value='{value}'>{text}</data>"
    return typed


@dataclass
class _Text:
    pieces: list[str] = field(default_factory=list)
    # The kind and the value of each figure or day in it.
    data: list[tuple[str, str]] = field(default_factory=list)
    has_words: bool = False
    counts: bool = False

    def value(self) -> Value:
        if len(self.data) == 1 and not self.has_words:
            kind, value = self.data[0]
            return date.fromisoformat(value) if kind == "day" else Decimal(value)
        text = " ".join("".join(self.pieces).split())
        if self.counts and _COUNT(text):
            return int(text)
        return None if text in ("", NOTHING) else text


@dataclass(frozen=True)
class _Element:
    tag: str
    is_row: bool = False
    # Where its text goes, if anywhere.
    cell: tuple[int, CellPart] | None = None
    skipped: bool = False
    in_links: bool = False


class RowReader(HTMLParser):
    """A row is a `tr` or an `li`, and its cells are its children. Buttons and links to actions are left out."""

    def __init__(self, markup: str) -> None:
        super().__init__()
        self.rows: list[ListRow] = []
        # The places of the columns that hold energy.
        self.energy: set[int] = set()
        self._open = [_Element("")]
        self._texts: dict[tuple[int, CellPart], _Text] = {}
        self._place = 0
        # By place: the rows that a cell with a `rowspan` has yet to fill. Those of earlier rows are carried.
        self._reaching: dict[int, int] = {}
        self._carried: set[int] = set()
        self.feed(markup)
        self.close()

    def handle_starttag(self, tag: str, attrs: list[tuple[str, str | None]]) -> None:
        parent = self._open[-1]
        given = {name: value or "" for name, value in attrs}
        classes = given.get("class", "").split()
        if parent.cell and tag not in _INLINE:
            self._text(parent.cell).pieces.append(" ")
        if tag in _WITHOUT_END:
            return
        cell = self._next_cell(given, classes) if parent.is_row else parent.cell
        if cell and not parent.is_row and (tag == "small" or "id" in classes):
            cell = (cell[0], "id" if "id" in classes else "note")
            self._text(cell).pieces.append(" ")
        acts = tag == "a" and (parent.in_links or "/do/" in given.get("href", "").partition("?")[0])
        skipped = parent.skipped or acts or tag in _CONTROLS or "button" in classes or "unseen" in classes
        is_row = tag in ("tr", "li") and cell is None and not skipped
        if is_row:
            self._texts = {}
            self._place = 0
            self._carried = set(self._reaching)
        if cell and not skipped and tag == "data":
            self._text(cell).data.append((given["class"], given["value"]))
            if given["class"] == "energy" and cell[1] == "value":
                self.energy.add(cell[0])
        if cell and tag == "a":
            # A link's text is an id, even where it is all digits.
            self._text(cell).counts = False
        self._open.append(
            _Element(tag, is_row, None if skipped else cell, skipped, parent.in_links or "links" in classes)
        )

    def handle_endtag(self, tag: str) -> None:
        if self._open[-1].tag == tag and self._open.pop().is_row and self._texts:
            above = self.rows[-1] if self.rows else {}
            row = {cell: value for cell, value in above.items() if cell[0] in self._carried}
            row |= {cell: value for cell, text in self._texts.items() if (value := text.value()) is not None}
            self.rows.append(row)
            self._reaching = {place: rows - 1 for place, rows in self._reaching.items() if rows > 1}

    def handle_data(self, data: str) -> None:
        element = self._open[-1]
        if element.cell:
            text = self._text(element.cell)
            text.pieces.append(data)
            text.has_words |= element.tag != "data" and bool(data.strip())

    def _next_cell(self, given: dict[str, str], classes: list[str]) -> tuple[int, CellPart]:
        while self._place in self._carried:
            self._place += 1
        place = self._place
        self._place += int(given.get("colspan", 1))
        if "rowspan" in given:
            self._reaching[place] = int(given["rowspan"])
        self._text((place, "value")).counts = "n" in classes
        return place, "value"

    def _text(self, cell: tuple[int, CellPart]) -> _Text:
        return self._texts.setdefault(cell, _Text())
