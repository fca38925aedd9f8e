"""Making sites' own graphs for one day."""

from datetime import date

from oblik.rules.arithmetic import add
from oblik.rules.daily.own_graph import Channels, DayShapes, Detail, child_flow, day_shapes, own_graph, residual_day
from oblik.rules.groups.dossier import NO_POINT, supplier_on
from oblik.rules.groups.family import Member, family_of
from oblik.rules.groups.moves import Standing
from oblik.rules.time.day_set import DaySet
from oblik.rules.time.days import hours_in, month_of
from oblik.runtime.transaction import Transaction
from oblik.tables.balances import SHAPES
from oblik.tables.graphs import StoredGraph
from oblik.tables.ledger import INCENTIVE, Situation
from oblik.tables.metering import CHANNELS, site_channels
from oblik.tables.registry import STANDINGS, relatives

_NO_DETAIL = Detail()


def make_graphs(
    tx: Transaction, situation: Situation, day: date, causes: dict[str, str]
) -> tuple[dict[str, StoredGraph], dict[str, Standing]]:
    """Each site's graph, with no supplier if it has none that day; and the standings of those that have a parent."""
    month = month_of(day)
    number = day.day
    standings = tx.mine(STANDINGS, causes, month)
    takeovers = situation.last_resort.takeovers(day)
    graphs = _usual_graphs(tx, day, standings, causes, takeovers)
    if len(graphs) == len(causes):
        return graphs, {}
    causes = {site: cause for site, cause in causes.items() if site not in graphs}
    standings = {site: standings[site] for site in causes if site in standings}
    children = {site: standing for site, standing in standings.items() if standing.parent or standing.dated_parents}
    family = relatives(tx, STANDINGS, standings, lambda member: member.children, month)
    shapes = _shapes(tx, situation, day)
    read = {
        site: member.points
        for site, member in family.items()
        if member.group == "a" or (shapes.measured_export and any(point.exports for point in member.points))
    }
    channels = site_channels(tx, day, read)
    for site, cause in causes.items():
        standing = standings.get(site)
        supplier = standing and standing.group != "b" and supplier_on(standing.spans, number)
        if not (standing and supplier):
            graphs[site] = StoredGraph("", [], cause=cause)
            continue
        supplier = takeovers.get(supplier, supplier)
        metered = channels.get(site, ())
        if shapes.settled or standing.profiled(number) or any(channel for _, channel in metered):
            children_wh, in_cycle = _children_wh(site, family, channels, shapes)
            wh, detail = own_graph(standing, metered, shapes, children_wh)
            if in_cycle:
                detail.alerts.append("parent-cycle")
            series = "a1" if detail.profile else "a"
            graphs[site] = StoredGraph(supplier, wh, 1, cause, series, None if detail == _NO_DETAIL else detail)  # type: ignore[arg-type]
        else:
            graphs[site] = StoredGraph("", [], cause=cause)
    return graphs, children


def _usual_graphs(
    tx: Transaction, day: date, standings: dict[str, Standing], causes: dict[str, str], takeovers: dict[str, str]
) -> dict[str, StoredGraph]:
    """Those that are one channel's hours as they came, whole and in time. Most are."""
    number = day.day
    points = {}
    for site, standing in standings.items():
        if standing.group != "a" or standing.profiled_from or standing.children or standing.parent_spans:
            continue
        if not standing.points:
            points[site] = site
            continue
        only = standing.points[0]
        if len(standing.points) == 1 and not only.exports and only.point != NO_POINT and only.days_from(day).days < 0:
            points[site] = only.point
    channels = tx.many(CHANNELS["in"], points.values(), day)
    graphs = {}
    for site, point in points.items():
        channel = channels.get(point)
        standing = standings[site]
        if not channel or channel.outcome or (standing.bad and number in standing.bad_days):
            continue
        if supplier := supplier_on(standing.spans, number):
            graphs[site] = StoredGraph(takeovers.get(supplier, supplier), channel.received[0].wh, 1, causes[site])  # type: ignore[arg-type]
    return graphs


def sites_above(tx: Transaction, day: date, children: dict[str, Standing]) -> list[str]:
    """All through whose meters these are fed. An estimated site passes its children's flows on to its own parent."""

    def parents(standing: Standing) -> list[str]:
        return [parent] if (parent := standing.parent_on(day.day)) else []

    chains = relatives(tx, STANDINGS, children, parents, month_of(day))
    return sorted({parent for standing in chains.values() for parent in parents(standing)})


def _children_wh(
    site: str, standings: dict[str, Standing], channels: dict[str, Channels], shapes: DayShapes
) -> tuple[list[int] | None, bool]:
    """The flows of the day's children, if there are any; and whether the site is in a cycle of parents."""
    if not standings[site].children:
        return None, False

    def member(name: str) -> Member | None:
        return Member(standings[name].parent_spans, standings[name].children) if name in standings else None

    number = shapes.day.day
    hours = len(shapes.inflow)
    family = family_of(site, DaySet.of([number]), member)
    flows: dict[str | None, list[list[int]]] = {}
    # A site is listed after its parent, so backwards its own children come before it.
    for name in reversed(family.days):
        standing = standings[name]
        wh = child_flow(standing, channels.get(name, ()), shapes, add(flows.get(name, []), hours))
        flows.setdefault(standing.parent_on(number), []).append(wh)
    return add(flows[site], hours) if flows else None, bool(family.cycle)


def _shapes(tx: Transaction, situation: Situation, day: date) -> DayShapes:
    terms = situation.law.terms(month_of(day))
    today, earlier = tx.get(SHAPES, "", day), tx.get(SHAPES, "", residual_day(day, terms))
    inflow = today.inflow if today else [0] * hours_in(day)
    incentive = tx.get(INCENTIVE, str(day.year))
    residual = earlier.residual if earlier else []
    measured_export = situation.settings.export_profile == "measured"
    return day_shapes(day, situation.settled(day), inflow, residual, incentive, terms, measured_export)
