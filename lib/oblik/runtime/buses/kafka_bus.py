"""The distributed bus: Apache Kafka, through kafka-python."""

import threading
import time
from collections.abc import Iterator, Mapping, Sequence
from contextlib import AbstractContextManager, contextmanager, suppress
from functools import cached_property
from typing import Any

from kafka import KafkaAdminClient, KafkaConsumer, KafkaProducer, OffsetAndMetadata, TopicPartition
from kafka.admin import ConfigResource
from kafka.errors import CoordinatorNotAvailableError, KafkaError, NoError, TopicAlreadyExistsError, for_code

from oblik.runtime.buses.bus import MAX_RECORD_BYTES, Bus, BusError, Outgoing, Place, Record, is_internal
from oblik.runtime.buses.security import kafka_options, sign_in_failure
from oblik.runtime.config import Config
from oblik.runtime.topology import Topology

# With no answer for this long the cluster counts as away. It is a little more than Kafka takes to replace a broker.
_PATIENCE_SECONDS = 12
_PATIENCE_MS = 1000 * _PATIENCE_SECONDS
# Each batch waits for the broker's disk. Half of a broker's default limit, for topics that were made beforehand.
_BATCH_BYTES = 512 * 1024
_WEEK_MS = 7 * 24 * 3600 * 1000


def client_options(config: Config) -> dict[str, Any]:
    """What every kafka-python client needs to reach the cluster."""
    patience = {"bootstrap_timeout_ms": _PATIENCE_MS, "request_timeout_ms": _PATIENCE_MS}
    return {"bootstrap_servers": config.brokers, "reconnect_backoff_max_ms": 1000, **patience, **kafka_options()}


def topic_options(topic: str, replicas: int) -> dict[str, str]:
    inputs = topic.endswith((".facts", ".readings"))
    return {
        # Facts, and what recipients were told, are kept permanently.
        "retention.ms": str(4 * _WEEK_MS if is_internal(topic) else -1),
        "retention.bytes": "-1",
        "cleanup.policy": "delete",
        "max.message.bytes": str(MAX_RECORD_BYTES),
        # The broker's time, so that a sender cannot backdate a reading.
        "message.timestamp.type": "LogAppendTime",
        "min.insync.replicas": str(min(2, replicas)),
        # So that the limit on its size holds for a record as it is read, however well its sender packed it.
        **({"compression.type": "uncompressed"} if topic.endswith(".readings") else {}),
        "unclean.leader.election.enable": "false",
        # Kafka trusts copies instead of the disk. That is not enough for facts, nor for messages with one copy.
        **({"flush.messages": "1"} if inputs or (replicas == 1 and is_internal(topic)) else {}),
    }


class _Producer(KafkaProducer):  # type: ignore[misc]
    """Sends to hundreds of topics at a cost that grows with their number, and not with its square."""

    def __init__(self, **options: Any) -> None:
        super().__init__(**options)
        self._queueing = threading.Lock()

    def send_all(self, records: Sequence[Outgoing]) -> list[Any]:
        """Queue the records, and return their futures."""
        topics = {record.topic for record in records}
        # Or it would ask about new topics one at a time, a tenth of a second apart.
        for topic in topics:
            self._metadata.add_topic(topic)
        partitions = {topic: self.partitions_for(topic) for topic in topics}
        for record in records:
            if record.partition not in partitions[record.topic]:
                raise ValueError(f"{record.topic} has no partition {record.partition}")
        with self._queueing:
            # Each new batch would wake the sender, which then goes over every topic to send that one.
            self._sender.wakeup = lambda: None
            try:
                return [self.send(r.topic, r.value, r.key.encode() or None, partition=r.partition) for r in records]
            finally:
                del self._sender.wakeup
                self._sender.wakeup()

    def _partition(self, _topic: str, partition: int, *_: object) -> int:
        # kafka-python's own check lists all topics for each record.
        return partition


