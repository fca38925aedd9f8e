"""The aggregator's handler."""

from collections import defaultdict
from datetime import date

from oblik.rules.daily.own_graph import days_shaped_by
from oblik.rules.time.days import days_of
from oblik.runtime.topology import AGGREGATOR
from oblik.runtime.transaction import FULL, Transaction
from oblik.runtime.worker import Service
from oblik.tables.graphs import GRAPHS, UNUSUAL, StoredGraph
from oblik.tables.ledger import read_situation
from oblik.tables.registry import STANDINGS
from oblik_aggregator.graphs import make_graphs, sites_above
from oblik_aggregator.sums import store_graphs
from oblik_schemas.messages import AnyMessage, FirstMonthMoved, Recompute, Revisit, ShapeChanged, SitesChanged


def handle(tx: Transaction, messages: list[AnyMessage]) -> None:
    situation = read_situation(tx)
    # Day -> site -> cause; and the sites among them whose parents must hear of it.
    stale: dict[date, dict[str, str]] = defaultdict(dict)
    flows: dict[date, set[str]] = defaultdict(set)

    def mark(day: date, sites: list[str], cause: str, flow: bool) -> None:
        if sites and situation.is_open(day):
            stale[day].update(dict.fromkeys(sites, cause))
            flows[day].update(sites if flow else ())

    shapes: dict[date, str] = {}
    for place, message in enumerate(messages):
        if sum(map(len, stale.values())) >= FULL:
            tx.done = place
            break
        match message:
            case SitesChanged():
                mark(message.day, message.sites, message.cause, message.flow)
            case ShapeChanged():
                if message.inflow:
                    shapes[message.day] = "inflow"
                if message.residual:
                    shapes |= dict.fromkeys(days_shaped_by(message.day, situation.law), "residual")
            case FirstMonthMoved():
                for day in (day for month in message.dropped for day in days_of(month)):
                    gone = {site: StoredGraph("", [], cause="settings") for site in tx.keys(GRAPHS, day, tx.partition)}
                    store_graphs(tx, situation, day, gone)
            case Recompute():
                for month in filter(situation.open_days, message.months):
                    tx.revisit(tx.keys(STANDINGS, month, tx.partition), [month], message.cause)
            case Revisit():
                for day in situation.open_days(message.months[0]):
                    mark(day, message.keys, message.cause, flow=False)
    for day, cause in shapes.items():
        if situation.is_open(day):
            shaped = [site for site, depends in tx.scan(UNUSUAL, day, tx.partition) if depends]
            mark(day, [site for site in shaped if site not in stale[day]], cause, flow=False)
    for day, causes in sorted(stale.items()):
        if causes:
            graphs, children = make_graphs(tx, situation, day, causes)
            store_graphs(tx, situation, day, graphs)
            told = sites_above(tx, day, {site: standing for site, standing in children.items() if site in flows[day]})
            for partition, batch in tx.route(told, told):
                tx.send(AGGREGATOR, partition, SitesChanged(day, batch, "sub-consumer", flow=False))


SERVICE = Service(AGGREGATOR, handle)
