"""Sites near a threshold, moves between groups, and the search for a site."""

from typing import Any, Literal

from fastapi import APIRouter, Response

from oblik.queries.register import find_sites
from oblik.queries.sites import current_month
from oblik.rules.groups.dossier import supplier_on
from oblik.tables.registry import DOSSIERS, STANDINGS
from oblik_gateway.console import surveys
from oblik_gateway.console.page_request import Id, PageNumber, Search, Staff, matches, page_size, paged

router = APIRouter()

_EIC_LENGTH = 16
Listing = Literal["slipping", "rising", "leaving", "moved"]


@router.get("/registry")
def registry(visit: Staff, show: Listing = "slipping", q: Search = "", page: PageNumber = 1) -> Response:
    month = current_month(visit.situation)
    watched = surveys.watchlist(visit, month)
    named: list[tuple[str, Any]] = watched.moved if show == "moved" else [(o.site, o) for o in getattr(watched, show)]
    rows = [(site, standing) for site, standing in named if matches(q, site, watched.consumers.get(site, ""))]
    terms = visit.situation.law.terms(month)
    return visit.page("registry", month=month, terms=terms, watched=watched, show=show, q=q, table=paged(rows, page))


@router.get("/sites")
def sites(visit: Staff, q: Search = "", after: Id = "") -> Response:
    month = current_month(visit.situation)
    text = q.strip()
    # A whole EIC code needs no pass over the index.
    exact = len(text) == _EIC_LENGTH and (dossier := visit.view.get(DOSSIERS, text)) and dossier.periods
    ids = [text] if exact else find_sites(visit.view, text, after, page_size() + 1)
    dossiers = visit.view.many(DOSSIERS, ids)
    standings = visit.view.many(STANDINGS, ids, month)
    number = visit.today.day if str(visit.today).startswith(month) else visit.working_day.day
    rows = [
        (site, contract, standings[site].group if site in standings else contract.group, supplier)
        for site in ids[: page_size()]
        if site in dossiers and (contract := dossiers[site].contract_near(visit.today))
        for supplier in [supplier_on(dossiers[site].spans(month), number)]
    ]
    following = ids[page_size() - 1] if len(ids) > page_size() else None
    return visit.page("sites", q=q, after=after, rows=rows, following=following)
