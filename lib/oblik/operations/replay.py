"""Running the facts through the handlers again, apart from the real topics."""

from collections import defaultdict, deque
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace
from itertools import islice
from typing import TYPE_CHECKING, Any

import msgspec

from oblik.installation.clock_repairs import Restamper
from oblik.installation.errors import Refused
from oblik.installation.handle import Installation
from oblik.operations.published_diff import PublishedDiff
from oblik.rules.time.days import days_of
from oblik.runtime.buses.bus import Bus, Outgoing, Place, Record, is_internal
from oblik.runtime.envelope import Envelope, encode
from oblik.runtime.inline import Inline
from oblik.runtime.progress import all_partitions, position
from oblik.runtime.store import Store
from oblik.runtime.topology import LEDGER, SETTLEMENT
from oblik.runtime.transaction import Transaction
from oblik.runtime.worker import Service
from oblik.tables.ledger import CALENDAR, read_situation
from oblik_schemas.facts import FORMAT, Close, Tick
from oblik_schemas.messages import Now

if TYPE_CHECKING:
    from oblik.operations.published_runs import PublishedRuns


def replay(
    installation: Installation,
    workers: Mapping[str, Service],
    end: int,
    restamper: Restamper,
    diff: PublishedDiff,
    runs: "PublishedRuns",
    floor: int,
    report: Callable[[str], None],
) -> None:
    """Replay the facts. The settlement gets the time only at the end, so it issues no report for a past moment."""
    store = installation.store
    topology = installation.store.topology
    bus = ReplayBus(installation.bus, store, end, restamper, diff.replayed)
    services = dict(workers)
    services[LEDGER] = _with_floor(runs.in_ledger(with_true_times(services[LEDGER], restamper)), floor)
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


def with_true_times(ledger: Service, restamper: Restamper) -> Service:
    """Give orders to close their true time. The clock did not tick after a jump, so they must bring their cutoffs."""

    def handle(tx: Transaction, facts: list[Any]) -> None:
        order = facts[0]
        if not (isinstance(order, Close) and order.at in restamper.orders):
            return ledger.handle(tx, facts)
        at = restamper.orders[order.at]
        situation = read_situation(tx)
        last_day = days_of(order.month)[-1]
        if situation.operational(last_day) or at < situation.law.cutoff(last_day):
            return ledger.handle(tx, [msgspec.structs.replace(order, at=at)])
        ledger.handle(tx, [Tick(at=at)])
        tx.done = 0

    return replace(ledger, handle=handle)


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


class ReplayBus(Bus):
    """Facts come from the real bus, internal messages stay in memory, and public events go to `publish`."""

    def __init__(
        self, bus: Bus, store: Store, end: int, restamper: Restamper, publish: Callable[[Iterable[Outgoing]], None]
    ) -> None:
        """It goes on from where the workers of `store` are, which must be at rest."""
        self._bus = bus
        self._facts = (store.topology.facts, 0)
        self._end = end
        self._restamper = restamper
        self._publish = publish
        self._queues: dict[Place, deque[Record]] = defaultdict(deque)
        self._ends = {
            (store.topology.inbox(service), partition): position(store, service, partition).offset
            for service, partition in all_partitions(store)
        }

    def append(self, records: Sequence[Outgoing]) -> None:
        for topic, partition, key, value in records:
            if is_internal(topic):
                self._queues[topic, partition].append(Record(self._ends[topic, partition], key, value, 0))
                self._ends[topic, partition] += 1
        # A fact that the ledger sends itself again is in the log already.
        self._publish(r for r in records if not is_internal(r.topic) and r.topic != self._facts[0])

    def read(self, offsets: Mapping[Place, int], wait: float = 0, limit: int = 128) -> dict[Place, list[Record]]:
        for place, offset in offsets.items():
            while (queue := self._queues[place]) and queue[0].offset < offset:
                queue.popleft()
        if not self._queues[self._facts] and (offset := offsets[self._facts]) < self._end:
            if not (records := self._bus.read({self._facts: offset}, limit=limit).get(self._facts)):
                raise Refused(f"facts {offset} to {self._end - 1} cannot be read")
            self._queues[self._facts] += map(self._restamper.restamped, records[: self._end - offset])
        return {place: list(islice(self._queues[place], limit)) for place in offsets if self._queues[place]}

    def end(self, topic: str, partition: int = 0) -> int:
        return self._end if (topic, partition) == self._facts else self._ends.get((topic, partition), 0)

    def topics(self, prefix: str) -> list[str]:
        return self._bus.topics(prefix)

    def create(self, topics: Mapping[str, int]) -> None:
        """Do nothing: a queue is made by its first record."""

    def close(self) -> None:
        """Do nothing: the real bus belongs to the installation."""
