"""A month's final figures, from the tables as they stand. A run stores them; a dry run only looks."""

from collections import Counter, defaultdict
from collections.abc import Iterator
from functools import cached_property
from hashlib import sha256
from pathlib import Path
from typing import NamedTuple

import numpy as np
import polars

from oblik.rules.arithmetic import add, subtract
from oblik.rules.groups.dossier import Dossier, Span, mask, supplier_on
from oblik.rules.groups.moves import Standing
from oblik.rules.month.closing import MonthProfile, Series, adjusted, hourly_b, hours_of, split_b
from oblik.rules.time.days import days_of, hour_slices
from oblik.runtime.files import replacing
from oblik.runtime.store import View
from oblik.runtime.topology import REGISTRY
from oblik.runtime.transaction import slices
from oblik.tables.boundary import boundary_days
from oblik.tables.graphs import GRAPHS
from oblik.tables.ledger import INCENTIVE, Situation
from oblik.tables.metering import BOUNDARY
from oblik.tables.registry import DOSSIERS, STANDINGS
from oblik.tables.runs import Run, SupplierMonth
from oblik_schemas.messages import RunMonth


class VolumeLine(NamedTuple):
    """What one site took from one supplier over an unbroken stretch of days."""

    site: str
    consumer: str
    edrpou: str
    voltage_class: int
    supplier: str
    # The supplier in default that it was taken over from, if any.
    defaulted: str
    series: str
    first_day: int
    last_day: int
    wh: int
    # The site's whole month: not for a supplier's eyes where it is `shared` with another.
    volume_wh: int
    estimated: bool
    mismatch: bool
    shared: bool


# The last four fields of a line, which all of a site's lines share.
_Marks = tuple[int, bool, bool, bool]


