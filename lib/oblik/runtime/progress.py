"""How far each worker has got, and whether anything is still on its way."""

import math
import time
from collections.abc import Callable, Iterable

import msgspec

from oblik.runtime.buses.bus import Bus
from oblik.runtime.store import Store
from oblik.runtime.topology import LEDGER, WORKERS


class Position(msgspec.Struct):
    """One partition's progress. It is rewritten by every commit, which is what shuts out a stale worker."""

    offset: int = 0
    sent: dict[str, int] = {}
    applied: dict[str, int] = {}
    # It holds provisional results that it has yet to pass on; or, for the ledger, it has a run to end.
    pending: bool = False
    commits: int = 0
    # The parts of its overflow that it has yet to send.
    parts_left: int = 0


class LostState(Exception):
    """The tables and the bus no longer agree, so working on would give wrong figures."""

    def __init__(self, cause: str) -> None:
        super().__init__(f"{cause}; run `oblik rebuild`")
        self.cause = cause


def address(service: str, partition: int) -> str:
    return f"{service}:{partition}"


def decode_position(value: bytes | None) -> Position:
    return msgspec.msgpack.decode(value, type=Position) if value else Position()


def position(store: Store, service: str, partition: int = 0) -> Position:
    return decode_position(store.client.get(store.key(service, partition, "position")))


def all_partitions(store: Store) -> list[tuple[str, int]]:
    return [(service, partition) for service in WORKERS for partition in store.topology.partitions_of(service)]


def positions(store: Store) -> dict[str, Position]:
    places = all_partitions(store)
    values = store.fetch_positions(places)
    return {address(*place): decode_position(value) for place, value in zip(places, values, strict=True)}


def backlog(store: Store) -> dict[str, int]:
    """For each service, the messages sent to it that it has not applied.

    What was applied is read before what was sent. Both only grow, so if they are equal, there was a moment
    between the two reads when nothing was on its way.
    """
    receivers = positions(store)
    senders = positions(store)
    waiting = dict.fromkeys(WORKERS, 0)
    for source, sender in senders.items():
        for target, count in sender.sent.items():
            waiting[target.split(":")[0]] += count - receivers[target].applied.get(source, 0)
    return waiting


def at_rest(store: Store, services: Iterable[str]) -> bool:
    waiting = backlog(store)
    return not any(waiting[service] for service in services)


def wait_until_done(
    store: Store,
    bus: Bus,
    timeout: float,
    report: Callable[[int], None] = lambda left: None,
    published: bool = False,
    longest: float = math.inf,
) -> bool:
    """Wait until the facts stored so far have had all their effects, and if `published`, until those are sent out.

    It gives up after `timeout` seconds in which no worker has committed anything, or after `longest` in all.
    """
    end = bus.end(store.topology.facts)
    commits = -1
    deadline = 0.0
    last_deadline = time.monotonic() + longest
    while True:
        ledger = position(store, LEDGER)
        # The ledger is pending while a run is being made.
        left = max(0, end - ledger.offset) + ledger.pending
        if published:
            left += sum(place.pending for place in positions(store).values())
        left += sum(backlog(store).values())
        if published and not left:
            left = sum(place.pending for place in positions(store).values()) + unsent(store)
        report(left)
        latest_commits = sum(place.commits for place in positions(store).values())
        if latest_commits != commits:
            commits = latest_commits
            deadline = time.monotonic() + timeout
        if not left or time.monotonic() > min(deadline, last_deadline):
            return not left
        time.sleep(0.05)


def unsent(store: Store) -> int:
    """The number of outboxes and overflows whose records are committed, and may not be on the bus yet."""
    keys = ([store.key(*place, name) for name in ("outbox", "overflow")] for place in all_partitions(store))
    return sum(store.client.exists(*pair) for pair in keys)
