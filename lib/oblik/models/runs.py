"""The settlement's tables: the runs of closed months."""

from pathlib import Path

import msgspec

from oblik.rules.arithmetic import add
from oblik.runtime.store import View
from oblik.runtime.tables import Table
from oblik.runtime.topology import SETTLEMENT


class SupplierMonth(msgspec.Struct):
    """Series run over all the hours of the month."""

    a: list[int]
    a1: list[int]
    b: list[int]
    bought_wh: int = 0
    # Group b before it is brought down to hours: the first day, the last day, and Wh.
    b_volumes: list[tuple[int, int, int]] = []
    sites: int = 0
    estimated_sites: int = 0
    # What it took over as the last resort.
    taken_over_wh: int = 0

    @property
    def total(self) -> list[int]:
        return add([self.a, self.a1, self.b], len(self.a))

    @property
    def wholesale_wh(self) -> int:
        return max(0, sum(self.total) - self.bought_wh)  # 6.5


class Run(msgspec.Struct):
    month: str
    number: int
    at: int
    author: str
    reason: str
    inflow: list[int]
    inflow_by_kind: dict[str, list[int]]
    # Empty for an operator with no residual of its own.
    losses: list[int]
    operator_bought_wh: int
    suppliers: dict[str, SupplierMonth]
    # The shape of unreliable sites, and the weights of its hours.
    profile: str | None
    profile_weights: list[int]


# By month, then number.
RUNS = Table(SETTLEMENT, "runs", Run, "month")
# By month: the losses and the inflow of its latest run.
ACTUAL_LOSSES = Table(SETTLEMENT, "actual-losses", tuple[int, int])


def month_run(view: View, month: str, number: int | None = None) -> Run | None:
    """The latest run, unless one is named."""
    number = number or max(map(int, view.keys(RUNS, month)), default=0)
    return view.get(RUNS, str(number), month)


def site_volumes_path(view: View, month: str, number: int) -> Path:
    """A Parquet file with a line for each site, supplier and span of a run."""
    return view.store.config.data / "runs" / month / f"run-{number}-sites.parquet"
