"""Doubts that the daily rules raise as they compute, and those about a month's losses."""

from collections.abc import Iterator, Mapping
from datetime import date

from oblik.rules.arithmetic import add
from oblik.rules.checks.grid import month_losses
from oblik.rules.checks.summaries import Suspicion
from oblik.rules.time.days import month_of
from oblik.runtime.store import View
from oblik.tables.balances import DayBalance
from oblik.tables.checks import Doubt
from oblik.tables.graphs import GRAPHS, UNUSUAL, StoredGraph, site_versions
from oblik.tables.ledger import Situation
from oblik.tables.metering import CHANNELS
from oblik.tables.runs import Run, k_month


def day_doubts(view: View, balances: Mapping[date, DayBalance]) -> Iterator[Doubt]:
    for day, balance in balances.items():
        month = month_of(day)
        for code in balance.alerts:
            if code != "boundary-incomplete":
                stake_wh = _balance_stake(code, balance)
                yield Doubt(Suspicion(code, stake_wh, 0, stake_wh), month, day)
        for point in balance.inflow.missing:
            yield Doubt(Suspicion("boundary-incomplete"), month, day, point, at_boundary=True)
        for direction, table in CHANNELS.items():
            for point, channel in view.many(table, balance.inflow.substituted, day).items():
                if substitutes := channel.outcome and channel.outcome.substitutes:
                    wh = sum(value for value, _ in substitutes.values())
                    suspicion = Suspicion("boundary-substituted", len(substitutes), 0, wh)
                    yield Doubt(suspicion, month, day, point, direction, at_boundary=True)
        for site, graph in view.many(GRAPHS, view.keys(UNUSUAL, day), day).items():
            for code in graph.detail.alerts if graph.detail else ():
                stake_wh = _graph_stake(code, graph)
                yield Doubt(Suspicion(code, stake_wh, 0, stake_wh), month, day, site, site=site)
            if graph.large_correction:
                yield Doubt(_correction(site_versions(view, site, day)), month, day, site, site=site)


def losses_doubts(view: View, situation: Situation, run: Run) -> Iterator[Doubt]:
    terms = situation.law.terms(run.month)
    if run.losses and (found := month_losses(sum(run.losses), sum(run.inflow), k_month(view, run.month), terms)):
        yield Doubt(found, run.month)


def _balance_stake(code: str, balance: DayBalance) -> int:
    graphs = balance.suppliers.values()
    hours = len(balance.inflow.wh)
    match code:
        case "negative-inflow":
            return _below_zero(balance.inflow.wh)
        case "negative-residual":
            taken = add(
                [
                    balance.computed_losses,
                    *(graph.metered.a for graph in graphs),
                    *(graph.metered.a1 for graph in graphs),
                ],
                hours,
            )
            return _below_zero([inflow - wh for inflow, wh in zip(balance.inflow.wh, taken, strict=True)])
        case "unallocated":
            return sum(balance.residual)
        case "wholesale-clipped":
            return sum(sum(graph.wholesale) - sum(graph.total) + sum(graph.bought or ()) for graph in graphs)
    return 0


def _graph_stake(code: str, graph: StoredGraph) -> int:
    return _below_zero(graph.wh) if code == "children-exceed-parent" else sum(map(abs, graph.wh))


def _correction(versions: list[StoredGraph]) -> Suspicion:
    """The present day against the last version before late data made it a large correction."""
    before = next((graph for graph in reversed(versions) if not graph.large_correction), versions[0])
    seen, expected = sum(versions[-1].wh), sum(before.wh)
    return Suspicion("large-correction", seen, expected, abs(seen - expected))


def _below_zero(graph: list[int]) -> int:
    return -sum(wh for wh in graph if wh < 0)
