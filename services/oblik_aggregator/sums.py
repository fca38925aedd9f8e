"""Storing new versions of sites' graphs, and moving the suppliers' sums by the difference."""

from collections import defaultdict
from datetime import date

from oblik.rules.arithmetic import add, subtract
from oblik.rules.daily.substitution import is_large_correction
from oblik.rules.time.days import hours_in, month_of
from oblik.runtime.envelope import encode
from oblik.runtime.topology import NOTIFIER
from oblik.runtime.transaction import Transaction, slices
from oblik.tables.graphs import EARLIER_GRAPHS, GRAPHS, SUMS, UNUSUAL, GraphChange, StoredGraph, Sum
from oblik.tables.ledger import Situation
from oblik_schemas.messages import SiteGraphsChanged


def store_graphs(tx: Transaction, situation: Situation, day: date, graphs: dict[str, StoredGraph]) -> None:
    stored = tx.mine(GRAPHS, graphs, day)
    writes, unusual = tx.writes(GRAPHS, day), tx.writes(UNUSUAL, day)
    terms = situation.law.terms(month_of(day))
    first_version = situation.calendar.version_floor + 1
    gained: dict[str, list[StoredGraph]] = defaultdict(list)
    lost: dict[str, list[StoredGraph]] = defaultdict(list)
    replaced: dict[str, StoredGraph] = {}
    changes: list[GraphChange] = []
    for site, new in graphs.items():
        old = stored.get(site)
        if old is None and new.supplier and not new.detail:
            # The usual case, in short.
            new.version = first_version
            writes[site] = new
            gained[new.supplier].append(new)
            changes.append(GraphChange(site, new))
            continue
        if _same(old, new):
            continue
        new.version = old.version + 1 if old else first_version
        if new.detail and new.detail.cutoff_wh is not None:
            new.large_correction = is_large_correction(new.detail.cutoff_wh, sum(new.wh), terms)
        writes[site] = new
        if new.supplier:
            gained[new.supplier].append(new)
        if old and old.supplier:
            lost[old.supplier].append(old)
        # A part of a day that was still coming in is not a version worth keeping.
        if old and not (old.detail and old.detail.awaited):
            replaced[site] = old
        if new.detail or (old and old.detail):
            unusual[site] = new.depends_on_shapes if new.detail else None
        changes.append(GraphChange(site, new, old if old and (old.detail or old.supplier != new.supplier) else None))
    if not changes:
        return
    earlier = tx.mine(EARLIER_GRAPHS, replaced, day)
    tx.writes(EARLIER_GRAPHS, day).update({site: [*earlier.get(site, []), old] for site, old in replaced.items()})
    _move_sums(tx, day, gained, lost)
    for cause in {change.graph.cause for change in changes}:
        tx.tell_balance([day], cause)
    for batch in slices(changes):
        tx.send(NOTIFIER, 0, SiteGraphsChanged(day, len(batch), encode(batch)))


def _same(old: StoredGraph | None, new: StoredGraph) -> bool:
    if old is None:
        return not new.supplier
    return (old.supplier, old.wh, old.series, old.detail) == (new.supplier, new.wh, new.series, new.detail)


def _move_sums(
    tx: Transaction, day: date, gained: dict[str, list[StoredGraph]], lost: dict[str, list[StoredGraph]]
) -> None:
    hours = hours_in(day)
    suppliers = gained.keys() | lost.keys()
    sums = tx.mine(SUMS, suppliers, day)
    writes = tx.writes(SUMS, day)
    for supplier in suppliers:
        total = sums.get(supplier) or Sum([0] * hours, [0] * hours)
        _count(total, gained.get(supplier, []), 1)
        _count(total, lost.get(supplier, []), -1)
        writes[supplier] = total if total.sites else None


def _count(total: Sum, graphs: list[StoredGraph], sign: int) -> None:
    if not graphs:
        return
    total.sites += sign * len(graphs)
    total.complete_sites += sign * len(graphs)
    for series in ("a", "a1"):
        if rows := [graph.wh for graph in graphs if graph.series == series]:
            summed: list[int] = getattr(total, series)
            setattr(
                total,
                series,
                add([summed, *rows], len(summed)) if sign > 0 else subtract(summed, add(rows, len(summed))),
            )
    for graph in graphs:
        if detail := graph.detail:
            total.complete_sites -= sign * bool(detail.awaited)
            total.profiled_sites += sign * bool(detail.profile)
            total.substituted_sites += sign * bool(detail.methods)
            total.substituted_wh += sign * sum(abs(graph.wh[hour]) for hour in detail.methods)