class Closing:
    def __init__(self, view: View, situation: Situation, month: str) -> None:
        self._view, self._situation, self._month = view, situation, month
        self._hours = hour_slices(month)[days_of(month)[-1]].stop
        self._metered: dict[tuple[str, str], Series] = defaultdict(self._zeros)
        self._shared: dict[str, dict[str, Series]] = defaultdict(lambda: defaultdict(self._zeros))
        self._b: dict[str, Counter[tuple[int, int]]] = defaultdict(Counter)
        self._by_kind: dict[str, Series] = defaultdict(self._zeros)
        self._bought: Counter[str] = Counter()
        self._adjust_boundary()
        self.inflow: list[int] = sum(self._by_kind.values(), self._zeros()).tolist()

    def run(self, order: RunMonth) -> tuple[Run, polars.DataFrame]:
        """The run, and its lines in the order of supplier, site and day."""
        lines = polars.concat([_frame([]), *map(_frame, self._lines())]).sort("supplier", "site", "first_day")
        takeovers = lines.filter(polars.col("defaulted") != "").group_by("defaulted").agg(polars.col("wh").sum())
        a = sum((wh for (_, series), wh in self._metered.items() if series == "a"), self._zeros()).tolist()
        shape = subtract(self.inflow, a)
        suppliers = {supplier: self._supplier(supplier, shape, own) for supplier, own in by_supplier(lines)}
        totals = add((own.total for own in suppliers.values()), self._hours)
        run = Run(
            month=self._month,
            number=order.run,
            at=order.at,
            author=order.author,
            reason=order.reason,
            inflow=self.inflow,
            inflow_by_kind={kind: wh.tolist() for kind, wh in sorted(self._by_kind.items())},
            losses=subtract(self.inflow, totals) if self._situation.settings.residual else [],
            operator_bought_wh=self._bought[self._situation.settings.operator],
            suppliers=suppliers,
            profile=self._profile.name if self._profile else None,
            profile_weights=self._profile.weights if self._profile else [],
            rounding=self._situation.settings.rounding,
            takeovers=dict(sorted(takeovers.iter_rows())),
        )
        return run, lines

    def _zeros(self) -> Series:
        return np.zeros(self._hours, dtype=np.int64)

    @cached_property
    def _profile(self) -> MonthProfile | None:
        profile = self._situation.law.terms(self._month).profile
        return profile and MonthProfile(profile, self._month, self.inflow, self._view.get(INCENTIVE, self._month[:4]))

    def _adjust_boundary(self) -> None:
        view, month = self._view, self._month
        points = dict(view.scan(BOUNDARY))
        graphs: dict[str, Series] = defaultdict(self._zeros)
        for day, hours in hour_slices(month).items():
            for point in boundary_days(view, points, day):
                graphs[point.point][hours] = point.wh
        dossiers = view.many(DOSSIERS, graphs)
        for name, graph in graphs.items():
            declared = points[name]
            if name in dossiers and (volume := dossiers[name].volume(month)) is not None:
                days = [day.day for day in days_of(month) if declared.attachment.covers(day)]
                hours = hours_of(month, days[0], days[-1])
                graph[hours] = adjusted(graph[hours], volume)
            self._by_kind[str(declared.boundary)] += graph
            if declared.buyer:
                self._bought[declared.buyer] += int(graph.sum())

    def _lines(self) -> Iterator[list[VolumeLine]]:
        view, month = self._view, self._month
        for partition in view.topology.partitions_of(REGISTRY):
            standings = {site: own for site, own in view.scan(STANDINGS, month, partition) if own.group != "b"}
            for sites in slices(view.keys(DOSSIERS, partition=partition), 20_000):
                dossiers, lines = view.many(DOSSIERS, sites, partition=partition), list[VolumeLine]()
                for site, dossier in dossiers.items():
                    if site not in standings and (spans := dossier.spans(month)):
                        lines += self._group_b(site, dossier, spans)
                for hourly in slices([site for site in sites if site in standings and standings[site].spans]):
                    for site, graph in zip(hourly, self._daily_graphs(hourly, partition), strict=True):
                        lines += self._group_a(site, dossiers[site], standings[site], graph)
                yield lines

    def _daily_graphs(self, sites: list[str], partition: int) -> Series:
        """A row for each site."""
        matrix = np.zeros((len(sites), self._hours), dtype=np.int64)
        for day, hours in hour_slices(self._month).items():
            found, none = self._view.many(GRAPHS, sites, day, partition), [0] * (hours.stop - hours.start)
            matrix[:, hours] = [(found[site].wh if site in found else None) or none for site in sites]
        return matrix

    def _group_a(self, site: str, dossier: Dossier, standing: Standing, graph: Series) -> Iterator[VolumeLine]:
        month, certified = self._month, dossier.volume(self._month)
        volume = int(graph.sum()) if certified is None else certified
        stretches = [hours_of(month, first, last) for first, last, _ in standing.spans]
        supplied = stretches[0] if len(stretches) == 1 else np.r_[tuple(stretches)]
        daily, spans = graph.copy(), self._situation.last_resort.spans(standing.spans, month)
        if standing.unreliable and self._profile:
            series, graph[supplied] = "a1", self._profile.spread(volume, standing.spans)
        else:
            series, graph[supplied] = "a", adjusted(graph[supplied], volume)
        marks = (volume, certified is None, standing.mismatch, shared := _is_shared(spans))
        for span in spans:
            hours = hours_of(month, span[0], span[1])
            self._metered[span[2], series][hours] += graph[hours]
            if series == "a":
                self._metered[span[2], "daily"][hours] += daily[hours]
            if shared:
                self._shared[span[2]][series][hours] += graph[hours]
            yield self._line(site, dossier, standing.spans, span, series, int(graph[hours].sum()), marks)

    def _group_b(self, site: str, dossier: Dossier, spans: list[Span]) -> Iterator[VolumeLine]:
        month, volume = self._month, dossier.volume(self._month)
        estimated = volume is None
        if volume is None:
            volume = (dossier.average_day(month) or (0, ""))[0] * mask(spans).bit_count()
        supplied = self._situation.last_resort.spans(spans, month)
        marks = (volume, estimated, False, _is_shared(supplied))
        for span, wh in split_b(volume, supplied, dossier.parts(month)):
            self._b[span[2]][span[0], span[1]] += wh
            yield self._line(site, dossier, spans, span, "b", wh, marks)

    def _line(
        self, site: str, dossier: Dossier, contracted: list[Span], span: Span, series: str, wh: int, marks: _Marks
    ) -> VolumeLine:
        first, last, supplier = span
        periods = dossier.periods
        # The consumer of these days, who may not be the site's latest.
        if len(periods) > 1:
            periods = [own for own in periods if own.key <= days_of(self._month)[last - 1]] or periods
        contract, holder = periods[-1], supplier_on(contracted, first) or supplier
        who = (site, contract.consumer, contract.edrpou, contract.voltage_class, supplier)
        return VolumeLine(*who, "" if holder == supplier else holder, series, first, last, wh, *marks)

    def _supplier(self, supplier: str, shape: list[int], lines: polars.DataFrame) -> SupplierMonth:
        volumes = lines.select("site", "series", "first_day", "last_day", "wh").write_csv()
        return SupplierMonth(
            a=self._metered[supplier, "a"].tolist(),
            a1=self._metered[supplier, "a1"].tolist(),
            b=hourly_b(self._month, self._b[supplier], shape, self._situation.settings.rounding),
            bought_wh=self._bought[supplier],
            b_volumes=[(first, last, wh) for (first, last), wh in sorted(self._b[supplier].items())],
            sites=lines["site"].n_unique(),
            estimated_sites=lines["site"].filter(lines["estimated"]).n_unique(),
            taken_over_wh=int(lines["wh"].filter(lines["defaulted"] != "").sum()),
            a_daily=self._metered[supplier, "daily"].tolist(),
            shared={series: wh.tolist() for series, wh in sorted(self._shared[supplier].items())},
            lines=len(lines),
            figures=sha256(volumes.encode()).hexdigest()[:32],
        )


def by_supplier(lines: polars.DataFrame) -> Iterator[tuple[str, polars.DataFrame]]:
    """Of lines that are in order."""
    first = 0
    for count, supplier in lines["supplier"].rle().struct.unnest().iter_rows():
        yield supplier, lines.slice(first, count)
        first += count


def write_lines(lines: polars.DataFrame, path: Path) -> None:
    with replacing(path) as scratch:
        lines.write_parquet(scratch, row_group_size=20_000)


def _frame(lines: list[VolumeLine]) -> polars.DataFrame:
    columns = zip(*lines, strict=True) if lines else [()] * len(VolumeLine._fields)
    return polars.DataFrame(
        dict(zip(VolumeLine._fields, columns, strict=True)), schema=dict(VolumeLine.__annotations__)
    )


def _is_shared(spans: list[Span]) -> bool:
    return len(spans) > 1 and len({supplier for _, _, supplier in spans}) > 1
