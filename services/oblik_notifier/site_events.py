"""Sites' graphs and substitution notices."""

from collections import defaultdict
from collections.abc import Iterable
from datetime import date

import msgspec

from oblik.queries.graphs import Fields, notice, site_graph
from oblik.rules.time.days import hour_starts
from oblik.runtime.publishing import publish_fields
from oblik.runtime.transaction import Transaction, slices
from oblik.tables.graphs import GraphChange, StoredGraph
from oblik_schemas.events import SiteGraphsEvent, SubstitutionEvent

# Keeps an event under the 1 MB that a Kafka consumer takes by default.
_SITES_AN_EVENT = 1000
_decode = msgspec.msgpack.Decoder(list[GraphChange]).decode


class _UsualGraph(msgspec.Struct, gc=False):
    """What `site_graph` gives for a graph with no detail. It is cheaper to make and to write."""

    site: str
    version: int
    cause: str
    series: str
    wh: list[int]
    substituted_hours: tuple[()] = ()
    awaited_hours: tuple[()] = ()


def publish_changes(tx: Transaction, day: date, batches: Iterable[bytes]) -> None:
    graphs: dict[str, list[Fields | _UsualGraph]] = defaultdict(list)
    for site, change in _latest(batches).items():
        graph, before = change.graph, change.before
        if graph.supplier and not graph.detail:
            graphs[graph.supplier].append(_UsualGraph(site, graph.version, graph.cause, graph.series, graph.wh))
        elif graph.supplier:
            graphs[graph.supplier].append(site_graph(site, graph))
        if before and before.supplier and before.supplier != graph.supplier:
            graphs[before.supplier].append(site_graph(site, StoredGraph("", [], graph.version, graph.cause)))
        if before or graph.detail:
            for fields in _notices(site, day, graph, before):
                topic = tx.topology.supplier_topic(fields["supplier"], "notices")
                publish_fields(tx, topic, f"{site}/{day}", SubstitutionEvent, fields)
    for supplier, supplier_graphs in graphs.items():
        for sites in slices(supplier_graphs, _SITES_AN_EVENT):
            fields = {"supplier": supplier, "day": day, "starts": hour_starts(day), "sites": sites}
            publish_fields(tx, tx.topology.supplier_topic(supplier, "sites"), str(day), SiteGraphsEvent, fields)


def _latest(batches: Iterable[bytes]) -> dict[str, GraphChange]:
    """Each site's last graph, against what it had before its first change."""
    changes: dict[str, GraphChange] = {}
    for batch in batches:
        for change in _decode(batch):
            if first := changes.get(change.site):
                change.before = first.before or StoredGraph(first.graph.supplier, [])
            changes[change.site] = change
    return changes


def _notices(site: str, day: date, graph: StoredGraph, before: StoredGraph | None) -> list[Fields]:
    old, new = notice(site, day, before), notice(site, day, graph)
    if old and new and old["supplier"] == new["supplier"]:
        same = all(old[field] == new[field] for field in ("hours", "reason", "large_correction"))
        return [] if same else [new | {"state": "updated"}]
    ended = {"version": graph.version, "state": "withdrawn", "cause": graph.cause, "hours": []}
    withdrawn = [old | ended | {"large_correction": graph.large_correction}] if old else []
    return withdrawn + ([new] if new else [])
