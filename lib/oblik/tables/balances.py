"""The balance's tables, by day."""

from datetime import date
from decimal import Decimal

import msgspec

from oblik.rules.arithmetic import Rounding
from oblik.rules.daily.balance import supplier_total, wholesale
from oblik.rules.daily.shares import Basis
from oblik.runtime.store import View
from oblik.runtime.tables import Table
from oblik.runtime.topology import BALANCE
from oblik.tables.graphs import Sum
from oblik_schemas.fields import Status


class Inflow(msgspec.Struct):
    wh: list[int]
    by_kind: dict[str, list[int]] = {}
    # From local generators, by buyer.
    bought: dict[str, list[int]] = {}
    # Whether any boundary hour was measured.
    measured: bool = False
    # Boundary points with substituted hours, and with hours that count as 0.
    substituted: list[str] = []
    missing: list[str] = []
    # Boundary points with measured hours that a check doubts.
    doubtful: list[str] = []


class Shape(msgspec.Struct, array_like=True):
    inflow: list[int]
    residual: list[int]


class SupplierDay(msgspec.Struct, array_like=True, gc=False):
    metered: Sum
    b: list[int]
    bought: list[int] | None
    # The share of group b, as a numerator and a denominator.
    share: tuple[int, int]
    expected_sites: int
    # The day's version at which this last changed, and why.
    version: int = 0
    cause: str = ""
    # The day's own, kept here so that a change of it is a new version for the supplier.
    grid_state: dict[str, int | bool] = {}

    def emptied(self) -> "SupplierDay":
        zeros = [0] * len(self.b)
        return SupplierDay(Sum(zeros, zeros), zeros, None, (0, 1), 0)

    @property
    def total(self) -> list[int]:
        return supplier_total(self.metered.a, self.metered.a1, self.b)

    @property
    def wholesale(self) -> list[int]:
        return wholesale(self.total, self.bought)


class DayBalance(msgspec.Struct):
    """With no residual of its own, an operator's `computed_losses`, `residual` and `losses` are empty."""

    status: Status
    inflow: Inflow
    # A numerator and a denominator: the ratio of a month closed here is no decimal.
    k_month: tuple[int, int]
    k_day: Decimal
    computed_losses: list[int]
    residual: list[int]
    losses: list[int]
    share_basis: Basis
    rounding: Rounding
    suppliers: dict[str, SupplierDay]
    alerts: list[str]
    version: int = 0
    cause: str = ""

    @property
    def grid_state(self) -> dict[str, int | bool]:
        """How far the whole grid's figures can be trusted. Every supplier's group b rests on them."""
        expected = sum(graph.expected_sites for graph in self.suppliers.values())
        complete = sum(graph.metered.complete_sites for graph in self.suppliers.values())
        return {
            "boundary_complete": not (self.inflow.missing or self.inflow.substituted),
            "inflow_substituted": bool(self.inflow.substituted),
            "inflow_in_doubt": bool(self.inflow.doubtful),
            "grid_expected_sites": expected,
            "grid_complete_sites": complete,
            "grid_substituted_sites": sum(graph.metered.substituted_sites for graph in self.suppliers.values()),
            "grid_complete": complete >= expected and not self.inflow.missing,
        }


# By day, under the empty key.
BALANCES = Table(BALANCE, "balances", DayBalance, "day")
SHAPES = Table(BALANCE, "shapes", Shape, "day", lagging=True)
# By day, then version: every version that was published.
VERSIONS = Table(BALANCE, "versions", DayBalance, "day")
# By day, under the empty key: the last of those.
PUBLISHED = Table(BALANCE, "published", int, "day")
# In every partition: days with a provisional version that has yet to be published.
UNPUBLISHED = Table(BALANCE, "unpublished", bool)


def day_balance(view: View, day: date, version: int | None = None) -> DayBalance | None:
    current = view.get(BALANCES, "", day)
    return current if current is None or version in (None, current.version) else view.get(VERSIONS, str(version), day)


def balance_versions(view: View, day: date) -> list[int]:
    current = day_balance(view, day)
    kept = view.keys(VERSIONS, day, view.home(BALANCE, "", day))
    return sorted({*map(int, kept), current.version}) if current else []
