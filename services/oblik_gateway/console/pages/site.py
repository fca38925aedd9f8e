"""One site: its month as a calendar, and its day as measured against substituted values."""

from collections.abc import Iterator
from datetime import date, datetime
from operator import itemgetter
from typing import NamedTuple

from fastapi import APIRouter, HTTPException, Response

from oblik.queries.graphs import notice
from oblik.queries.register import point_row
from oblik.queries.sites import current_month, history, outlooks
from oblik.rules.daily.channel import ChannelDay
from oblik.rules.groups.dossier import NO_POINT, Dossier, points_on, supplier_on
from oblik.rules.meters.registers import Total, time_of
from oblik.rules.time.days import days_of, month_of
from oblik.tables.graphs import GRAPHS, StoredGraph, site_versions
from oblik.tables.ledger import POINT_NAMES
from oblik.tables.metering import CHANNELS, POINTS
from oblik.tables.meters import OUTAGES, REGISTERS, outage_subject
from oblik.tables.registry import DOSSIERS, STANDINGS, TALLIES
from oblik_gateway.console import charts
from oblik_gateway.console.page_request import AnyDay, AnyMonth, Id, PageRequest, Staff, StaffOrSupplier, found, url
from oblik_gateway.console.surveys import consumer_on
from oblik_schemas.fields import Direction

router = APIRouter()


class CalendarDay(NamedTuple):
    day: date
    state: str
    graph: StoredGraph | None


class ShownChannel(NamedTuple):
    point: str
    direction: Direction
    readings: ChannelDay | None


@router.get("/site")
def site_month(visit: Staff, id: Id, month: AnyMonth = None) -> Response:
    dossier = found(visit.view.get(DOSSIERS, id))
    month = month or current_month(visit.situation)
    contract = found(dossier.contract_near(min(max(visit.today, days_of(month)[0]), days_of(month)[-1])))
    days = list(_calendar(visit, id, dossier, month))
    parts = [graph_parts(shown.graph) if shown.graph else {} for shown in days]
    columns = [(str(shown.day.day), visit.t.day(shown.day), url("site/day", id=id, day=shown.day)) for shown in days]
    sums = {name: [sum(part.get(name, ())) for part in parts] for name in ("measured", "substituted", "profiled")}
    periods = [(period.start, period.end, period.supplier) for period in dossier.periods]
    switches = [(switch.key, None, switch.text) for switch in dossier.switches if not switch.withdrawn]
    return visit.page(
        "site",
        site=id,
        month=month,
        dossier=dossier,
        contract=contract,
        points=[point_row(point, site=id) for point in dossier.points],
        registers=_register_readings(visit, dossier),
        outages=_outages(visit, id, dossier, month),
        days=days,
        suppliers=sorted([*periods, *switches], key=lambda supply: supply[0] or date.min, reverse=True),
        outlook=next(outlooks(visit.view, visit.situation, [id], current_month(visit.situation))),
        history=history(visit.view, visit.situation, id, dossier),
        chart=charts.stacked(visit.t, columns, sums),
    )


def _register_readings(visit: PageRequest, dossier: Dossier) -> list[tuple[datetime, str, Total]]:
    """The latest first."""
    found = visit.view.many(REGISTERS, dossier.read_points)
    readings = [(time_of(total.wall), point, total) for point in sorted(found) for total in found[point]]
    return sorted((entry for entry in readings if not entry[2].withdrawn), key=itemgetter(0), reverse=True)


def _outages(visit: PageRequest, site: str, dossier: Dossier, month: str) -> list[tuple[int, int, str]]:
    """The start, end and queue of each, the latest first. One of the site alone has no queue."""
    outages = set()
    for first, last, contract in dossier.periods_in(month):
        days = set(days_of(month)[first - 1 : last])
        for queue, subject in (("", outage_subject("", site)), (contract.queue, outage_subject(contract.queue))):
            cuts = visit.view.get(OUTAGES, subject) or []
            outages |= {
                (cut.start, cut.end, queue) for cut in cuts if not cut.withdrawn and days.intersection(cut.days)
            }
    return sorted(outages, reverse=True)


@router.get("/site/day")
def site_day(visit: StaffOrSupplier, id: Id, day: AnyDay = None) -> Response:
    """Staff may name a point too. A supplier sees the graph only, and only of a day that is its own."""
    day = day or visit.working_day
    point = visit.view.get(POINTS, id) if visit.staff else None
    site = point.site_on(id, day) if point else id
    dossier = visit.view.get(DOSSIERS, site)
    versions = site_versions(visit.view, site, day)
    if not visit.staff:
        if not versions or versions[-1].supplier != visit.grant.party:
            raise HTTPException(404)
        versions = [version for version in versions if version.supplier == visit.grant.party]
    elif not (point or (dossier and dossier.periods)):
        raise HTTPException(404)
    graph = versions[-1] if versions and versions[-1].supplier else None
    attached = [row.attachment for row in point.rows_on(day) if row.boundary] if point else []
    on_boundary = bool(attached)
    if dossier and not attached:
        attached = dossier.meters
    due = dict.fromkeys(
        (point.point, direction)
        for point in (points_on(site, attached, day) if visit.staff else ())
        for direction in CHANNELS
        if point.point != NO_POINT and (direction == "in" or point.exports)
    )
    channels = [ShownChannel(name, way, visit.view.get(CHANNELS[way], name, day)) for name, way in due]
    known = dossier if dossier and dossier.periods and visit.staff else None
    return visit.page(
        "site_day",
        site=site,
        day=day,
        consumer=visit.view.get(POINT_NAMES, id) if on_boundary else consumer_on(dossier, day),
        on_boundary=on_boundary,
        state=list(_calendar(visit, site, known, month_of(day)))[day.day - 1].state if known else None,
        graph=graph,
        notice=notice(site, day, graph),
        versions=versions[::-1],
        channels=channels,
        chart=graph and charts.hourly(visit.t, day, graph_parts(graph)),
    )


def _calendar(visit: PageRequest, site: str, dossier: Dossier, month: str) -> Iterator[CalendarDay]:
    standing = visit.view.get(STANDINGS, site, month)
    tally = visit.view.get(TALLIES, site, month)
    excused = {excuse.key for excuse in dossier.excuses if not excuse.withdrawn}
    spans = dossier.spans(month)
    metered = dossier.metered_days(month)
    for day in days_of(month):
        graph = visit.view.get(GRAPHS, site, day)
        settled = visit.situation.settled(day)
        states = {
            "none": not (visit.situation.law.first_day <= day <= visit.today and supplier_on(spans, day.day)),
            "profiled": standing and standing.profiled(day.day),
            "monthly": day.day not in metered,
            "excused": day in excused,
            "bad": standing and day.day in standing.bad_days,
            "good": settled or (tally and day.day in tally.good_days),
        }
        state = next((state for state, holds in states.items() if holds), "awaited")
        yield CalendarDay(day, state, graph if graph and graph.supplier else None)


def graph_parts(graph: StoredGraph) -> dict[str, list[int]]:
    """A graph, split by where its hours came from."""
    if graph.detail and graph.detail.profile:
        return {"profiled": graph.wh}
    filled = set(graph.substituted_hours)
    return {
        "measured": [0 if hour in filled else wh for hour, wh in enumerate(graph.wh)],
        "substituted": [wh if hour in filled else 0 for hour, wh in enumerate(graph.wh)],
    }
