"""Making sites' own graphs for one day."""

from datetime import date

from oblik.rules.arithmetic import add
from oblik.rules.daily.own_graph import Channels, DayShapes, Detail, child_flow, day_shapes, own_graph, residual_day
from oblik.rules.groups.dossier import supplier_on
from oblik.rules.groups.moves import Standing
from oblik.rules.time.days import hours_in, month_of
from oblik.runtime.transaction import Transaction
from oblik.tables.balances import SHAPES
from oblik.tables.graphs import StoredGraph
from oblik.tables.ledger import INCENTIVE, Situation
from oblik.tables.metering import site_channels
from oblik.tables.registry import STANDINGS

_NO_DETAIL = Detail()


def make_graphs(
    tx: Transaction, situation: Situation, day: date, causes: dict[str, str]
) -> tuple[dict[str, StoredGraph], dict[str, str]]:
    """Each site's graph, with no supplier if it has none that day; and the parents of those that have one."""
    month = month_of(day)
    number = day.day
    standings = tx.mine(STANDINGS, causes, month)
    parents = {site: standing.parent for site, standing in standings.items() if standing.parent}
    family = standings | tx.many(
        STANDINGS, {child for member in standings.values() for child in member.children}, month
    )
    channels = site_channels(tx, day, {site: member.points for site, member in family.items() if member.group == "a"})
    shapes = _shapes(tx, situation, day)
    takeovers = situation.last_resort.takeovers(day)
    graphs: dict[str, StoredGraph] = {}
    for site, cause in causes.items():
        standing = standings.get(site)
        supplier = standing and standing.group != "b" and supplier_on(standing.spans, number)
        if not (standing and supplier):
            graphs[site] = StoredGraph("", [], cause=cause)
            continue
        supplier = takeovers.get(supplier, supplier)
        metered = channels.get(site, ())
        only = metered[0][1] if len(metered) == 1 else None
        if only and only.outcome is None and not (standing.bad or standing.profiled_from or standing.children):
            graphs[site] = StoredGraph(supplier, only.measured, cause=cause)  # type: ignore[arg-type]
        elif shapes.settled or standing.profiled(number) or any(channel for _, channel in metered):
            children_wh = _children_wh(site, standing, family, channels, shapes) if standing.children else None
            wh, detail = own_graph(standing, metered, shapes, children_wh)
            series = "a1" if detail.profile else "a"
            graphs[site] = StoredGraph(supplier, wh, 1, cause, series, None if detail == _NO_DETAIL else detail)  # type: ignore[arg-type]
        else:
            graphs[site] = StoredGraph("", [], cause=cause)
    return graphs, parents


def _children_wh(
    site: str, standing: Standing, family: dict[str, Standing], channels: dict[str, Channels], shapes: DayShapes
) -> list[int]:
    flows = [
        child_flow(theirs, channels.get(child, ()), shapes)
        for child in standing.children
        if (theirs := family.get(child)) and theirs.parent == site and supplier_on(theirs.spans, shapes.day.day)
    ]
    return add(flows, len(shapes.inflow))


def _shapes(tx: Transaction, situation: Situation, day: date) -> DayShapes:
    terms = situation.law.terms(month_of(day))
    today, earlier = tx.get(SHAPES, "", day), tx.get(SHAPES, "", residual_day(day, terms))
    inflow = today.inflow if today else [0] * hours_in(day)
    incentive = tx.get(INCENTIVE, str(day.year))
    return day_shapes(day, situation.settled(day), inflow, earlier.residual if earlier else [], incentive, terms)