class KafkaBus(Bus):
    def __init__(self, config: Config) -> None:
        self._config = config
        self._known: set[str] = set()
        self._made: dict[str, float] = {}
        self._opening = threading.Lock()
        # A consumer serves one thread at a time, and a waiting reader must not hold up the others.
        self._idle_consumers: list[Any] = []

    @cached_property
    def admin(self) -> Any:
        return KafkaAdminClient(**client_options(self._config))

    @cached_property
    def _producer(self) -> Any:
        return _Producer(
            **client_options(self._config),
            acks="all",
            enable_idempotence=True,
            linger_ms=0,
            batch_size=_BATCH_BYTES,
            metrics_enabled=False,
            max_request_size=MAX_RECORD_BYTES,
            max_block_ms=_PATIENCE_MS,
        )

    def create(self, topics: Mapping[str, int]) -> None:
        with self.administering() as admin:
            self._known.update(admin.list_topics())
            if not (missing := [topic for topic in topics if topic not in self._known]):
                return
            replicas = self._replicas()
            wanted = {
                t: {"num_partitions": topics[t], "replication_factor": replicas, "configs": topic_options(t, replicas)}
                for t in missing
            }
            for made in admin.create_topics(wanted, raise_errors=False)["topics"]:
                # Another process may have been quicker.
                if made["error_code"] not in (0, TopicAlreadyExistsError.errno):
                    raise for_code(made["error_code"])(f"{made['name']}: {made.get('error_message')}")
            self._known.update(missing)
            self._made |= dict.fromkeys(missing, time.monotonic())

    def append(self, records: Sequence[Outgoing]) -> None:
        if unknown := {record.topic: 1 for record in records if record.topic not in self._known}:
            self.create(unknown)
        with self._using("_producer") as producer:
            for future in producer.send_all(records):
                future.get(_PATIENCE_SECONDS)

    def read(self, offsets: Mapping[Place, int], wait: float = 0, limit: int = 128) -> dict[Place, list[Record]]:
        existing = self._existing({topic for topic, _ in offsets})
        wanted = {TopicPartition(*place): offset for place, offset in offsets.items() if place[0] in existing}
        if not wanted:
            time.sleep(wait)
            return {}
        with self._consumer() as consumer:
            if wait:
                _seek(consumer, wanted)
                found = consumer.poll(timeout_ms=1000 * wait, max_records=limit)
            else:
                found = _read_stored(consumer, wanted, limit)
        return {
            (place.topic, place.partition): [
                Record(r.offset, (r.key or b"").decode(errors="replace"), r.value or b"", r.timestamp * 1000)
                for r in records
            ]
            for place, records in found.items()
        }

    def end(self, topic: str, partition: int = 0) -> int:
        if not self._existing({topic}):
            return 0
        place = TopicPartition(topic, partition)
        with self._consumer() as consumer:
            return int(consumer.end_offsets([place], _PATIENCE_MS)[place])

    def partitions(self, topic: str) -> int:
        """The number of a topic's partitions; 0 if it is missing, or too new to be known."""
        return len(self.places([topic]))

    def places(self, topics: Sequence[str]) -> list[Place]:
        if not (existing := sorted(self._existing(set(topics)))):
            return []
        with self.administering() as admin:
            described = admin.describe_topics(existing)
        return [(topic["name"], number) for topic in described for number in range(len(topic["partitions"]))]

    def settings(self, topics: Sequence[str]) -> dict[str, dict[str, str]]:
        with self.administering() as admin:
            found = admin.describe_configs([ConfigResource("TOPIC", topic) for topic in topics], config_filter="all")
        return {
            topic: {name: setting["value"] for name, setting in rest.items()} for topic, rest in found["topic"].items()
        }

    def move_group(self, group: str, offsets: Mapping[Place, int]) -> bool:
        """Have a consumer group go on from these offsets. Kafka refuses while the group has members."""
        wanted = {TopicPartition(*place): OffsetAndMetadata(offset, "", -1) for place, offset in offsets.items()}
        with self.administering() as admin:
            try:
                return all(error is NoError for error in admin.alter_group_offsets(group, wanted).values())
            except CoordinatorNotAvailableError:
                # A new cluster makes its topic of groups when it is first asked.
                return False

    def topics(self, prefix: str) -> list[str]:
        with self.administering() as admin:
            names = set(admin.list_topics())
        # A broker may not have heard yet of a topic that this process has just made.
        names |= {name for name, at in self._made.copy().items() if time.monotonic() - at < _PATIENCE_SECONDS}
        self._known.update(names)
        return sorted(name for name in names if name.startswith(prefix))

    def close(self) -> None:
        opened = [self.__dict__.pop(name, None) for name in ("admin", "_producer")]
        for client in filter(None, [*opened, *self._idle_consumers]):
            _abandon(client)
        self._idle_consumers.clear()

    def administering(self) -> AbstractContextManager[Any]:
        """The admin client, with its errors as `BusError`."""
        return self._using("admin")

    def _replicas(self) -> int:
        """Copies of a new topic: as many as the facts have. Counting brokers would give too few while one is down."""
        if self._config.kafka_replicas:
            return self._config.kafka_replicas
        if (facts := Topology(self._config.area, 1).facts) in self._known:
            for partition in self.admin.describe_topics([facts])[0]["partitions"]:
                return len(partition["replica_nodes"])
        return min(3, len(self.admin.describe_cluster()["brokers"]))

    def _existing(self, topics: set[str]) -> set[str]:
        if not topics <= self._known:
            self.topics("")
        return topics & self._known

    @contextmanager
    def _using(self, name: str) -> Iterator[Any]:
        """Use a client, and replace it if it fails: it may stay broken, or still hold records to send late."""
        if not self._opening.acquire(timeout=_PATIENCE_SECONDS):
            raise BusError("Kafka cannot be reached")
        try:
            with _as_bus_error(self._config):
                client = getattr(self, name)
        finally:
            self._opening.release()
        try:
            with _as_bus_error(self._config):
                yield client
        except BusError:
            if self.__dict__.get(name) is client:
                self.__dict__.pop(name, None)
                threading.Thread(target=_abandon, args=(client,), daemon=True).start()
            raise

    @contextmanager
    def _consumer(self) -> Iterator[Any]:
        with _as_bus_error(self._config):
            try:
                consumer = self._idle_consumers.pop()
            except IndexError:
                consumer = KafkaConsumer(
                    **client_options(self._config),
                    enable_auto_commit=False,
                    auto_offset_reset="earliest",
                    allow_auto_create_topics=False,
                    isolation_level="read_committed",
                    fetch_max_wait_ms=100,
                    # Also the least time between two questions about new topics.
                    retry_backoff_ms=10,
                )
            try:
                yield consumer
            except BaseException:
                _abandon(consumer)
                raise
            self._idle_consumers.append(consumer)


