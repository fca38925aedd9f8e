"""Exact rounding and splitting of energy."""

from collections.abc import Iterable, Sequence
from decimal import Decimal
from fractions import Fraction
from itertools import accumulate, pairwise
from typing import Literal

Rounding = Literal["carry", "last-hour"]


def divide(numerator: int, denominator: int) -> int:
    """The quotient rounded as floor(x + 1/2). The denominator is positive."""
    return (2 * numerator + denominator) // (2 * denominator)


def rounded(value: Fraction | Decimal) -> int:
    return divide(*value.as_integer_ratio())


def to_wh(kwh: Decimal) -> int:
    numerator, denominator = kwh.as_integer_ratio()
    return divide(numerator * 1000, denominator)


def to_kwh(wh: int) -> str:
    """Exact text with no trailing zeros: 1500 is `1.5`."""
    units, thousandths = divmod(abs(wh), 1000)
    text = f"{units}.{thousandths:03}".rstrip("0") if thousandths else str(units)
    return f"-{text}" if wh < 0 else text


def spread(total: int, weights: Sequence[int]) -> list[int]:
    """Split `total` by weights into parts that sum to it. Negative weights count as 0; all 0 as equal."""
    running = list(accumulate((w if w > 0 else 0 for w in weights), initial=0))
    if not running[-1]:
        running = list(range(len(running)))
    twice = 2 * total
    weight = running[-1]
    return _steps([(twice * part + weight) // (2 * weight) for part in running]) if weight else []


def whole(wh: Sequence[int], share: Fraction = Fraction(1), rounding: Rounding = "carry") -> list[int]:
    """`wh × share` in whole kWh, given in Wh, whose sum is the rounded total [5.3 of 2018]."""
    twice = 2 * share.numerator
    unit = 1000 * share.denominator
    if rounding == "last-hour":
        parts = [1000 * divide(value * share.numerator, unit) for value in wh[:-1]]
        return [*parts, 1000 * divide(sum(wh) * share.numerator, unit) - sum(parts)]
    return _steps([(twice * part + unit) // (2 * unit) * 1000 for part in accumulate(wh, initial=0)])


def add(graphs: Iterable[Sequence[int]], hours: int) -> list[int]:
    """The hour-by-hour sum."""
    return list(map(sum, zip([0] * hours, *graphs, strict=True)))


def subtract(left: Sequence[int], right: Sequence[int]) -> list[int]:
    return [a - b for a, b in zip(left, right, strict=True)]


def _steps(running: list[int]) -> list[int]:
    return [after - before for before, after in pairwise(running)]
