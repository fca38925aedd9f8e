"""Closed months: a Parquet file of buckets, keys and values for each table, partition and run.

A run stages the files beforehand, so that a worker has only to move them to their places.
"""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from functools import lru_cache
from pathlib import Path
from typing import TYPE_CHECKING, Any

from oblik.runtime.files import names_in, replacing
from oblik.runtime.tables import TABLES, Table
from oblik_schemas.messages import Archive

if TYPE_CHECKING:
    from oblik.runtime.store import Store

# A smaller file is kept in memory whole, which is quicker than asking it again.
_SMALL_BYTES = 256 * 1024


class ParquetArchive:
    def __init__(self, folder: Path) -> None:
        self.folder = folder
        # While it is off, closed months stay in Redis.
        self.in_use = True

    @property
    def staging(self) -> "ParquetArchive":
        """Where files wait until their run is published. It is hidden, so nothing reads it and no backup has it."""
        return ParquetArchive(self.folder / ".staging")

    def find(self, table: Table[Any], bucket: str, partition: int) -> Path | None:
        """The file of the latest run, if the bucket's month has been archived."""
        if table.scope is None:
            return None
        folder, stem = self._place(table, bucket[:7], partition)
        runs = [int(name[len(stem) :].split(".")[0]) for name in names_in(folder) if name.startswith(stem)]
        return folder / f"{stem}{max(runs)}.parquet" if runs else None

    def write(
        self, table: Table[Any], month: str, partition: int, run: int, buckets: Iterable[tuple[str, dict[str, bytes]]]
    ) -> None:
        import polars

        schema = {"key": polars.String, "value": polars.Binary}
        # Sorted, in small groups, so that one key is found without reading the file.
        frames = [
            polars.DataFrame({"key": list(entries), "value": list(entries.values())}, schema=schema)
            .sort("key")
            .with_columns(bucket=polars.lit(bucket))
            for bucket, entries in buckets
        ]
        with replacing(self._path(table, month, partition, run)) as scratch:
            polars.concat(frames).write_parquet(scratch, compression="lz4", row_group_size=4096)

    def copy(self, store: "Store", table: Table[Any], month: str, partition: int, run: int) -> None:
        """Write a table's month as the store has it."""
        entries = ((bucket, store.fetch_all(table, bucket, partition)) for bucket in table.buckets_of(month))
        self.write(table, month, partition, run, entries)

    def take_staged(self, table: Table[Any], month: str, partition: int, run: int) -> bool:
        """Move a staged file to its place, and say whether there was one."""
        try:
            with replacing(self._path(table, month, partition, run)) as scratch:
                self.staging._path(table, month, partition, run).rename(scratch)
        except FileNotFoundError:
            return False
        return True

    def discard(self, table: Table[Any], month: str, partition: int, run: int) -> None:
        self._path(table, month, partition, run).unlink(missing_ok=True)

    def table_folder(self, table: Table[Any], month: str) -> Path:
        return self.folder / f"{month}/{table.service}.{table.name}"

    def _path(self, table: Table[Any], month: str, partition: int, run: int) -> Path:
        folder, stem = self._place(table, month, partition)
        return folder / f"{stem}{run}.parquet"

    def _place(self, table: Table[Any], month: str, partition: int) -> tuple[Path, str]:
        return self.table_folder(table, month), f"partition-{partition}.run-"


def left_to_archive(
    store: "Store", service: str, partition: int, order: Archive
) -> Iterator[tuple[Table[Any], str, int]]:
    """The tables and months of the order that are still in Redis, each with its run."""
    for table in TABLES:
        if store.archive.in_use and table.service == service and table.scope:
            for month, run in (order.older if table.lagging else order.months).items():
                if is_in_redis(store, table, month, partition):
                    yield table, month, run


def is_in_redis(store: "Store", table: Table[Any], month: str, partition: int) -> bool:
    return bool(store.client.exists(*(store.table_key(table, bucket, partition) for bucket in table.buckets_of(month))))


def read(path: Path, bucket: str, keys: Sequence[str] | None = None) -> dict[str, bytes]:
    """Read a bucket's entries: at least these keys, if it has them. The caller must not change the result."""
    # Imported late: most processes never touch a closed month.
    import polars

    if (stat := path.stat()).st_size < _SMALL_BYTES:
        return _whole(path, stat.st_mtime_ns).get(bucket, {})
    rows = polars.scan_parquet(path, glob=False, hive_partitioning=False).filter(polars.col("bucket") == bucket)
    frame = (rows if keys is None else rows.filter(polars.col("key").is_in(keys))).collect()
    return dict(zip(frame["key"].to_list(), frame["value"].to_list(), strict=True))


@lru_cache(maxsize=64)
def _whole(path: Path, _written: int) -> dict[str, dict[str, bytes]]:
    import polars

    buckets: dict[str, dict[str, bytes]] = defaultdict(dict)
    for key, value, bucket in polars.read_parquet(path, glob=False, hive_partitioning=False).iter_rows():
        buckets[bucket][key] = value
    return buckets
