"""The plan of distribution volumes as a table and as a document."""

from collections.abc import Iterable, Sequence

from oblik.formats.words import month_name
from oblik.formats.workbook import WHOLE, Block, Column, Line, Sheet, Signature, Table
from oblik_schemas.plan import SupplierPlan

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


def plan_table(plans: Iterable[SupplierPlan]) -> Table:
    """The rows of `plan.csv`."""
    return Table(_COLUMNS, [[getattr(plan, column.key) for column in _COLUMNS] for plan in plans])


def plan_sheet(month: str, plans: Iterable[SupplierPlan], parties: Sequence[Block]) -> Sheet:
    return Sheet(
        f"План {month}",
        "Планові обсяги розподілу електричної енергії",
        [Line(f"на {month_name(month)}", "centre"), "", *parties, ""],
        plan_table(plans),
        ["", Signature("Оператор системи розподілу")],
        landscape=True,
    )
