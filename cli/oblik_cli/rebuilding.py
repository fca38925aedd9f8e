"""Making all state again from the facts."""

import shutil
import time
from collections import defaultdict, deque
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import ExitStack, closing
from dataclasses import dataclass, replace
from itertools import islice
from typing import Any

import msgspec

from oblik.intake.desk import Desk, Refused
from oblik.models.ledger import CALENDAR
from oblik.runtime import valkey
from oblik.runtime.bus import Bus, Outgoing, Place, Record, is_internal
from oblik.runtime.config import Config
from oblik.runtime.envelope import encode
from oblik.runtime.inline import Inline
from oblik.runtime.installation import UNFINISHED, installation_key, write_mark
from oblik.runtime.progress import position
from oblik.runtime.store import Store
from oblik.runtime.stream_bus import StreamBus
from oblik.runtime.told import Told
from oblik.runtime.topology import LEDGER, METERING, WORKERS, Topology
from oblik.runtime.transaction import Transaction
from oblik.runtime.worker import DEAD_LETTERS, Service
from oblik_cli import locks
from oblik_cli.checks import check_folder, on_kafka
from oblik_cli.wiring import connected, create_topics, service

Report = Callable[[str], None]

_START_OF_2026 = 1_767_225_600
# The API also shows versions that were never published, which are a little above those that were.
_VERSIONS_TO_SPARE = 100_000
_SESSION_SECONDS = 30


@dataclass(frozen=True)
class Rebuilt:
    facts: int
    events_sent: int
    failed_messages: int


def rebuild_installation(config: Config, report: Report) -> Rebuilt:
    if not (config.redis or config.kafka or config.data.is_dir()):
        raise Refused(f"{config.data} does not exist; set --data")
    check_folder(config)
    with ExitStack() as held:
        held.enter_context(locks.alone(config, pause=True))
        if config.redis is None:
            held.enter_context(valkey.running(config))
        if config.kafka:
            _recall_partitions(config)
        return rebuild(held.enter_context(connected(config)), report)


def rebuild(desk: Desk, report: Report = lambda doing: None) -> Rebuilt:
    """No service may be running. Until the last step none will start, and every step can be done again."""
    store, key = desk.store, installation_key(desk.store.config)
    end = _whole_facts(desk)
    create_topics(desk)
    _move_groups(desk)
    store.config.data.mkdir(parents=True, exist_ok=True, mode=0o700)
    with closing(Told(store.config.data / ".rebuild.sqlite")) as told:
        _read_published(desk, told, report)
        floor = _version_floor(desk, told)
        store.client.hset(key, mapping={UNFINISHED: "rebuild", "version_floor": floor})
        _wipe(store)
        services = [_with_floor(service(name), floor) if name == LEDGER else service(name) for name in WORKERS]
        replay = Inline(services, store, _ReplayBus(desk, end, told), strict=False)
        replay.drain(stepped=lambda: report(f"Replaying fact {position(store, LEDGER).offset:,} of {end:,}"))
        report("Sending what was never published")
        sent = append_all(desk.bus, told.untold(floor))
    resume_at_ends(desk)
    if (calendar := desk.view.get(CALENDAR, "")) and desk.clock.shifted and desk.clock.now() < calendar.now:
        desk.clock.move_to(calendar.now)
    write_mark(store.config)
    store.client.hdel(key, UNFINISHED)
    failed = sum(letter.readable for table in DEAD_LETTERS.values() for _, letter in desk.view.scan(table))
    return Rebuilt(end, sent, failed)


def append_all(bus: Bus, records: Iterator[Outgoing]) -> int:
    count = 0
    while batch := list(islice(records, 64)):
        bus.append(batch)
        count += len(batch)
    return count


def resume_at_ends(desk: Desk) -> None:
    """The state already has the effects of every internal message, so workers go on from their topics' ends."""
    store = desk.store
    for name in WORKERS:
        for (topic, partition), end in _ends(desk, name).items() if name != LEDGER else ():
            moved = msgspec.structs.replace(position(store, name, partition), offset=end)
            store.client.set(store.key(name, partition, "position"), encode(moved))
            if isinstance(desk.bus, StreamBus):
                desk.bus.forget(store.client, (topic, partition), end)
    _move_groups(desk)


