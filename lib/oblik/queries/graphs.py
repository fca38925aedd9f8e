"""Balances, graphs and notices."""

from collections.abc import Collection, Sequence
from datetime import date
from typing import Any

from oblik.rules.arithmetic import add
from oblik.rules.daily.balance import wholesale
from oblik.rules.time.days import hour_starts
from oblik.tables.balances import DayBalance, SupplierDay
from oblik.tables.graphs import StoredGraph
from oblik_schemas.results import Balance

# These give a model's fields, so that an event and an answer of the API are each validated once.
Fields = dict[str, Any]


def supplier_graph(day: date, balance: DayBalance, supplier: str) -> Fields:
    graph = balance.suppliers[supplier]
    starts = hour_starts(day)
    total = graph.total
    bought = graph.bought or [0] * len(starts)
    residual: Sequence[int | None] = balance.residual or [None] * len(starts)
    columns = (
        starts,
        graph.metered.a,
        graph.metered.a1,
        graph.b,
        total,
        bought,
        wholesale(total, graph.bought),
        residual,
    )
    return {
        "supplier": supplier,
        "day": day,
        "version": graph.version,
        "status": balance.status,
        "cause": graph.cause,
        "total_wh": sum(total),
        "hours": [
            {
                "start": start,
                "a_wh": a,
                "a1_wh": a1,
                "b_wh": b,
                "total_wh": wh,
                "bought_wh": local,
                "wholesale_wh": market,
                "residual_wh": left,
            }
            for start, a, a1, b, wh, local, market, left in zip(*columns, strict=True)
        ],
        "share": fraction(graph.share),
        "rounding": balance.rounding,
        # The balance's own takes a pass over all suppliers.
        "completeness": _completeness([graph]) | (graph.grid_state or balance.grid_state),
    }


def grid_balance(day: date, balance: DayBalance, operator: str) -> Balance:
    suppliers = balance.suppliers.values()
    hours = len(balance.inflow.wh)
    columns = {
        "inflow_wh": balance.inflow.wh,
        "a_wh": add((graph.metered.a for graph in suppliers), hours),
        "a1_wh": add((graph.metered.a1 for graph in suppliers), hours),
        "b_wh": add((graph.b for graph in suppliers), hours),
        "computed_losses_wh": balance.computed_losses,
        "residual_wh": balance.residual,
        "losses_wh": balance.losses,
        "wholesale_wh": balance.losses and wholesale(balance.losses, balance.inflow.bought.get(operator)),
    }
    return Balance.model_validate(
        {
            "day": day,
            "version": balance.version,
            "status": balance.status,
            "cause": balance.cause,
            "k_month": fraction(balance.k_month),
            "k_day": str(balance.k_day),
            "hours": _hours(day, columns),
            "suppliers": {supplier: sum(graph.total) for supplier, graph in balance.suppliers.items()},
            "completeness": _completeness(suppliers) | balance.grid_state,
            "alerts": balance.alerts,
        }
    )


def site_graph(site: str, graph: StoredGraph) -> Fields:
    series = graph.series if graph.supplier else None
    fields: Fields = {"site": site, "version": graph.version, "cause": graph.cause, "series": series, "wh": graph.wh}
    fields["substituted_hours"] = [hour + 1 for hour in graph.substituted_hours] if graph.detail else []
    fields["awaited_hours"] = graph.detail.awaited_hours if graph.detail else []
    return fields


def notice(site: str, day: date, graph: StoredGraph | None) -> Fields | None:
    """The substitution notice that a graph calls for, if any. An a1 site's profile calls for none."""
    detail = graph.detail if graph else None
    if not (graph and detail and (detail.methods or detail.too_many_bad_days or detail.backup_stands)):
        return None
    reasons = {
        "too-many-bad-days": detail.too_many_bad_days,
        "above-capacity": "value" in detail.withheld,
        "late-data-unconfirmed": "late" in detail.withheld,
        "not-received": True,
    }
    starts = hour_starts(day)
    methods = dict.fromkeys(detail.backup_hours, "backup") if detail.backup_stands else {}
    methods |= {n: detail.methods.get(n) or f"profile-{detail.profile}" for n in graph.substituted_hours}
    return {
        "supplier": graph.supplier,
        "site": site,
        "day": day,
        "version": graph.version,
        "state": "issued",
        "reason": next(reason for reason, applies in reasons.items() if applies),
        "cause": graph.cause,
        "hours": [
            {"hour": n + 1, "start": starts[n], "method": methods[n], "wh": graph.wh[n]} for n in sorted(methods)
        ],
        "large_correction": graph.large_correction,
    }


def fraction(ratio: tuple[int, int]) -> Fields:
    return {"numerator": ratio[0], "denominator": ratio[1]}


def _hours(day: date, columns: dict[str, list[int]]) -> list[Fields]:
    """An empty column is null in every hour."""
    starts = hour_starts(day)
    names = ["start", *columns]
    values: list[Any] = [column or [None] * len(starts) for column in columns.values()]
    return [dict(zip(names, row, strict=True)) for row in zip(starts, *values, strict=True)]


def _completeness(suppliers: Collection[SupplierDay]) -> Fields:
    return {
        "expected_sites": sum(graph.expected_sites for graph in suppliers),
        "complete_sites": sum(graph.metered.complete_sites for graph in suppliers),
        "substituted_sites": sum(graph.metered.substituted_sites for graph in suppliers),
        "substituted_wh": sum(graph.metered.substituted_wh for graph in suppliers),
        "profiled_sites": sum(graph.metered.profiled_sites for graph in suppliers),
    }
