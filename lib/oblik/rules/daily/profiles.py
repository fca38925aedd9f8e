"""The shapes over which the energy of an unreliable site is spread [1.12, 1.13, draft 6.14]."""

from collections.abc import Mapping, Sequence
from datetime import date
from decimal import Decimal
from fractions import Fraction
from math import lcm
from typing import NamedTuple

from oblik.rules.arithmetic import rounded
from oblik.rules.parameters import Profile, Terms
from oblik.rules.time.days import wall_hours

_MILLION = 10**6
# By day and hour, from 1.
Prices = Mapping[tuple[date, int], Decimal]


class ProfileShape(NamedTuple):
    name: Profile
    # The weights of the 24 wall-clock hours. The inflow profile has no use for them.
    by_clock: Sequence[int] = ()

    def weights(self, day: date, inflow: Sequence[int]) -> list[int]:
        """The weight of each of a day's hours: its inflow [1.12], or by wall clock [1.13, draft 6.14]."""
        return list(inflow) if self.name == "inflow" else [self.by_clock[hour] for hour in wall_hours(day)]


def profile_shape(terms: Terms, incentive: Sequence[Decimal] | None) -> ProfileShape:
    """The month's profile [1.12, 1.13, draft 6.14]. Choice: with no incentive coefficients it is the inflow's."""
    if terms.profile == "day-night":
        begins, ends = terms.day_hours
        by_clock = [terms.day_weight if begins <= hour < ends else terms.night_weight for hour in range(24)]
        # Runs publish these weights, in hundredths.
        return ProfileShape("day-night", _as_integers([weight * 100 for weight in by_clock]))
    if terms.profile == "incentive" and incentive:
        return ProfileShape("incentive", _as_integers(incentive))
    return ProfileShape("inflow")


def incentive_coefficients(published: Mapping[int, Decimal], last_years_prices: Prices) -> list[Decimal] | None:
    """A year's 24 coefficients. Published ones, by hour from 1, win over computed ones if all are there [1.13]."""
    if len(published) == 24:
        return [published[hour] for hour in sorted(published)]
    return incentive_from_prices(last_years_prices)


def incentive_from_prices(prices: Prices) -> list[Decimal] | None:
    """Each wall-clock hour's mean price over the sum of the 24 means, to six decimals [1.13]."""
    by_hour: list[list[Decimal]] = [[] for _ in range(24)]
    for (day, hour), price in prices.items():
        clock = wall_hours(day)
        # Of the hour that autumn repeats, only the first counts.
        if clock.index(clock[hour - 1]) == hour - 1:
            by_hour[clock[hour - 1]].append(price)
    if not all(by_hour):
        return None
    means = [Fraction(sum(hour_prices, Decimal())) / len(hour_prices) for hour_prices in by_hour]
    if (total := sum(means)) <= 0:
        return None
    return [Decimal(rounded(mean / total * _MILLION)).scaleb(-6) for mean in means]


def _as_integers(weights: Sequence[Decimal]) -> list[int]:
    ratios = [weight.as_integer_ratio() for weight in weights]
    scale = lcm(*(denominator for _, denominator in ratios))
    return [numerator * scale // denominator for numerator, denominator in ratios]
