"""Reading any service's tables, whether they are in Redis or in the archive."""

import heapq
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from datetime import date
from typing import Any, TypeVar

import redis

from oblik.runtime import archive
from oblik.runtime.config import Config
from oblik.runtime.packed import blocks
from oblik.runtime.redis_client import open_client
from oblik.runtime.tables import Index, Table
from oblik.runtime.topology import BALANCE, PARTITIONED, Topology

T = TypeVar("T")
Bucket = str | date
# By table and bucket, then by key; None is a removal.
Writes = Mapping[tuple[Table[Any], Bucket], Mapping[str, Any]]

# A cluster's errors are not among `RedisError`.
STORE_ERRORS = (redis.RedisError, redis.exceptions.RedisClusterException)

_SLICE = 5000
# A close scans without pause, and each step of a correction may wait for one of these.
_SCAN_SLICE = 1000
# Returns the matches and the last line looked at. A bounded slice keeps Redis free for others.
_SEARCH = """
local lines, found = redis.call('ZRANGE', KEYS[1], ARGV[1], '+', 'BYLEX', 'LIMIT', 0, ARGV[2]), {}
for _, line in ipairs(lines) do
  if string.find(line, ARGV[3], 1, true) then
    found[#found + 1] = line
    if #found == tonumber(ARGV[4]) then return {found, line} end
  end
end
return {found, lines[#lines]}
"""


class Store:
    def __init__(self, config: Config) -> None:
        self.config = config
        self.topology = Topology(config.area, config.partitions)
        self.archive = archive.ParquetArchive(config.data / "archive")
        self.client: Any = open_client(config)

    def key(self, service: str, partition: int, name: str) -> str:
        """The name of a Redis key. The tag in braces puts all of a partition's keys on one node of a cluster."""
        return f"oblik:{{{self.config.area}:{service}:{partition}}}:{name}"

    def node(self, key: str) -> Any:
        """The server that holds a key."""
        if self.config.redis_cluster:
            return self.client.get_redis_connection(self.client.get_node_from_key(key))
        return self.client

    def nodes(self) -> list[Any]:
        """Every server that takes writes."""
        if self.config.redis_cluster:
            return [self.client.get_redis_connection(node) for node in self.client.get_primaries()]
        return [self.client]

    def find_nodes(self) -> None:
        """Ask a cluster again where its keys are. A failure on what `node` gave does not make the client ask."""
        if self.config.redis_cluster:
            with suppress(*STORE_ERRORS):
                self.client.nodes_manager.initialize()

    def close(self) -> None:
        self.client.close()

    def table_key(self, table: Table[Any], bucket: Bucket, partition: int) -> str:
        return self.key(table.service, partition, f"{table.name}:{bucket}")

    def fetch(self, table: Table[Any], bucket: Bucket, partition: int, keys: Sequence[str]) -> list[bytes | None]:
        """Encoded values. An empty one hides a packed or archived entry that was removed."""
        name = self.table_key(table, bucket, partition)
        values: list[bytes | None] = []
        for first in range(0, len(keys), _SLICE):
            some = keys[first : first + _SLICE]
            values += self._get_packed(name, some) if table.packed else self._get(name, *some)
        # Redis first: a bucket's file is written before its key is removed.
        if None in values and (path := self.archive.find(table, str(bucket), partition)):
            kept = archive.read(
                path, str(bucket), [key for key, value in zip(keys, values, strict=True) if value is None]
            )
            return [kept.get(key) if value is None else value for key, value in zip(keys, values, strict=True)]
        return values

    def fetch_all(self, table: Table[Any], bucket: Bucket, partition: int) -> dict[str, bytes]:
        entries = self.fetch_unarchived(table, bucket, partition)
        if path := self.archive.find(table, str(bucket), partition):
            entries = archive.read(path, str(bucket)) | entries
        return entries if all(entries.values()) else {key: value for key, value in entries.items() if value}

    def fetch_unarchived(self, table: Table[Any], bucket: Bucket, partition: int) -> dict[str, bytes]:
        """All that Redis has of a bucket, the empty values too."""
        name = self.table_key(table, bucket, partition)
        while True:
            directory = self.directory(table, bucket, partition)
            fields: dict[bytes, bytes] = {}
            cursor = None
            while cursor != 0:
                cursor, found = self.client.hscan(name, cursor or 0, count=_SCAN_SLICE)
                fields |= found
            if directory == fields.get(blocks.DIRECTORY) == self.directory(table, bucket, partition):
                return blocks.entries_of(fields)

    def directory(self, table: Table[Any], bucket: Bucket, partition: int) -> bytes | None:
        """The encoded directory of a bucket's blocks, if it has any."""
        return self._get(self.table_key(table, bucket, partition), blocks.DIRECTORY)[0] if table.packed else None

    def fetch_keys(self, table: Table[Any], bucket: Bucket, partition: int) -> list[str]:
        live = self.client.hkeys(self.table_key(table, bucket, partition))
        if blocks.DIRECTORY in live or self.archive.find(table, str(bucket), partition):
            return list(self.fetch_all(table, bucket, partition))
        return list(map(bytes.decode, live))

    def fetch_count(self, table: Table[Any], bucket: Bucket, partition: int) -> int:
        if table.scope:
            return len(self.fetch_keys(table, bucket, partition))
        return int(self.client.hlen(self.table_key(table, bucket, partition)))

    def note_commit(self, partition: int, written: Writes, dropped: Sequence[str]) -> None:
        """Hear of a commit to the tables. Only a store that keeps a copy of them needs to."""

    def fetch_positions(self, places: Sequence[tuple[str, int]]) -> list[bytes | None]:
        """The encoded positions of these services and partitions."""
        pipe = self.client.pipeline(transaction=False)
        for place in places:
            pipe.get(self.key(*place, "position"))
        return list(pipe.execute())

    def _get(self, name: str, *fields: str | bytes) -> list[bytes | None]:
        values: list[bytes | None] = self.client.execute_command("HMGET", name, *fields)
        return values

    def _get_packed(self, name: str, keys: Sequence[str]) -> list[bytes | None]:
        while True:
            directory, *values = self._get(name, blocks.DIRECTORY, *keys)
            if directory is None or None not in values:
                return values
            missed = (key for key, value in zip(keys, values, strict=True) if value is None)
            wanted = blocks.Directory.read(directory).fields_of(missed)
            directory_now, *found = self._get(name, blocks.DIRECTORY, *wanted)
            if directory_now == directory:
                break
        packed: dict[str, bytes | None] = {}
        for its_keys, block in zip(wanted.values(), found, strict=True):
            assert block
            packed.update(zip(its_keys, map(blocks.unpack(block).get, its_keys), strict=True))
        return [packed.get(key, value) for key, value in zip(keys, values, strict=True)]


