"""The aggregator's tables: each site's own graph, and their sums."""

from datetime import date
from typing import Literal

import msgspec

from oblik.rules.daily.own_graph import Detail
from oblik.runtime.store import View
from oblik.runtime.tables import Table
from oblik.runtime.topology import AGGREGATOR


class StoredGraph(msgspec.Struct, array_like=True, omit_defaults=True, gc=False):
    """A version with no supplier withdraws the one before."""

    supplier: str
    wh: list[int]
    version: int = 1
    cause: str = "reading"
    series: Literal["a", "a1"] = "a"
    detail: Detail | None = None
    # Late data have moved the day by more than Annex 13 leaves to the operator alone.
    large_correction: bool = False

    @property
    def depends_on_shapes(self) -> bool:
        """On the day's inflow, or on the residual of a week before."""
        detail = self.detail
        if detail is None:
            return False
        return bool(detail.profile or detail.children_wh or detail.late or "average" in detail.methods.values())

    @property
    def substituted_hours(self) -> list[int]:
        """From 0. An a1 site's profile is its ordinary graph, but is no measurement either."""
        if self.detail is None:
            return []
        return list(range(len(self.wh))) if self.detail.profile else sorted(self.detail.methods)


class GraphChange(msgspec.Struct, array_like=True, omit_defaults=True, gc=False):
    """`before` is given where its supplier must be told more than the new graph: a withdrawal, or a notice."""

    site: str
    graph: StoredGraph
    before: StoredGraph | None = None


class Sum(msgspec.Struct, array_like=True, gc=False):
    a: list[int]
    a1: list[int]
    sites: int = 0
    complete_sites: int = 0
    substituted_sites: int = 0
    substituted_wh: int = 0
    profiled_sites: int = 0


# By day, then site.
GRAPHS = Table(AGGREGATOR, "graphs", StoredGraph, "day", packed=True)
EARLIER_GRAPHS = Table(AGGREGATOR, "earlier-graphs", list[StoredGraph], "day")
# The sites whose graphs have a detail, and whether they depend on shapes.
UNUSUAL = Table(AGGREGATOR, "unusual", bool, "day")
# In every partition, by day, then supplier.
SUMS = Table(AGGREGATOR, "sums", Sum, "day")


def site_versions(view: View, site: str, day: date) -> list[StoredGraph]:
    """Oldest first."""
    current = view.get(GRAPHS, site, day)
    earlier = view.get(EARLIER_GRAPHS, site, day) or []
    return [*(graph for graph in earlier if graph.version < current.version), current] if current else []
