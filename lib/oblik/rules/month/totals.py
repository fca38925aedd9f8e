"""What follows from a month's sums: wholesale purchases, the loss ratio, and the shape of group b."""

from collections.abc import Sequence
from fractions import Fraction

from oblik.rules.arithmetic import subtract
from oblik.rules.time.days import hour_slices


def month_wholesale(taken_wh: int, bought_wh: int) -> int:
    """A supplier's total, or the operator's losses, less what local generators sold it; at least 0 [6.5, 6.7]."""
    return max(0, taken_wh - bought_wh)


def b_weights(inflow: Sequence[int], a: Sequence[int]) -> list[int]:
    """What group b is spread by: the inflow less all suppliers' series a, without a1 [draft formula 15]."""
    return subtract(inflow, a)


def loss_ratio(losses_wh: int, inflow_wh: int) -> Fraction | None:
    """The month's actual loss ratio [4.5]. There is none of an inflow that is not positive."""
    return _part(losses_wh, inflow_wh)


def b_profile(b: Sequence[int]) -> list[Fraction | None]:
    """Each hour's part of the month's group b [draft 8.1]."""
    month_wh = sum(b)
    return [_part(wh, month_wh) for wh in b]


def b_daily_shares(month: str, b: Sequence[int]) -> list[Fraction | None]:
    """Each day's part of the month's group b [draft 8.2]."""
    return b_profile([sum(b[hours]) for hours in hour_slices(month).values()])


def _part(part: int, whole: int) -> Fraction | None:
    return Fraction(part, whole) if whole > 0 else None
