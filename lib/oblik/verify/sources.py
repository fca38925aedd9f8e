"""Where a supplier's events come from. Each is given with its place, for error messages."""

import json
from collections.abc import Iterator
from contextlib import closing
from pathlib import Path
from urllib.parse import quote

import httpx

from oblik.runtime.buses.bus import Bus
from oblik.runtime.config import Config
from oblik.runtime.topology import Topology

_FEEDS = ("graphs", "sites")
_PAGE = 100
Placed = tuple[str, object]


class UnreadableEvents(Exception):
    pass


def from_file(path: Path) -> Iterator[Placed]:
    """Read a file with one event on each line."""
    with path.open("rb") as file:
        for number, line in enumerate(file, 1):
            if line.strip():
                yield _parsed(f"{path}, line {number}", line)


def from_kafka(config: Config, supplier: str) -> Iterator[Placed]:
    # Imported late, so that the other sources do not pay for loading Kafka's client.
    from oblik.runtime.buses.kafka_bus import KafkaBus

    with closing(KafkaBus(config)) as bus:
        yield from from_bus(bus, Topology(config.area, 1), supplier)


def from_bus(bus: Bus, topology: Topology, supplier: str) -> Iterator[Placed]:
    for feed in _FEEDS:
        place = (topology.supplier_topic(supplier, feed), 0)
        offset = 0
        while records := bus.read({place: offset}, limit=_PAGE).get(place):
            yield from (_parsed(f"{place[0]}, offset {record.offset}", record.value) for record in records)
            offset = records[-1].offset + 1


def from_url(url: str, token: str | None, supplier: str) -> Iterator[Placed]:
    if not (token and token.isascii() and token.isprintable()):
        raise UnreadableEvents("--url needs the supplier's token, in OBLIK_TOKEN or --token")
    try:
        client = httpx.Client(base_url=url, headers={"Authorization": f"Bearer {token.strip()}"}, timeout=60)
    except httpx.InvalidURL as error:
        raise UnreadableEvents(f"{url} is not an address: {error}") from None
    with client:
        yield from from_api(client, supplier)


def from_api(client: httpx.Client, supplier: str) -> Iterator[Placed]:
    """Read the events by HTTP. `client` has the gateway's address and the supplier's token."""
    for feed in _FEEDS:
        offset = 0
        while True:
            items, following = _page(client, f"/v1/suppliers/{quote(supplier, safe='')}/events/{feed}", offset)
            if not items or following <= offset:
                break
            yield from ((f"the {feed} feed, from offset {offset}", item) for item in items)
            offset = following


def _page(client: httpx.Client, path: str, offset: int) -> tuple[list[object], int]:
    try:
        answer = client.get(path, params={"offset": offset, "limit": _PAGE})
    except httpx.HTTPError as error:
        raise UnreadableEvents(f"cannot reach {client.base_url}: {error}") from None
    if answer.status_code != 200:
        raise UnreadableEvents(f"{answer.url} answered {answer.status_code}: {answer.text[:200]}")
    try:
        page = answer.json()
        return list(page["items"]), int(page["next_offset"])
    except (ValueError, KeyError, TypeError):
        raise UnreadableEvents(f"{answer.url} did not answer with events; is it Oblik's gateway?") from None


def _parsed(place: str, text: bytes) -> Placed:
    try:
        return place, json.loads(text)
    except (ValueError, RecursionError) as error:
        raise UnreadableEvents(f"{place}: not JSON in UTF-8 ({error}); put one event on each line") from None
