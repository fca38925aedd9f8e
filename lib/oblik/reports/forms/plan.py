"""The plan of distribution volumes as a table and as a document."""

from collections.abc import Iterable
from dataclasses import replace

from oblik.i18n.document_words import month_name
from oblik.i18n.translation import ukrainian
from oblik.reports.forms.paper import SUPPLIER, Paper, Sheets
from oblik.reports.workbook.writer import WHOLE, Column, ReportTable
from oblik.rules.arithmetic import rounded
from oblik.rules.law import Law
from oblik_schemas.plan import Plan, PlanAgainstActual, SupplierPlan, Volumes

_KWH = ukrainian("kWh")
_COLUMNS = (
    Column("supplier", ukrainian("Supplier"), width=28),
    Column("a", (ukrainian("By group"), ukrainian("group a")), WHOLE, total=True, unit=_KWH),
    Column("b", (ukrainian("By group"), ukrainian("group b")), WHOLE, total=True, unit=_KWH),
    Column("total", ukrainian("Total"), WHOLE, total=True, unit=_KWH),
    Column("class_1", (ukrainian("By voltage class"), ukrainian("class 1")), WHOLE, total=True, unit=_KWH),
    Column("class_2", (ukrainian("By voltage class"), ukrainian("class 2")), WHOLE, total=True, unit=_KWH),
    Column("k", ukrainian("Share of group b, K"), "0.000000000"),
)


_BASIS = ukrainian("annex 2a to the supplier's contract for electricity distribution services.")
_LINES = {"plan": ukrainian("plan"), "actual": ukrainian("actual"), "difference": ukrainian("deviation")}
_FLAGS = {
    "no_delivery_forecast": ukrainian("there is no forecast of useful delivery, so group b is not planned"),
    "no_volume": ukrainian("some sites have no volume for the last full month, and count as 0"),
    "no_k": ukrainian("the share K cannot be found"),
    "no_agreed_forecast": ukrainian("a large consumer has no agreed forecast, so its last full month is used"),
    "unused_agreed_forecast": ukrainian("an agreed forecast is not used"),
    "k_above_one": ukrainian("the shares K add up to more than 1"),
    "negative_b": ukrainian("the forecast of useful delivery is below the plan of group a"),
    "negative_class_2": ukrainian("the volume of voltage class 2 is negative"),
}


def plan_table(plans: Iterable[SupplierPlan]) -> ReportTable:
    """The rows of `plan.csv`."""
    return ReportTable(_COLUMNS, [[getattr(plan, column.key) for column in _COLUMNS] for plan in plans])


def plan(paper: Paper) -> Sheets:
    made = Plan.model_validate(paper.draft.facts["plan"])
    rows = (
        [planned.supplier, paper.name(planned.supplier), *(getattr(planned, c.key) for c in _COLUMNS[1:])]
        for planned in made.suppliers
    )
    notes = [ukrainian("Planned volume of group a, for all consumers: {energy}.", energy=_figure(made.all_a_kwh))]
    if made.forecast_kwh is not None:
        notes.append(ukrainian("Forecast of useful delivery: {energy}.", energy=_figure(rounded(made.forecast_kwh))))
    notes += [
        ukrainian("The parties have agreed the share K of {supplier}.", supplier=planned.supplier)
        for planned in made.suppliers
        if planned.k_agreed
    ]
    last_day = Law(paper.settings).terms(made.month).plan_base_days
    no_energy = ukrainian("some sites in group a have no data for days 1–{last_day}, and count as 0", last_day=last_day)
    wording = _FLAGS | {"no_energy": no_energy}
    flags = dict.fromkeys((flag.supplier, flag.kind) for flag in made.flags)
    notes += [
        ukrainian("Note{whose}: {flag}.", whose=whose and f" ({paper.name(whose) or whose})", flag=wording[kind])
        for whose, kind in flags
    ]
    # A sum over figures that are not all known would pass for the whole.
    summed = len(made.suppliers) > 1 and all(planned.total is not None for planned in made.suppliers)
    table = ReportTable([*SUPPLIER, *(replace(c, total=c.total and summed) for c in _COLUMNS[1:])], rows)
    title = ukrainian("Planned volumes of electricity distribution")
    when = ukrainian("for the coming {month}", month=month_name(made.month))
    yield "plan", paper.sheet(ukrainian("Plan"), title, _BASIS, table, notes, when)


def plan_actual(paper: Paper) -> Sheets:
    rows = (
        [compared.supplier, paper.name(compared.supplier), paper.word(_LINES, line)]
        + [getattr(getattr(compared, line), key) for key in Volumes.model_fields]
        for compared in map(PlanAgainstActual.model_validate, paper.draft.facts.get("compared", ()))
        for line in _LINES
    )
    columns = [
        *SUPPLIER,
        Column("line", ukrainian("Volume"), width=12),
        *(replace(c, total=False) for c in _COLUMNS[1:-1]),
    ]
    title = ukrainian("Planned and actual volumes of electricity distribution")
    notes = [ukrainian("The deviation is the actual less the plan.")]
    yield "plan", paper.sheet(ukrainian("Plan and actual"), title, _BASIS, ReportTable(columns, rows), notes)


def _figure(whole_kwh: int) -> str:
    return f"{whole_kwh:,} {_KWH}".replace(",", "\u00a0")
