"""Bringing a month's volumes down to hours [chapter 6]. Series run over all the hours of the month."""

from collections.abc import Mapping, Sequence

import numpy as np
from numpy.typing import NDArray

from oblik.rules.arithmetic import Rounding, spread, whole
from oblik.rules.daily.profiles import ProfileShape
from oblik.rules.groups.dossier import Certified, Span
from oblik.rules.time.day_set import DaySet
from oblik.rules.time.days import days_of, hour_slices

Series = NDArray[np.int64]
Marks = NDArray[np.bool_]


def hours_of(month: str, first: int, last: int) -> slice:
    """The hours of the days `first` to `last`, over which their volume is spread [draft formula 15]."""
    days = days_of(month)
    slices = hour_slices(month)
    return slice(slices[days[first - 1]].start, slices[days[last - 1]].stop)


def adjusted(graph: Series, volume_wh: int, first: Marks | None = None) -> Series:
    """Choice: a measured graph plus its difference from the volume, spread by the absolute hourly values.

    The hours marked in `first` take the difference before the others, up to their own absolute sum either way. What is
    left is spread by the values as they then stand, so an hour that has come down to 0 goes no lower.
    """
    volumes_wh = np.array([volume_wh], dtype=np.int64)
    row: Series = adjusted_rows(graph[None], volumes_wh, None if first is None else first[None])[0]
    return row


def adjusted_rows(graphs: Series, volumes_wh: Series, first: Marks | None = None) -> Series:
    """Choice: as `adjusted`, for a matrix with a row for each graph."""
    if first is not None:
        weights = np.abs(graphs) * first
        room = weights.sum(axis=1)
        graphs = graphs + _spread_rows((volumes_wh - graphs.sum(axis=1)).clip(-room, room), weights)
    return graphs + _spread_rows(volumes_wh - graphs.sum(axis=1), np.abs(graphs))


def _spread_rows(totals: Series, weights: Series) -> Series:
    """`spread` for each row. No weight is negative."""
    running = weights.cumsum(axis=1)
    sums = running[:, -1].copy()
    # The float only picks the rows whose products are sure to fit 64 bits, with half the range to spare.
    fits = (sums > 0) & ((2.0 * np.abs(totals) + 1) * sums < 2.0**62)
    running *= np.where(fits, 2 * totals, 0)[:, None]
    running += sums[:, None]
    running //= np.where(fits, 2 * sums, 1)[:, None]
    parts: Series = np.diff(running, axis=1, prepend=0)
    for row in np.flatnonzero(~fits):
        parts[row] = spread(int(totals[row]), weights[row].tolist()) if totals[row] else 0
    return parts


class MonthProfile:
    """The shape of an unreliable site's month [1.12, 1.13, draft 6.14]."""

    def __init__(self, shape: ProfileShape, month: str, inflow: list[int]) -> None:
        self.name = shape.name
        self._days = [shape.weights(day, inflow[hours]) for day, hours in hour_slices(month).items()]
        self._daily_inflow = [sum(inflow[hours]) for hours in hour_slices(month).values()]

    @property
    def weights(self) -> list[int]:
        return [weight for day in self._days for weight in day]

    def spread(self, volume_wh: int, spans: list[Span]) -> list[int]:
        """A volume over the hours of the supplied days [1.12]. The incentive profile first splits it by days [1.13]."""
        days = [number - 1 for number in DaySet.covered_by(spans)]
        if self.name != "incentive":
            return spread(volume_wh, [weight for day in days for weight in self._days[day]])
        daily = spread(volume_wh, [self._daily_inflow[day] for day in days])
        return [wh for day, day_wh in zip(days, daily, strict=True) for wh in spread(day_wh, self._days[day])]


def split_b(volume_wh: int, spans: list[Span], parts: Sequence[Certified]) -> list[tuple[Span, int]]:
    """A group b volume by supplier: as given for the parts of the month, or else by days [7.2]."""
    if parts and sum(part.wh for part in parts) == volume_wh:
        inside = [_within(spans, part.first or 1, part.last or 31) for part in parts]
        covered = DaySet.covered_by(span for part_spans in inside for span in part_spans)
        if all(inside) and covered == DaySet.covered_by(spans):
            pairs = zip(parts, inside, strict=True)
            return [piece for part, part_spans in pairs for piece in split_b(part.wh, part_spans, ())]
    if len(spans) == 1:
        return [(spans[0], volume_wh)]
    return list(zip(spans, spread(volume_wh, [last - first + 1 for first, last, _ in spans]), strict=True))


def hourly_b(month: str, volumes: Mapping[tuple[int, int], int], shape: list[int], rounding: Rounding) -> list[int]:
    """One supplier's group b, from its volumes by first and last day. `shape` is `b_weights` [draft formula 15]."""
    series = [0] * len(shape)
    for (first, last), wh in volumes.items():
        hours = hours_of(month, first, last)
        series[hours] = [old + new for old, new in zip(series[hours], spread(wh, shape[hours]), strict=True)]
    return whole(series, rounding=rounding)


def _within(spans: list[Span], first: int, last: int) -> list[Span]:
    clipped = ((max(start, first), min(end, last), supplier) for start, end, supplier in spans)
    return [span for span in clipped if span[0] <= span[1]]
