"""The daily balance, hour by hour [chapters 4 and 5]."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from decimal import Decimal
from fractions import Fraction

from oblik.rules.arithmetic import Rounding, add, spread, subtract, whole
from oblik.rules.daily.losses import computed_losses
from oblik.rules.daily.shares import Shares


@dataclass(frozen=True)
class Balanced:
    computed_losses: list[int]
    residual: list[int]
    b: dict[str, list[int]]
    losses: list[int]
    alerts: list[str]


def balance(
    inflow: Sequence[int],
    k_month: Fraction | None,
    k_day: Decimal,
    group_a: Sequence[int],
    shares: Shares,
    rounding: Rounding,
) -> Balanced:
    """A day's balance, step by step [chapters 4 and 5]. `group_a` is the sum of a and a1 over all suppliers."""
    computed = computed_losses(inflow, k_month, k_day)  # 4.5
    left = subtract(subtract(inflow, computed), group_a)  # 5.6 of 2018
    residual = [max(0, wh) for wh in left]  # Choice: never below zero
    group_b = {supplier: whole(residual, shares.of(supplier), rounding) for supplier in shares.weights}  # 5.3
    delivered = add([group_a, *group_b.values()], len(inflow))  # 4.4 of 2018
    losses = subtract(inflow, delivered)  # Choice: losses take the rounding remainder, so every hour closes
    alerts = {
        "negative-inflow": min(inflow) < 0,
        "negative-residual": min(left) < 0,
        "no-k-month": k_month is None,
        "unallocated": shares.basis == "none",
    }
    return Balanced(computed, residual, group_b, losses, [code for code, raised in alerts.items() if raised])


def balance_without_residual(average_days_wh: Mapping[str, int], hours: int) -> Balanced:
    """Choice: with no residual there are no losses, and a supplier's b is its sites' average days spread evenly."""
    group_b = {supplier: spread(wh, [1] * hours) for supplier, wh in average_days_wh.items()}
    return Balanced(computed_losses=[], residual=[], b=group_b, losses=[], alerts=[])


def supplier_total(a: Sequence[int], a1: Sequence[int], b: Sequence[int]) -> list[int]:
    """A supplier's whole graph [4.4 of 2018]."""
    return [metered + profiled + shared for metered, profiled, shared in zip(a, a1, b, strict=True)]


def wholesale(total: Sequence[int], bought: Sequence[int] | None) -> list[int]:
    """What is left to buy on the market after local generators, and at least 0. Choice: [6.5, 6.7] for each hour."""
    return [wh if wh > 0 else 0 for wh in _less_bought(total, bought)]


def wholesale_is_clipped(total: Sequence[int], bought: Sequence[int] | None) -> bool:
    """Choice: an hour whose wholesale purchase would be negative raises an alert."""
    return min(_less_bought(total, bought)) < 0


def _less_bought(total: Sequence[int], bought: Sequence[int] | None) -> Sequence[int]:
    return subtract(total, bought) if bought else total
