"""A supplier's graphs. These pages are its own view too, so nothing on them is about another supplier."""

from datetime import date
from typing import Annotated, NamedTuple

from fastapi import APIRouter, HTTPException, Query, Response

from oblik.explain.hour import explain
from oblik.explain.readable import Readable
from oblik.queries.suppliers import known_suppliers
from oblik.rules.arithmetic import subtract
from oblik.rules.time.days import days_of, hour_slices, month_of
from oblik.tables.balances import DayBalance, SupplierDay, balance_versions, day_balance
from oblik.tables.registry import DOSSIERS
from oblik.tables.runs import month_run
from oblik_gateway.console import charts, surveys
from oblik_gateway.console.lists.download import downloading
from oblik_gateway.console.page_request import (
    AnyDay,
    AnyMonth,
    Id,
    PageNumber,
    PageRequest,
    Search,
    Staff,
    StaffOrSupplier,
    matches,
    page_size,
    paged,
    url,
)

router = APIRouter()

Number = Annotated[int | None, Query(ge=1, le=2**62)]
_SHOWN_VERSIONS = 12


class Version(NamedTuple):
    status: str
    graph: SupplierDay


@router.get("/suppliers")
def suppliers(visit: Staff, day: AnyDay = None, q: Search = "", page: PageNumber = 1) -> Response:
    day = day or visit.working_day
    balance = day_balance(visit.view, day)
    graphs = balance.suppliers if balance else {}
    totals = {supplier: sum(graph.total) for supplier, graph in graphs.items()}
    known = sorted(
        {*known_suppliers(visit.view, visit.situation), *graphs}, key=lambda code: (-totals.get(code, 0), code)
    )
    rows = [supplier for supplier in known if matches(q, supplier, visit.name(supplier))]
    return visit.page("suppliers", day=day, q=q, table=paged(rows, page), graphs=graphs, totals=totals)


@router.get("/supplier")
def supplier_day(
    visit: StaffOrSupplier, id: Id = "", day: AnyDay = None, version: Number = None, before: Number = None
) -> Response:
    """`version` shows an earlier version, and `before` pages back through the list of them."""
    supplier = visit.supplier(id)
    day = day or visit.working_day
    numbers = balance_versions(visit.view, day)
    shown = _versions(visit, supplier, day, [n for n in numbers if n <= (version or n)], 2)
    if version and not shown:
        raise HTTPException(404)
    count, before = (len(numbers), None) if downloading() else (_SHOWN_VERSIONS, before)
    listed = _versions(visit, supplier, day, [n for n in numbers if n <= (before or n)], count + 1)
    current = _versions(visit, supplier, day, numbers[-1:], 1)
    graph = shown[0][1].graph if shown else None
    latest = bool(graph and current and graph.version == current[0][1].graph.version)

    def explanation(hour: int) -> str:
        return url("supplier/hour", id=supplier, day=day, hour=hour, version=version)

    return visit.page(
        "supplier/day",
        supplier=supplier,
        day=day,
        shown=shown[0][1] if shown else None,
        latest=latest,
        explanation=explanation,
        earlier=shown[1][1].graph if len(shown) > 1 else None,
        change=subtract(graph.total, shown[1][1].graph.total) if graph and len(shown) > 1 else None,
        versions=listed,
        shown_versions=count,
        chart=graph and charts.hourly(visit.t, day, _series(graph), link=explanation),
    )


@router.get("/supplier/month")
def supplier_month(visit: StaffOrSupplier, id: Id = "", month: AnyMonth = None) -> Response:
    supplier = visit.supplier(id)
    month = month or month_of(visit.working_day)
    days = {day: version for day in days_of(month) if (version := _version(day_balance(visit.view, day), supplier))}
    run = month_run(visit.view, month)
    final = run.suppliers.get(supplier) if run else None
    sums = {
        name: [sum(_series(days[day].graph)[name]) if day in days else 0 for day in days_of(month)]
        for name in ("a", "a1", "b")
    }
    columns = [
        (str(day.day), visit.t.day(day), url("supplier", id=supplier, day=day) if day in days else None)
        for day in days_of(month)
    ]
    final_hours = final.total if final else []
    return visit.page(
        "supplier/month",
        supplier=supplier,
        month=month,
        days=days,
        sums={name: sum(wh) for name, wh in sums.items()},
        run=run,
        final=final,
        final_days={day: sum(final_hours[hours]) for day, hours in hour_slices(month).items()},
        chart=charts.stacked(visit.t, columns, sums),
    )


@router.get("/supplier/hour")
def supplier_hour(
    visit: StaffOrSupplier,
    hour: Annotated[int, Query(ge=1, le=25)],
    id: Id = "",
    day: AnyDay = None,
    version: Number = None,
    final: bool = False,
) -> Response:
    supplier = visit.supplier(id)
    day = day or visit.working_day
    explanation = explain(
        visit.view, supplier, day, hour, version, final, most_sites=None if downloading() else page_size()
    )
    dossiers = visit.view.many(DOSSIERS, (entry.site for entry in explanation.substituted))
    consumers = {site: surveys.consumer_on(dossier, day) for site, dossier in dossiers.items()}
    return visit.page(
        "supplier/hour",
        supplier=supplier,
        day=day,
        why=explanation,
        consumers=consumers,
        readable=Readable(explanation, visit.t.language),
    )


@router.get("/supplier/sites")
@router.get("/supplier/notices")
def supplier_sites(
    visit: StaffOrSupplier, id: Id = "", day: AnyDay = None, q: Search = "", page: PageNumber = 1
) -> Response:
    only = visit.request.scope["path"].endswith("notices")
    supplier = visit.supplier(id)
    day = day or visit.working_day
    sites = surveys.supplied_sites(visit, supplier, day)
    rows = [row for row in sites if (row.notice or not only) and matches(q, row.site, row.consumer)]
    moves = surveys.supplied_moves(visit, supplier, month_of(day)) if only else []
    moves = [move for move in moves if matches(q, *move[:2])]
    return visit.page(
        "supplier/sites", supplier=supplier, day=day, only=only, q=q, table=paged(rows, page), moves=moves
    )


def _versions(
    visit: PageRequest, supplier: str, day: date, numbers: list[int], count: int
) -> list[tuple[int, Version]]:
    """The supplier's latest distinct versions among these versions of the day, each with the day's number for it."""
    kept: list[tuple[int, Version]] = []
    for number in reversed(numbers):
        if len(kept) == count:
            break
        # The versions of the day that left this supplier's graph alone need not be read.
        if kept and number >= kept[-1][1].graph.version:
            continue
        if version := _version(day_balance(visit.view, day, number), supplier):
            kept.append((number, version))
    return kept


def _version(balance: DayBalance | None, supplier: str) -> Version | None:
    return Version(balance.status, balance.suppliers[supplier]) if balance and supplier in balance.suppliers else None


def _series(graph: SupplierDay) -> dict[str, list[int]]:
    return {"a": graph.metered.a, "a1": graph.metered.a1, "b": graph.b}
