"""A month's final figures, from the tables that a view shows. A run stores them; a dry run only looks."""

from collections import defaultdict, deque
from collections.abc import Iterable, Iterator
from pathlib import Path

import polars

from oblik.month_close.figures import lines_digest
from oblik.month_close.partition import CheckingSums, ClosedPartition, MonthBasis, PartitionClosing
from oblik.month_close.site_hours import SiteHours
from oblik.rules.month.closing import MonthClose
from oblik.runtime.archive import ParquetArchive
from oblik.runtime.files import replacing
from oblik.runtime.store import View
from oblik.runtime.topology import REGISTRY
from oblik.tables.boundary import boundary_points
from oblik.tables.boundary_months import boundary_months
from oblik.tables.graphs import GRAPHS
from oblik.tables.ledger import INCENTIVE, Situation
from oblik.tables.runs import Run, SupplierMonth
from oblik_schemas.messages import RunMonth


class Closing:
    """Takes a month through the law's steps, a partition at a time, and lays the result out as a run."""

    def __init__(self, view: View, situation: Situation, month: str) -> None:
        self._view = view
        self._settings = situation.settings
        boundary = boundary_months(view, boundary_points(view), month)
        self.basis = MonthBasis(month, situation.calendar, list(boundary.values()), view.get(INCENTIVE, month[:4]))

    def run(self, order: RunMonth, hours_folder: Path | None = None) -> tuple[Run, polars.DataFrame]:
        """The run, and its lines in the order of supplier, site and day."""
        partitions = self._view.topology.partitions_of(REGISTRY)
        return self.join(order, (close_partition(self._view, self.basis, one, hours_folder) for one in partitions))

    def join(self, order: RunMonth, partitions: Iterable[ClosedPartition]) -> tuple[Run, polars.DataFrame]:
        """As `run`, from partitions that are closed elsewhere."""
        close = self.basis.begin()
        checking: dict[str, CheckingSums] = defaultdict(CheckingSums)
        frames = []
        for partition in partitions:
            close.add_sums(partition.metered, partition.b_volumes)
            for supplier, sums in partition.checking.items():
                checking[supplier].add_sums(sums)
            frames.append(partition.lines)
        lines = polars.concat(frames).sort("supplier", "site", "first_day")
        takeovers = lines.filter(polars.col("defaulted") != "").group_by("defaulted").agg(polars.col("wh").sum())
        lines_of = dict(by_supplier(lines))
        suppliers = {
            name: _supplier(close, name, b, checking[name], lines_of[name])
            for name, b in close.group_b(lines_of).items()
        }
        run = Run(
            month=self.basis.month,
            number=order.run,
            at=order.at,
            author=order.author,
            reason=order.reason,
            inflow=close.inflow,
            inflow_by_kind={kind: wh.tolist() for kind, wh in sorted(close.inflow_by_kind.items())},
            losses=close.losses(figures.total for figures in suppliers.values()),
            operator_bought_wh=close.bought_wh[self._settings.operator],
            suppliers=suppliers,
            profile=close.profile.name if close.profile else None,
            profile_weights=close.profile.weights if close.profile else [],
            rounding=self._settings.rounding,
            adjustment=self._settings.adjustment,
            takeovers=dict(sorted(takeovers.iter_rows())),
        )
        return run, lines


def close_partition(
    view: View, basis: MonthBasis, partition: int, hours_folder: Path | None, staging: ParquetArchive | None = None
) -> ClosedPartition:
    """The sites' final hours are written to `hours_folder`, and their daily graphs to `staging`."""
    site_hours = SiteHours(hours_folder, partition) if hours_folder else None
    closing = PartitionClosing(view, basis, partition, site_hours)
    days = closing.read_graphs()
    if staging:
        staging.write(GRAPHS, basis.month, partition, basis.calendar.runs[basis.month], days)
    else:
        deque(days, maxlen=0)
    closed = closing.close()
    if site_hours:
        site_hours.flush()
    return closed


def by_supplier(lines: polars.DataFrame) -> Iterator[tuple[str, polars.DataFrame]]:
    """Each supplier's part of lines that are sorted by supplier."""
    first = 0
    for count, supplier in lines["supplier"].rle().struct.unnest().iter_rows():
        yield supplier, lines.slice(first, count)
        first += count


def write_lines(lines: polars.DataFrame, path: Path) -> None:
    with replacing(path) as scratch:
        lines.write_parquet(scratch, row_group_size=20_000)


def _supplier(
    close: MonthClose, supplier: str, b: list[int], checking: CheckingSums, lines: polars.DataFrame
) -> SupplierMonth:
    series = {name: wh.tolist() for name, wh in checking.series.items()}
    return SupplierMonth(
        a=close.metered["a"][supplier].tolist(),
        a1=close.metered["a1"][supplier].tolist(),
        b=b,
        bought_wh=close.bought_wh[supplier],
        b_volumes=[(first, last, wh) for (first, last), wh in sorted(close.b_volumes[supplier].items())],
        sites=lines["site"].n_unique(),
        estimated_sites=lines["site"].filter(lines["estimated"]).n_unique(),
        taken_over_wh=int(lines["wh"].filter(lines["defaulted"] != "").sum()),
        a_daily=series.get("a_daily", [0] * close.hours),
        shared={name: series[name] for name in ("a", "a1") if name in series},
        a1_out=series.get("a1_out", []),
        out_wh=checking.out_wh,
        lines=len(lines),
        figures=lines_digest(lines),
    )
