"""The distributed bus: Apache Kafka, through kafka-python."""

import threading
import time
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from functools import cached_property
from typing import Any

from kafka import KafkaAdminClient, KafkaConsumer, KafkaProducer, TopicPartition
from kafka.admin import NewTopic
from kafka.errors import KafkaError, TopicAlreadyExistsError

from oblik.runtime.bus import Bus, BusError, Outgoing, Place, Record
from oblik.runtime.config import Config
from oblik.runtime.security import kafka_options

MAX_RECORD_BYTES = 32 << 20
_PATIENCE_SECONDS = 30
_WEEK_MS = 7 * 24 * 3600 * 1000


def client_options(config: Config) -> dict[str, Any]:
    """What every kafka-python client needs to reach the cluster."""
    return {"bootstrap_servers": (config.kafka or "").split(","), **kafka_options()}


def topic_options(topic: str, replicas: int) -> dict[str, str]:
    return {
        # Facts, and what recipients were told, are kept for good.
        "retention.ms": str(4 * _WEEK_MS if ".internal." in topic else -1),
        "retention.bytes": "-1",
        "cleanup.policy": "delete",
        "max.message.bytes": str(MAX_RECORD_BYTES),
        # The broker's time, so that a sender cannot backdate a reading.
        "message.timestamp.type": "LogAppendTime",
        "min.insync.replicas": str(min(2, replicas)),
        # Kafka trusts copies instead of the disk. That is not enough for facts, nor with one copy.
        **({"flush.messages": "1"} if replicas == 1 or topic.endswith((".facts", ".readings")) else {}),
    }


class KafkaBus(Bus):
    def __init__(self, config: Config) -> None:
        self._config = config
        self._known: set[str] = set()
        self._administering = threading.RLock()
        # A consumer serves one thread at a time, and a waiting reader must not hold up the others.
        self._idle_consumers: list[Any] = []

    @cached_property
    def admin(self) -> Any:
        return KafkaAdminClient(**client_options(self._config))

    @cached_property
    def _producer(self) -> Any:
        return KafkaProducer(
            **client_options(self._config),
            acks="all",
            enable_idempotence=True,
            linger_ms=0,
            max_request_size=MAX_RECORD_BYTES,
            max_block_ms=_PATIENCE_SECONDS * 1000,
        )

    def create(self, topics: Mapping[str, int]) -> None:
        with _as_bus_error(), self._administering:
            self._known.update(self.admin.list_topics())
            if missing := [topic for topic in topics if topic not in self._known]:
                replicas = self._config.kafka_replicas or min(3, len(self.admin.describe_cluster()["brokers"]))
                wanted = [NewTopic(t, topics[t], replicas, topic_configs=topic_options(t, replicas)) for t in missing]
                try:
                    self.admin.create_topics(wanted)
                except TopicAlreadyExistsError:
                    # Another process was quicker with at least one of them.
                    time.sleep(0.2)
                    return self.create(topics)
                self._known.update(missing)

    def append(self, records: Sequence[Outgoing]) -> None:
        if unknown := {record.topic: 1 for record in records if record.topic not in self._known}:
            self.create(unknown)
        with _as_bus_error():
            with self._administering:
                producer = self._producer
            sent = [producer.send(r.topic, r.value, r.key.encode() or None, partition=r.partition) for r in records]
            for future in sent:
                future.get(_PATIENCE_SECONDS)

    def read(self, offsets: Mapping[Place, int], wait: float = 0, limit: int = 128) -> dict[Place, list[Record]]:
        wanted = {TopicPartition(*place): offset for place, offset in offsets.items() if self._exists(place[0])}
        if not wanted:
            time.sleep(wait)
            return {}
        with self._consumer() as consumer:
            if not wait:
                ends = consumer.end_offsets(list(wanted))
                if not (wanted := {place: offset for place, offset in wanted.items() if offset < ends[place]}):
                    return {}
            if consumer.assignment() != set(wanted):
                consumer.assign(list(wanted))
                for place, offset in wanted.items():
                    consumer.seek(place, offset)
            for place, offset in wanted.items():
                if consumer.position(place) != offset:
                    consumer.seek(place, offset)
            found = consumer.poll(timeout_ms=1000 * (wait or _PATIENCE_SECONDS), max_records=limit)
        return {
            (place.topic, place.partition): [
                Record(r.offset, (r.key or b"").decode(errors="replace"), r.value or b"", r.timestamp * 1000)
                for r in records
            ]
            for place, records in found.items()
        }

    def end(self, topic: str, partition: int = 0) -> int:
        if not self._exists(topic):
            return 0
        place = TopicPartition(topic, partition)
        with self._consumer() as consumer:
            return int(consumer.end_offsets([place])[place])

    def topics(self, prefix: str) -> list[str]:
        with _as_bus_error(), self._administering:
            names: list[str] = self.admin.list_topics()
        self._known.update(names)
        return sorted(name for name in names if name.startswith(prefix))

    def close(self) -> None:
        opened = [self.__dict__.pop(name, None) for name in ("admin", "_producer")]
        for client in filter(None, [*opened, *self._idle_consumers]):
            client.close()
        self._idle_consumers.clear()

    def _exists(self, topic: str) -> bool:
        return topic in self._known or topic in self.topics(topic)

    @contextmanager
    def _consumer(self) -> Iterator[Any]:
        with _as_bus_error():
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
                )
            try:
                yield consumer
            except BaseException:
                consumer.close()
                raise
            self._idle_consumers.append(consumer)


@contextmanager
def _as_bus_error() -> Iterator[None]:
    try:
        yield
    except KafkaError as error:
        raise BusError(f"Kafka: {error}") from error
