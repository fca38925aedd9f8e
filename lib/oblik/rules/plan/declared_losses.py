"""The losses that the operator declares for the coming month [2.3], where it does not state them itself."""

from collections.abc import Sequence
from datetime import date
from fractions import Fraction
from typing import Literal, NamedTuple

from oblik.rules.arithmetic import divide, rounded
from oblik.rules.parameters import Terms
from oblik.rules.time.days import add_months, days_of


class EstimatedLosses(NamedTuple):
    basis: Literal["forecast", "inflow"]
    base_wh: int
    wh: int


def inflow_days(month: str, terms: Terms) -> Sequence[date]:
    """Choice: the days of M−1 whose inflow is known before losses are declared [2.3]."""
    return days_of(add_months(month, -1))[: terms.declared_losses_days]


def estimated_losses(
    month: str, k: Fraction, delivery_wh: int | None, daily_inflows_wh: Sequence[int]
) -> EstimatedLosses | None:
    """Losses in whole kWh [2.3]. Choice: from the forecast of useful delivery, or else from the mean day's inflow."""
    if not 0 < k < 1:
        return None
    if delivery_wh is not None:
        # k is a part of the inflow, and delivery is the rest of it.
        return EstimatedLosses("forecast", delivery_wh, _whole_kwh(delivery_wh * k / (1 - k)))
    if not daily_inflows_wh:
        return None
    inflow_wh = divide(sum(daily_inflows_wh) * len(days_of(month)), len(daily_inflows_wh))
    return EstimatedLosses("inflow", inflow_wh, _whole_kwh(inflow_wh * k))


def _whole_kwh(wh: Fraction) -> int:
    return 1000 * max(0, rounded(wh / 1000))
