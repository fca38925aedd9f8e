"""A run's final hours by site. They are stored with the run, since a re-run changes the daily graphs behind them."""

import shutil
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import NamedTuple

import polars

from oblik.month_close.graph_matrix import narrowed
from oblik.rules.groups.dossier import Span
from oblik.rules.month.hours import Series
from oblik.runtime.files import move_folder, names_in
from oblik.runtime.store import View
from oblik.tables.runs import runs_folder

# How many stretches are read at once. Ten times as many are gathered in memory for a file.
_BATCH = 2000
_SCRATCH = ".hours-"


class SiteStretch(NamedTuple):
    """The hours of one site's unbroken stretch of days with one supplier and consumer."""

    site: str
    supplier: str
    series: str
    first_day: int
    last_day: int
    wh: list[int]


_LABELS = {name: kind for name, kind in SiteStretch.__annotations__.items() if name != "wh"}


class SiteHours:
    """Writes one partition's stretches to files in a folder."""

    def __init__(self, folder: Path, partition: int) -> None:
        self._folder = folder
        self._partition = partition
        self._files = 0
        self._labels: list[tuple[str, str, str, int, int]] = []
        self._wh: list[polars.Series] = []

    def add(self, sites: Sequence[str], series: str, span: Span, wh: Series) -> None:
        """`wh` has a row for each site."""
        first, last, supplier = span
        self._labels += ((site, supplier, series, first, last) for site in sites)
        self._wh.append(polars.Series(narrowed(wh)).arr.to_list())
        if len(self._labels) >= 10 * _BATCH:
            self.flush()

    def flush(self) -> None:
        """Write what is gathered, even if that is nothing: a backup would lose an empty folder."""
        kinds = {column.dtype for column in self._wh}
        kind = kinds.pop() if len(kinds) == 1 else polars.List(polars.Int64)
        wh = polars.concat([polars.Series(dtype=kind), *(column.cast(kind) for column in self._wh)], rechunk=True)
        polars.DataFrame(self._labels, schema=_LABELS, orient="row").with_columns(wh=wh).write_parquet(
            self._folder / f"{self._partition:04}-{self._files:04}.parquet",
            compression_level=1,
            statistics=False,
            row_group_size=_BATCH,
        )
        self._files += 1
        self._labels = []
        self._wh = []


def site_hours_path(view: View, month: str, number: int) -> Path:
    """A folder of Parquet files."""
    return runs_folder(view, month) / f"run-{number}-hours"


@contextmanager
def hours_scratch(view: View, month: str) -> Iterator[Path]:
    """A folder to write a run's hours to. It is deleted unless `keep_hours` takes it."""
    runs_folder(view, month).mkdir(parents=True, exist_ok=True)
    with TemporaryDirectory(prefix=_SCRATCH, dir=runs_folder(view, month), ignore_cleanup_errors=True) as scratch:
        yield Path(scratch)


def keep_hours(scratch: Path, path: Path) -> None:
    """Move the hours to their place, and delete those of attempts that were interrupted."""
    shutil.rmtree(path, ignore_errors=True)
    move_folder(scratch, path)
    for abandoned in path.parent.glob(f"{_SCRATCH}*"):
        shutil.rmtree(abandoned, ignore_errors=True)


def site_stretches(path: Path, supplier: str | None, site: str | None) -> Iterator[SiteStretch]:
    """Those of a supplier, of a site, or of both."""
    wanted = {name: value for name, value in (("supplier", supplier), ("site", site)) if value is not None}
    for name in sorted(names_in(path)):
        stretches = polars.scan_parquet(path / name, glob=False, hive_partitioning=False)
        places = stretches.select("supplier", "site").with_row_index().filter(**wanted).collect()["index"]
        for batch in sorted({place // _BATCH for place in places}):
            found = stretches.slice(batch * _BATCH, _BATCH).collect().filter(**wanted)
            yield from map(SiteStretch._make, found.iter_rows())
