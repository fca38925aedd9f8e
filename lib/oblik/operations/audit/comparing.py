"""Comparing one day's figures. Versions and causes depend on timing, and are left out."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from datetime import date
from typing import Any, NamedTuple

import msgspec

from oblik.rules.daily.channel import ChannelDay
from oblik.runtime.store import View
from oblik.runtime.tables import Table
from oblik.tables.balances import BALANCES, DayBalance, day_balance
from oblik.tables.graphs import GRAPHS, SUMS, StoredGraph, Sum
from oblik.tables.metering import CHANNELS

# By name: hours in Wh, or a word. What is empty, or zero in every hour, is left out.
Figures = dict[str, Any]


class Discrepancy(NamedTuple):
    day: date
    # `stored` or `published`.
    where: str
    subject: str
    found: str
    expected: str


def stored_differences(shadow: View, live: View, day: date) -> Iterator[Discrepancy]:
    tables: list[tuple[str, Table[Any], Callable[[Any], Figures]]] = [
        *((f"channel {direction} of", table, _channel) for direction, table in CHANNELS.items()),
        ("graph of", GRAPHS, _site_graph),
        ("sum of", SUMS, _sum),
        ("balance", BALANCES, _balance),
    ]
    for label, table, figures in tables:
        for partition in live.topology.partitions_of(table.service):
            expected = shadow.store.fetch_all(table, day, partition)
            found = live.store.fetch_all(table, day, partition)
            for key in expected.keys() | found.keys():
                if expected.get(key) != found.get(key):
                    sides = (_read(table, figures, side.get(key)) for side in (found, expected))
                    yield from _compare(day, "stored", f"{label} {key}".strip(), *sides)


def published_differences(shadow: View, events: Iterable[tuple[str, bytes]], day: date) -> Iterator[Discrepancy]:
    topology = shadow.topology
    expected: dict[tuple[str, str], Figures] = {}
    for site, graph in shadow.scan(GRAPHS, day):
        if graph.supplier:
            expected[topology.supplier_topic(graph.supplier, "sites"), site] = {"Wh": graph.wh, "series": graph.series}
    balance = day_balance(shadow, day)
    for supplier, its_day in balance.suppliers.items() if balance else ():
        hours = {"a": its_day.metered.a, "a1": its_day.metered.a1, "b": its_day.b, "total": its_day.total}
        expected[topology.supplier_topic(supplier, "graphs"), ""] = _without_zeros(
            hours | {"wholesale": its_day.wholesale}
        )
    found = _standing(events)
    for topic, site in expected.keys() | found.keys():
        subject = f"graph of {site} on {topic}" if site else f"graph on {topic}"
        yield from _compare(day, "published", subject, found.get((topic, site), {}), expected.get((topic, site), {}))


def _standing(events: Iterable[tuple[str, bytes]]) -> dict[tuple[str, str], Figures]:
    """What a recipient has, by topic and site: of each subject, the highest version."""
    versions: dict[tuple[str, str], int] = {}
    standing = {}
    for topic, value in events:
        # Whoever may write to a topic can put anything there.
        with suppress(msgspec.DecodeError, UnicodeError, LookupError, TypeError):
            for site, version, figures in _statements(msgspec.json.decode(value)):
                if version >= versions.get((topic, site), 0):
                    versions[topic, site] = version
                    standing[topic, site] = figures
    return standing


def _statements(event: dict[str, Any]) -> Iterator[tuple[str, int, Figures]]:
    if event["type"] == "site-graphs":
        for graph in event["sites"]:
            figures = {"Wh": graph["wh"], "series": graph["series"]} if graph["series"] else {}
            yield graph["site"], graph["version"], figures
    elif event["type"] == "graph":
        names = ("a", "a1", "b", "total", "wholesale")
        hours = {name: [hour[f"{name}_wh"] for hour in event["hours"]] for name in names}
        yield "", event["version"], _without_zeros(hours)


def _read(table: Table[Any], figures: Callable[[Any], Figures], value: bytes | None) -> Figures:
    try:
        return figures(table.decode(value)) if value else {}
    except (msgspec.DecodeError, UnicodeError, LookupError, ValueError):
        return {"entry": "unreadable"}


def _channel(channel: ChannelDay) -> Figures:
    return _without_zeros({"Wh": channel.wh})


def _site_graph(graph: StoredGraph) -> Figures:
    if not graph.supplier:
        return {}
    substituted = ", ".join(str(hour + 1) for hour in graph.substituted_hours) or "none"
    return {"Wh": graph.wh, "supplier": graph.supplier, "series": graph.series, "substituted hours": substituted}


def _sum(total: Sum) -> Figures:
    return _without_zeros({"a": total.a, "a1": total.a1})


def _balance(balance: DayBalance) -> Figures:
    hours = {"inflow": balance.inflow.wh, "residual": balance.residual, "losses": balance.losses}
    for supplier, graph in balance.suppliers.items():
        series = {"a": graph.metered.a, "a1": graph.metered.a1, "b": graph.b, "wholesale": graph.wholesale}
        hours |= {f"{name} of {supplier}": wh for name, wh in series.items()}
    return _without_zeros(hours) | {"status": balance.status}


def _without_zeros(hours: dict[str, Any]) -> Figures:
    return {name: wh for name, wh in hours.items() if any(wh)}


def _compare(day: date, where: str, subject: str, found: Figures, expected: Figures) -> Iterator[Discrepancy]:
    """The subject's first figure that differs, if any does."""
    for name in expected | found:
        sides = (found.get(name), expected.get(name))
        if sides[0] == sides[1]:
            continue
        if all(isinstance(side, list) for side in sides) and len(found[name]) == len(expected[name]):
            hour = next(hour for hour, wh in enumerate(found[name]) if wh != expected[name][hour])
            sides = (found[name][hour], expected[name][hour])
            name = f"{name}, hour {hour + 1}"
        yield Discrepancy(day, where, f"{subject}: {name}", *map(_shown, sides))
        return


def _shown(figure: Any) -> str:
    if isinstance(figure, list):
        return f"{len(figure)} hours, {sum(filter(None, figure))} in all"
    return "nothing" if figure is None else str(figure)
