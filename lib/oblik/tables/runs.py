"""The settlement's tables: the runs of closed months."""

from fractions import Fraction
from functools import partial
from pathlib import Path

import msgspec

from oblik.rules.arithmetic import Rounding, add
from oblik.rules.daily.balance import supplier_total
from oblik.rules.daily.losses import monthly_coefficient
from oblik.rules.month.totals import b_weights, month_wholesale
from oblik.rules.parameters import Profile
from oblik.runtime.store import View
from oblik.runtime.tables import Table
from oblik.runtime.topology import SETTLEMENT
from oblik.tables.ledger import coefficient
from oblik_schemas.fields import Adjustment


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
    # The daily graphs of the sites in series a, before they were adjusted to their volumes.
    a_daily: list[int] = []
    # By series: the part from sites that had another supplier too. Their whole volumes are not this one's to see.
    # In a1 it is what was profiled, before any `a1_out` is subtracted.
    shared: dict[str, list[int]] = {}
    # Its lines in the run's file of volumes by site, and a digest of them.
    lines: int = 0
    figures: str = ""
    # Where only `in` was profiled: the measured `out` that is in series a1, by hour; and by first day, then site.
    a1_out: list[int] = []
    out_wh: dict[int, dict[str, int]] = {}

    @property
    def total(self) -> list[int]:
        return supplier_total(self.a, self.a1, self.b)

    @property
    def wholesale_wh(self) -> int:
        return month_wholesale(sum(self.total), self.bought_wh)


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
    profile: Profile | None
    profile_weights: list[int]
    rounding: Rounding = "carry"
    # By supplier in default: what the last resort supplied in its place.
    takeovers: dict[str, int] = {}
    adjustment: Adjustment = "all-hours"

    def of(self, supplier: str) -> SupplierMonth:
        """Zeros for a supplier that has no part in the run."""
        zeros = [0] * len(self.inflow)
        return self.suppliers.get(supplier) or SupplierMonth(zeros, zeros, zeros, a_daily=zeros)

    def summed(self, series: str) -> list[int]:
        """`a`, `a1` or `b` of all suppliers."""
        return add((getattr(figures, series) for figures in self.suppliers.values()), len(self.inflow))

    @property
    def b_weights(self) -> list[int]:
        return b_weights(self.inflow, self.summed("a"))

    @property
    def operator_wholesale_wh(self) -> int:
        return month_wholesale(sum(self.losses), self.operator_bought_wh)


# By month, then number.
RUNS = Table(SETTLEMENT, "runs", Run, "month")
# By month: the losses and the inflow of its latest run.
ACTUAL_LOSSES = Table(SETTLEMENT, "actual-losses", tuple[int, int])


def k_month(view: View, month: str) -> Fraction | None:
    return monthly_coefficient(month, coefficient(view, month), partial(view.get, ACTUAL_LOSSES))


def month_run(view: View, month: str, number: int | None = None) -> Run | None:
    """The latest run, unless one is named."""
    return view.get(RUNS, str(number or max(run_numbers(view, month), default=0)), month)


def run_numbers(view: View, month: str) -> list[int]:
    return sorted(map(int, view.keys(RUNS, month)))


def runs_folder(view: View, month: str) -> Path:
    return view.store.config.data / "runs" / month


def site_volumes_path(view: View, month: str, number: int) -> Path:
    """A Parquet file with a line for each site, supplier and span of a run."""
    return runs_folder(view, month) / f"run-{number}-sites.parquet"
