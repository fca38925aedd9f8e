"""Holding a fact about a closed month, with the rows that the run used and those that a re-run would use."""

from collections.abc import Iterable, Sequence
from datetime import date
from decimal import Decimal
from typing import Any

import msgspec

from oblik.rules.arithmetic import to_kwh
from oblik.rules.daily.channel import ChannelDay, merge
from oblik.rules.groups.history import DeclaredPoint
from oblik.rules.time.days import hour_starts, hours_in, moment_of, stamp
from oblik.runtime.tables import Table
from oblik.runtime.transaction import Transaction
from oblik.tables.ledger import Held
from oblik_schemas.messages import Meter

# Columns of an input file, without those that have their defaults.
HeldRow = dict[str, str]

_COLUMNS = {"start": "from", "end": "to", "first": "from", "last": "to", "wh": "kwh", "capacity_w": "capacity_kw"}
_DATED_COLUMNS = {
    "switches": {"key": "from", "text": "supplier"},
    "excuses": {"key": "day", "text": "reason"},
    "confirmations": {"key": "month", "text": "act"},
}
_END_OF_TIME = 2**62


def hold(tx: Transaction, table: Table[Held], month: str, held: Held, old: list[HeldRow], new: list[HeldRow]) -> None:
    """`old` and `new` are all the subject's rows before and after a change. One that is taken back leaves the list."""
    key = f"{held.kind}/{held.subject}"
    earlier = tx.get(table, key, month, tx.partition)
    used = earlier.old if earlier else old
    tx.put(table, key, None if used == new else msgspec.structs.replace(held, old=used, new=new), month)


def entry_rows(kind: str, entries: Iterable[Any], month: str) -> list[HeldRow]:
    """The stored entries of a site or a supplier that stand, less those that cannot bear on the month."""
    rows = []
    for entry in entries:
        if getattr(entry, "withdrawn", False):
            continue
        row = {}
        for field in msgspec.structs.fields(entry):
            value = getattr(entry, field.name)
            if field.name not in ("at", "withdrawn") and value is not None and value != field.default:
                row[_column(kind, field.name)] = _text(field.name, value)
        if "month" in row:
            row["month"] = row["month"][:7]
        if kind == "volumes":
            row |= {end: f"{row['month']}-{row[end]:0>2}" for end in ("from", "to") if end in row}
        about = row.get("month") or row.get("day", month)[:7]
        if about == month and row.get("from", "")[:7] <= month:
            rows.append(row)
    return rows


def point_rows(periods: Iterable[DeclaredPoint]) -> list[HeldRow]:
    rows = []
    for period in periods:
        due = period.attachment
        columns = {
            "site": period.site,
            "boundary": period.boundary,
            "buyer": period.buyer,
            "channels": "in+out" if due.exports else None,
            "from": _edge(due.start, due.start_hour),
            "to": _edge(due.end, due.end_hour),
            "metering_operator": due.metering_operator,
            "capacity_kw": None if due.capacity_w is None else to_kwh(due.capacity_w),
            "backup_for": period.backup_for,
            **meter_columns(due.meter),
        }
        rows.append({name: str(value) for name, value in columns.items() if value is not None})
    return rows


def meter_columns(meter: Meter | None) -> dict[str, str]:
    """Those columns of a point's row that do not have their defaults."""
    if meter is None:
        return {}
    columns = {
        "multiplier": meter.multiplier != 1 and f"{meter.multiplier.normalize():f}",
        "digits": meter.digits,
        "loss_percent": meter.loss_percent and f"{meter.loss_percent.normalize():f}",
        "no_load_kw": meter.no_load_w and to_kwh(meter.no_load_w),
    }
    return {name: str(value) for name, value in columns.items() if value}


def number_rows(value: Decimal | None) -> list[HeldRow]:
    return [] if value is None else [{"coefficient": f"{value.normalize():f}"}]


def hourly_rows(coefficients: Sequence[Decimal] | None) -> list[HeldRow]:
    return [{"hour": str(hour)} | number_rows(value)[0] for hour, value in enumerate(coefficients or (), 1)]


def channel_rows(day: date, direction: str, channel: ChannelDay) -> list[HeldRow]:
    """The latest value of each hour as it was sent, whether or not it waits to be accepted."""
    hours = merge(channel, hours_in(day), _END_OF_TIME, None, False, None).measured
    known = [wh for wh in hours if wh is not None]
    by_hour = " ".join("—" if wh is None else to_kwh(wh) for wh in hours)
    return [{"direction": direction, "kwh": to_kwh(sum(known)), "hours": by_hour}] if known else []


def acceptance_rows(direction: str, channel: ChannelDay) -> list[HeldRow]:
    times = {"value": channel.values_accepted, "late": channel.late_accepted}
    return [
        {"direction": direction, "what": what, "accepted": f"{moment_of(at):%Y-%m-%d %H:%M}"}
        for what, at in times.items()
        if at >= 0
    ]


def _column(kind: str, field: str) -> str:
    return (_COLUMNS | _DATED_COLUMNS.get(kind, {})).get(field, field.replace("_wh", "_kwh"))


def _text(field: str, value: object) -> str:
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, int) and field.rpartition("_")[2] in ("wh", "w"):
        return to_kwh(value)
    return str(value)


def _edge(day: date | None, hour: int) -> str | None:
    if day and 0 < hour < hours_in(day):
        return f"{moment_of(stamp(hour_starts(day)[hour])):%Y-%m-%d %H:%M}"
    return str(day) if day else None
