"""The shapes over which the energy of an unreliable site is spread [1.12, 1.13, draft 6.14]."""

from collections.abc import Mapping, Sequence
from datetime import date
from decimal import Decimal
from fractions import Fraction
from math import lcm

from oblik.rules.arithmetic import rounded
from oblik.rules.parameters import Profile
from oblik.rules.time.days import lay, wall_hours

_MILLION = 10**6


def day_shape(
    profile: Profile, day: date, inflow: Sequence[int], incentive: Sequence[Decimal] | None
) -> tuple[Profile, list[int]]:
    """The profile that was used, and its weights. With no incentive coefficients it is the inflow's."""
    if profile == "day-night":
        return profile, [135 if 7 <= hour < 23 else 30 for hour in wall_hours(day)]
    if profile == "incentive" and incentive:
        scale = lcm(*(coefficient.as_integer_ratio()[1] for coefficient in incentive))
        return profile, [int(Fraction(incentive[hour]) * scale) for hour in wall_hours(day)]
    return "inflow", list(inflow)


def incentive_from_prices(prices: Mapping[tuple[date, int], Decimal]) -> list[Decimal] | None:
    """Each wall-clock hour's mean price over the sum of the 24 means, to six decimals [1.13]."""
    by_hour: list[list[Decimal]] = [[] for _ in range(24)]
    for (day, hour), price in prices.items():
        clock = wall_hours(day)
        if clock.index(clock[hour - 1]) == hour - 1:
            by_hour[clock[hour - 1]].append(price)
    if not all(by_hour):
        return None
    means = [Fraction(sum(own, Decimal())) / len(own) for own in by_hour]
    if (total := sum(means)) <= 0:
        return None
    return [Decimal(rounded(mean / total * _MILLION)).scaleb(-6) for mean in means]


def laid_residual(residual: Sequence[int], source: date, day: date) -> list[int]:
    """A past day's residual on this day's hours; the hour before stands in for an absent one."""
    weights: list[int] = []
    for value in lay(residual, source, day):
        weights.append(weights[-1] if value is None else value)
    return weights
