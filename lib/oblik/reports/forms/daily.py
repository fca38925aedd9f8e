"""The reports about days."""

from collections.abc import Iterable, Iterator
from datetime import date
from typing import Any

from oblik.i18n.notice_words import GROUPS, METHODS, SUBSTITUTION_REASONS
from oblik.reports.forms.paper import (
    CONSUMER,
    DAY,
    EDRPOU,
    GROUP,
    HOUR,
    KWH,
    SITE,
    SUPPLIER,
    Paper,
    Sheets,
    across,
    down,
    energy,
    group_columns,
    hour_columns,
    kwh,
    ranges,
)
from oblik.reports.workbook.writer import CODE, ENERGY, ORDINAL, WHOLE, Cell, Column, ReportTable, Sheet
from oblik.rules.time.days import hours_in
from oblik.rules.time.duties import ten_days

_DAY_SUM = Column("kwh", f"За добу, {KWH}", ENERGY, 15)
_DAY_TOTAL = Column("kwh", f"За добу, {KWH}", ENERGY, 15, total=True)
_DIRECTIONS = {"in": "прийом", "out": "віддача"}
_LACKS = {
    "not-received": "не отримано",
    "late": "отримано із запізненням",
    "withheld": "очікують прийняття оператором",
}


def daily_graph(paper: Paper) -> Sheets:
    facts, hours, basis = paper.draft.facts, hours_in(paper.day), "пункти 1.10 і 4.7"
    bought = [energy("bought", "Куплено у місцевих виробників"), energy("wholesale", "Купівля на ринку")]
    share = "{}/{}".format(*facts["share"])
    notes = [f"Версія графіка: {facts['version']}. Частка в групі «б»: {share}. Дані оперативні."]
    table = ReportTable([*HOUR, *group_columns(), *bought], down(paper.day, list(paper.draft.rows("series"))))
    yield "hours", paper.sheet("Графік", "Добовий графік споживання електричної енергії", basis, table, notes)
    columns = [SITE, CONSUMER, GROUP, Column("substituted_hours", "Заміщені години", CODE, 11), _DAY_TOTAL]
    rows = (
        [site, consumer, paper.word(GROUPS, group), ranges(substituted), *across(wh, hours)]
        for site, consumer, group, substituted, wh in paper.draft.rows("sites")
    )
    table = ReportTable([*columns, *hour_columns(hours, facts["largest_wh"], total=True)], rows, frozen_columns=1)
    yield "sites", paper.sheet("Група «а»", "Добові графіки споживачів групи «а»", basis, table)


def daily_balance(paper: Paper) -> Sheets:
    facts, hours = paper.draft.facts, hours_in(paper.day)
    losses = [energy("losses", "Технологічні витрати")] if paper.settings.residual else []
    columns = [*HOUR, energy("inflow", "Надходження «брутто»"), *losses, *group_columns()]
    notes = [f"Версія балансу: {facts['version']}. Дані оперативні.", _incomplete(facts["missing"])]
    table = ReportTable(columns, down(paper.day, list(paper.draft.rows("series"))))
    yield "hours", paper.sheet("Баланс", "Добовий баланс електричної енергії", "пункт 4.11", table, notes)
    rows = (
        [supplier, paper.name(supplier), paper.word(GROUPS, group), *across(wh, hours)]
        for supplier, group, wh in paper.draft.rows("suppliers")
    )
    table = ReportTable([*SUPPLIER, GROUP, _DAY_SUM, *hour_columns(hours, facts["largest_wh"])], rows, frozen_columns=1)
    yield "suppliers", paper.sheet("Постачальники", "Добові графіки електропостачальників", "пункт 4.11", table)


