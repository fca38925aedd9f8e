"""Running the facts through the handlers again, apart from the real topics."""

from collections import defaultdict, deque
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from itertools import islice
from typing import TYPE_CHECKING, Any

import msgspec

from oblik.installation.errors import Refused
from oblik.installation.handle import Installation
from oblik.operations.published_diff import PublishedDiff
from oblik.runtime.buses.bus import Bus, Outgoing, Place, Record, is_internal
from oblik.runtime.envelope import Envelope, encode
from oblik.runtime.inline import Inline
from oblik.runtime.progress import position
from oblik.runtime.topology import LEDGER, SETTLEMENT
from oblik.runtime.transaction import Transaction
from oblik.runtime.worker import Service
from oblik.tables.ledger import CALENDAR
from oblik_schemas.facts import FORMAT
from oblik_schemas.messages import Now

if TYPE_CHECKING:
    from oblik.operations.published_runs import PublishedRuns


def replay(
    installation: Installation,
    workers: Mapping[str, Service],
    end: int,
    diff: PublishedDiff,
    runs: "PublishedRuns",
    floor: int,
    report: Callable[[str], None],
) -> None:
    """Replay the facts. The settlement gets the time only at the end, so it issues no report for a past moment."""
    store = installation.store
    topology = installation.store.topology
    bus = _ReplayBus(installation, end, diff)
    services = dict(workers)
    services[LEDGER] = _with_floor(runs.in_ledger(services[LEDGER]), floor)
    timeless = services | {SETTLEMENT: _without_time(runs.in_settlement(services[SETTLEMENT]))}
    Inline(timeless.values(), store, bus, strict=False).drain(
        stepped=lambda: report(f"Replaying fact {position(store, LEDGER).offset:,} of {end:,}")
    )
    report("Comparing the closed months")
    runs.restore_daily_graphs()
    if (calendar := installation.view.get(CALENDAR, "")) and calendar.live:
        report("Taking over the reports")
        now = Envelope(FORMAT, topology.area, msgspec.Raw(encode(Now(calendar.now))))
        bus.append([Outgoing(topology.inbox(SETTLEMENT), 0, "", encode(now))])
        Inline(services.values(), store, bus, strict=False).drain()


def _without_time(settlement: Service) -> Service:
    def handle(tx: Transaction, messages: list[Any]) -> None:
        # One at a time, so that a count in `tx.done` keeps its meaning.
        if not isinstance(messages[0], Now):
            settlement.handle(tx, messages[:1])
        tx.done = 1 if tx.done is None else tx.done

    return replace(settlement, handle=handle)


def _with_floor(ledger: Service, floor: int) -> Service:
    def handle(tx: Transaction, facts: list[Any]) -> None:
        ledger.handle(tx, facts)
        if (calendar := tx.get(CALENDAR, "")) and calendar.version_floor != floor:
            calendar.version_floor = floor
            tx.put(CALENDAR, "", calendar)

    return replace(ledger, handle=handle)


class _ReplayBus(Bus):
    """Facts come from the real bus, internal messages stay in memory, and public events go to `diff`."""

    def __init__(self, installation: Installation, end: int, diff: PublishedDiff) -> None:
        self._bus = installation.bus
        self._facts = (installation.store.topology.facts, 0)
        self._end = end
        self._diff = diff
        self._queues: dict[Place, deque[Record]] = defaultdict(deque)
        self._ends: dict[Place, int] = defaultdict(int)

    def append(self, records: Sequence[Outgoing]) -> None:
        for topic, partition, key, value in records:
            if is_internal(topic):
                self._queues[topic, partition].append(Record(self._ends[topic, partition], key, value, 0))
                self._ends[topic, partition] += 1
        # A fact that the ledger sends itself again is in the log already.
        self._diff.replayed(r for r in records if not is_internal(r.topic) and r.topic != self._facts[0])

    def read(self, offsets: Mapping[Place, int], wait: float = 0, limit: int = 128) -> dict[Place, list[Record]]:
        for place, offset in offsets.items():
            while (queue := self._queues[place]) and queue[0].offset < offset:
                queue.popleft()
        if not self._queues[self._facts] and (offset := offsets[self._facts]) < self._end:
            if not (records := self._bus.read({self._facts: offset}, limit=limit).get(self._facts)):
                raise Refused(f"facts {offset} to {self._end - 1} cannot be read")
            self._queues[self._facts] += records[: self._end - offset]
        return {place: list(islice(self._queues[place], limit)) for place in offsets if self._queues[place]}

    def end(self, topic: str, partition: int = 0) -> int:
        return self._end if (topic, partition) == self._facts else self._ends[topic, partition]

    def topics(self, prefix: str) -> list[str]:
        return self._bus.topics(prefix)

    def create(self, topics: Mapping[str, int]) -> None:
        """Do nothing: a queue is made by its first record."""

    def close(self) -> None:
        """Do nothing: the real bus belongs to the installation."""
