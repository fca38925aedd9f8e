"""A supplier's consumers of every group, a site's month as its supplier sees it, and its declared volumes."""

from typing import Literal

from fastapi import APIRouter, Response

from oblik.month_close.figures import run_figures
from oblik.queries.declarations import declarations
from oblik.queries.supplied import SuppliedDays, supplied_in, supplies_of
from oblik.rules.time.days import add_months, days_between, month_of
from oblik.tables.graphs import GRAPHS
from oblik_gateway.console import charts
from oblik_gateway.console.page_request import (
    AnyMonth,
    Id,
    PageNumber,
    Search,
    StaffOrSupplier,
    found,
    matches,
    paged,
    url,
)
from oblik_gateway.console.pages.site import graph_parts

router = APIRouter()

_MOST_LINES = 100


@router.get("/supplier/consumers")
def consumers(
    visit: StaffOrSupplier,
    id: Id = "",
    month: AnyMonth = None,
    group: Literal["", "a", "a1", "b"] = "",
    q: Search = "",
    page: PageNumber = 1,
) -> Response:
    supplier = visit.supplier(id)
    month = month or month_of(visit.working_day)
    supplies = visit.cache.get(
        ("supplies", supplier, month), lambda: list(supplied_in(visit.view, visit.situation, supplier, month))
    )
    rows = [row for row in supplies if group in ("", row.group) and matches(q, row.site, row.consumer, row.edrpou)]
    return visit.page("supplier/consumers", supplier=supplier, month=month, group=group, q=q, table=paged(rows, page))


@router.get("/supplier/site")
def supplied_site(visit: StaffOrSupplier, site: Id, id: Id = "", month: AnyMonth = None) -> Response:
    """Only the supplier's own days. A site that it had in none of the months is not found."""
    supplier = visit.supplier(id)
    month = month or month_of(visit.working_day)

    def supplies_in(shown: str) -> list[SuppliedDays]:
        return list(supplies_of(visit.view, visit.situation, supplier, shown, [site]))

    supplies = supplies_in(month)
    known = supplies or found(next(filter(None, map(supplies_in, reversed(visit.situation.months))), None))
    days = [day for supply in supplies for day in days_between(supply.first_day, supply.last_day)]
    graphs = {day: graph for day in days if (graph := visit.view.get(GRAPHS, site, day)) and graph.supplier == supplier}
    parts = {day: {name: sum(wh) for name, wh in graph_parts(graph).items()} for day, graph in graphs.items()}
    columns = [
        (str(day.day), visit.t.day(day), url("site/day", id=site, day=day) if day in graphs else None) for day in days
    ]
    sums = {name: [parts.get(day, {}).get(name, 0) for day in days] for name in ("measured", "substituted", "profiled")}
    figures = run_figures(visit.view, month)
    return visit.page(
        "supplier/site",
        supplier=supplier,
        site=site,
        month=month,
        consumer=known[-1].consumer,
        supplies=supplies,
        graphs=graphs,
        parts=parts,
        chart=charts.stacked(visit.t, columns, sums) if graphs else None,
        run=figures.run.number if figures else None,
        final=figures.site_volumes(supplier, 0, _MOST_LINES, site) if figures else [],
    )


@router.get("/supplier/declarations")
def declared_volumes(visit: StaffOrSupplier, id: Id = "", month: AnyMonth = None) -> Response:
    supplier = visit.supplier(id)
    month = month or add_months(month_of(visit.today), 1)
    entries = [entry for entry in declarations(visit.view, visit.situation, month) if entry.supplier == supplier]
    declared = [entry for entry in reversed(entries) if entry.state != "missing"]
    return visit.page("supplier/declarations", supplier=supplier, month=month, declared=declared)
