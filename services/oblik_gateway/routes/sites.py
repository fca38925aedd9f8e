"""Sites, points, and the other facts that the figures rest on."""

from decimal import Decimal
from typing import Annotated

from fastapi import APIRouter, Query
from pydantic import BaseModel

from oblik.installation.tokens import Grant
from oblik.queries.graphs import site_graph
from oblik.queries.register import (
    ChannelRecord,
    SiteRecord,
    channel_record,
    find_sites,
    point_row,
    site_record,
    site_records,
)
from oblik.queries.sites import current_month, history, outlooks
from oblik.rules.arithmetic import to_kwh
from oblik.rules.groups.dossier import Dossier
from oblik.rules.time.day_set import DaySet
from oblik.rules.time.days import days_of
from oblik.runtime.store import View
from oblik.tables.boundary import boundary_points
from oblik.tables.graphs import site_versions
from oblik.tables.ledger import COEFFICIENTS, DECLARATIONS, INCENTIVE, Situation
from oblik.tables.metering import POINTS
from oblik.tables.registry import DOSSIERS
from oblik_gateway.auth import Staff, StaffOrMetering, StaffOrSupplier, TheInstallation, TheSituation
from oblik_gateway.paging import After, Limit, Month, Page, Version, found, not_found, page_of
from oblik_schemas.fields import Direction, SettledDay
from oblik_schemas.inputs import Declaration, Default, Point
from oblik_schemas.phrases import phrase
from oblik_schemas.results import MonthStanding, Outlook, SiteGraph

router = APIRouter(tags=["sites"])


class MonthInputs(BaseModel):
    month: str
    coefficients: dict[str, Decimal]
    incentive: list[Decimal] | None
    defaults: list[Default]
    declarations: list[Declaration]


@router.get("/sites")
def list_sites(
    _: Staff,
    installation: TheInstallation,
    q: Annotated[str, Query(max_length=200, description="Part of an id or of a consumer's name.")] = "",
    after: After = "",
    limit: Limit = 100,
) -> Page[SiteRecord]:
    sites = find_sites(installation.view, q, after, limit + 1)
    return Page(
        items=site_records(installation.view, sites[:limit]), next=sites[limit - 1] if len(sites) > limit else None
    )


@router.get("/sites/{site:path}/standing")
def read_standing(grant: StaffOrSupplier, installation: TheInstallation, situation: TheSituation, site: str) -> Outlook:
    """Good days in a row, bad days this month, and next month's group as things are."""
    month = current_month(situation)
    if not _may_see_month(grant, situation, _dossier(installation.view, site), month):
        raise not_found(phrase("site {site}", site=site))
    return next(outlooks(installation.view, situation, [site], month))


@router.get("/sites/{site:path}/history")
def read_history(
    grant: StaffOrSupplier, installation: TheInstallation, situation: TheSituation, site: str
) -> list[MonthStanding]:
    """The site's group in each month, with the reason for each move. A supplier gets the months that were its own."""
    dossier = _dossier(installation.view, site)
    months = [
        standing
        for standing in history(installation.view, situation, site, dossier)
        if _may_see_month(grant, situation, dossier, standing.month)
    ]
    return found(months if months or grant.role != "supplier" else None, phrase("site {site}", site=site))


@router.get("/sites/{site:path}/graphs/{day}")
def read_site_graph(
    grant: StaffOrSupplier, installation: TheInstallation, site: str, day: SettledDay, version: Version = None
) -> SiteGraph:
    versions = site_versions(installation.view, site, day)
    graph = next((kept for kept in reversed(versions) if version in (None, kept.version)), None)
    # Once a day has passed to another supplier, its earlier versions go with it.
    if graph and grant.role == "supplier" and not grant.party == graph.supplier == versions[-1].supplier:
        graph = None
    return SiteGraph.model_validate(
        site_graph(site, found(graph, phrase("such graph of {subject} on {day}", subject=site, day=day)))
    )


@router.get("/sites/{site:path}")
def read_site(_: Staff, installation: TheInstallation, site: str) -> SiteRecord:
    return site_record(site, _dossier(installation.view, site))


@router.get("/points/{point:path}/readings/{day}")
def read_channel(
    grant: StaffOrMetering, installation: TheInstallation, point: str, day: SettledDay, direction: Direction = "in"
) -> ChannelRecord:
    """A metering operator reads only the points that name it."""
    state = installation.view.get(POINTS, point)
    allowed = grant.role != "metering" or (state and grant.party in state.senders_on(point, day))
    return found(
        channel_record(installation.view, point, day, direction) if allowed else None,
        phrase("reading of {point} on {day}", point=point, day=day),
    )


@router.get("/boundary-points")
def list_boundary_points(_: Staff, installation: TheInstallation, after: After = "", limit: Limit = 100) -> Page[Point]:
    """A point is listed once for each of its periods on the boundary; `limit` counts points."""
    points = boundary_points(installation.view)
    page = page_of({point: point for point in points}, after, limit)
    periods = (period for point in page.items for period in points[point])
    rows = [point_row(period.attachment, boundary=period.boundary, buyer=period.buyer) for period in periods]
    return Page(items=rows, next=page.next)


@router.get("/months/{month}/inputs")
def read_month_inputs(_: Staff, installation: TheInstallation, situation: TheSituation, month: Month) -> MonthInputs:
    days = days_of(month)
    return MonthInputs(
        month=month,
        coefficients={
            p: stated.value
            for p, stated in sorted(installation.view.scan(COEFFICIENTS, month))
            if stated.value is not None
        },
        incentive=installation.view.get(INCENTIVE, month[:4]),
        defaults=[
            Default(supplier=default.supplier, start=default.start, end=default.end)
            for default in situation.calendar.defaults
            if not default.withdrawn and default.start <= days[-1] and (default.end or days[0]) >= days[0]
        ],
        declarations=[
            Declaration(
                supplier=declared.supplier,
                month=month,
                group_b_kwh=Decimal(to_kwh(declared.group_b_wh)),
                group_a_kwh=None if declared.group_a_wh is None else Decimal(to_kwh(declared.group_a_wh)),
                registered_on=declared.registered_on,
            )
            for declared in installation.view.get(DECLARATIONS, month) or ()
        ],
    )


def _dossier(view: View, site: str) -> Dossier:
    dossier = view.get(DOSSIERS, site)
    return found(dossier if dossier and dossier.periods else None, phrase("site {site}", site=site))


def _may_see_month(grant: Grant, situation: Situation, dossier: Dossier, month: str) -> bool:
    """A month's counts tell of all its days, so a supplier sees them only if no other supplied any so far."""
    if grant.role != "supplier":
        return True
    spans = situation.last_resort.spans(dossier.spans(month), month)
    begun = DaySet.between(1, min(31, max(1, (situation.calendar.open_through - days_of(month)[0]).days + 1)))
    its_days = DaySet.covered_by(span for span in spans if span[2] == grant.party) & begun
    return bool(its_days) and its_days == DaySet.covered_by(spans) & begun
