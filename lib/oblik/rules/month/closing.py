"""Closing a month, step by step [chapter 6]. Series run over all the hours of the month.

The texts give the monthly totals. How they come down to hours is a Choice, except where an item is cited.
"""

from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping, Sequence
from decimal import Decimal
from typing import NamedTuple

import numpy as np

from oblik.rules.arithmetic import add, subtract
from oblik.rules.daily.inflow import counts_out
from oblik.rules.daily.profiles import profile_shape
from oblik.rules.daily.shares import LastResort
from oblik.rules.groups.dossier import Dossier, Span, volume_over
from oblik.rules.groups.history import Certified, DeclaredPoint
from oblik.rules.groups.moves import Standing
from oblik.rules.law import Law
from oblik.rules.month.hours import Marks, MonthProfile, Series, adjusted, adjusted_rows, hourly_b, hours_of, split_b
from oblik.rules.month.totals import b_weights
from oblik.rules.time.day_set import DaySet
from oblik.rules.time.days import days_of, hour_slices, hours_in


class BoundaryMonth(NamedTuple):
    # The point's rows that reach the month, in time order.
    periods: Sequence[DeclaredPoint]
    daily: Series
    volumes: Sequence[Certified]
    substituted: Marks | None = None


class Export(NamedTuple):
    """A site's `out` channels over the month, and their certified volume if that is given by direction."""

    hours: Series
    certified_wh: int | None = None


class ClosedSite(NamedTuple):
    series: str
    volume_wh: int
    estimated: bool
    # Each unbroken stretch of days with one supplier, and its Wh.
    parts: list[tuple[Span, int]]
    # A site in b has no hours of its own.
    hours: Series | None = None
    # The measured `out` that is in `hours`, where only `in` was profiled.
    out: Series | None = None


