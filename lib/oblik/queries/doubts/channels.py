"""Doubts about readings: what the checks suspect, and what waits to be accepted."""

from collections.abc import Iterator, Mapping
from datetime import date

from oblik.rules.checks.grid import OF_CHANNELS
from oblik.rules.checks.summaries import Suspicion
from oblik.rules.daily.channel import ChannelDay
from oblik.rules.time.days import days_of
from oblik.runtime.store import View
from oblik.tables.balances import DayBalance
from oblik.tables.boundary_doubts import boundary_doubts, boundary_suspicions
from oblik.tables.checks import CHANNEL_SUSPICIONS, Doubt
from oblik.tables.metering import BOUNDARY, CHANNELS, WITHHELD
from oblik_schemas.fields import Direction


def channel_doubts(view: View, month: str, balances: Mapping[date, DayBalance]) -> Iterator[Doubt]:
    boundary = set(view.keys(BOUNDARY))
    at_boundary = boundary_suspicions(view, boundary, month)
    for day, balance in balances.items():
        yield from boundary_doubts(view, at_boundary, day, balance)
    dark = {day for day, balance in balances.items() if balance.inflow.measured and not any(balance.inflow.wh)}
    for direction, table in CHANNEL_SUSPICIONS.items():
        for point, days in view.scan(table, month):
            for number, suspicion in days:
                day = days_of(month)[number - 1]
                if suspicion.code == "stuck-at-zero" and day in dark:
                    continue
                if point not in boundary or suspicion.code not in OF_CHANNELS:
                    yield Doubt(suspicion, month, day, point, direction)
    yield from _withheld(view, month)


def _withheld(view: View, month: str) -> Iterator[Doubt]:
    by_day: dict[tuple[date, Direction], dict[str, list[str]]] = {}
    for key, reasons in view.scan(WITHHELD, month):
        day_text, word, point = key.split("/", 2)
        by_day.setdefault((date.fromisoformat(day_text), "out" if word == "out" else "in"), {})[point] = reasons
    for (day, direction), points in by_day.items():
        for point, channel in view.many(CHANNELS[direction], points, day).items():
            for reason in points[point]:
                yield Doubt(_left_out(f"withheld-{reason}", channel), month, day, point, direction)


def _left_out(code: str, channel: ChannelDay) -> Suspicion:
    """The hours last received that are not the ones in use, against those that are."""
    latest = {hour: wh for reading in channel.standing for hour, wh in enumerate(reading.wh) if wh is not None}
    hours = [hour for hour, wh in latest.items() if wh != channel.at_meter[hour]]
    seen = sum(latest[hour] for hour in hours)
    used = sum(channel.wh[hour] or 0 for hour in hours)
    return Suspicion(code, seen, used, abs(seen - used))
