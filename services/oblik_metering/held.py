"""What readings and acceptances do to a channel's day, and keeping those of a closed month for its re-run."""

import copy
from collections import defaultdict
from collections.abc import Iterator
from datetime import date
from typing import Any, NamedTuple

from oblik.rules.daily.channel import ChannelDay, Received
from oblik.rules.time.days import month_of
from oblik.runtime.tables import Table
from oblik.runtime.transaction import Transaction
from oblik.tables.held_rows import acceptance_rows, channel_rows
from oblik.tables.ledger import Held
from oblik.tables.metering import CHANNELS, HELD, HELD_ACCEPTANCES, HELD_READINGS, HELD_UNDONE_ACCEPTANCES
from oblik_schemas.facts import Reading
from oblik_schemas.fields import Direction
from oblik_schemas.inputs import Acceptance


class Decision(NamedTuple):
    """An acceptance that was made at this time, or the undoing of it."""

    at: int
    row: Acceptance
    undone: bool = False


def take_reading(channel: ChannelDay | None, reading: Reading) -> ChannelDay:
    received = Received(
        reading.received_at or 0, reading.wh, reading.unverified_sender, reading.withdrawn, secondary=reading.secondary
    )
    if channel is None:
        return ChannelDay([] if reading.undone else [received])
    if reading.undone:
        channel.forget(received.at)
    else:
        channel.add(received)
    return channel


def take_decision(channel: ChannelDay, decision: Decision) -> None:
    field = "values_accepted" if decision.row.what == "value" else "late_accepted"
    if not decision.undone:
        setattr(channel, field, max(getattr(channel, field), decision.at))
    elif getattr(channel, field) == decision.at:
        setattr(channel, field, -1)


def hold_readings(tx: Transaction, day: date, direction: Direction, readings: list[Reading]) -> None:
    """A channel's readings are held only while they would change it, so a repeat or an undone one leaves nothing."""
    month = month_of(day)
    by_point: dict[str, list[Reading]] = defaultdict(list)
    for reading in readings:
        by_point[reading.point].append(reading)
    stored = tx.mine(CHANNELS[direction], by_point, day)
    held = tx.mine(HELD_READINGS, by_point, month)
    for point, new in by_point.items():
        kept = held.get(point, [])
        waiting = [reading for reading in kept if (reading.day, reading.direction) == (day, direction)]
        others = [reading for reading in kept if (reading.day, reading.direction) != (day, direction)]
        waiting = [reading for reading in waiting if reading not in new] + new
        before = stored.get(point) or ChannelDay()
        after = copy.copy(before)
        for reading in waiting:
            take_reading(after, reading)
        kept = others if after.received == before.received else others + waiting
        tx.put(HELD_READINGS, point, kept or None, month)
        listed = _listed(tx, [reading for reading in kept if reading.day == day], {direction: before})
        tx.put(HELD, f"readings/{point}/{day}", listed, month)


def _listed(tx: Transaction, readings: list[Reading], known: dict[Direction, ChannelDay]) -> Held | None:
    """The entry for one point's held readings of one day. `known` has those of its channels that are loaded."""
    if not readings:
        return None
    point = readings[0].point
    day = readings[0].day
    listed = Held("readings", point, max(reading.received_at or 0 for reading in readings), day)
    for direction in sorted({reading.direction for reading in readings}):
        channel = copy.copy(known.get(direction) or tx.get(CHANNELS[direction], point, day) or ChannelDay())
        listed.old += channel_rows(day, direction, channel)
        for reading in readings:
            if reading.direction == direction:
                take_reading(channel, reading)
        listed.new += channel_rows(day, direction, channel)
    return listed


def with_readings(tx: Transaction, day: date, direction: Direction, points: set[str]) -> set[str]:
    """Those of the points that have a standing reading of this day, once what is held has been applied."""
    channels = {point: copy.copy(channel) for point, channel in tx.mine(CHANNELS[direction], points, day).items()}
    for point, readings in tx.mine(HELD_READINGS, channels, month_of(day)).items():
        for reading in readings:
            if (reading.day, reading.direction) == (day, direction):
                take_reading(channels[point], reading)
    return {point for point, channel in channels.items() if channel.standing}


def hold_decision(tx: Transaction, decision: Decision) -> None:
    at, row, undone = decision
    month = month_of(row.day)
    entry = (at, row.model_dump_json().encode())
    for table, wanted in ((HELD_ACCEPTANCES, not undone), (HELD_UNDONE_ACCEPTANCES, undone)):
        others = [kept for kept in tx.get(table, row.point, month) or [] if kept != entry]
        tx.put(table, row.point, [*others, entry] if wanted else others or None, month)
    waiting = [held for held in _held_decisions(tx, row.point, month) if held.row.day == row.day]
    listed = Held("acceptances", row.point, at, row.day)
    changes = False
    for direction, channels in CHANNELS.items():
        before = tx.get(channels, row.point, row.day) or ChannelDay()
        after = copy.copy(before)
        for held in waiting:
            if held.row.direction == direction:
                take_decision(after, held)
        changes |= after != before
        listed.old += acceptance_rows(direction, before)
        listed.new += acceptance_rows(direction, after)
    tx.put(HELD, f"acceptances/{row.point}/{row.day}", listed if changes else None, month)


def release(tx: Transaction, month: str) -> tuple[list[Reading], list[Decision]]:
    """Remove and return all that this partition holds for a month."""
    tables: list[Table[Any]] = [HELD_READINGS, HELD_ACCEPTANCES, HELD_UNDONE_ACCEPTANCES]
    points = {point for table in tables for point in (*tx.keys(table, month, tx.partition), *tx.writes(table, month))}
    readings = [reading for held in tx.mine(HELD_READINGS, sorted(points), month).values() for reading in held]
    deciding = tx.mine(HELD_ACCEPTANCES, points, month) | tx.mine(HELD_UNDONE_ACCEPTANCES, points, month)
    decisions = [decision for point in sorted(deciding) for decision in _held_decisions(tx, point, month)]
    for emptied in (HELD, *tables):
        tx.drop(emptied, month)
    return readings, decisions


def _held_decisions(tx: Transaction, point: str, month: str) -> Iterator[Decision]:
    for table, undone in ((HELD_UNDONE_ACCEPTANCES, True), (HELD_ACCEPTANCES, False)):
        for at, text in tx.get(table, point, month) or []:
            yield Decision(at, Acceptance.model_validate_json(text), undone)