class _ReplayBus(Bus):
    """Facts come from the real bus, internal messages stay in memory, and public events go to `told`."""

    def __init__(self, desk: Desk, end: int, told: Told) -> None:
        self._bus, self._facts, self._end, self._told = desk.bus, (desk.store.topology.facts, 0), end, told
        self._queues: dict[Place, deque[Record]] = defaultdict(deque)
        self._ends: dict[Place, int] = defaultdict(int)

    def append(self, records: Sequence[Outgoing]) -> None:
        for topic, partition, key, value in records:
            if is_internal(topic):
                self._queues[topic, partition].append(Record(self._ends[topic, partition], key, value, 0))
                self._ends[topic, partition] += 1
        # A fact that the ledger sends itself again is in the log already.
        self._told.replayed(r for r in records if not is_internal(r.topic) and r.topic != self._facts[0])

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
        """A queue is made by its first record."""

    def close(self) -> None:
        """The real bus is the desk's."""


def _whole_facts(desk: Desk) -> int:
    """Their number. Nothing is wiped unless every one is there."""
    facts, count = desk.store.topology.facts, 0
    if isinstance(desk.bus, StreamBus):
        desk.bus.remember()
    for records in desk.bus.scan((facts, 0)):
        if records[-1].offset != count + len(records) - 1:
            break
        count += len(records)
    if count < max(desk.bus.end(facts), position(desk.store, LEDGER).offset):
        raise Refused(f"facts from number {count} on are missing from {facts}, so a rebuild would lose data")
    if not count:
        raise Refused(f"{facts} has no facts; check --data, OBLIK_AREA and OBLIK_KAFKA")
    return count


def _read_published(desk: Desk, told: Told, report: Report) -> None:
    topology = desk.store.topology
    for topic in desk.bus.topics(topology.prefix):
        if not is_internal(topic) and topic != topology.facts and not topic.endswith(".readings"):
            for records in desk.bus.scan((topic, 0)):
                report(f"Reading {topic}")
                told.published(Outgoing(topic, 0, record.key, record.value) for record in records)


def _version_floor(desk: Desk, told: Told) -> int:
    """The time counts too, because the topics of a restored backup lack the versions that were sent after it."""
    before = int(desk.store.client.hget(installation_key(desk.store.config), "version_floor") or 0)
    return max(int(time.time()) - _START_OF_2026, max(before, told.highest_version) + _VERSIONS_TO_SPARE)


def _wipe(store: Store) -> None:
    keys = store.client.scan_iter(f"oblik:{{{store.config.area}:*", count=1000)
    while batch := list(islice(keys, 1000)):
        store.client.unlink(*batch)
    if store.archive.folder.exists():
        shutil.rmtree(store.archive.folder)


def _with_floor(ledger: Service, floor: int) -> Service:
    def handle(tx: Transaction, facts: list[Any]) -> None:
        ledger.handle(tx, facts)
        if (calendar := tx.get(CALENDAR, "")) and calendar.version_floor != floor:
            calendar.version_floor = floor
            tx.put(CALENDAR, "", calendar)

    return replace(ledger, handle=handle)


def _ends(desk: Desk, name: str) -> dict[Place, int]:
    topic = desk.store.topology.inbox(name)
    return {(topic, partition): desk.bus.end(topic, partition) for partition in desk.store.topology.partitions_of(name)}


def _move_groups(desk: Desk) -> None:
    """This also proves that no worker runs on another machine. A killed one stays in its group for some seconds."""
    deadline = time.monotonic() + _SESSION_SECONDS
    for name in WORKERS if (bus := on_kafka(desk)) else ():
        while bus and not bus.move_group(f"{desk.store.topology.prefix}{name}", _ends(desk, name)):
            if time.monotonic() > deadline:
                raise Refused(f"Kafka will not reset the group of the {name}; is every service stopped?")
            time.sleep(0.5)


def _recall_partitions(config: Config) -> None:
    """With Redis and the data folder both lost, only Kafka knows their number."""
    from oblik.runtime.kafka_bus import KafkaBus

    with closing(KafkaBus(config)) as bus, closing(Store(config)) as store:
        if partitions := bus.partitions(Topology(config.area, 1).inbox(METERING)):
            store.client.hset(installation_key(config), "partitions", partitions)
