"""A run in its public forms."""

from collections.abc import Iterable, Iterator
from datetime import datetime
from decimal import Decimal
from fractions import Fraction

from oblik.queries.graphs import Fields
from oblik.rules.arithmetic import rounded, subtract
from oblik.rules.month.totals import b_daily_shares, b_profile, loss_ratio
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


def supplier_totals(supplier: str, figures: SupplierMonth) -> Fields:
    sums = {"a_wh": sum(figures.a), "a1_wh": sum(figures.a1), "b_wh": sum(figures.b)}
    kept = ("bought_wh", "wholesale_wh", "taken_over_wh", "sites", "estimated_sites")
    return {"supplier": supplier, **sums, "total_wh": sum(sums.values())} | {
        name: getattr(figures, name) for name in kept
    }


def suppliers_told(run: Run, before: Run | None) -> list[str]:
    """One that has dropped out since the run before must hear that its month is now empty."""
    return sorted({*run.suppliers, *(before.suppliers if before else ())})


def final_graphs(run: Run, before: Run | None, suppliers: Iterable[str] | None = None) -> Iterator[Fields]:
    zeros = [0] * len(run.inflow)
    grid = {"inflow_wh": run.inflow, "b_weight_wh": run.b_weights, "profile_weight": run.profile_weights}
    for supplier in suppliers or suppliers_told(run, before):
        figures = run.of(supplier)
        shared = {f"shared_{series}_wh": figures.shared.get(series, zeros) for series in ("a", "a1")}
        yield {
            **dict(heading(run)),
            **supplier_totals(supplier, figures),
            "rounding": run.rounding,
            "adjustment": run.adjustment,
            "profile": run.profile,
            "site_batches": -(-figures.lines // LINES_AN_EVENT),
            "hours": _hours(run.month, _columns(figures) | shared | {"a1_out_wh": figures.a1_out or zeros} | grid),
            "differences": supplier_difference(run, before, supplier).hours if before else None,
        }


def final_graph(run: Run, before: Run | None, supplier: str) -> FinalGraph:
    return FinalGraph.model_validate(next(final_graphs(run, before, [supplier])))


def grid_totals(run: Run) -> GridTotals:
    inflow = sum(run.inflow)
    losses = sum(run.losses) if run.losses else None
    return GridTotals.model_validate(
        {
            "inflow_wh": inflow,
            "inflow_by_kind_wh": {kind: sum(wh) for kind, wh in run.inflow_by_kind.items()},
            "losses_wh": losses,
            "loss_ratio": None if losses is None else _decimal(loss_ratio(losses, inflow)),
            "operator_bought_wh": run.operator_bought_wh,
            "operator_wholesale_wh": None if losses is None else run.operator_wholesale_wh,
            "suppliers": [supplier_totals(supplier, figures) for supplier, figures in run.suppliers.items()],
            "takeovers": [{"defaulted": supplier, "wh": wh} for supplier, wh in run.takeovers.items()],
        }
    )


def final_balance(run: Run) -> FinalBalance:
    columns = {f"{series}_wh": run.summed(series) for series in ("a", "a1", "b")}
    b = columns["b_wh"]
    others = {"inflow_wh": run.inflow, "losses_wh": run.losses, "b_profile": list(map(_decimal, b_profile(b)))}
    days = [
        {"day": day, "b_wh": sum(b[hours]), "share": _decimal(share)}
        for (day, hours), share in zip(hour_slices(run.month).items(), b_daily_shares(run.month, b), strict=True)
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
        suppliers=[difference for difference in suppliers if difference.hours],
    )


def _decimal(ratio: Fraction | None) -> str | None:
    """A ratio as text, to nine decimals."""
    return None if ratio is None else f"{Decimal(rounded(ratio * 10**9)).scaleb(-9):f}"


def month_starts(month: str) -> list[datetime]:
    return [start for day in days_of(month) for start in hour_starts(day)]


def _columns(figures: SupplierMonth) -> Fields:
    return {"a_wh": figures.a, "a1_wh": figures.a1, "b_wh": figures.b, "total_wh": figures.total}


def _hours(month: str, columns: Fields) -> list[Fields]:
    """An empty column is null in every hour."""
    starts = month_starts(month)
    filled = {"start": starts} | {name: column or [None] * len(starts) for name, column in columns.items()}
    return [dict(zip(filled, row, strict=True)) for row in zip(*filled.values(), strict=True)]
