"""What all reports share: the head, the signature, and the words for codes."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import date, datetime
from decimal import Decimal
from itertools import groupby
from typing import Any

from oblik.i18n.document_words import month_name
from oblik.i18n.translation import ukrainian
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

KWH = ukrainian("kWh")
A = ukrainian("group a")
A1 = ukrainian("group a without hourly data")
B = ukrainian("group b")
SITE = Column("site", ukrainian("Site's code"), CODE, 21)
CONSUMER = Column("consumer", ukrainian("Consumer"), width=36)
EDRPOU = Column("edrpou", ukrainian("EDRPOU code"), CODE, 11)
GROUP = Column("group", ukrainian("Group"), CODE, 14)
DAY = Column("day", ukrainian("Day"), DATE, 11)
SUPPLIER = (
    Column("supplier", (ukrainian("Supplier"), ukrainian("code")), CODE, 21),
    Column("name", (ukrainian("Supplier"), ukrainian("name")), width=32),
)
HOUR = (Column("hour", ukrainian("Hour"), ORDINAL, 8), Column("time", ukrainian("Kyiv time"), CODE, 13))
# A workbook of more sheets is too slow to open.
MAX_LETTERS = 500

_RECIPIENTS = {
    "supplier": ukrainian("Supplier"),
    "metering": ukrainian("Metering operator (provider of commercial metering services)"),
    "administrator": ukrainian("To: the metering administrator"),
    "transmission": ukrainian("To: the transmission system operator"),
}
_PROCEDURE = ukrainian("the Temporary Procedure approved by NEURC resolution No 2118 of 28.12.2018")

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
        return (
            ukrainian("for {period}", period=month_name(self.period))
            if len(self.period) == 7
            else ukrainian("for {day}", day=format(self.day, "%d.%m.%Y"))
        )

    def word(self, words: Mapping[str, str], code: str | None) -> str | None:
        return words.get(code, code) if code and self.in_words else code

    def name(self, code: str) -> str:
        if code == "unallocated" and self.in_words:
            return ukrainian("Not allocated to any supplier")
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
        width = sum(column.width for column in table.columns)
        operator = self.settings
        heading: list[Block] = [
            Line(when or self.when, "centre"),
            "",
            _named(ukrainian("System operator"), operator.operator, operator.name, operator.edrpou),
            *filter(None, [addressee or self._addressee()]),
            Line(
                ukrainian(
                    "Basis: {basis} {edition}",
                    basis=basis if basis.endswith(".") else f"{basis} {_PROCEDURE}.",
                    edition=self._issue(),
                ),
                "note",
            ),
            "",
        ]
        closing: list[Block] = ["", *(Line(note, "note") for note in notes if note)]
        closing.append(Signature(ukrainian("The system operator's authorised person"), operator.signatory))
        return Sheet(name, title, heading, table, closing, landscape=width > 125, wide=width > 210)

    def act(self, sheet: Sheet) -> Sheet:
        """The sheet as a primary document: with a number, a place, a date, and the supplier's signature too."""
        number = f"{self.period}/{self.draft.party}/{self.edition}"
        drawn_up = ukrainian(
            "Place of drawing up: {place}. Date: {day}.",
            place=self.settings.place or "_" * 24,
            day=format(self.issued_at, "%d.%m.%Y"),
        )
        heading = [
            Line(ukrainian("No. {number}", number=number), "centre"),
            *sheet.heading[:2],
            drawn_up,
            *sheet.heading[2:],
        ]
        supplier = self.parties.get(self.draft.party)
        signature = Signature(ukrainian("The supplier's authorised person"), supplier.signatory if supplier else "")
        return replace(sheet, heading=heading, closing=[*sheet.closing, signature])

    def letters(
        self, rows: Iterable[list[Any]], sheet: Callable[[str, str, list[list[Any]]], Sheet]
    ) -> Iterator[tuple[str, Sheet]]:
        """A sheet for each consumer, of rows that begin with the site, the consumer and its code."""

        def consumer(row: list[Any]) -> tuple[str, str]:
            return row[1] or row[0], row[2]

        if not (self.in_words and self.draft.role == "operator"):
            return
        groups = [(key, list(its_rows)) for key, its_rows in groupby(sorted(rows, key=consumer), consumer)]
        if len(groups) <= MAX_LETTERS:
            for (name, edrpou), its_rows in groups:
                yield "", sheet(name, party(ukrainian("Consumer"), name, edrpou=edrpou), its_rows)

    def _addressee(self) -> str:
        role = _RECIPIENTS.get(self.draft.role, "")
        code = self.draft.party
        known = self.parties.get(code)
        return _named(role, code, known.name if known else "", known.edrpou if known else "") if code else role

    def _issue(self) -> str:
        run = {None: "", 0: ukrainian(", before the month's close")}.get(
            self.run, ukrainian(", by run {run}", run=self.run)
        )
        replaces = ukrainian(" It replaces the previous edition.") if self.edition > 1 else ""
        return ukrainian(
            "Edition {edition} of {issued_at}{run}.{replaces}",
            edition=self.edition,
            issued_at=format(self.issued_at, "%d.%m.%Y %H:%M"),
            run=run,
            replaces=replaces,
        )


def kwh(wh: int | None) -> Decimal | None:
    return None if wh is None else Decimal(wh).scaleb(-3)


def kwh_text(wh: int) -> str:
    return f"{kwh(wh):,.3f} {KWH}".replace(",", "\u00a0").replace(".", ",")


def energy(key: str, heading: str | tuple[str, ...], total: bool = True) -> Column:
    return Column(f"{key}_kwh", heading, ENERGY, 17, total, KWH)


def group_columns() -> list[Column]:
    headings = {"a": A, "a1": A1, "b": B, "total": ukrainian("total")}
    return [energy(key, (ukrainian("Consumption"), heading)) for key, heading in headings.items()]


def hour_columns(hours: int, largest_wh: int, total: bool = False) -> list[Column]:
    """As narrow as the largest figure allows."""
    width = max(8, len(f"{kwh(-abs(largest_wh)):,.3f}") - 1)
    heading = ukrainian("Hour of the day, {unit}", unit=KWH)
    return [Column(f"h{n}", (heading, str(n)), ENERGY, width, total) for n in range(1, hours + 1)]


def across(wh: Sequence[int], hours: int) -> list[Cell]:
    """The day's sum, then its hours."""
    return [kwh(sum(wh)), *map(kwh, wh), *[None] * (hours - len(wh))]


def down(day: date, series: Sequence[Sequence[int]]) -> Iterator[list[Cell]]:
    """A row for each hour, to go under `HOUR`."""
    for place, clock in enumerate(wall_hours(day)):
        yield [place + 1, f"{clock:02}:00–{clock + 1:02}:00", *(kwh(wh[place]) for wh in series)]


def ranges(numbers: Sequence[int]) -> str:
    """`1–3, 7`."""
    runs = ([number for _, number in group] for _, group in groupby(enumerate(numbers), lambda pair: pair[1] - pair[0]))
    return ", ".join(f"{run[0]}–{run[-1]}" if len(run) > 1 else str(run[0]) for run in runs)


def _named(role: str, code: str, name: str, edrpou: str) -> str:
    if is_eic(code):
        return party(role, name, code, edrpou)
    return party(role, ukrainian("{name}, code {code}", name=name, code=code) if name else code, edrpou=edrpou)
