"""Closing the sites of one partition. Those with one contract and one supplier all month are taken as columns."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from decimal import Decimal
from functools import partial
from itertools import chain, groupby, islice
from operator import itemgetter
from typing import NamedTuple

import numpy as np
import polars

from oblik.month_close.graph_matrix import GraphMatrix
from oblik.month_close.lines import LINE_SCHEMA, VolumeLine, lines_frame, site_lines
from oblik.month_close.site_hours import SiteHours
from oblik.rules.daily.own_graph import exported
from oblik.rules.groups.dossier import Dossier, supplier_on
from oblik.rules.groups.moves import Standing
from oblik.rules.month.closing import BoundaryMonth, ClosedSite, Export, MonthClose, estimated_volume
from oblik.rules.month.hours import Series, hours_of
from oblik.rules.time.days import days_of, hour_slices
from oblik.runtime.store import View
from oblik.runtime.transaction import slices
from oblik.tables.graphs import GRAPHS
from oblik.tables.ledger import Calendar, Situation
from oblik.tables.metering import site_channels
from oblik.tables.registry import DOSSIERS, STANDINGS

# Sites that are adjusted at once: few enough for their months to stay in the processor's cache.
_ROWS = 100
# Sites whose lines are gathered as Python objects at once, for the same reason.
_LINES = 5000
# A usual site's line: these columns. An hourly site with no certified volume has no `wh` until its graphs are summed.
_USUAL_COLUMNS = ("site", "consumer", "edrpou", "voltage_class", "supplier", "series", "wh", "estimated")
_USUAL_SCHEMA = {name: LINE_SCHEMA[name] for name in _USUAL_COLUMNS}


class MonthBasis(NamedTuple):
    """What all the sites of a month are closed by."""

    month: str
    calendar: Calendar
    boundary: list[BoundaryMonth]
    incentive: list[Decimal] | None

    def begin(self) -> MonthClose:
        situation = Situation(self.calendar)
        return MonthClose(self.month, situation.law, situation.last_resort, self.boundary, self.incentive)


@dataclass
class CheckingSums:
    """What one supplier needs to check its run. The fields are those of `SupplierMonth`."""

    # `a_daily`, `a1_out`, and under `a` and `a1` what is `shared`.
    series: dict[str, Series] = field(default_factory=dict)
    out_wh: dict[int, dict[str, int]] = field(default_factory=dict)

    def add(self, name: str, hours: slice, wh: Series, length: int) -> None:
        self.series.setdefault(name, np.zeros(length, dtype=np.int64))[hours] += wh

    def add_sums(self, other: "CheckingSums") -> None:
        for name, wh in other.series.items():
            self.add(name, slice(None), wh, len(wh))
        for first_day, by_site in other.out_wh.items():
            self.out_wh.setdefault(first_day, {}).update(by_site)


class ClosedPartition(NamedTuple):
    # As in `MonthClose`.
    metered: dict[str, dict[str, Series]]
    b_volumes: dict[str, Counter[tuple[int, int]]]
    # By supplier.
    checking: dict[str, CheckingSums]
    lines: polars.DataFrame


class PartitionClosing:
    """Go through `read_graphs`, and then call `close`."""

    def __init__(self, view: View, basis: MonthBasis, partition: int, site_hours: SiteHours | None = None) -> None:
        """`site_hours` is given each hourly site's final hours."""
        self._view = view
        self._month = basis.month
        self._partition = partition
        self._site_hours = site_hours
        self._situation = Situation(basis.calendar)
        self._close = basis.begin()
        standings = view.scan(STANDINGS, basis.month, partition)
        self._standings = {site: standing for site, standing in standings if standing.group != "b"}
        with_substituted = self._situation.settings.adjustment == "substituted-first"
        self._graphs = GraphMatrix(basis.month, list(self._standings), with_substituted)
        self._checking: dict[str, CheckingSums] = defaultdict(CheckingSums)

    def read_graphs(self) -> Iterator[tuple[str, dict[str, bytes]]]:
        """Read the daily graphs. Each day is handed on as it is stored, so that archiving need not read it again."""
        for day in days_of(self._month):
            entries = self._view.store.fetch_all(GRAPHS, day, self._partition)
            self._graphs.fill(day, entries)
            yield str(day), entries

    def close(self) -> ClosedPartition:
        frames = [polars.DataFrame(schema=_USUAL_SCHEMA)]
        unusual: list[tuple[str, Dossier]] = []
        dossiers = self._view.scan(DOSSIERS, partition=self._partition)
        frames += (self._usual_sites(chain([first], islice(dossiers, _LINES)), unusual) for first in dossiers)
        usual = polars.concat(frames)
        monthly = usual.filter(series="b")
        for supplier, volumes in monthly.group_by("supplier").agg("wh").iter_rows():
            self._close.add_monthly_sites(supplier, volumes)
        lines = [self._whole_month(monthly), self._whole_month(self._close_usual_hourly(usual.filter(series="a")))]
        lines += (lines_frame(list(self._close_unusual(sites))) for sites in slices(unusual))
        metered = {series: dict(by_supplier) for series, by_supplier in self._close.metered.items()}
        return ClosedPartition(metered, dict(self._close.b_volumes), dict(self._checking), polars.concat(lines))

    def _usual_sites(
        self, sites: Iterable[tuple[str, Dossier]], unusual: list[tuple[str, Dossier]]
    ) -> polars.DataFrame:
        """The columns of those that are usual. The others are added to `unusual`, if they are supplied at all."""
        month = self._month
        days = days_of(month)
        last_day = len(days)
        in_default = {supplier for day in days for supplier in self._situation.last_resort.takeovers(day)}
        cells: list[object] = []
        for site, dossier in sites:
            standing = self._standings.get(site)
            spans = standing.spans if standing else dossier.spans(month)
            if not spans:
                continue
            first, last, supplier = spans[0]
            whole = first == 1 and last == last_day and supplier not in in_default and len(dossier.contracts) == 1
            if not whole or (standing.unreliable if standing else _has_parts(dossier, month)):
                unusual.append((site, dossier))
                continue
            contract = dossier.contracts[0]
            wh = dossier.volume(month)
            estimated = wh is None
            if estimated and not standing:
                wh = estimated_volume(dossier, month, spans)
            series = "a" if standing else "b"
            cells += (site, contract.consumer, contract.edrpou, contract.voltage_class, supplier, series, wh, estimated)
        columns = {name: cells[place :: len(_USUAL_COLUMNS)] for place, name in enumerate(_USUAL_COLUMNS)}
        return polars.DataFrame(columns, schema=_USUAL_SCHEMA)

    def _close_usual_hourly(self, sites: polars.DataFrame) -> polars.DataFrame:
        """Return them, each with its volume."""
        last_day = len(days_of(self._month))
        sites = sites.sort("supplier", "site")
        volumes: list[int] = []
        for supplier, rows in groupby(sites.select("supplier", "site", "wh").iter_rows(), itemgetter(0)):
            for batch in slices(list(rows), _ROWS):
                _, names, certified = zip(*batch, strict=True)
                daily, substituted = self._graphs.of(names)
                graphs = self._close.add_reliable_sites(supplier, daily, certified, substituted)
                self._checking[supplier].add("a_daily", slice(None), daily.sum(axis=0), self._close.hours)
                if self._site_hours:
                    self._site_hours.add(names, "a", (1, last_day, supplier), graphs)
                volumes += graphs.sum(axis=1).tolist()
        return sites.with_columns(wh=polars.Series(volumes, dtype=polars.Int64))

    def _whole_month(self, sites: polars.DataFrame) -> polars.DataFrame:
        """The lines of usual sites."""
        last_day = len(days_of(self._month))
        alike = {"defaulted": "", "first_day": 1, "last_day": last_day, "mismatch": False, "shared": False}
        columns = {name: polars.lit(value, LINE_SCHEMA[name]) for name, value in alike.items()}
        return sites.with_columns(**columns, volume_wh="wh").select(list(LINE_SCHEMA))

    def _close_unusual(self, sites: list[tuple[str, Dossier]]) -> Iterator[VolumeLine]:
        month = self._month
        exports = self._exports({site: self._standings[site] for site, _ in sites if site in self._standings})
        for site, dossier in sites:
            if (standing := self._standings.get(site)) is None:
                spans = dossier.spans(month)
                yield from site_lines(month, site, dossier, spans, self._close.add_monthly_site(dossier, spans))
                continue
            [daily], substituted = self._graphs.of([site])
            marks = None if substituted is None else substituted[0]
            export = Export(exports[site], dossier.volume_out(month)) if site in exports else None
            closed = self._close.add_hourly_site(standing, daily, dossier.volume(month), marks, export)
            for line in site_lines(month, site, dossier, standing.spans, closed, standing.mismatch):
                self._note_for_checking(line, daily, closed)
                yield line

    def _exports(self, standings: dict[str, Standing]) -> dict[str, Series]:
        """The `out` of the unreliable sites that have any hour of it, where the settings keep that."""
        exports: dict[str, Series] = defaultdict(lambda: np.zeros(self._close.hours, dtype=np.int64))
        if self._situation.settings.export_profile != "measured":
            return exports
        exporting = {
            site: standing
            for site, standing in standings.items()
            if standing.unreliable and any(point.exports for point in standing.points)
        }
        for day, hours in hour_slices(self._month).items():
            supplied = {site: row.points for site, row in exporting.items() if supplier_on(row.spans, day.day)}
            for site, channels in site_channels(self._view, day, supplied).items():
                if out := exported(channels, hours.stop - hours.start):
                    exports[site][hours] = out
        return exports

    def _note_for_checking(self, line: VolumeLine, daily: Series, closed: ClosedSite) -> None:
        assert closed.hours is not None
        checking = self._checking[line.supplier]
        hours = hours_of(self._month, line.first_day, line.last_day)
        add = partial(checking.add, length=self._close.hours)
        graph = closed.hours[hours]
        if self._site_hours:
            span = (line.first_day, line.last_day, line.supplier)
            self._site_hours.add([line.site], closed.series, span, graph[None])
        if closed.series == "a":
            add("a_daily", hours, daily[hours])
        if closed.out is not None:
            graph = graph + closed.out[hours]
            add("a1_out", hours, closed.out[hours])
            checking.out_wh.setdefault(line.first_day, {})[line.site] = int(closed.out[hours].sum())
        if line.shared:
            add(closed.series, hours, graph)


def _has_parts(dossier: Dossier, month: str) -> bool:
    """Volumes for parts of the month keep their own days, even with one supplier."""
    for volume in dossier.volumes:
        if volume.first or volume.last:
            return bool(dossier.parts(month))
    return False
