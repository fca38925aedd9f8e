"""Facts that belong to no one site: coefficients, defaults, declarations, prices and names."""

from collections.abc import Iterable
from datetime import date
from decimal import Decimal

from oblik.rules.arithmetic import to_wh
from oblik.rules.daily.profiles import incentive_coefficients
from oblik.rules.daily.shares import Declared, InDefault
from oblik.rules.time.days import month_of
from oblik.runtime.tables import Table
from oblik.runtime.topology import AGGREGATOR, NOTIFIER, REGISTRY
from oblik.runtime.transaction import Transaction
from oblik.tables.entries import same_entries, with_entry
from oblik.tables.ledger import (
    BOOKS,
    COEFFICIENTS,
    DECLARATIONS,
    HELD,
    INCENTIVE,
    PRICES,
    PUBLISHED_INCENTIVE,
    Held,
    Situation,
    Stated,
)
from oblik_schemas.facts import Rows
from oblik_schemas.inputs import ROWS, Coefficient, Declaration, Default, Incentive, Party, Price
from oblik_schemas.messages import DefaultsChanged, Recompute, SharesChanged


def record(tx: Transaction, situation: Situation, fact: Rows) -> None:
    years: set[int] = set()
    for text in fact.rows:
        match row := ROWS[fact.kind].model_validate_json(text):
            case Party():
                tx.put(BOOKS, row.party, text, "parties")
            case Coefficient():
                _coefficient(tx, situation, fact.at, row)
            case Default():
                _default(tx, situation, fact.at, row)
            case Declaration():
                _declaration(tx, situation, fact.at, row)
            case Incentive():
                _state(tx, PUBLISHED_INCENTIVE, str(row.year), str(row.hour), Stated(fact.at, row.coefficient))
                years.add(row.year)
            case Price():
                _state(tx, PRICES, str(row.day.year), f"{row.day}/{row.hour}", Stated(fact.at, row.uah_per_mwh))
                years.add(row.day.year + 1)
    for year in years:
        _incentive(tx, situation, fact.at, year)


def _state(tx: Transaction, table: Table[Stated], bucket: str, key: str, stated: Stated) -> bool:
    """Keep the number received last, and say whether it is another."""
    old = tx.get(table, key, bucket)
    if old and old.at > stated.at:
        return False
    tx.put(table, key, stated, bucket)
    return stated.value != (old.value if old else None)


def _coefficient(tx: Transaction, situation: Situation, at: int, row: Coefficient) -> None:
    month = row.period[:7]
    if _state(tx, COEFFICIENTS, month, row.period, Stated(at, None if row.withdrawn else row.coefficient)):
        _hold(tx, situation, [month], Held("coefficients", row.period, at))
        tx.tell_balance((day for day in situation.open_days(month) if str(day).startswith(row.period)), "coefficient")


def _default(tx: Transaction, situation: Situation, at: int, row: Default) -> None:
    old = situation.calendar.defaults
    situation.calendar.defaults = with_entry(old, InDefault(at, row.supplier, row.start, row.end, row.withdrawn))
    if not same_entries(old, situation.calendar.defaults):
        months = [month for month in situation.months if month >= month_of(row.start)]
        _hold(tx, situation, months, Held("defaults", row.supplier, at, row.start))
        tx.broadcast(AGGREGATOR, Recompute(months, "default"))
        tx.broadcast(REGISTRY, DefaultsChanged())
        _shares_changed(tx, situation, months, "default")


def _declaration(tx: Transaction, situation: Situation, at: int, row: Declaration) -> None:
    old = tx.get(DECLARATIONS, row.month) or []
    group_a = None if row.group_a_kwh is None else to_wh(row.group_a_kwh)
    new = with_entry(old, Declared(at, row.supplier, row.registered_on, to_wh(row.group_b_kwh), group_a))
    tx.put(DECLARATIONS, row.month, new)
    if not same_entries(old, new):
        _hold(tx, situation, [row.month], Held("declarations", row.supplier, at))
        _shares_changed(tx, situation, [row.month], "declaration")


def _shares_changed(tx: Transaction, situation: Situation, months: list[str], cause: str) -> None:
    tx.tell_balance((day for month in months for day in situation.open_days(month)), cause)
    tx.send(NOTIFIER, 0, SharesChanged([month for month in months if not situation.closed(month)]))


def _incentive(tx: Transaction, situation: Situation, at: int, year: int) -> None:
    """Store a year's incentive coefficients, and have its graphs made again if they have changed."""
    published = {int(hour): value for hour, value in _numbers(tx, PUBLISHED_INCENTIVE, year).items()}
    prices = {(date.fromisoformat(key[:10]), int(key[11:])): v for key, v in _numbers(tx, PRICES, year - 1).items()}
    new = incentive_coefficients(published, prices)
    if new != tx.get(INCENTIVE, str(year)):
        tx.put(INCENTIVE, str(year), new)
        months = [month for month in situation.months if month.startswith(str(year))]
        _hold(tx, situation, months, Held("incentive", str(year), at))
        tx.broadcast(AGGREGATOR, Recompute(months, "incentive"))


def _numbers(tx: Transaction, table: Table[Stated], year: int) -> dict[str, Decimal]:
    entries = {**dict(tx.scan(table, str(year))), **tx.writes(table, str(year))}
    return {key: stated.value for key, stated in entries.items() if stated and stated.value is not None}


def _hold(tx: Transaction, situation: Situation, months: Iterable[str], held: Held) -> None:
    for month in filter(situation.closed, months):
        tx.put(HELD, f"{held.kind}/{held.subject}", held, month)
