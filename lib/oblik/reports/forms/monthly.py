"""The reports about a month that has ended."""

from collections.abc import Iterator, Sequence

from oblik.i18n.notice_words import GROUPS
from oblik.reports.forms.lists import PERIOD, period, ratio
from oblik.reports.forms.paper import (
    A1,
    CONSUMER,
    DAY,
    EDRPOU,
    GROUP,
    HOUR,
    KWH,
    SITE,
    SUPPLIER,
    A,
    B,
    Paper,
    Sheets,
    across,
    down,
    energy,
    group_columns,
    hour_columns,
    kwh,
    kwh_text,
)
from oblik.reports.workbook.writer import CODE, ENERGY, ORDINAL, WHOLE, Cell, Column, ReportTable
from oblik.rules.time.days import days_of, hour_slices, hours_in

_BOUNDARY = {
    "transmission": "з мереж оператора системи передачі",
    "adjacent": "із суміжних мереж",
    "generator": "від виробників",
    "household_res": "від генеруючих установок домогосподарств",
    "local_generator": "від місцевих виробників",
    "direct_line": "прямими лініями",
}
_ITEMS = {
    "inflow": "Надходження «брутто», усього",
    **{f"inflow_{kind}": f"    {name}" for kind, name in _BOUNDARY.items()},
    "delivery": "Корисний відпуск, усього",
    "a": f"    {A}",
    "a1": f"    {A1}",
    "b": f"    {B}",
    "losses": "Технологічні витрати (ТВЕ)",
    "losses_bought": "    куплено у місцевих виробників",
    "losses_wholesale": "    купівля на ринку",
}
_PURCHASE = {
    "total": "Споживання, усього",
    "a": f"    {A}",
    "a1": f"    {A1}",
    "b": f"    {B}",
    "taken_over": "З нього як постачальником «останньої надії»",
    "bought": "Куплено у місцевих виробників",
    "wholesale": "Обсяг купівлі на ринку",
}
_SOURCES = {"certified": "фактичний", "estimated": "розрахунковий"}
_SHARE = "0.000000000"
_NUMBER = Column("number", "№ з/п", ORDINAL, 8)


def physical_balance(paper: Paper) -> Sheets:
    title = "Фізичний баланс електричної енергії"
    yield "balance", paper.sheet("Баланс", title, "пункт 6.1", _balance(paper), _doubts(paper))
    columns = [energy("inflow", "Надходження «брутто»"), energy("delivery", "Корисний відпуск"), *_losses(paper)]
    yield "hours", paper.sheet("Погодинно", f"{title}, погодинно", "пункт 6.1", _hourly(paper, columns))


def b_profile(paper: Paper) -> Sheets:
    (b,) = paper.draft.rows("series")
    total, slices = sum(b), hour_slices(paper.period)
    basis, notes = "глава 8 проєкту змін до", ["Частки округлено до дев’яти знаків.", *_doubts(paper)]
    columns = [energy("b", "Споживання групи «б»"), Column("share", "Частка в обсязі місяця", _SHARE, 24)]
    days: Iterator[list[Cell]] = ([day, kwh(sum(b[own])), ratio(sum(b[own]), total)] for day, own in slices.items())
    title = "Частка споживання групи «б» за добами"
    yield "days", paper.sheet("Частки за добами", title, basis, ReportTable([DAY, *columns], days), notes)
    hours = ([*row, ratio(wh, total)] for row, wh in zip(_hour_rows(paper.period, [b]), b, strict=True))
    title = "Нормований профіль споживання групи «б»"
    yield "hours", paper.sheet("Профіль", title, basis, ReportTable([DAY, *HOUR, *columns], hours), notes)


def site_volumes(paper: Paper) -> Sheets:
    """After annex 4 of the draft, less the meters' readings, which Oblik is not given."""
    title = (
        "Звіт щодо фактичного (звітного) корисного відпуску електричної енергії за площадками вимірювання споживачів"
    )
    rows: Iterator[list[Cell]] = (
        [paper.word(GROUPS, group), sites, kwh(first), kwh(second), kwh(first + second)]
        for group, sites, first, second in paper.draft.rows("groups")
    )
    delivery = "Корисний відпуск"
    classes = [energy(f"class_{n}", (delivery, f"{n} клас напруги")) for n in (1, 2)]
    columns = [GROUP, Column("sites", "Кількість площадок", WHOLE, 12, True), *classes]
    table = ReportTable([*columns, energy("total", (delivery, "усього"))], rows)
    notes = [*_doubts(paper), "В акті обсяг групи «б» округлено до цілих кВт·год."]
    yield "groups", paper.sheet("Підсумок", title, "пункт 6.8", table, notes)
    columns = [
        _NUMBER,
        SITE,
        CONSUMER,
        EDRPOU,
        Column("voltage_class", "Клас напруги", ORDINAL, 9),
    ]
    columns += [Column(c.key, ("Постачання в періоді", c.heading[1]), c.format, c.width) for c in PERIOD]
    columns += [
        Column("last_resort", "Постачання «останньої надії»", CODE, 13),
        Column("source", "Тип обсягу", CODE, 14),
    ]
    columns.append(energy("delivered", "Фактичний корисний відпуск"))
    for group, name in (("a", A), ("a1", A1), ("b", B)):
        table = ReportTable(columns, _site_rows(paper, group))
        if group in paper.draft.tables or not paper.in_words:
            yield group, paper.sheet(f"Група {GROUPS[group]}", title, "пункт 6.8", table, when=f"{paper.when}, {name}")


