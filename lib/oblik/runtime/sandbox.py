"""Running handlers over the live tables with their writes kept in memory, to see what a fact would lead to."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import Any

import msgspec

from oblik.runtime.envelope import encode
from oblik.runtime.store import Bucket, Store
from oblik.runtime.tables import Table
from oblik.runtime.transaction import Transaction
from oblik.runtime.worker import Service
from oblik_schemas.messages import AnyMessage

_decode = msgspec.msgpack.Decoder(AnyMessage).decode


class OverlayStore(Store):
    """Reads fall through to the real store. Nothing is ever written there."""

    def __init__(self, real: Store) -> None:
        self.config = real.config
        self.topology = real.topology
        self.archive = real.archive
        self.client = real.client
        # By Redis key, then entry; None is a removal.
        self._written: dict[str, dict[str, bytes | None]] = defaultdict(dict)
        self._dropped: set[str] = set()

    def commit(self, tx: Transaction) -> None:
        for name in tx.dropped:
            self._dropped.add(name)
            self._written.pop(name, None)
        for (table, bucket), entries in tx.written.items():
            written = self._written[self.table_key(table, bucket, tx.partition)]
            written.update({key: None if value is None else encode(value) for key, value in entries.items()})

    def fetch(self, table: Table[Any], bucket: Bucket, partition: int, keys: Sequence[str]) -> list[bytes | None]:
        name = self.table_key(table, bucket, partition)
        written = self._written.get(name, {})
        wanted = [] if name in self._dropped else [key for key in keys if key not in written]
        found = dict(zip(wanted, super().fetch(table, bucket, partition, wanted), strict=True))
        return [written[key] if key in written else found.get(key) for key in keys]

    def fetch_all(self, table: Table[Any], bucket: Bucket, partition: int) -> dict[str, bytes]:
        name = self.table_key(table, bucket, partition)
        stored = {} if name in self._dropped else super().fetch_all(table, bucket, partition)
        return {key: value for key, value in (stored | self._written.get(name, {})).items() if value}

    def fetch_keys(self, table: Table[Any], bucket: Bucket, partition: int) -> list[str]:
        return list(self.fetch_all(table, bucket, partition))

    def fetch_count(self, table: Table[Any], bucket: Bucket, partition: int) -> int:
        return len(self.fetch_all(table, bucket, partition))

    def fetch_positions(self, places: Sequence[tuple[str, int]]) -> list[bytes | None]:
        """None has begun, so nothing is on its way: the sandbox delivers every message before its next step."""
        return [None] * len(places)


class Sandbox:
    def __init__(self, store: Store, services: Mapping[str, Service]) -> None:
        """Messages to any other service are put in `undelivered`. Public events are dropped."""
        self.store = OverlayStore(store)
        self.undelivered: list[Any] = []
        self._services = services
        self._queues: dict[tuple[str, int], list[Any]] = defaultdict(list)

    def step(self, service: Service, message: Any) -> bool:
        """Hand a service one message, see all its effects through, and say whether the service is done with it."""
        done = self._handle(service, 0, [message])
        while self._queues:
            name, partition = next(iter(self._queues))
            messages = self._queues.pop((name, partition))
            while messages:
                del messages[: self._handle(self._services[name], partition, messages)]
        return bool(done)

    def _handle(self, service: Service, partition: int, messages: list[Any]) -> int:
        tx = Transaction(self.store, service.name, partition)
        service.handle(tx, messages)
        self.store.commit(tx)
        for name, target, body in tx.messages:
            queue = self._queues[name, target] if name in self._services else self.undelivered
            queue.append(_decode(body))
        return len(messages) if tx.done is None else tx.done