class View:
    """Typed reads. An entry's partition follows from its key, or, for the balance, from its day."""

    def __init__(self, store: Store) -> None:
        self.store = store
        self.topology = store.topology

    def home(self, service: str, key: str, bucket: Bucket = "") -> int:
        if service == BALANCE and isinstance(bucket, date):
            return bucket.toordinal() % self.topology.partitions
        return self.topology.partition_for(key) if service in PARTITIONED else 0

    def get(self, table: Table[T], key: str, bucket: Bucket = "", partition: int | None = None) -> T | None:
        return self.many(table, [key], bucket, partition).get(key)

    def many(
        self, table: Table[T], keys: Iterable[str], bucket: Bucket = "", partition: int | None = None
    ) -> dict[str, T]:
        """The entries that exist."""
        if partition is not None:
            return self._many(table, list(keys), bucket, partition)
        if table.service not in PARTITIONED or (table.service == BALANCE and isinstance(bucket, date)):
            return self._many(table, list(keys), bucket, self.home(table.service, "", bucket))
        homes: dict[int, list[str]] = defaultdict(list)
        wanted = list(keys)
        partitions = self.topology.partitions_for(wanted)
        if len(set(partitions)) == 1:
            return self._many(table, wanted, bucket, partitions[0])
        for key, home in zip(wanted, partitions, strict=True):
            homes[home].append(key)
        found: dict[str, T] = {}
        for home, home_keys in homes.items():
            found.update(self._many(table, home_keys, bucket, home))
        return found

    def scan(self, table: Table[T], bucket: Bucket = "", partition: int | None = None) -> Iterator[tuple[str, T]]:
        """Every committed entry, in no order."""
        for home in self._partitions(table.service, partition):
            for key, value in self.store.fetch_all(table, bucket, home).items():
                yield key, table.decode(value)

    def keys(self, table: Table[Any], bucket: Bucket = "", partition: int | None = None) -> list[str]:
        """The keys of the committed entries, in no order."""
        found: list[str] = []
        for home in self._partitions(table.service, partition):
            found += self.store.fetch_keys(table, bucket, home)
        return found

    def count(self, table: Table[Any], bucket: Bucket = "") -> int:
        return sum(self.store.fetch_count(table, bucket, home) for home in self._partitions(table.service, None))

    def search(self, index: Index, text: str = "", after: str = "", limit: int = 100) -> list[str]:
        """The first lines past `after` that contain `text`."""
        found = [self._search(index, home, text, after, limit) for home in self._partitions(index.service, None)]
        return list(heapq.merge(*found))[:limit]

    def _search(self, index: Index, partition: int, text: str, after: str, limit: int) -> list[str]:
        name = self.store.key(index.service, partition, index.name)
        lines: list[str] = []
        while len(lines) < limit:
            size = _SLICE if text else limit
            found, *last = self.store.client.eval(_SEARCH, 1, name, f"({after}", size, text, limit - len(lines))
            if not last:
                break
            lines += map(bytes.decode, found)
            after = last[0].decode()
        return lines

    def _many(self, table: Table[T], keys: list[str], bucket: Bucket, partition: int) -> dict[str, T]:
        decode = table.decode
        values = self.store.fetch(table, bucket, partition, keys)
        return {key: decode(value) for key, value in zip(keys, values, strict=True) if value}

    def _partitions(self, service: str, partition: int | None) -> Iterable[int]:
        return self.topology.partitions_of(service) if partition is None else (partition,)