def supplier_month(paper: Paper) -> Sheets:
    rows = ([paper.word(_PURCHASE, item), KWH, kwh(wh)] for item, wh in paper.draft.rows("volumes"))
    columns = [Column("item", "Показник", width=48), Column("unit", "Одиниця виміру", CODE, 22)]
    table = ReportTable([*columns, Column("volume_kwh", "Обсяг", ENERGY, 22)], rows)
    title, basis = "Акт фактичних (звітних) обсягів купівлі електричної енергії", "пункти 6.8 і 6.9"
    figures = paper.draft.facts["figures"]
    notes = [*_doubts(paper), figures and f"Код цих обсягів для відповіді про узгодження: {figures}."]
    act = paper.sheet("Акт", title, basis, table, notes)
    yield "volumes", act.signed_also("Уповноважена особа електропостачальника")
    title = "Фактичний погодинний графік споживання електричної енергії"
    yield "hours", paper.sheet("Погодинно", title, basis, _hourly(paper, group_columns()))


def volumes_and_losses(paper: Paper) -> Sheets:
    basis, hours = "пункти 6.11 і 6.12", max(map(hours_in, days_of(paper.period)))
    columns = [*SUPPLIER, *group_columns(), energy("bought", "Куплено у місцевих виробників")]
    rows = ([code, paper.name(code), *map(kwh, wh)] for code, *wh in paper.draft.rows("suppliers"))
    table = ReportTable([*columns, energy("wholesale", "Купівля на ринку")], rows)
    title = "Фактичні (звітні) обсяги купівлі електричної енергії електропостачальниками"
    yield "suppliers", paper.sheet("Постачальники", title, basis, table, _doubts(paper))
    title = "Фактичне надходження та технологічні витрати електричної енергії"
    yield "balance", paper.sheet("Витрати", title, basis, _balance(paper))
    graphs = (
        [
            code,
            paper.word({"losses": "ТВЕ оператора системи", "total": paper.name(code) or "споживання"}, series),
            day,
            *across(wh[own], hours),
        ]
        for code, series, wh in paper.draft.rows("graphs")
        for day, own in hour_slices(paper.period).items()
    )
    columns = [Column("party", "Код учасника", CODE, 21), Column("series", "Графік", width=32), DAY]
    columns += [
        Column("kwh", f"За добу, {KWH}", ENERGY, 17, True),
        *hour_columns(hours, paper.draft.facts["largest_wh"]),
    ]
    yield "hours", paper.sheet("Погодинно", "Фактичні погодинні графіки", basis, ReportTable(columns, graphs))


def hourly_set(paper: Paper) -> Sheets:
    active = [energy(key, ("Активні споживачі", name)) for key, name in (("taken", "відбір"), ("given", "відпуск"))]
    columns = [energy("inflow", "Сальдоване надходження"), *_losses(paper), *group_columns()[:3], *active]
    gaps = paper.draft.facts["active_gaps"]
    notes = ["Споживання наведено сумарно за всіма електропостачальниками.", *_doubts(paper)]
    notes.append(f"Не враховано годин без даних у точках активних споживачів: {gaps}." if gaps else "")
    title = "Фактичні (звітні) погодинні обсяги електричної енергії"
    yield "hours", paper.sheet("Погодинно", title, "пункт 6.13", _hourly(paper, columns), notes)


def actual_a_list(paper: Paper) -> Sheets:
    whose = [Column("supplier", "Код постачальника", CODE, 21)] * (paper.draft.role != "supplier")
    rows = (
        [*[supplier] * len(whose), *who, paper.word(GROUPS, group), *period(paper.period, first, last), kwh(wh)]
        for supplier, *who, group, first, last, wh in paper.draft.rows("sites")
    )
    table = ReportTable([*whose, SITE, CONSUMER, EDRPOU, GROUP, *PERIOD, energy("volume", "Обсяг")], rows)
    title = "Фактичний перелік площадок вимірювання групи «а»"
    yield "sites", paper.sheet("Перелік", title, "пункт 8 додатка до", table)


def _site_rows(paper: Paper, group: str) -> Iterator[list[Cell]]:
    for number, (*who, first, last, taken_over, estimated, wh) in enumerate(paper.draft.rows(group), 1):
        last_resort = paper.word({"yes": "так", "no": ""}, "yes" if taken_over else "no")
        source = paper.word(_SOURCES, "estimated" if estimated else "certified")
        yield [number, *who, *period(paper.period, first, last), last_resort, source, kwh(wh)]


def _balance(paper: Paper) -> ReportTable:
    items = list(paper.draft.rows("balance"))
    columns = [Column("item", "Показник", width=48), energy("volume", "Обсяг", total=False)]
    rows = ([paper.word(_ITEMS, item), kwh(wh), ratio(100 * wh, items[0][1], 2)] for item, wh in items)
    return ReportTable([*columns, Column("percent", "Частка в надходженні", "0.00", 15, unit="%")], rows)


def _losses(paper: Paper) -> list[Column]:
    return [energy("losses", "Технологічні витрати")] if paper.settings.residual else []


def _hourly(paper: Paper, columns: list[Column]) -> ReportTable:
    return ReportTable([DAY, *HOUR, *columns], _hour_rows(paper.period, list(paper.draft.rows("series"))))


def _hour_rows(month: str, series: Sequence[list[int]]) -> Iterator[list[Cell]]:
    for day, hours in hour_slices(month).items():
        for row in down(day, [own[hours] for own in series]):
            yield [day, *row]


def _doubts(paper: Paper) -> list[str]:
    facts, notes = paper.draft.facts, []
    if facts.get("estimated_sites"):
        notes.append(
            f"Площадок, для яких немає фактичного обсягу і взято розрахунковий: {facts['estimated_sites']}; "
            f"їхній обсяг — {kwh_text(facts['estimated_wh'])}."
        )
    if facts.get("incomplete_days"):
        notes.append(f"Увага: діб із неповними даними на межі мережі: {facts['incomplete_days']}.")
    return notes
