"""A month that has not ended, cut down to its settled days, so that its inflow and its volumes cover the same hours."""

from collections import defaultdict
from datetime import date

import msgspec

from oblik.rules.arithmetic import add, divide, subtract
from oblik.rules.month.hours import hourly_b
from oblik.rules.month.totals import b_weights
from oblik.rules.time.days import hour_slices
from oblik.runtime.store import View
from oblik.tables.balances import day_balance
from oblik.tables.ledger import Situation
from oblik.tables.runs import Run, SupplierMonth


def run_so_far(view: View, situation: Situation, draft: Run, days: list[date]) -> Run:
    """The inflow and groups a and a1 are those of these days' balances. Group b has these days' part of its volumes."""
    hours = len(draft.inflow)
    slices = hour_slices(draft.month)
    inflow = [0] * hours
    by_kind: dict[str, list[int]] = defaultdict(lambda: [0] * hours)
    a: dict[str, list[int]] = defaultdict(lambda: [0] * hours)
    a1: dict[str, list[int]] = defaultdict(lambda: [0] * hours)
    bought_wh: dict[str, int] = defaultdict(int)
    for day in days:
        if not (balance := day_balance(view, day)):
            continue
        inflow[slices[day]] = balance.inflow.wh
        for kind, wh in balance.inflow.by_kind.items():
            by_kind[kind][slices[day]] = wh
        for buyer, wh in balance.inflow.bought.items():
            bought_wh[buyer] += sum(wh)
        for supplier, graph in balance.suppliers.items():
            a[supplier][slices[day]] = graph.metered.a
            a1[supplier][slices[day]] = graph.metered.a1
    weights = b_weights(inflow, add(a.values(), hours))
    suppliers = {}
    for supplier, figures in draft.suppliers.items():
        b = hourly_b(draft.month, _b_volumes(figures, len(days)), weights, draft.rounding)
        suppliers[supplier] = msgspec.structs.replace(
            figures, a=a[supplier], a1=a1[supplier], b=b, bought_wh=bought_wh[supplier]
        )
    totals = add((figures.total for figures in suppliers.values()), hours)
    return msgspec.structs.replace(
        draft,
        inflow=inflow,
        inflow_by_kind=dict(sorted(by_kind.items())),
        losses=subtract(inflow, totals) if draft.losses else [],
        operator_bought_wh=bought_wh[situation.settings.operator],
        suppliers=suppliers,
    )


def _b_volumes(figures: SupplierMonth, through: int) -> dict[tuple[int, int], int]:
    volumes: dict[tuple[int, int], int] = defaultdict(int)
    for first, last, wh in figures.b_volumes:
        if first <= through:
            end = min(last, through)
            volumes[first, end] += divide(wh * (end - first + 1), last - first + 1)
    return volumes
