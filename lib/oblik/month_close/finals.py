"""A run in its public forms."""

from collections.abc import Iterable, Iterator
from datetime import datetime
from decimal import Decimal

from oblik.queries.graphs import Fields
from oblik.rules.arithmetic import divide, subtract
from oblik.rules.time.days import days_of, hour_slices, hour_starts, moment_of
from oblik.tables.runs import Run, SupplierMonth
from oblik_schemas.months import (
    FinalBalance,
    FinalGraph,
    GridTotals,
    HourDifference,
    RunDifference,
    RunHeading,
    SupplierDifference,
)

# Keeps an event under 1 MB even with the longest ids.
LINES_AN_EVENT = 2000


def heading(run: Run) -> RunHeading:
    return RunHeading(month=run.month, run=run.number, at=moment_of(run.at), author=run.author, reason=run.reason)


def supplier_totals(supplier: str, own: SupplierMonth) -> Fields:
    sums = {"a_wh": sum(own.a), "a1_wh": sum(own.a1), "b_wh": sum(own.b)}
    kept = ("bought_wh", "wholesale_wh", "taken_over_wh", "sites", "estimated_sites")
    return {"supplier": supplier, **sums, "total_wh": sum(sums.values())} | {name: getattr(own, name) for name in kept}


def suppliers_told(run: Run, before: Run | None) -> list[str]:
    """One that has dropped out since the run before must hear that its month is now empty."""
    return sorted({*run.suppliers, *(before.suppliers if before else ())})


def final_graphs(run: Run, before: Run | None, suppliers: Iterable[str] | None = None) -> Iterator[Fields]:
    zeros = [0] * len(run.inflow)
    grid = {"inflow_wh": run.inflow, "b_weight_wh": run.b_weights, "profile_weight": run.profile_weights}
    for supplier in suppliers or suppliers_told(run, before):
        own = run.of(supplier)
        shared = {f"shared_{series}_wh": own.shared.get(series, zeros) for series in ("a", "a1")}
        yield {
            **dict(heading(run)),
            **supplier_totals(supplier, own),
            "rounding": run.rounding,
            "profile": run.profile,
            "site_batches": -(-own.lines // LINES_AN_EVENT),
            "hours": _hours(run.month, _columns(own) | shared | grid),
            "differences": supplier_difference(run, before, supplier).hours if before else None,
        }


def final_graph(run: Run, before: Run | None, supplier: str) -> FinalGraph:
    return FinalGraph.model_validate(next(final_graphs(run, before, [supplier])))


def grid_totals(run: Run) -> GridTotals:
    inflow, losses = sum(run.inflow), sum(run.losses) if run.losses else None
    return GridTotals.model_validate(
        {
            "inflow_wh": inflow,
            "inflow_by_kind_wh": {kind: sum(wh) for kind, wh in run.inflow_by_kind.items()},
            "losses_wh": losses,
            "loss_ratio": None if losses is None else ratio(losses, inflow),
            "operator_bought_wh": run.operator_bought_wh,
            "operator_wholesale_wh": None if losses is None else max(0, losses - run.operator_bought_wh),  # 6.7
            "suppliers": [supplier_totals(supplier, own) for supplier, own in run.suppliers.items()],
            "takeovers": [{"defaulted": supplier, "wh": wh} for supplier, wh in run.takeovers.items()],
        }
    )


def final_balance(run: Run) -> FinalBalance:
    columns = {f"{series}_wh": run.summed(series) for series in ("a", "a1", "b")}
    b, all_b = columns["b_wh"], sum(columns["b_wh"])
    others = {"inflow_wh": run.inflow, "losses_wh": run.losses, "b_profile": [ratio(wh, all_b) for wh in b]}
    days = [
        {"day": day, "b_wh": sum(b[hours]), "share": ratio(sum(b[hours]), all_b)}  # draft 8.2
        for day, hours in hour_slices(run.month).items()
    ]
    hours = _hours(run.month, {**columns, **others})
    return FinalBalance.model_validate({**dict(heading(run)), **dict(grid_totals(run)), "hours": hours, "days": days})


def supplier_difference(run: Run, against: Run, supplier: str) -> SupplierDifference:
    new, old = _columns(run.of(supplier)), _columns(against.of(supplier))
    columns = {name: subtract(new[name], old[name]) for name in new}
    hours = [HourDifference(**hour) for hour in _hours(run.month, columns) if any(hour[name] for name in columns)]
    total = sum(columns["total_wh"])
    return SupplierDifference(
        supplier=supplier, month=run.month, run=run.number, against=against.number, total_wh=total, hours=hours
    )


def run_difference(run: Run, against: Run) -> RunDifference:
    suppliers = (supplier_difference(run, against, supplier) for supplier in suppliers_told(run, against))
    return RunDifference(
        month=run.month,
        run=run.number,
        against=against.number,
        inflow_wh=sum(run.inflow) - sum(against.inflow),
        losses_wh=sum(run.losses) - sum(against.losses),
        suppliers=[own for own in suppliers if own.hours],
    )


def ratio(part: int, whole: int) -> str | None:
    """To nine decimals. There is none of a whole that is not positive."""
    return f"{Decimal(divide(part * 10**9, whole)).scaleb(-9):f}" if whole > 0 else None


def month_starts(month: str) -> list[datetime]:
    return [start for day in days_of(month) for start in hour_starts(day)]


def _columns(own: SupplierMonth) -> Fields:
    return {"a_wh": own.a, "a1_wh": own.a1, "b_wh": own.b, "total_wh": own.total}


def _hours(month: str, columns: Fields) -> list[Fields]:
    """An empty column is null in every hour."""
    starts = month_starts(month)
    filled = {"start": starts} | {name: column or [None] * len(starts) for name, column in columns.items()}
    return [dict(zip(filled, row, strict=True)) for row in zip(*filled.values(), strict=True)]
