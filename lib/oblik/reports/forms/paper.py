"""What all reports share: the head, the signature, and the words for codes."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from datetime import date, datetime
from decimal import Decimal
from itertools import groupby
from typing import Any

from oblik.i18n.document_words import month_name
from oblik.reports.drafts import Draft
from oblik.reports.workbook.writer import (
    CODE,
    DATE,
    ENERGY,
    ORDINAL,
    Block,
    Cell,
    Column,
    Line,
    ReportTable,
    Sheet,
    Signature,
    party,
)
from oblik.rules.time.days import wall_hours
from oblik_schemas.ids import is_eic
from oblik_schemas.inputs import Party
from oblik_schemas.settings import Settings

KWH = "кВт·год"
A, A1, B = "група «а»", "група «а» без АСКОЕ", "група «б»"
SITE = Column("site", "Код площадки вимірювання", CODE, 21)
CONSUMER = Column("consumer", "Споживач", width=36)
EDRPOU = Column("edrpou", "Код ЄДРПОУ", CODE, 11)
GROUP = Column("group", "Група", CODE, 14)
DAY = Column("day", "Доба", DATE, 11)
SUPPLIER = (
    Column("supplier", ("Електропостачальник", "код"), CODE, 21),
    Column("name", ("Електропостачальник", "найменування"), width=32),
)
HOUR = (Column("hour", "Година", ORDINAL, 8), Column("time", "Київський час", CODE, 13))
# A workbook of more sheets is too slow to open.
MAX_LETTERS = 500

_RECIPIENTS = {
    "supplier": "Електропостачальник",
    "metering": "Оператор АСКОЕ (постачальник послуг комерційного обліку)",
    "administrator": "Одержувач: адміністратор комерційного обліку",
    "transmission": "Одержувач: оператор системи передачі",
}
_PROCEDURE = "Тимчасового порядку, затвердженого постановою НКРЕКП від 28.12.2018 № 2118"

# Each sheet with the name of its table in CSV and JSON. One with no name is only in Excel.
Sheets = Iterator[tuple[str, Sheet]]


@dataclass(frozen=True)
class Paper:
    """What a report says about itself."""

    settings: Settings
    parties: Mapping[str, Party]
    draft: Draft
    period: str
    edition: int
    issued_at: datetime
    # The number of the month's run that it follows; 0 before the close, and None where that does not matter.
    run: int | None = None
    # Excel has Ukrainian words where CSV and JSON have codes.
    in_words: bool = True

    @property
    def day(self) -> date:
        return date.fromisoformat(self.period)

    @property
    def when(self) -> str:
        return f"за {month_name(self.period)}" if len(self.period) == 7 else f"за {self.day:%d.%m.%Y}"

    def word(self, words: Mapping[str, str], code: str | None) -> str | None:
        return words.get(code, code) if code and self.in_words else code

    def name(self, code: str) -> str:
        if code == "unallocated" and self.in_words:
            return "Не розподілено між постачальниками"
        return self.parties[code].name if code in self.parties else ""

    def sheet(
        self,
        name: str,
        title: str,
        basis: str,
        table: ReportTable,
        notes: Sequence[str] = (),
        when: str = "",
        addressee: str = "",
    ) -> Sheet:
        """`basis` is an item of the Procedure, or a whole phrase that ends with a full stop."""
        width, operator = sum(column.width for column in table.columns), self.settings
        heading: list[Block] = [
            Line(when or self.when, "centre"),
            "",
            _named("Оператор системи", operator.operator, operator.name, operator.edrpou),
            *filter(None, [addressee or self._addressee()]),
            Line(f"Підстава: {basis if basis.endswith('.') else f'{basis} {_PROCEDURE}.'} {self._issue()}", "note"),
            "",
        ]
        closing: list[Block] = ["", *(Line(note, "note") for note in notes if note)]
        closing.append(Signature("Уповноважена особа оператора системи"))
        return Sheet(name, title, heading, table, closing, landscape=width > 125, wide=width > 210)

    def letters(
        self, rows: Iterable[list[Any]], sheet: Callable[[str, str, list[list[Any]]], Sheet]
    ) -> Iterator[tuple[str, Sheet]]:
        """A sheet for each consumer, of rows that begin with the site, the consumer and its code."""

        def consumer(row: list[Any]) -> tuple[str, str]:
            return row[1] or row[0], row[2]

        groups = [(key, list(own)) for key, own in groupby(sorted(rows, key=consumer), consumer)]
        if self.in_words and self.draft.role == "operator" and len(groups) <= MAX_LETTERS:
            for (name, edrpou), own in groups:
                yield "", sheet(name, party("Споживач", name, edrpou=edrpou), own)

    def _addressee(self) -> str:
        role, code = _RECIPIENTS.get(self.draft.role, ""), self.draft.party
        known = self.parties.get(code)
        return _named(role, code, known.name if known else "", known.edrpou if known else "") if code else role

    def _issue(self) -> str:
        run = {None: "", 0: ", до закриття місяця"}.get(self.run, f", за розрахунком № {self.run}")
        replaces = " Замінює попередню редакцію." if self.edition > 1 else ""
        return f"Редакція {self.edition} від {self.issued_at:%d.%m.%Y %H:%M}{run}.{replaces}"


def kwh(wh: int | None) -> Decimal | None:
    return None if wh is None else Decimal(wh).scaleb(-3)


def kwh_text(wh: int) -> str:
    return f"{kwh(wh):,.3f} {KWH}".replace(",", "\u00a0").replace(".", ",")


def energy(key: str, heading: str | tuple[str, ...], total: bool = True) -> Column:
    return Column(f"{key}_kwh", heading, ENERGY, 17, total, KWH)


def group_columns() -> list[Column]:
    headings = {"a": A, "a1": A1, "b": B, "total": "усього"}
    return [energy(key, ("Споживання", heading)) for key, heading in headings.items()]


def hour_columns(hours: int, largest_wh: int, total: bool = False) -> list[Column]:
    """As narrow as the largest figure allows."""
    width = max(8, len(f"{kwh(-abs(largest_wh)):,.3f}") - 1)
    return [Column(f"h{n}", (f"Година доби, {KWH}", str(n)), ENERGY, width, total) for n in range(1, hours + 1)]


def across(wh: Sequence[int], hours: int) -> list[Cell]:
    """The day's sum, then its hours."""
    return [kwh(sum(wh)), *map(kwh, wh), *[None] * (hours - len(wh))]


def down(day: date, series: Sequence[Sequence[int]]) -> Iterator[list[Cell]]:
    """A row for each hour, to go under `HOUR`."""
    for place, clock in enumerate(wall_hours(day)):
        yield [place + 1, f"{clock:02}:00–{clock + 1:02}:00", *(kwh(own[place]) for own in series)]


def ranges(numbers: Sequence[int]) -> str:
    """`1–3, 7`."""
    runs = ([number for _, number in own] for _, own in groupby(enumerate(numbers), lambda pair: pair[1] - pair[0]))
    return ", ".join(f"{run[0]}–{run[-1]}" if len(run) > 1 else str(run[0]) for run in runs)


def _named(role: str, code: str, name: str, edrpou: str) -> str:
    if is_eic(code):
        return party(role, name, code, edrpou)
    return party(role, f"{name}, код {code}" if name else code, edrpou=edrpou)
