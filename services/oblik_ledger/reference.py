"""Facts that belong to no one site: coefficients, defaults, declarations, prices and names."""

from collections.abc import Callable, Iterable
from datetime import date
from decimal import Decimal
from typing import Any, NamedTuple

from oblik.rules.arithmetic import to_wh
from oblik.rules.daily.profiles import incentive_coefficients
from oblik.rules.daily.shares import Declared, InDefault
from oblik.rules.time.days import month_of
from oblik.runtime.tables import Table
from oblik.runtime.topology import AGGREGATOR, NOTIFIER, REGISTRY
from oblik.runtime.transaction import Transaction
from oblik.tables.entries import E, same_entries, with_entry
from oblik.tables.held_rows import entry_rows, hold, hourly_rows, number_rows
from oblik.tables.ledger import (
    BOOKS,
    COEFFICIENTS,
    DECLARATIONS,
    HELD,
    INCENTIVE,
    POINT_NAMES,
    PRICES,
    PUBLISHED_INCENTIVE,
    Held,
    Situation,
    Stated,
    coefficient,
)
from oblik_schemas.facts import Rows, Undo
from oblik_schemas.inputs import ROWS, Coefficient, Declaration, Default, Incentive, Party, Point, Price
from oblik_schemas.messages import DefaultsChanged, Recompute, SharesChanged


class _Change(NamedTuple):
    """Rows with one key, each with its time. `at` is when the change was made, and `row` is any of them."""

    at: int
    row: Any
    added: list[tuple[int, Any]]
    undone_at: frozenset[int] = frozenset()


def record(tx: Transaction, situation: Situation, fact: Rows) -> None:
    rows = map(ROWS[fact.kind].model_validate_json, fact.rows)
    _apply(tx, situation, fact.at, (_Change(fact.at, row, [(fact.at, row)]) for row in rows))


def name_points(tx: Transaction, fact: Rows) -> None:
    """No figure depends on a name, so the last one given stands, whatever becomes of its row."""
    for row in (Point.model_validate_json(text) for text in fact.rows if b'"name"' in text):
        if row.name:
            tx.put(POINT_NAMES, row.point, row.name)


def undo(tx: Transaction, situation: Situation, fact: Undo) -> None:
    read = ROWS[fact.kind].model_validate_json
    changes = (
        _Change(
            fact.at,
            read(revision.undone[0][1]),
            [(at, read(text)) for at, text in revision.standing],
            frozenset(at for at, _ in revision.undone),
        )
        for revision in fact.revisions
    )
    _apply(tx, situation, fact.at, changes)


def _apply(tx: Transaction, situation: Situation, at: int, changes: Iterable[_Change]) -> None:
    years: set[int] = set()
    for change in changes:
        match row := change.row:
            case Party():
                last = change.added[-1][1].model_dump_json(exclude_defaults=True).encode() if change.added else None
                tx.put(BOOKS, row.party, last, "parties")
            case Coefficient():
                _coefficient(tx, situation, change)
            case Default():
                _default(tx, situation, change)
            case Declaration():
                _declaration(tx, situation, change)
            case Incentive():
                _state(tx, PUBLISHED_INCENTIVE, str(row.year), str(row.hour), change, lambda given: given.coefficient)
                years.add(row.year)
            case Price():
                _state(tx, PRICES, str(row.day.year), f"{row.day}/{row.hour}", change, lambda given: given.uah_per_mwh)
                years.add(row.day.year + 1)
    for year in years:
        _incentive(tx, situation, at, year)


def _state(
    tx: Transaction,
    table: Table[Stated],
    bucket: str,
    key: str,
    change: _Change,
    number: Callable[[Any], Decimal | None],
) -> bool:
    """Keep the number received last, and say whether it is another."""
    old = tx.get(table, key, bucket)
    new = None if old and old.at in change.undone_at else old
    for at, row in change.added:
        if new is None or new.at <= at:
            new = Stated(at, number(row))
    tx.put(table, key, new, bucket)
    return (new.value if new else None) != (old.value if old else None)


