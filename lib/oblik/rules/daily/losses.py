"""Losses as they are computed before the month is known [4.5]."""

from collections.abc import Callable, Sequence
from datetime import date
from decimal import Decimal
from fractions import Fraction

from oblik.rules.arithmetic import divide
from oblik.rules.law import Law
from oblik.rules.time.days import add_months

# The losses and the inflow of a month, if it was closed here.
ClosedLosses = Callable[[str], tuple[int, int] | None]


def monthly_coefficient(month: str, loaded: Decimal | None, closed: ClosedLosses) -> Fraction | None:
    """k_month: the actual loss ratio of that month last year, as loaded from form 1-Б ТВЕ [4.5].

    Choice: with none loaded, the ratio of that month as closed here, unless its losses or inflow were not positive.
    """
    if loaded is not None:
        return Fraction(loaded)
    losses_wh, inflow_wh = closed(add_months(month, -12)) or (0, 0)
    return Fraction(losses_wh, inflow_wh) if losses_wh > 0 and inflow_wh > 0 else None


def month_served_by(closed_month: str) -> str:
    """The month for which a closed month's loss ratio stands in [4.5]."""
    return add_months(closed_month, 12)


def daily_coefficient(day: date, loaded: Decimal | None, law: Law) -> Decimal:
    """k_day: 1, unless one within the allowed range is loaded [4.5]."""
    return Decimal(1) if loaded is None or law.k_day_fault(day, loaded) else loaded


def computed_losses(inflow: Sequence[int], k_month: Fraction | None, k_day: Decimal) -> list[int]:
    """Inflow × k_month × k_day; 0 for a negative inflow, or with no k_month [4.5]."""
    numerator, denominator = ((k_month or 0) * Fraction(k_day)).as_integer_ratio()
    return [divide(max(0, wh) * numerator, denominator) for wh in inflow]
