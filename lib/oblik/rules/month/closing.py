"""Bringing a month's volumes down to hours [chapter 6]. Series run over all the hours of the month."""

from collections.abc import Mapping, Sequence
from decimal import Decimal

import numpy as np
from numpy.typing import NDArray

from oblik.rules.arithmetic import Rounding, spread, whole
from oblik.rules.daily.profiles import day_shape
from oblik.rules.groups.dossier import Certified, Span, days_in, mask
from oblik.rules.parameters import Profile
from oblik.rules.time.days import days_of, hour_slices

Series = NDArray[np.int64]


def hours_of(month: str, first: int, last: int) -> slice:
    """The hours of the days `first` to `last` of a month."""
    days, slices = days_of(month), hour_slices(month)
    return slice(slices[days[first - 1]].start, slices[days[last - 1]].stop)


def adjusted(graph: Series, volume_wh: int) -> Series:
    """A measured graph plus its difference from the volume, spread by the absolute hourly values."""
    gap, running = volume_wh - int(graph.sum()), np.abs(graph).cumsum()
    weight = int(running[-1])
    # The same as `spread`, but on columns, where the products are sure to fit 64 bits.
    if weight and (2 * abs(gap) + 1) * weight < 2**63:
        marks: Series = (2 * gap * running + weight) // (2 * weight)
        marks[1:] -= marks[:-1].copy()
        return graph + marks
    return graph + np.array(spread(gap, np.abs(graph).tolist()), dtype=np.int64)


class MonthProfile:
    """The shape of an unreliable site's month [1.12, 1.13, draft 6.14]."""

    def __init__(self, profile: Profile, month: str, inflow: list[int], incentive: Sequence[Decimal] | None) -> None:
        shapes = [day_shape(profile, day, inflow[hours], incentive) for day, hours in hour_slices(month).items()]
        self.name = shapes[0][0]
        self._days = [weights for _, weights in shapes]
        self._daily_inflow = [sum(inflow[hours]) for hours in hour_slices(month).values()]

    @property
    def weights(self) -> list[int]:
        return [weight for day in self._days for weight in day]

    def spread(self, volume_wh: int, spans: list[Span]) -> list[int]:
        """Over the hours of the supplied days only."""
        days = [number - 1 for number in days_in(mask(spans))]
        if self.name != "incentive":
            return spread(volume_wh, [weight for day in days for weight in self._days[day]])
        daily = spread(volume_wh, [self._daily_inflow[day] for day in days])
        return [wh for day, day_wh in zip(days, daily, strict=True) for wh in spread(day_wh, self._days[day])]


def split_b(volume_wh: int, spans: list[Span], parts: Sequence[Certified]) -> list[tuple[Span, int]]:
    """A group b volume by supplier: as given for the parts of the month, or else by days [7.2]."""
    if parts and sum(part.wh for part in parts) == volume_wh:
        inside = [_within(spans, part.first or 1, part.last or 31) for part in parts]
        if all(inside) and mask([span for own in inside for span in own]) == mask(spans):
            return [piece for part, own in zip(parts, inside, strict=True) for piece in split_b(part.wh, own, ())]
    if len(spans) == 1:
        return [(spans[0], volume_wh)]
    return list(zip(spans, spread(volume_wh, [last - first + 1 for first, last, _ in spans]), strict=True))


def hourly_b(month: str, volumes: Mapping[tuple[int, int], int], shape: list[int], rounding: Rounding) -> list[int]:
    """One supplier's group b, from its volumes by first and last day. `shape` is inflow less a [draft formula 15]."""
    series = [0] * len(shape)
    for (first, last), wh in volumes.items():
        hours = hours_of(month, first, last)
        series[hours] = [old + new for old, new in zip(series[hours], spread(wh, shape[hours]), strict=True)]
    return whole(series, rounding=rounding)


def _within(spans: list[Span], first: int, last: int) -> list[Span]:
    clipped = ((max(start, first), min(end, last), supplier) for start, end, supplier in spans)
    return [span for span in clipped if span[0] <= span[1]]
