"""Buckets of closed months, as Parquet files of keys and values."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

from oblik.runtime.files import names_in, replacing
from oblik.runtime.tables import Table


class Archive:
    def __init__(self, folder: Path) -> None:
        self.folder = folder

    def find(self, table: Table[Any], bucket: str, partition: int) -> Path | None:
        """The file of the latest run, if the bucket has been archived."""
        if table.scope is None:
            return None
        folder, stem = self._place(table, bucket, partition)
        runs = [int(name[len(stem) :].split(".")[0]) for name in names_in(folder) if name.startswith(stem)]
        return folder / f"{stem}{max(runs)}.parquet" if runs else None

    def write(self, table: Table[Any], bucket: str, partition: int, run: int, entries: dict[str, bytes]) -> None:
        import polars

        folder, stem = self._place(table, bucket, partition)
        frame = polars.DataFrame(
            {"key": list(entries), "value": list(entries.values())},
            schema={"key": polars.String, "value": polars.Binary},
        )
        with replacing(folder / f"{stem}{run}.parquet") as scratch:
            # Sorted, in small groups, so that one key is found without reading the file.
            frame.sort("key").write_parquet(scratch, compression="lz4", row_group_size=2048)

    def _place(self, table: Table[Any], bucket: str, partition: int) -> tuple[Path, str]:
        return self.folder / bucket[:7] / f"{table.service}.{table.name}", f"{bucket}.p{partition}.run"


def read(path: Path, keys: Sequence[str] | None = None) -> dict[str, bytes]:
    # Imported late: most processes never touch a closed month.
    import polars

    rows = polars.scan_parquet(path, glob=False, hive_partitioning=False)
    frame = (rows if keys is None else rows.filter(polars.col("key").is_in(keys))).collect()
    return dict(zip(frame["key"].to_list(), frame["value"].to_list(), strict=True))
