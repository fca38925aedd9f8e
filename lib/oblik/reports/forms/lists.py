"""The reports that prepare a month: lists of group a, shares and declarations."""

from collections.abc import Iterable
from datetime import date
from decimal import Decimal
from typing import Any

from oblik.i18n.document_words import month_name
from oblik.i18n.notice_words import GROUPS, MOVE_REASONS
from oblik.reports.forms.paper import (
    CONSUMER,
    EDRPOU,
    GROUP,
    SITE,
    SUPPLIER,
    A,
    B,
    Paper,
    Sheets,
    energy,
    kwh,
    kwh_text,
)
from oblik.reports.workbook.writer import CODE, DATE, WHOLE, Cell, Column, ReportTable, Sheet
from oblik.rules.arithmetic import divide
from oblik.rules.time.days import add_months, days_of

PERIOD = (Column("from", ("Період", "з"), DATE, 11), Column("to", ("Період", "по"), DATE, 11))
_BASES = {"volumes": "фактичні обсяги", "declarations": "заявки постачальників"}
_STATES = {"in-time": "подано вчасно", "late": "подано із запізненням", "correction": "коригування"}
_STATES["missing"] = "не подано"


def period(month: str, first: int, last: int) -> list[Cell]:
    return [days_of(month)[first - 1], days_of(month)[last - 1]]


def ratio(numerator: int, denominator: int, places: int = 9) -> Decimal | None:
    if denominator < 0:
        numerator, denominator = -numerator, -denominator
    return Decimal(divide(numerator * 10**places, denominator)).scaleb(-places) if denominator else None


def group_a_list(paper: Paper) -> Sheets:
    facts = paper.draft.facts
    columns = [SITE, CONSUMER, EDRPOU, *PERIOD, GROUP]
    columns += [
        Column("moved_from", ("Перехід", "з групи"), CODE, 14),
        Column("reason", ("Перехід", "причина"), width=30),
    ]
    columns += [Column("listed_as", "Було в переліку від 23 числа", CODE, 15)] * facts.get("compared", False)
    notes = ["Переходи визначено за даними на дату переліку; про подальші зміни буде повідомлено до 5 числа."]

    def sheet(name: str, addressee: str, found: Iterable[list[Any]]) -> Sheet:
        rows = (
            [
                site,
                consumer,
                edrpou,
                *period(paper.period, first, last),
                paper.word(GROUPS, group),
                *[paper.word(GROUPS, before), paper.word(MOVE_REASONS, reason), paper.word(GROUPS, listed)][
                    : len(columns) - 6
                ],
            ]
            for site, consumer, edrpou, first, last, group, before, reason, listed in found
        )
        title = "Перелік площадок вимірювання групи «а» та переходів між групами"
        title = "Повідомлення про зміну групи площадок вимірювання" if paper.draft.role == "operator" else title
        table, own_notes = ReportTable(columns, rows), notes if facts.get("expected") else []
        return paper.sheet(name, title, "пункт 18 додатка до", table, own_notes, _for(paper), addressee)

    yield "sites", sheet("Перелік", "", paper.draft.rows("sites"))
    yield from paper.letters(paper.draft.rows("sites"), sheet)


def share(paper: Paper) -> Sheets:
    parts = [Column(key, ("Точний дріб", name), WHOLE, 19) for key, name in _FRACTION]
    columns = [
        *PERIOD,
        Column("basis", "Основа розрахунку", width=22),
        Column("share", "Частка", "0.000000000"),
        *parts,
    ]
    rows = (
        [date.fromisoformat(first), date.fromisoformat(last), paper.word(_BASES, basis), ratio(*exact), *exact]
        for first, last, basis, *exact in paper.draft.rows("periods")
    )
    listed = (
        days_of(paper.period)[0] if paper.draft.facts["list"] == "1st" else days_of(add_months(paper.period, -1))[24]
    )
    notes = [
        f"Фактичні обсяги взято за {month_name(add_months(paper.period, -2))}, "
        f"склад споживачів — станом на {listed:%d.%m.%Y}."
        * any(row[2] == "volumes" for row in paper.draft.rows("periods")),
        "У розрахунках застосовується точний дріб.",
        "Частку буде уточнено 1 числа." * paper.draft.facts["restated"],
    ]
    title = "Частка електропостачальника у споживанні групи «б»"
    yield "periods", paper.sheet("Частка", title, "пункт 5.3", ReportTable(columns, rows), notes, _for(paper))


def declarations(paper: Paper) -> Sheets:
    columns = [*SUPPLIER, Column("state", "Стан заявки", width=22), Column("registered_on", "Зареєстровано", DATE, 15)]
    columns += [energy(f"group_{key}", ("Заявлений обсяг", name), total=False) for key, name in (("a", A), ("b", B))]
    rows = (
        [supplier, paper.name(supplier), paper.word(_STATES, state), day and date.fromisoformat(day), kwh(a), kwh(b)]
        for supplier, state, day, a, b in paper.draft.rows("declarations")
    )
    notes = [f"Строк подання заявок: 16:00 {days_of(add_months(paper.period, -1))[23]:%d.%m.%Y}."]
    title, table = "Реєстр заявлених обсягів купівлі електричної енергії", ReportTable(columns, rows)
    yield "declarations", paper.sheet("Заявки", title, "пункти 2.1 і 2.4", table, notes, _for(paper))


def declared_losses(paper: Paper) -> Sheets:
    facts = paper.draft.facts
    sources = {
        "stated": "визначено оператором системи",
        "forecast": "прогноз корисного відпуску × К / (1 − К)",
        "inflow": "середньодобове надходження поточного місяця × кількість діб × К",
    }
    columns = [*PERIOD, Column("basis", "Спосіб визначення", width=42), energy("losses", "Замовлений обсяг", False)]
    row = [*period(paper.period, 1, len(days_of(paper.period))), paper.word(sources, facts["basis"]), kwh(facts["wh"])]
    notes = []
    if facts["basis"] != "stated":
        base = "Прогноз корисного відпуску" if facts["basis"] == "forecast" else "Очікуване надходження"
        k = str(ratio(facts["k"][0], facts["k"][1], 6)).replace(".", ",")
        notes = [f"{base}: {kwh_text(facts['base_wh'])}. Коефіцієнт технологічних витрат К: {k}."]
    title = "Повідомлення про замовлений обсяг купівлі електричної енергії для компенсації технологічних витрат"
    yield "losses", paper.sheet("ТВЕ", title, "пункт 2.3", ReportTable(columns, [row]), notes, _for(paper))


_FRACTION = (("numerator", "чисельник"), ("denominator", "знаменник"))


def _for(paper: Paper) -> str:
    return f"на {month_name(paper.period)}"