def _seek(consumer: Any, offsets: dict[Any, int]) -> None:
    """Move to the offsets, but only where it must: a seek throws away what was fetched ahead."""
    if moved := consumer.assignment() != set(offsets):
        consumer.assign(list(offsets))
    for place, offset in offsets.items():
        if moved or consumer.position(place, _PATIENCE_MS) != offset:
            consumer.seek(place, offset)


def _read_stored(consumer: Any, offsets: dict[Any, int], limit: int) -> Any:
    try:
        ends = consumer.end_offsets(list(offsets), _PATIENCE_MS)
    except KeyError:
        # Among several, kafka-python drops a partition whose leader it does not know. Asked alone, it waits for it.
        ends = {place: consumer.end_offsets([place], _PATIENCE_MS)[place] for place in offsets}
    if not (behind := {place: offset for place, offset in offsets.items() if offset < ends[place]}):
        return {}
    _seek(consumer, behind)
    deadline = time.monotonic() + _PATIENCE_SECONDS
    while not (found := consumer.poll(timeout_ms=200, max_records=limit)):
        # A transaction's markers, and expired records, take up offsets but are never returned.
        if all((consumer.position(place, _PATIENCE_MS) or 0) >= ends[place] for place in behind):
            break
        if time.monotonic() > deadline:
            raise BusError(f"Kafka has not sent the records of {next(iter(behind)).topic}")
    return found


def _abandon(client: Any) -> None:
    with suppress(KafkaError, OSError, RuntimeError):
        if isinstance(client, KafkaProducer):
            # Its own `close` insists on sending what it holds, and stays open if it cannot.
            client._sender.force_close()
            client._sender.join(_PATIENCE_SECONDS)
            client.close(timeout=0)
        else:
            client.close()


@contextmanager
def _as_bus_error(config: Config) -> Iterator[None]:
    try:
        yield
    except KafkaError as error:
        if "Unable to bootstrap" in str(error) and (failure := sign_in_failure(config.brokers)):
            raise failure from error
        raise BusError(f"Kafka: {error}") from error