def ten_day(paper: Paper) -> Sheets:
    days, largest_wh = ten_days(paper.day), paper.draft.facts["largest_wh"]
    when, hours = f"за період з {days[0]:%d.%m.%Y} по {days[-1]:%d.%m.%Y}", max(map(hours_in, days))

    def sheet(name: str, title: str, columns: list[Column], rows: Iterable[list[Cell]]) -> Sheet:
        return paper.sheet(name, title, "пункт 4.14", ReportTable(columns, rows), when=when)

    graphs: list[Any] = [(date.fromisoformat(day), *rest) for day, *rest in paper.draft.rows("days")]
    sums = ([day, version, *map(kwh, (a, a1, sum(b), a + a1 + sum(b)))] for day, version, a, a1, b in graphs)
    columns = [DAY, Column("version", "Версія графіка", ORDINAL, 10), *group_columns()]
    yield "days", sheet("Декада", "Декадний звіт про споживання електричної енергії", columns, sums)
    sites = (
        [date.fromisoformat(day), site, consumer, paper.word(GROUPS, group), *across(wh, hours)]
        for day, site, consumer, group, wh in paper.draft.rows("sites")
    )
    columns = [DAY, SITE, CONSUMER, GROUP, _DAY_TOTAL, *hour_columns(hours, largest_wh)]
    yield "sites", sheet("Група «а»", "Погодинні графіки споживачів групи «а»", columns, sites)
    columns = [DAY, _DAY_TOTAL, *hour_columns(hours, max((abs(wh) for *_, b in graphs for wh in b), default=0))]
    b_rows: Iterator[list[Cell]] = ([day, *across(b, hours)] for day, *_, b in graphs)
    yield "b", sheet("Група «б»", "Сумарний погодинний графік споживачів групи «б»", columns, b_rows)


def missing_data(paper: Paper) -> Sheets:
    columns = [
        Column("point", "Точка обліку", CODE, 21),
        Column("direction", "Напрям", CODE, 9),
        SITE,
        CONSUMER,
        Column("state", "Стан даних", width=24),
        Column("missing_hours", "Години, за які даних немає", CODE, 16),
        Column("hours", "Кількість годин", WHOLE, 12, total=True),
    ]
    boundary = "межа електромережі" if paper.in_words else ""
    rows = (
        [
            point,
            paper.word(_DIRECTIONS, way),
            site,
            consumer if site else boundary,
            paper.word(_LACKS, state),
            ranges(hours),
            len(hours),
        ]
        for point, way, site, consumer, state, hours in paper.draft.rows("channels")
    )
    notes = [f"Наведено точки, повні дані яких не надійшли до {paper.draft.facts['cutoff']} наступної доби."]
    title = "Звіт про неотримання даних комерційного обліку"
    yield "channels", paper.sheet("Неотримані дані", title, "пункт 12 додатка до", ReportTable(columns, rows), notes)


def substitutions(paper: Paper) -> Sheets:
    columns = [
        SITE,
        CONSUMER,
        EDRPOU,
        Column("reason", "Причина", width=24),
        Column("method", "Спосіб заміщення", width=27),
        Column("hours", "Заміщені години", CODE, 12),
        energy("substituted", "Заміщений обсяг"),
    ]
    notes = ["Заміщені дані може бути скориговано за письмовим зверненням, поданим до 25 числа місяця включно."]

    def sheet(name: str, addressee: str, found: Iterable[list[Any]]) -> Sheet:
        rows = (
            [
                site,
                consumer,
                edrpou,
                paper.word(SUBSTITUTION_REASONS, reason),
                "; ".join(paper.word(METHODS, method) or "" for method in methods),
                ranges(hours),
                kwh(wh),
            ]
            for site, consumer, edrpou, reason, methods, hours, wh in found
        )
        title = "Повідомлення про заміщення даних комерційного обліку"
        return paper.sheet(name, title, "пункт 16 додатка до", ReportTable(columns, rows), notes, addressee=addressee)

    yield "sites", sheet("Заміщення", "", paper.draft.rows("sites"))
    yield from paper.letters(paper.draft.rows("sites"), sheet)


def corrections(paper: Paper) -> Sheets:
    volumes = [energy(key, ("Обсяг за добу", name)) for key, name in (("before", "до"), ("after", "після"))]
    columns = [DAY, SITE, CONSUMER, Column("supplier", "Код постачальника", CODE, 21), *volumes]
    rows = (
        [date.fromisoformat(day), *who, kwh(before), kwh(after), kwh(after - before)]
        for day, *who, before, after in paper.draft.rows("sites")
    )
    table = ReportTable([*columns, energy("difference", "Різниця")], rows)
    notes = [] if paper.draft.size else ["Таких коригувань не було."]
    title = "Коригування заміщених даних понад допустиме відхилення"
    yield "sites", paper.sheet("Коригування", title, "пункт 13 додатка до", table, notes)


def _incomplete(points: list[str]) -> str:
    if not points:
        return ""
    return f"Увага: надходження неповне. Немає даних точок на межі мережі: {', '.join(points[:20])}."
