"""The notifier's handler: what is operational goes out at once, and what is provisional is gathered first."""

from collections import defaultdict
from datetime import date

from oblik.queries.graphs import supplier_graph
from oblik.queries.shares import month_shares
from oblik.runtime.publishing import publish, publish_fields
from oblik.runtime.topology import NOTIFIER
from oblik.runtime.transaction import FULL, Transaction
from oblik.runtime.worker import Service
from oblik.tables.balances import day_balance
from oblik.tables.ledger import Situation, read_situation
from oblik.tables.notifier import SET_ASIDE, SET_ASIDE_DAYS, SHARES, STALE_SHARES, PublishedShare
from oblik_notifier.site_events import publish_changes
from oblik_schemas.events import GraphEvent, MoveEvent, ShareEvent
from oblik_schemas.messages import AnyMessage, GraphsReleased, Moves, Release, SharesChanged, SiteGraphsChanged

# Past this many changes of one day, gathering more would only cost memory and delay the end of a rush.
_MOST_SET_ASIDE = 20_000


def handle(tx: Transaction, messages: list[AnyMessage]) -> None:
    situation = read_situation(tx)
    changed: dict[date, list[SiteGraphsChanged]] = defaultdict(list)
    released: dict[date, GraphsReleased] = {}
    set_aside = {date.fromisoformat(day): count for day, (_, count) in tx.scan(SET_ASIDE_DAYS)}
    for place, message in enumerate(messages):
        # After downtime many days are released together, and their events would not fit in memory.
        going_out = {*released, *filter(situation.operational, changed)}
        if sum(count for day, count in set_aside.items() if day in going_out) >= FULL:
            tx.done = place
            break
        match message:
            case SiteGraphsChanged():
                changed[message.day].append(message)
            case GraphsReleased():
                # Of several versions that have piled up, only the last is worth sending.
                skipped = released[message.day].suppliers if message.day in released else []
                released[message.day] = GraphsReleased(message.day, message.version, [*skipped, *message.suppliers])
            case Release():
                changed |= {day: changed[day] for day in message.days}
            case Moves():
                _publish_moves(tx, message)
            case SharesChanged():
                tx.writes(STALE_SHARES).update(dict.fromkeys(message.months, True))
                tx.pending = True
    for day in sorted(changed.keys() | released.keys()):
        _pass_on(tx, situation, day, changed[day], at_once=day in released or situation.operational(day))
    for _, message in sorted(released.items()):
        _publish_graphs(tx, message)


def flush(tx: Transaction) -> None:
    situation = read_situation(tx)
    published = 0
    for name, (_, count) in sorted(tx.scan(SET_ASIDE_DAYS)):
        if published >= FULL:
            tx.pending = True
            break
        _pass_on(tx, situation, day := date.fromisoformat(name), [], at_once=True)
        published += 0 if day in situation.passing_cutoff else count
    for month in sorted(tx.keys(STALE_SHARES)):
        tx.put(STALE_SHARES, month, None)
        _publish_shares(tx, situation, month)


def _pass_on(tx: Transaction, situation: Situation, day: date, news: list[SiteGraphsChanged], at_once: bool) -> None:
    entries, count = tx.get(SET_ASIDE_DAYS, str(day)) or (0, 0)
    count += sum(message.count for message in news)
    if (at_once or count >= _MOST_SET_ASIDE) and day not in situation.passing_cutoff:
        earlier = tx.many(SET_ASIDE, map(str, range(entries)), day).values() if entries else ()
        publish_changes(tx, day, [*earlier, *(message.changes for message in news)])
        if entries:
            tx.drop(SET_ASIDE, day)
            tx.put(SET_ASIDE_DAYS, str(day), None)
    elif news:
        tx.writes(SET_ASIDE, day).update({str(n): message.changes for n, message in enumerate(news, entries)})
        tx.put(SET_ASIDE_DAYS, str(day), (entries + len(news), count))
        tx.pending = True


def _publish_graphs(tx: Transaction, message: GraphsReleased) -> None:
    if message.suppliers and (balance := day_balance(tx, message.day, message.version)):
        for supplier in sorted(set(message.suppliers)):
            topic = tx.topology.supplier_topic(supplier, "graphs")
            fields = supplier_graph(message.day, balance, supplier)
            publish_fields(tx, topic, str(message.day), GraphEvent, fields)


def _publish_moves(tx: Transaction, message: Moves) -> None:
    for moved in message.items:
        event = MoveEvent.model_validate(moved, from_attributes=True)
        publish(tx, tx.topology.supplier_topic(moved.supplier, "notices"), f"{moved.site}/{moved.month}", event)


def _publish_shares(tx: Transaction, situation: Situation, month: str) -> None:
    told = dict(tx.scan(SHARES, month))
    # Outside these months, only a change of the first month has left something to withdraw.
    shares = month_shares(tx, situation, month) if month in situation.months else {}
    for supplier in sorted(told.keys() | shares.keys()):
        old = told.get(supplier)
        periods = shares.get(supplier, [])
        new = PublishedShare.of((old.version if old else situation.calendar.version_floor) + 1, periods)
        if old is None or old.periods != new.periods:
            tx.put(SHARES, supplier, new, month)
            event = ShareEvent(supplier=supplier, month=month, version=new.version, periods=periods)
            publish(tx, tx.topology.supplier_topic(supplier, "graphs"), month, event)


SERVICE = Service(NOTIFIER, handle, flush)
