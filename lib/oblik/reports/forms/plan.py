"""The plan of distribution volumes as a table and as a document."""

from collections.abc import Iterable
from dataclasses import replace

from oblik.i18n.document_words import month_name
from oblik.reports.forms.paper import SUPPLIER, Paper, Sheets
from oblik.reports.workbook.writer import WHOLE, Column, ReportTable
from oblik.rules.arithmetic import rounded
from oblik_schemas.plan import Plan, PlanAgainstActual, SupplierPlan, Volumes

_KWH = "кВт·год"
_COLUMNS = (
    Column("supplier", "Електропостачальник", width=28),
    Column("a", ("За групами", "група «а»"), WHOLE, total=True, unit=_KWH),
    Column("b", ("За групами", "група «б»"), WHOLE, total=True, unit=_KWH),
    Column("total", "Усього", WHOLE, total=True, unit=_KWH),
    Column("class_1", ("За класами напруги", "1 клас"), WHOLE, total=True, unit=_KWH),
    Column("class_2", ("За класами напруги", "2 клас"), WHOLE, total=True, unit=_KWH),
    Column("k", "Частка в групі «б», К", "0.000000000"),
)


_BASIS = "додаток 2а до договору електропостачальника про надання послуг з розподілу електричної енергії."
_LINES = {"plan": "план", "actual": "факт", "difference": "відхилення"}
_FLAGS = {
    "no_delivery_forecast": "немає прогнозу корисного відпуску, тому групу «б» не заплановано",
    "no_energy": "для частини площадок групи «а» немає даних за 1–14 число, їх враховано як 0",
    "no_volume": "для частини площадок немає обсягу за останній повний місяць, його враховано як 0",
    "no_k": "частку К неможливо визначити",
    "no_agreed_forecast": "для великого споживача немає погодженого прогнозу, взято останній повний місяць",
    "unused_agreed_forecast": "погоджений прогноз не застосовано",
    "k_above_one": "сума часток К перевищує 1",
    "negative_b": "прогноз корисного відпуску менший за план групи «а»",
    "negative_class_2": "обсяг 2 класу напруги від’ємний",
}


def plan_table(plans: Iterable[SupplierPlan]) -> ReportTable:
    """The rows of `plan.csv`."""
    return ReportTable(_COLUMNS, [[getattr(plan, column.key) for column in _COLUMNS] for plan in plans])


def plan(paper: Paper) -> Sheets:
    made = Plan.model_validate(paper.draft.facts["plan"])
    rows = (
        [own.supplier, paper.name(own.supplier), *(getattr(own, c.key) for c in _COLUMNS[1:])] for own in made.suppliers
    )
    notes = [f"Плановий обсяг групи «а» за всіма споживачами: {_figure(made.all_a_kwh)}."]
    if made.forecast_kwh is not None:
        notes.append(f"Прогноз корисного відпуску: {_figure(rounded(made.forecast_kwh))}.")
    notes += [f"Частку К для {own.supplier} погоджено сторонами." for own in made.suppliers if own.k_agreed]
    flags = dict.fromkeys((flag.supplier, flag.kind) for flag in made.flags)
    notes += [f"Увага{whose and f' ({paper.name(whose) or whose})'}: {_FLAGS[kind]}." for whose, kind in flags]
    # A sum over figures that are not all known would pass for the whole.
    summed = len(made.suppliers) > 1 and all(own.total is not None for own in made.suppliers)
    table = ReportTable([*SUPPLIER, *(replace(c, total=c.total and summed) for c in _COLUMNS[1:])], rows)
    title, when = "Планові обсяги розподілу електричної енергії", f"на {month_name(made.month)}"
    yield "plan", paper.sheet("План", title, _BASIS, table, notes, when)


def plan_actual(paper: Paper) -> Sheets:
    rows = (
        [own.supplier, paper.name(own.supplier), paper.word(_LINES, line)]
        + [getattr(getattr(own, line), key) for key in Volumes.model_fields]
        for own in map(PlanAgainstActual.model_validate, paper.draft.facts.get("compared", ()))
        for line in _LINES
    )
    columns = [*SUPPLIER, Column("line", "Обсяг", width=12), *(replace(c, total=False) for c in _COLUMNS[1:-1])]
    title, notes = "Планові та фактичні обсяги розподілу електричної енергії", ["Відхилення — це факт мінус план."]
    yield "plan", paper.sheet("План і факт", title, _BASIS, ReportTable(columns, rows), notes)


def _figure(whole_kwh: int) -> str:
    return f"{whole_kwh:,} {_KWH}".replace(",", "\u00a0")
