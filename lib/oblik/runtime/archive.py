"""Closed months: a Parquet file of buckets, keys and values for each table, partition and run."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from functools import lru_cache
from pathlib import Path
from typing import Any

from oblik.runtime.files import names_in, replacing
from oblik.runtime.tables import Table

# A smaller file is kept in memory whole, which is quicker than asking it again.
_SMALL_BYTES = 256 * 1024


class ParquetArchive:
    def __init__(self, folder: Path) -> None:
        self.folder = folder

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
        folder, stem = self._place(table, month, partition)
        with replacing(folder / f"{stem}{run}.parquet") as scratch:
            polars.concat(frames).write_parquet(scratch, compression="lz4", row_group_size=4096)

    def table_folder(self, table: Table[Any], month: str) -> Path:
        return self.folder / f"{month}/{table.service}.{table.name}"

    def _place(self, table: Table[Any], month: str, partition: int) -> tuple[Path, str]:
        return self.table_folder(table, month), f"partition-{partition}.run-"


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
