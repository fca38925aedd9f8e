"""What one supplier may read. Ids may contain slashes, so they are matched as paths."""

from datetime import date
from itertools import accumulate, islice
from typing import Annotated, Any, Literal

import msgspec
from fastapi import APIRouter, Query, Response
from pydantic import BaseModel, Field

from oblik.queries.graphs import notice, site_graph, supplier_graph
from oblik.queries.shares import month_shares
from oblik.queries.suppliers import known_suppliers, supplier_site_graphs
from oblik.runtime.store import View
from oblik.runtime.topology import SUPPLIER_FEEDS
from oblik.tables.balances import balance_versions, day_balance
from oblik.tables.graphs import GRAPHS, UNUSUAL
from oblik.tables.notifier import SHARES
from oblik_gateway.auth import OwnSupplier, StaffOrSupplier, TheInstallation, TheSituation
from oblik_gateway.downloads.asking import TABLE_RESPONSES, AnyFormat, TheDays, TheRuns, table_only
from oblik_gateway.downloads.series import final_supplier_table, supplier_table
from oblik_gateway.paging import (
    After,
    AfterDay,
    Limit,
    Month,
    Page,
    Version,
    found,
    page_days,
    page_of,
)
from oblik_gateway.routes.days import VersionEntry
from oblik_schemas.fields import SettledDay
from oblik_schemas.phrases import phrase
from oblik_schemas.results import Share, SiteGraph, SubstitutionNotice, SupplierGraph

router = APIRouter(prefix="/suppliers", tags=["suppliers"])

# An event holds up to a thousand sites, so a count alone does not bound a page.
_PAGE_BYTES = 4 << 20


class Supplier(BaseModel):
    supplier: str
    name: str
    topics: list[str]


class Events(BaseModel):
    items: list[dict[str, Any]] = Field(description="As described in asyncapi.yaml.")
    next_offset: int = Field(description="Pass it as `offset` to go on, now or later.")


@router.get("")
def list_suppliers(
    grant: StaffOrSupplier,
    installation: TheInstallation,
    situation: TheSituation,
    after: After = "",
    limit: Limit = 1000,
) -> Page[Supplier]:
    """A supplier gets only itself."""
    names = known_suppliers(installation.view, situation)
    if grant.party:
        names = {grant.party: names.get(grant.party, "")}
    topic = installation.store.topology.supplier_topic
    entries = {
        supplier: Supplier(supplier=supplier, name=name, topics=[topic(supplier, feed) for feed in SUPPLIER_FEEDS])
        for supplier, name in names.items()
    }
    return page_of(entries, after, limit)


# Before the graphs, or `P/events/graphs` would be the graphs of a supplier `P/events`.
@router.get("/{supplier:path}/events/{feed}")
def read_events(
    supplier: OwnSupplier,
    installation: TheInstallation,
    feed: Literal["graphs", "sites", "notices"],
    offset: Annotated[int, Query(ge=0, le=2**62)] = 0,
    limit: Limit = 100,
) -> Events:
    """One of the supplier's topics, from an offset."""
    place = (installation.store.topology.supplier_topic(supplier, feed), 0)
    records = installation.bus.read({place: offset}, limit=limit).get(place, [])
    sizes = accumulate(len(record.value) for record in records)
    records = records[: 1 + sum(size < _PAGE_BYTES for size in sizes)]
    following = records[-1].offset + 1 if records else offset
    return Events(items=[msgspec.json.decode(record.value) for record in records], next_offset=following)


@router.get("/{supplier:path}/graphs", response_model=Page[SupplierGraph], responses=TABLE_RESPONSES)
def list_graphs(
    supplier: OwnSupplier,
    installation: TheInstallation,
    situation: TheSituation,
    asked: TheDays,
    runs: TheRuns,
    file_format: AnyFormat = "json",
    after: AfterDay = None,
    limit: Limit = 31,
) -> Page[SupplierGraph] | Response:
    if file_format != "json":
        days = asked.days(situation)
        if runs.wanted:
            table = final_supplier_table(runs.runs(installation.view, days), supplier, days)
        else:
            table = supplier_table(installation.view, supplier, days)
        return asked.response(supplier, table, file_format)
    if runs.wanted or asked.step != "hour":
        raise table_only()
    days, following = page_days(situation, asked.first, asked.last, after, limit)
    return Page(items=[graph for day in days if (graph := _graph(installation.view, supplier, day))], next=following)


@router.get("/{supplier:path}/graphs/{day}")
def read_graph(
    supplier: OwnSupplier, installation: TheInstallation, day: SettledDay, version: Version = None
) -> SupplierGraph:
    return found(
        _graph(installation.view, supplier, day, version),
        phrase("such graph of {subject} on {day}", subject=supplier, day=day),
    )


@router.get("/{supplier:path}/graphs/{day}/versions")
def list_graph_versions(
    supplier: OwnSupplier, installation: TheInstallation, day: SettledDay, after: After = "", limit: Limit = 100
) -> Page[VersionEntry]:
    entries = {
        f"{graph.version:012}": VersionEntry(day=day, version=graph.version, status=balance.status, cause=graph.cause)
        for number in balance_versions(installation.view, day)
        if (balance := day_balance(installation.view, day, number)) and (graph := balance.suppliers.get(supplier))
    }
    return page_of(entries, after, limit)


@router.get("/{supplier:path}/graphs/{day}/sites")
def list_site_graphs(
    supplier: OwnSupplier, installation: TheInstallation, day: SettledDay, after: After = "", limit: Limit = 100
) -> Page[SiteGraph]:
    graphs = list(islice(supplier_site_graphs(installation.view, supplier, day, after), limit + 1))
    items = [SiteGraph.model_validate(site_graph(site, graph)) for site, graph in graphs[:limit]]
    return Page(items=items, next=items[-1].site if len(graphs) > limit else None)


@router.get("/{supplier:path}/graphs/{day}/substitutions")
def list_substitutions(
    supplier: OwnSupplier, installation: TheInstallation, day: SettledDay, after: After = "", limit: Limit = 100
) -> Page[SubstitutionNotice]:
    """The notices that stand now."""
    graphs = installation.view.many(GRAPHS, installation.view.keys(UNUSUAL, day), day)
    notices = {site: notice(site, day, graph) for site, graph in graphs.items() if graph.supplier == supplier}
    return page_of({site: SubstitutionNotice(**fields) for site, fields in notices.items() if fields}, after, limit)


@router.get("/{supplier:path}/shares/{month}")
def read_share(supplier: OwnSupplier, installation: TheInstallation, situation: TheSituation, month: Month) -> Share:
    """`version` is that of the latest event, which follows a change within a minute."""
    told = installation.view.get(SHARES, supplier, month)
    if told and situation.closed(month):
        periods = told.read()
    else:
        periods = found(
            month_shares(installation.view, situation, month).get(supplier),
            phrase("share of {supplier} in {month}", supplier=supplier, month=month),
        )
    return Share(supplier=supplier, month=month, version=told.version if told else 0, periods=periods)


def _graph(view: View, supplier: str, day: date, version: int | None = None) -> SupplierGraph | None:
    balance = day_balance(view, day, version)
    if balance is None and version is not None:
        # A provisional graph is published with the first of the day's versions that is kept after it.
        later = [number for number in balance_versions(view, day) if number > version][:1]
        balance = day_balance(view, day, later[0]) if later else None
    graph = balance.suppliers.get(supplier) if balance else None
    if balance is None or graph is None or version not in (None, graph.version):
        return None
    return SupplierGraph.model_validate(supplier_graph(day, balance, supplier))
