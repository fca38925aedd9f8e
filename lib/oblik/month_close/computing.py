"""A month's final figures, from the tables as they stand. A run stores them; a dry run only looks."""

from collections import defaultdict
from collections.abc import Iterator
from itertools import groupby
from pathlib import Path
from typing import NamedTuple

import numpy as np
import polars
from msgspec.structs import replace

from oblik.month_close.figures import lines_digest
from oblik.month_close.site_hours import SiteHours
from oblik.rules.daily.own_graph import exported
from oblik.rules.groups.dossier import Contract, Dossier, Span, supplier_on
from oblik.rules.groups.moves import Standing
from oblik.rules.month.closing import ClosedSite, Export, MonthClose
from oblik.rules.month.hours import Marks, Series, hours_of
from oblik.rules.time.days import days_of, hour_slices
from oblik.runtime.files import replacing
from oblik.runtime.store import View
from oblik.runtime.topology import REGISTRY
from oblik.runtime.transaction import slices
from oblik.tables.boundary import boundary_points
from oblik.tables.boundary_months import boundary_months
from oblik.tables.graphs import GRAPHS
from oblik.tables.ledger import INCENTIVE, Situation
from oblik.tables.metering import site_channels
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


class Closing:
    """Reads a month from the tables, takes it through the law's steps, and lays the result out as a run."""

    def __init__(self, view: View, situation: Situation, month: str, site_hours: SiteHours | None = None) -> None:
        """`site_hours` is given each hourly site's final hours."""
        self._site_hours = site_hours
        self._view, self._situation, self._month = view, situation, month
        self._hours = hour_slices(month)[days_of(month)[-1]].stop
        incentive = view.get(INCENTIVE, month[:4])
        boundary = boundary_months(view, boundary_points(view), month)
        self._close = MonthClose(month, situation.law, situation.last_resort, boundary.values(), incentive)
        # By supplier: what it needs to check its run.
        self._a_daily: dict[str, Series] = defaultdict(self._zeros)
        self._shared: dict[str, dict[str, Series]] = defaultdict(lambda: defaultdict(self._zeros))
        self._a1_out: dict[str, Series] = defaultdict(self._zeros)
        self._out_wh: dict[str, dict[int, dict[str, int]]] = defaultdict(lambda: defaultdict(dict))

    def run(self, order: RunMonth) -> tuple[Run, polars.DataFrame]:
        """The run, and its lines in the order of supplier, site and day."""
        close = self._close
        lines = polars.concat([_frame([]), *map(_frame, self._lines())]).sort("supplier", "site", "first_day")
        takeovers = lines.filter(polars.col("defaulted") != "").group_by("defaulted").agg(polars.col("wh").sum())
        lines_of = dict(by_supplier(lines))
        suppliers = {name: self._supplier(name, b, lines_of[name]) for name, b in close.group_b(lines_of).items()}
        run = Run(
            month=self._month,
            number=order.run,
            at=order.at,
            author=order.author,
            reason=order.reason,
            inflow=close.inflow,
            inflow_by_kind={kind: wh.tolist() for kind, wh in sorted(close.inflow_by_kind.items())},
            losses=close.losses(figures.total for figures in suppliers.values()),
            operator_bought_wh=close.bought_wh[self._situation.settings.operator],
            suppliers=suppliers,
            profile=close.profile.name if close.profile else None,
            profile_weights=close.profile.weights if close.profile else [],
            rounding=self._situation.settings.rounding,
            adjustment=self._situation.settings.adjustment,
            takeovers=dict(sorted(takeovers.iter_rows())),
        )
        return run, lines

    def _zeros(self) -> Series:
        return np.zeros(self._hours, dtype=np.int64)

    def _lines(self) -> Iterator[list[VolumeLine]]:
        view, month = self._view, self._month
        for partition in view.topology.partitions_of(REGISTRY):
            standings = {site: row for site, row in view.scan(STANDINGS, month, partition) if row.group != "b"}
            for sites in slices(view.keys(DOSSIERS, partition=partition), 20_000):
                dossiers = view.many(DOSSIERS, sites, partition=partition)
                lines: list[VolumeLine] = []
                for site, dossier in dossiers.items():
                    if site not in standings and (spans := dossier.spans(month)):
                        lines += self._site_lines(site, dossier, spans, self._close.add_monthly_site(dossier, spans))
                for hourly in slices([site for site in sites if site in standings and standings[site].spans]):
                    lines += self._hourly_lines({site: standings[site] for site in hourly}, dossiers, partition)
                yield lines

    def _hourly_lines(
        self, standings: dict[str, Standing], dossiers: dict[str, Dossier], partition: int
    ) -> Iterator[VolumeLine]:
        month = self._month
        exports = self._exports(standings)
        daily_graphs, substituted = self._daily_graphs(list(standings), partition)
        for (site, standing), daily, marks in zip(standings.items(), daily_graphs, substituted, strict=True):
            dossier = dossiers[site]
            export = Export(exports[site], dossier.volume_out(month)) if site in exports else None
            closed = self._close.add_hourly_site(standing, daily, dossier.volume(month), marks, export)
            for line in self._site_lines(site, dossier, standing.spans, closed, standing.mismatch):
                self._note_for_checking(line, daily, closed)
                yield line

    def _daily_graphs(self, sites: list[str], partition: int) -> tuple[Series, Marks]:
        """A row for each site: its graphs, and which of its hours are substitutes."""
        matrix = np.zeros((len(sites), self._hours), dtype=np.int64)
        substituted = np.zeros(matrix.shape, dtype=np.bool_)
        rows = {site: row for row, site in enumerate(sites)}
        for day, hours in hour_slices(self._month).items():
            found = self._view.many(GRAPHS, sites, day, partition)
            zeros = [0] * (hours.stop - hours.start)
            matrix[:, hours] = [(found[site].wh if site in found else None) or zeros for site in sites]
            for site, graph in found.items():
                if graph.detail:
                    substituted[rows[site], hours][graph.substituted_hours] = True
        return matrix, substituted

    def _exports(self, standings: dict[str, Standing]) -> dict[str, Series]:
        """The `out` of the unreliable sites that have any hour of it, where the settings keep that."""
        exports: dict[str, Series] = defaultdict(self._zeros)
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
        hours = hours_of(self._month, line.first_day, line.last_day)
        graph = closed.hours[hours]
        if self._site_hours:
            self._site_hours.add(line.site, closed.series, (line.first_day, line.last_day, line.supplier), graph)
        if closed.series == "a":
            self._a_daily[line.supplier][hours] += daily[hours]
        if closed.out is not None:
            graph = graph + closed.out[hours]
            self._a1_out[line.supplier][hours] += closed.out[hours]
            self._out_wh[line.supplier][line.first_day][line.site] = int(closed.out[hours].sum())
        if line.shared:
            self._shared[line.supplier][closed.series][hours] += graph

    def _site_lines(
        self, site: str, dossier: Dossier, contracted: list[Span], closed: ClosedSite, mismatch: bool = False
    ) -> Iterator[VolumeLine]:
        marks = (closed.volume_wh, closed.estimated, mismatch, _is_shared(closed))
        for (first, last, supplier), wh in closed.parts:
            holder = supplier_on(contracted, first) or supplier
            defaulted = "" if holder == supplier else holder
            for start, end, contract, part_wh in self._by_consumer(dossier, closed, first, last, wh):
                who = (site, contract.consumer, contract.edrpou, contract.voltage_class, supplier, defaulted)
                yield VolumeLine(*who, closed.series, start, end, part_wh, *marks)

    def _by_consumer(
        self, dossier: Dossier, closed: ClosedSite, first: int, last: int, wh: int
    ) -> list[tuple[int, int, Contract, int]]:
        """One supplier's stretch of days, cut where its consumer or voltage class changes."""
        if len(dossier.contracts) == 1:
            return [(first, last, dossier.contracts[0], wh)]
        periods = dossier.periods_in(self._month, first, last)
        if closed.hours is None:
            # One volume of group b cannot be told apart, so its line names all who took it.
            consumer = "; ".join(dict.fromkeys(period.consumer for *_, period in periods if period.consumer))
            edrpou = "; ".join(dict.fromkeys(period.edrpou for *_, period in periods if period.edrpou))
            return [(first, last, replace(periods[-1][2], consumer=consumer, edrpou=edrpou), wh)]
        cut = []
        for _, alike in groupby(periods, lambda period: _billed_as(period[2])):
            same = list(alike)
            start, _, contract = same[0]
            end = same[-1][1]
            cut.append((start, end, contract, int(closed.hours[hours_of(self._month, start, end)].sum())))
        return cut

    def _supplier(self, supplier: str, b: list[int], lines: polars.DataFrame) -> SupplierMonth:
        close = self._close
        return SupplierMonth(
            a=close.metered["a"][supplier].tolist(),
            a1=close.metered["a1"][supplier].tolist(),
            b=b,
            bought_wh=close.bought_wh[supplier],
            b_volumes=[(first, last, wh) for (first, last), wh in sorted(close.b_volumes[supplier].items())],
            sites=lines["site"].n_unique(),
            estimated_sites=lines["site"].filter(lines["estimated"]).n_unique(),
            taken_over_wh=int(lines["wh"].filter(lines["defaulted"] != "").sum()),
            a_daily=self._a_daily[supplier].tolist(),
            shared={series: wh.tolist() for series, wh in sorted(self._shared[supplier].items())},
            a1_out=self._a1_out[supplier].tolist() if supplier in self._a1_out else [],
            out_wh=dict(self._out_wh[supplier]),
            lines=len(lines),
            figures=lines_digest(lines),
        )


def by_supplier(lines: polars.DataFrame) -> Iterator[tuple[str, polars.DataFrame]]:
    """Each supplier's part of lines that are sorted by supplier."""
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


def _billed_as(contract: Contract) -> tuple[str, str, int, bool]:
    return contract.consumer, contract.edrpou, contract.voltage_class, contract.pays_via_supplier


def _is_shared(closed: ClosedSite) -> bool:
    return len(closed.parts) > 1 and len({supplier for (_, _, supplier), _ in closed.parts}) > 1
