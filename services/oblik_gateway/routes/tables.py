"""Sites' graphs and a supplier's register, which come only as tables."""

from dataclasses import replace
from datetime import date
from itertools import chain

from fastapi import APIRouter, Response

from oblik.queries.supplied import supplied_in
from oblik.runtime.store import View
from oblik.tables.registry import DOSSIERS
from oblik_gateway.auth import OwnSupplier, StaffOrSupplier, TheInstallation, TheSituation
from oblik_gateway.downloads.asking import TABLE_RESPONSES, RunChoice, TableFormat, TheDays, TheRuns
from oblik_gateway.downloads.formats import encoded, file_response
from oblik_gateway.downloads.series import SeriesTable, final_sites_table, sites_table
from oblik_gateway.paging import Month, found
from oblik_schemas.phrases import phrase

router = APIRouter(default_response_class=Response, responses=TABLE_RESPONSES)

_REGISTER = [("site", str), ("consumer", str), ("edrpou", str), ("group", str), ("first_day", date), ("last_day", date)]


@router.get("/suppliers/{supplier:path}/site-graphs", tags=["suppliers"])
def download_supplier_sites_graphs(
    supplier: OwnSupplier,
    installation: TheInstallation,
    situation: TheSituation,
    asked: TheDays,
    runs: TheRuns,
    file_format: TableFormat = "csv",
) -> Response:
    """The graphs of all the supplier's sites in a and a1. Final ones also have group b, as one graph with no site."""
    table = _graphs(installation.view, supplier, None, asked.days(situation), runs)
    return asked.response(f"{supplier} sites", table, file_format)


@router.get("/suppliers/{supplier:path}/months/{month}/sites", tags=["suppliers"])
def download_supplier_sites(
    supplier: OwnSupplier,
    installation: TheInstallation,
    situation: TheSituation,
    month: Month,
    file_format: TableFormat = "csv",
) -> Response:
    """The supplier's sites in every group, with their consumers and the days on which it supplies them."""
    rows = supplied_in(installation.view, situation, supplier, month)
    return file_response(f"{supplier} sites {month}", encoded(_REGISTER, rows, file_format), file_format)


@router.get("/sites/{site:path}/graphs", tags=["sites"])
def download_site_graphs(
    grant: StaffOrSupplier,
    installation: TheInstallation,
    situation: TheSituation,
    site: str,
    asked: TheDays,
    runs: TheRuns,
    file_format: TableFormat = "csv",
) -> Response:
    """A supplier gets only the days that it supplied."""
    table = _graphs(installation.view, grant.party, site, asked.days(situation), runs)
    if grant.party:
        # Another's site must look like no site.
        days = iter(table.days)
        first = found(next(days, None), phrase("graph of {site} in this range", site=site))
        table = replace(table, days=chain([first], days))
    else:
        dossier = installation.view.get(DOSSIERS, site)
        found(dossier if dossier and dossier.contracts else None, phrase("site {site}", site=site))
    return asked.response(site, table, file_format)


def _graphs(view: View, supplier: str | None, site: str | None, days: list[date], runs: RunChoice) -> SeriesTable:
    if runs.wanted:
        return final_sites_table(view, runs.runs(view, days), supplier, site, days)
    return sites_table(view, supplier, site, days)