class MonthClose:
    """The steps come in the order of the methods. Every site must be added before group b is asked for.

    What follows from the closed month, such as wholesale purchases, is in `totals.py`.
    """

    def __init__(
        self,
        month: str,
        law: Law,
        last_resort: LastResort,
        boundary: Iterable[BoundaryMonth],
        incentive: Sequence[Decimal] | None,
    ) -> None:
        """Step 1. The inflow is the boundary's hours, adjusted to its certified volumes [6.1]."""
        self._month, self._settings, self._last_resort = month, law.settings, last_resort
        self.hours = hours_of(month, 1, len(days_of(month))).stop
        self.inflow_by_kind: dict[str, Series] = defaultdict(self._zeros)
        self.bought_wh: Counter[str] = Counter()
        for point in boundary:
            graph = _boundary_hours(month, point, self._first(point.substituted))
            for period in point.periods:
                hours = _hours_in_service(month, [period])
                self.inflow_by_kind[str(period.boundary)][hours] += graph[hours]
                if period.buyer:
                    self.bought_wh[period.buyer] += int(graph[hours].sum())
        self.inflow: list[int] = sum(self.inflow_by_kind.values(), self._zeros()).tolist()
        terms = law.terms(month)
        self.profile = MonthProfile(profile_shape(terms, incentive), month, self.inflow) if terms.profile else None
        # By series, then supplier.
        self.metered: dict[str, dict[str, Series]] = {"a": defaultdict(self._zeros), "a1": defaultdict(self._zeros)}
        # By supplier, then first and last day.
        self.b_volumes: dict[str, Counter[tuple[int, int]]] = defaultdict(Counter)

    def add_hourly_site(
        self,
        standing: Standing,
        daily: Series,
        certified_wh: int | None,
        substituted: Marks | None = None,
        export: Export | None = None,
    ) -> ClosedSite:
        """Step 2. A reliable site's graphs are adjusted to its volume; any other is profiled [1.12, 1.13].

        Choice: with `export_profile = "measured"` only its `in` is profiled, which is its net volume plus its `out`.
        """
        volume_wh = int(daily.sum()) if certified_wh is None else certified_wh
        stretches = [hours_of(self._month, first, last) for first, last, _ in standing.spans]
        supplied = stretches[0] if len(stretches) == 1 else np.r_[tuple(stretches)]
        graph = daily.copy()
        out = None
        if standing.unreliable and self.profile:
            series = "a1"
            if export and self._settings.export_profile == "measured":
                out = self._zeros()
                out[supplied] = export.hours[supplied]
                if export.certified_wh is not None:
                    out[supplied] = adjusted(out[supplied], export.certified_wh)
                graph[supplied] = self.profile.spread(volume_wh + int(out.sum()), standing.spans)
                graph -= out
            else:
                graph[supplied] = self.profile.spread(volume_wh, standing.spans)
        else:
            series = "a"
            first_hours = self._first(substituted)
            graph[supplied] = adjusted(
                daily[supplied], volume_wh, None if first_hours is None else first_hours[supplied]
            )
        parts = []
        for span in self._last_resort.spans(standing.spans, self._month):  # 7.1
            first, last, supplier = span
            hours = hours_of(self._month, first, last)
            self.metered[series][supplier][hours] += graph[hours]
            parts.append((span, int(graph[hours].sum())))
        return ClosedSite(series, volume_wh, certified_wh is None, parts, graph, out)

    def add_reliable_sites(
        self, supplier: str, daily: Series, certified_wh: Sequence[int | None], substituted: Marks | None = None
    ) -> Series:
        """Step 2 for reliable sites [1.12] that one supplier answers for all month. Each is a row."""
        pairs = zip(certified_wh, daily.sum(axis=1).tolist(), strict=True)
        volumes_wh = np.array([summed if certified is None else certified for certified, summed in pairs])
        graphs = adjusted_rows(daily, volumes_wh, self._first(substituted))
        self.metered["a"][supplier] += graphs.sum(axis=0)
        return graphs

    def add_monthly_site(self, dossier: Dossier, spans: list[Span]) -> ClosedSite:
        """Step 3. A volume of group b is split between its suppliers [7.2]."""
        certified_wh = dossier.volume(self._month)
        volume_wh = estimated_volume(dossier, self._month, spans) if certified_wh is None else certified_wh
        parts = split_b(volume_wh, self._last_resort.spans(spans, self._month), dossier.parts(self._month))
        for (first, last, supplier), wh in parts:
            self.b_volumes[supplier][first, last] += wh
        return ClosedSite("b", volume_wh, certified_wh is None, parts)

    def add_monthly_sites(self, supplier: str, volumes_wh: Iterable[int]) -> None:
        """Step 3 for sites that one supplier answers for all month, whose volumes need no splitting [7.2]."""
        self.b_volumes[supplier][1, len(days_of(self._month))] += sum(volumes_wh)

    def add_sums(
        self, metered: Mapping[str, Mapping[str, Series]], b_volumes: Mapping[str, Counter[tuple[int, int]]]
    ) -> None:
        """Steps 2 and 3 of sites that were closed apart. Group b is spread by the sums of all [draft formula 15]."""
        for series, by_supplier in metered.items():
            for supplier, wh in by_supplier.items():
                self.metered[series][supplier] += wh
        for supplier, volumes in b_volumes.items():
            self.b_volumes[supplier].update(volumes)

    def group_b(self, suppliers: Iterable[str]) -> dict[str, list[int]]:
        """Step 4. Each supplier's volumes are spread by the inflow less series a [draft formula 15]."""
        weights = b_weights(self.inflow, sum(self.metered["a"].values(), self._zeros()).tolist())
        rounding = self._settings.rounding
        return {supplier: hourly_b(self._month, self.b_volumes[supplier], weights, rounding) for supplier in suppliers}

    def losses(self, totals: Iterable[Sequence[int]]) -> list[int]:
        """Step 5. Losses are the inflow less all suppliers' totals [6.12]. Choice: the plus of 2018 is a misprint."""
        return subtract(self.inflow, add(totals, self.hours)) if self._settings.residual else []

    def _first(self, substituted: Marks | None) -> Marks | None:
        """The hours that take a difference from the volume before the others."""
        return substituted if self._settings.adjustment == "substituted-first" else None

    def _zeros(self) -> Series:
        return np.zeros(self.hours, dtype=np.int64)


def estimated_volume(dossier: Dossier, month: str, spans: list[Span]) -> int:
    """Choice: a site in b with no certified volume counts its average day for each supplied day."""
    average = dossier.average_day(month)
    return average[0] * len(DaySet.covered_by(spans)) if average else 0


def boundary_volume(month: str, point: BoundaryMonth) -> int | None:
    """Choice: what a boundary point's certified volumes add to the inflow [6.1], if they cover its days."""

    def days(periods: Sequence[DeclaredPoint]) -> DaySet:
        return DaySet.of(day.day for day in days_of(month) if any(row.attachment.covers(day) for row in periods))

    netted = [period for period in point.periods if counts_out(period.boundary)]
    rows = [row for row in point.volumes if netted or row.direction != "out"]
    return volume_over(rows, days(point.periods), days([row for row in netted if row.attachment.exports]))


def _boundary_hours(month: str, point: BoundaryMonth, first: Marks | None) -> Series:
    certified_wh = boundary_volume(month, point)
    if certified_wh is None:
        return point.daily
    hours = _hours_in_service(month, point.periods)
    graph = point.daily.copy()
    graph[hours] = adjusted(graph[hours], certified_wh, None if first is None else first[hours])
    return graph


def _hours_in_service(month: str, periods: Sequence[DeclaredPoint]) -> list[int]:
    return [
        hours.start + hour
        for period in periods
        for day, hours in hour_slices(month).items()
        for hour in period.attachment.hours(day, hours_in(day))
    ]
