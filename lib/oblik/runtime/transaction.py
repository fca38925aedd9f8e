"""What a handler works with: tables to read, its own partition to write, and messages to send."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from datetime import date
from itertools import chain
from typing import Any, TypeVar

from oblik.runtime.buses.bus import Outgoing
from oblik.runtime.envelope import encode
from oblik.runtime.packed import blocks
from oblik.runtime.store import Bucket, Store, View
from oblik.runtime.tables import Index, Table
from oblik.runtime.topology import BALANCE
from oblik_schemas.messages import DaysChanged, Message, Revisit

T = TypeVar("T")

# Entries in one message: enough to spread the bus's cost thin, few enough to keep commits short.
BATCH = 2000
# The site-days after which a handler ends its batch, whatever else is waiting.
FULL = 20_000


def slices(items: Sequence[T], size: int = BATCH) -> list[list[T]]:
    return [list(items[first : first + size]) for first in range(0, len(items), size)]


class Transaction(View):
    """A handler's writes and messages, which the worker commits all at once. `get` and `many` see earlier writes."""

    def __init__(self, store: Store, service: str, partition: int, pending: bool = False) -> None:
        super().__init__(store)
        self.service = service
        self.partition = partition
        self.messages: list[tuple[str, int, bytes]] = []
        self.published: list[Outgoing] = []
        # Set by a handler that wants its `flush` called once the pace allows.
        self.pending = pending
        # Set by a handler that must stop early: the number of messages that it is done with.
        self.done: int | None = None
        self.written: dict[tuple[Table[Any], Bucket], dict[str, Any]] = {}
        self.dropped: list[str] = []
        self._packed: dict[str, dict[bytes, bytes]] = {}
        self._lines: dict[Index, dict[str, bool]] = defaultdict(dict)

    def mine(self, table: Table[T], keys: Iterable[str], bucket: Bucket = "") -> dict[str, T]:
        """`many`, for keys known to be in this partition."""
        return self._many(table, list(keys), bucket, self.partition)

    def writes(self, table: Table[T], bucket: Bucket = "") -> dict[str, T | None]:
        """A bucket's pending writes. Assign an entry to it, or None to remove one. Values are encoded at the commit."""
        if table.service != self.service:
            raise PermissionError(f"{self.service} may not write {table.service}'s table {table.name}")
        return self.written.setdefault((table, bucket), {})

    def put(self, table: Table[T], key: str, value: T | None, bucket: Bucket = "") -> None:
        self.writes(table, bucket)[key] = value

    def drop(self, table: Table[Any], bucket: Bucket = "") -> None:
        """Remove a whole bucket from Redis."""
        self.writes(table, bucket).clear()
        self.dropped.append(self.store.table_key(table, bucket, self.partition))

    def pack(self, table: Table[Any], bucket: Bucket) -> None:
        """Put a bucket's committed entries in blocks. No entry changes by that."""
        where = (table, bucket, self.partition)
        old = blocks.Directory.read(self.store.directory(*where))
        self._packed[self.store.table_key(*where)] = blocks.pack(self.store.fetch_unarchived(*where), old)

    def list_line(self, index: Index, line: str, present: bool = True) -> None:
        self._lines[index][line] = present

    def send(self, service: str, partition: int, message: Message) -> None:
        self.messages.append((service, partition, encode(message)))

    def broadcast(self, service: str, message: Message) -> None:
        for partition in self.topology.partitions_of(service):
            self.send(service, partition, message)

    def route(self, items: Iterable[T], keys: Iterable[str]) -> list[tuple[int, list[T]]]:
        """Items in batches, each with the partition that owns their keys."""
        homes: dict[int, list[T]] = defaultdict(list)
        for item, home in zip(items, self.topology.partitions_for(keys), strict=True):
            homes[home].append(item)
        return [(home, batch) for home, home_items in homes.items() for batch in slices(home_items)]

    def revisit(self, keys: Sequence[str], months: list[str], cause: str) -> None:
        """Have this partition go over these points or sites, a slice at a time."""
        for batch in slices(keys, BATCH // 4):
            self.send(self.service, self.partition, Revisit(batch, months, cause))

    def tell_balance(self, days: Iterable[date], cause: str, boundary: bool = False) -> None:
        homes: dict[int, list[date]] = defaultdict(list)
        for day in sorted(days):
            homes[self.home(BALANCE, "", day)].append(day)
        for home, home_days in homes.items():
            self.send(BALANCE, home, DaysChanged(home_days, cause, boundary))

    def publish(self, topic: str, key: str, value: bytes) -> None:
        self.published.append(Outgoing(topic, 0, key, value))

    @property
    def changed(self) -> bool:
        sent = self.messages or self.published
        return bool(sent or self.dropped or self._packed or self._lines or any(self.written.values()))

    def stage(self, pipe: Any) -> int:
        """Queue the writes on a Redis transaction, and return the size of their values in bytes."""
        size = 0
        for name, fields in self._packed.items():
            size += sum(map(len, fields.values()))
            pipe.unlink(name)
            pipe.execute_command("HSET", name, *chain.from_iterable(fields.items()))
        for name in self.dropped:
            pipe.unlink(name)
        for (table, bucket), entries in self.written.items():
            name = self.store.table_key(table, bucket, self.partition)
            kept = {key: encode(value) for key, value in entries.items() if value is not None}
            size += sum(map(len, kept.values()))
            if len(kept) < len(entries):
                gone = [key for key, value in entries.items() if value is None]
                is_archived = self.store.archive.find(table, str(bucket), self.partition)
                if is_archived or self.store.directory(table, bucket, self.partition):
                    kept |= dict.fromkeys(gone, b"")
                else:
                    pipe.execute_command("HDEL", name, *gone)
            if kept:
                pipe.execute_command("HSET", name, *chain.from_iterable(kept.items()))
        for index, lines in self._lines.items():
            name = self.store.key(index.service, self.partition, index.name)
            if listed := {line: 0 for line, present in lines.items() if present}:
                pipe.zadd(name, listed)
            if len(listed) < len(lines):
                pipe.zrem(name, *(lines.keys() - listed.keys()))
        return size

    def _many(self, table: Table[T], keys: list[str], bucket: Bucket, partition: int) -> dict[str, T]:
        written = self.written.get((table, bucket)) if partition == self.partition else None
        if not written:
            return super()._many(table, keys, bucket, partition)
        found = super()._many(table, [key for key in keys if key not in written], bucket, partition)
        return found | {key: value for key in keys if (value := written.get(key)) is not None}
