"""The points on the grid's boundary, and one point's month."""

from datetime import date
from typing import NamedTuple

from fastapi import APIRouter, Response

from oblik.queries.register import point_row
from oblik.queries.sites import current_month
from oblik.rules.arithmetic import add
from oblik.rules.time.days import days_of, hours_in
from oblik.tables.boundary import boundary_days, boundary_points
from oblik.tables.ledger import POINT_NAMES
from oblik.tables.metering import POINTS, DeclaredPoint
from oblik_gateway.console import charts
from oblik_gateway.console.page_request import (
    AnyMonth,
    Id,
    PageNumber,
    PageRequest,
    Search,
    Staff,
    found,
    matches,
    paged,
    url,
)

router = APIRouter()


class PointDay(NamedTuple):
    """What a point adds to a day's inflow."""

    day: date
    state: str
    measured_wh: int = 0
    substituted_wh: int = 0


@router.get("/points")
def list_points(visit: Staff, q: Search = "", page: PageNumber = 1) -> Response:
    points = {point: periods for point, periods in boundary_points(visit.view).items() if periods}
    names = visit.view.many(POINT_NAMES, points)
    table = paged([point for point in sorted(points) if matches(q, point, names.get(point, ""))], page)
    days = {point: _day(visit, point, points[point], visit.working_day) for point in table.rows}
    return visit.page("setup/points", q=q, table=table, points=points, names=names, days=days)


@router.get("/point")
def point_month(visit: Staff, id: Id, month: AnyMonth = None) -> Response:
    state = found(visit.view.get(POINTS, id))
    periods = found(state.periods or None)
    month = month or current_month(visit.situation)
    days = [_day(visit, id, state.boundary_rows, day) for day in days_of(month)]
    columns = [(str(shown.day.day), visit.t.day(shown.day), url("site/day", id=id, day=shown.day)) for shown in days]
    sums = {"measured": [shown.measured_wh for shown in days], "substituted": [shown.substituted_wh for shown in days]}
    return visit.page(
        "setup/point",
        point=id,
        name=visit.view.get(POINT_NAMES, id),
        month=month,
        on_boundary=bool(state.boundary_rows),
        periods=[
            (
                row.attachment.start,
                point_row(
                    row.attachment, site=row.site, boundary=row.boundary, buyer=row.buyer, backup_for=row.backup_for
                ),
            )
            for row in reversed(periods)
        ],
        days=days,
        chart=charts.stacked(visit.t, columns, sums),
    )


def _day(visit: PageRequest, point: str, periods: list[DeclaredPoint], day: date) -> PointDay:
    begun = visit.situation.law.first_day <= day <= visit.today
    if not (parts := list(boundary_days(visit.view, {point: periods}, day)) if begun else []):
        return PointDay(day, "none")
    wh = add((part.wh for part in parts), hours_in(day))
    filled = {hour for part in parts for hour in part.substituted_hours}
    state = "bad" if filled else "good"
    if any(part.missing for part in parts):
        state = "bad" if visit.situation.settled(day) else "awaited"
    substituted_wh = sum(wh[hour] for hour in filled)
    return PointDay(day, state, sum(wh) - substituted_wh, substituted_wh)
