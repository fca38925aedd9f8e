"""The daily balance [chapters 4 and 5]."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction

from oblik.rules.arithmetic import Rounding, add, divide, subtract, whole
from oblik_schemas.fields import Boundary


@dataclass(frozen=True)
class Balanced:
    computed_losses: list[int]
    residual: list[int]
    b: dict[str, list[int]]
    losses: list[int]
    alerts: list[str]


def counts_export(kind: Boundary) -> bool:
    """Only `in` counts for a generator that sells outside the market, and for a direct line [4.2 of 2018]."""
    return kind not in ("local_generator", "direct_line")


def balance(
    inflow: Sequence[int], loss_ratio: Fraction, metered: Sequence[int], weights: Mapping[str, int], rounding: Rounding
) -> Balanced:
    """`metered` is the sum of a and a1 over all suppliers."""
    computed = [max(0, divide(max(0, wh) * loss_ratio.numerator, loss_ratio.denominator)) for wh in inflow]  # 4.5
    left = subtract(subtract(inflow, computed), metered)  # 5.6 of 2018
    residual = [max(0, wh) for wh in left]
    total = sum(weights.values())
    b = {supplier: whole(residual, Fraction(weight, total), rounding) for supplier, weight in weights.items()}
    # Losses take the rounding remainder, so every hour closes.
    losses = subtract(inflow, add([metered, *b.values()], len(inflow)))
    alerts = [code for code, series in (("negative-inflow", inflow), ("negative-residual", left)) if min(series) < 0]
    return Balanced(computed, residual, b, losses, alerts)


def wholesale(total: Sequence[int], bought: Sequence[int] | None) -> list[int]:
    """What is left to buy on the market after local generators, and at least 0."""
    return [wh if wh > 0 else 0 for wh in (subtract(total, bought) if bought else total)]
