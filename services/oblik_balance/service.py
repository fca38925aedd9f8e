"""The balance's handler: a new version of a day whenever its figures change."""

from collections import defaultdict
from datetime import date

import msgspec

from oblik.rules.time.days import days_of
from oblik.runtime.topology import AGGREGATOR, BALANCE, NOTIFIER
from oblik.runtime.transaction import Transaction
from oblik.runtime.worker import Service
from oblik.tables.balances import BALANCES, PUBLISHED, SHAPES, UNPUBLISHED, VERSIONS, DayBalance, Inflow, Shape
from oblik.tables.ledger import Situation, read_situation
from oblik_balance.day import Balancer
from oblik_schemas.messages import AnyMessage, DaysChanged, FirstMonthMoved, GraphsReleased, Recompute, ShapeChanged


def handle(tx: Transaction, messages: list[AnyMessage]) -> None:
    situation = read_situation(tx)
    causes: dict[date, set[str]] = defaultdict(set)
    new_inflow: set[date] = set()
    for message in messages:
        if isinstance(message, FirstMonthMoved):
            for day in (day for month in message.dropped for day in days_of(month)):
                if tx.home(BALANCE, "", day) == tx.partition:
                    _withdraw(tx, situation, day)
        if isinstance(message, Recompute):
            days = [day for month in message.months for day in situation.open_days(month)]
            message = DaysChanged([d for d in days if tx.home(BALANCE, "", d) == tx.partition], message.cause, True)
        if isinstance(message, DaysChanged):
            for day in filter(situation.is_open, message.days):
                causes[day].add(message.cause)
                if message.boundary:
                    new_inflow.add(day)
    balancer = Balancer(tx, situation)
    for day in sorted(causes):
        old = tx.get(BALANCES, "", day)
        new = balancer.balance(day, old.inflow if old and day not in new_inflow else None)
        _keep_shape(tx, day, new)
        _keep(tx, situation, day, old, new, causes[day])


def flush(tx: Transaction) -> None:
    """Publish provisional versions. A day that is passing its cutoff is about to be published anyway."""
    passing = read_situation(tx).passing_cutoff
    for day in sorted(map(date.fromisoformat, tx.keys(UNPUBLISHED, partition=tx.partition))):
        if day not in passing and (balance := tx.get(BALANCES, "", day)):
            _publish(tx, day, balance)


def _withdraw(tx: Transaction, situation: Situation, day: date) -> None:
    """The day is no longer settled here. Its last version is empty, so that suppliers hear of it."""
    if old := tx.get(BALANCES, "", day):
        zeros = [0] * len(old.inflow.wh)
        losses = {name: [0] * len(getattr(old, name)) for name in ("computed_losses", "residual", "losses")}
        empty = msgspec.structs.replace(old, inflow=Inflow(zeros), suppliers={}, alerts=[], **losses)
        _keep(tx, situation, day, old, empty, {"settings"})
        tx.put(SHAPES, "", None, day)
        tx.broadcast(AGGREGATOR, ShapeChanged(day, inflow=False, residual=True))


def _keep_shape(tx: Transaction, day: date, new: DayBalance) -> None:
    """The old balance is no guide: in a closed month that a rebuild left standing, it has another shape."""
    old = tx.get(SHAPES, "", day)
    inflow = not old or old.inflow != new.inflow.wh
    residual = not old or old.residual != new.residual
    if inflow or residual:
        tx.put(SHAPES, "", Shape(new.inflow.wh, new.residual), day)
        tx.broadcast(AGGREGATOR, ShapeChanged(day, inflow, residual))


def _keep(
    tx: Transaction, situation: Situation, day: date, old: DayBalance | None, new: DayBalance, why: set[str]
) -> None:
    turned = old is None or old.status != new.status
    new.version = (old.version if old else situation.calendar.version_floor) + 1
    new.cause = "cutoff" if turned and new.status == "operational" else ", ".join(sorted(why))
    before = old.suppliers if old else {}
    for supplier, was in before.items():
        # It must hear that its graph is now empty.
        if supplier not in new.suppliers:
            new.suppliers[supplier] = was.emptied()
    for supplier, graph in new.suppliers.items():
        if kept := before.get(supplier):
            graph.version, graph.cause = kept.version, kept.cause
        if turned or graph != kept:
            graph.version, graph.cause = new.version, new.cause
    if old and old == msgspec.structs.replace(new, version=old.version, cause=old.cause):
        return
    tx.put(BALANCES, "", new, day)
    if new.status == "operational":
        _publish(tx, day, new)
    else:
        tx.put(UNPUBLISHED, str(day), True)
        tx.pending = True


def _publish(tx: Transaction, day: date, balance: DayBalance) -> None:
    last = tx.get(PUBLISHED, "", day) or 0
    tx.put(UNPUBLISHED, str(day), None)
    tx.put(PUBLISHED, "", balance.version, day)
    tx.put(VERSIONS, str(balance.version), balance, day)
    changed = [supplier for supplier, graph in balance.suppliers.items() if graph.version > last]
    tx.send(NOTIFIER, 0, GraphsReleased(day, balance.version, changed))


SERVICE = Service(BALANCE, handle, flush)
