"""All the workers in one process, taking turns: for throwaway stacks and replays."""

import random
from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from typing import Any

from oblik.runtime.buses.bus import Bus
from oblik.runtime.config import Config
from oblik.runtime.envelope import encode
from oblik.runtime.progress import Position, position
from oblik.runtime.store import Bucket, Store, Writes
from oblik.runtime.tables import Table
from oblik.runtime.worker import Service, Worker

_MIRRORED_BYTES = 64 * 2**20


class MirroredStore(Store):
    """A store that starts empty and is written by this process alone, so that its tables can be read from a copy.

    A small folder spends most of its time asking Redis for single entries. A large one does not, so it keeps no copy;
    and only a large one gains by moving its closed months to the archive.
    """

    def __init__(self, config: Config) -> None:
        super().__init__(config)
        self._copies: dict[str, dict[str, bytes]] = defaultdict(dict)
        self._bytes_left = _MIRRORED_BYTES
        self.archive.in_use = False

    def note_commit(self, partition: int, written: Writes, dropped: Sequence[str]) -> None:
        for name in dropped:
            self._copies.pop(name, None)
        for (table, bucket), entries in written.items():
            if (copy := self._copy(table, bucket, partition)) is None:
                continue
            for key, value in entries.items():
                if value is None:
                    copy.pop(key, None)
                else:
                    copy[key] = encoded = encode(value)
                    self._bytes_left -= len(key) + len(encoded)
        if self._bytes_left < 0:
            self._copies.clear()
            self.archive.in_use = True

    def fetch(self, table: Table[Any], bucket: Bucket, partition: int, keys: Sequence[str]) -> list[bytes | None]:
        copy = self._copy(table, bucket, partition)
        return super().fetch(table, bucket, partition, keys) if copy is None else list(map(copy.get, keys))

    def fetch_all(self, table: Table[Any], bucket: Bucket, partition: int) -> dict[str, bytes]:
        copy = self._copy(table, bucket, partition)
        return super().fetch_all(table, bucket, partition) if copy is None else dict(copy)

    def fetch_keys(self, table: Table[Any], bucket: Bucket, partition: int) -> list[str]:
        copy = self._copy(table, bucket, partition)
        return super().fetch_keys(table, bucket, partition) if copy is None else list(copy)

    def _copy(self, table: Table[Any], bucket: Bucket, partition: int) -> dict[str, bytes] | None:
        return None if self._bytes_left < 0 else self._copies[self.table_key(table, bucket, partition)]


class Inline:
    def __init__(self, services: Iterable[Service], store: Store, bus: Bus, strict: bool = True) -> None:
        workers = [Worker(service, store, bus, strict) for service in services]
        self._bus = bus
        self._workers = {(w.topic, p): w for w in workers for p in store.topology.partitions_of(w.service.name)}
        self._positions: dict[tuple[str, int], Position] = {
            place: position(store, worker.service.name, place[1]) for place, worker in self._workers.items()
        }

    def step(self, shuffle: random.Random | None = None) -> bool:
        """Give each worker a turn, and say whether any had work. `shuffle` picks a few, and cuts their batches."""
        found = self._bus.read({place: progress.offset for place, progress in self._positions.items()})
        turns = [place for place in self._workers if place in found]
        if shuffle and turns:
            turns = shuffle.sample(turns, shuffle.randint(1, len(turns)))
        for place in turns:
            records = found[place][: shuffle.randint(1, 2 * len(found[place]))] if shuffle else found[place]
            self._positions[place] = self._workers[place].apply(place[1], records)
        return bool(turns)

    def drain(self, shuffle: random.Random | None = None, stepped: Callable[[], None] = lambda: None) -> None:
        """Run the workers until every fact has had all its effects, and those have been published."""
        while True:
            while self.step(shuffle):
                stepped()
            pending = [place for place, progress in self._positions.items() if progress.pending or progress.parts_left]
            if not pending:
                return
            for place in pending:
                self._positions[place] = self._workers[place].flush(place[1])