def _revised(old: list[E], change: _Change, entry: Callable[[int, Any], E]) -> list[E]:
    undone = {(at, entry(at, change.row).key) for at in change.undone_at}
    new = [kept for kept in old if (kept.at, kept.key) not in undone]
    for at, row in change.added:
        new = with_entry(new, entry(at, row))
    return new


def _coefficient(tx: Transaction, situation: Situation, change: _Change) -> None:
    period = change.row.period
    month = period[:7]
    old = coefficient(tx, period)
    if _state(tx, COEFFICIENTS, month, period, change, lambda row: None if row.withdrawn else row.coefficient):
        if situation.closed(month):
            new = coefficient(tx, period)
            hold(tx, HELD, month, Held("coefficients", period, change.at), number_rows(old), number_rows(new))
        tx.tell_balance((day for day in situation.open_days(month) if str(day).startswith(period)), "coefficient")


def _default(tx: Transaction, situation: Situation, change: _Change) -> None:
    old = situation.calendar.defaults
    situation.calendar.defaults = _revised(old, change, _in_default)
    if not same_entries(old, situation.calendar.defaults):
        months = [month for month in situation.months if month >= month_of(change.row.start)]
        held = Held("defaults", change.row.supplier, change.at, change.row.start)
        _hold_entries(tx, situation, months, held, old, situation.calendar.defaults)
        tx.broadcast(AGGREGATOR, Recompute(months, "default"))
        tx.broadcast(REGISTRY, DefaultsChanged())
        _shares_changed(tx, situation, months, "default")


def _in_default(at: int, row: Default) -> InDefault:
    return InDefault(at, row.supplier, row.start, row.end, row.withdrawn)


def _declaration(tx: Transaction, situation: Situation, change: _Change) -> None:
    month = change.row.month
    old = tx.get(DECLARATIONS, month) or []
    new = _revised(old, change, _declared)
    tx.put(DECLARATIONS, month, new or None)
    if not same_entries(old, new):
        _hold_entries(tx, situation, [month], Held("declarations", change.row.supplier, change.at), old, new)
        _shares_changed(tx, situation, [month], "declaration")


def _declared(at: int, row: Declaration) -> Declared:
    group_a = None if row.group_a_kwh is None else to_wh(row.group_a_kwh)
    return Declared(at, row.supplier, row.registered_on, to_wh(row.group_b_kwh), group_a)


def _shares_changed(tx: Transaction, situation: Situation, months: list[str], cause: str) -> None:
    tx.tell_balance((day for month in months for day in situation.open_days(month)), cause)
    tx.send(NOTIFIER, 0, SharesChanged([month for month in months if not situation.closed(month)]))


def _incentive(tx: Transaction, situation: Situation, at: int, year: int) -> None:
    """Store a year's incentive coefficients, and have its graphs made again if they have changed."""
    published = {int(hour): value for hour, value in _numbers(tx, PUBLISHED_INCENTIVE, year).items()}
    prices = {(date.fromisoformat(key[:10]), int(key[11:])): v for key, v in _numbers(tx, PRICES, year - 1).items()}
    new = incentive_coefficients(published, prices)
    old = tx.get(INCENTIVE, str(year))
    if new != old:
        tx.put(INCENTIVE, str(year), new)
        months = [month for month in situation.months if month.startswith(str(year))]
        for month in filter(situation.closed, months):
            hold(tx, HELD, month, Held("incentive", str(year), at), hourly_rows(old), hourly_rows(new))
        tx.broadcast(AGGREGATOR, Recompute(months, "incentive"))


def _numbers(tx: Transaction, table: Table[Stated], year: int) -> dict[str, Decimal]:
    entries = {**dict(tx.scan(table, str(year))), **tx.writes(table, str(year))}
    return {key: stated.value for key, stated in entries.items() if stated and stated.value is not None}


def _hold_entries(
    tx: Transaction, situation: Situation, months: Iterable[str], held: Held, old: list[Any], new: list[Any]
) -> None:
    """`old` and `new` are the entries of all suppliers."""
    for month in filter(situation.closed, months):
        before, after = (
            entry_rows(held.kind, (entry for entry in entries if entry.supplier == held.subject), month)
            for entries in (old, new)
        )
        hold(tx, HELD, month, held, before, after)
