"""Making sites' own graphs for one day."""

from datetime import date

from oblik.rules.arithmetic import add
from oblik.rules.daily.own_graph import Channels, DayShapes, Detail, child_flow, less_children, taken
from oblik.rules.daily.profiles import day_shape, laid_residual
from oblik.rules.groups.dossier import supplier_on
from oblik.rules.groups.moves import Standing
from oblik.rules.time.days import DAY, hours_in, month_of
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
    month, number = month_of(day), day.day
    standings = tx.mine(STANDINGS, causes, month)
    parents = {site: standing.parent for site, standing in standings.items() if standing.parent}
    family = standings | tx.many(STANDINGS, {child for own in standings.values() for child in own.children}, month)
    channels = site_channels(tx, day, {site: own.points for site, own in family.items() if own.group == "a"})
    shapes, takeovers = _shapes(tx, situation, day), situation.last_resort.takeovers(day)
    wanted_profile = situation.law.terms(month).profile
    graphs: dict[str, StoredGraph] = {}
    for site, cause in causes.items():
        standing = standings.get(site)
        supplier = standing and standing.group != "b" and supplier_on(standing.spans, number)
        if not (standing and supplier):
            graphs[site] = StoredGraph("", [], cause=cause)
            continue
        supplier, own = takeovers.get(supplier, supplier), channels.get(site, ())
        only = own[0][1] if len(own) == 1 else None
        if only and only.outcome is None and not (standing.bad or standing.profiled_from or standing.children):
            graphs[site] = StoredGraph(supplier, only.measured, cause=cause)  # type: ignore[arg-type]
        elif shapes.settled or standing.profiled(number) or any(channel for _, channel in own):
            wh, detail = taken(standing, own, shapes)
            if standing.children:
                wh = less_children(wh, detail, _children_wh(site, standing, family, channels, shapes))
            if detail.profile and detail.profile != wanted_profile:
                detail.alerts.append("no-incentive")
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
    week_ago = day - 7 * DAY
    today, earlier = tx.get(SHAPES, "", day), tx.get(SHAPES, "", week_ago)
    inflow = today.inflow if today else [0] * hours_in(day)
    profile = situation.law.terms(month_of(day)).profile or "inflow"
    name, weights = day_shape(profile, day, inflow, tx.get(INCENTIVE, str(day.year)))
    residual = laid_residual(earlier.residual, week_ago, day) if earlier and earlier.residual else inflow
    return DayShapes(day, situation.settled(day), inflow, name, weights, residual)
