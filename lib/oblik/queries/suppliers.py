"""Suppliers, and their sites."""

from collections.abc import Iterator
from datetime import date

from oblik.runtime.store import View
from oblik.runtime.transaction import slices
from oblik.tables.graphs import GRAPHS, StoredGraph
from oblik.tables.ledger import BOOKS, DECLARATIONS, Situation
from oblik.tables.registry import totals
from oblik_schemas.inputs import Party


def parties(view: View) -> dict[str, Party]:
    return {key: Party.model_validate_json(text) for key, text in view.scan(BOOKS, "parties")}


def known_suppliers(view: View, situation: Situation) -> dict[str, str]:
    """Those that have had a graph or a share, with their names where those are loaded."""
    ids = {supplier for month in situation.months for _, supplier, _, _ in totals(view, month)}
    ids |= {declared.supplier for month in situation.months for declared in view.get(DECLARATIONS, month) or ()}
    ids.add(situation.settings.last_resort_supplier or "")
    named = parties(view)
    return {supplier: named[supplier].name if supplier in named else "" for supplier in sorted(ids - {""})}


def supplier_site_graphs(view: View, supplier: str, day: date, after: str = "") -> Iterator[tuple[str, StoredGraph]]:
    """In the order of the sites' ids."""
    for sites in slices(sorted(site for site in view.keys(GRAPHS, day) if site > after), 10_000):
        yield from sorted(
            (site, graph) for site, graph in view.many(GRAPHS, sites, day).items() if graph.supplier == supplier
        )
