"""A run's final hours by site. They are stored with the run, since a re-run changes the daily graphs behind them."""

from collections.abc import Iterator
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import NamedTuple, Self

import polars

from oblik.rules.groups.dossier import Span
from oblik.rules.month.hours import Series
from oblik.runtime.files import replacing
from oblik.runtime.store import View
from oblik.tables.runs import runs_folder

# How many stretches are in memory at once.
_BATCH = 2000


class SiteStretch(NamedTuple):
    """The hours of one site's unbroken stretch of days with one supplier and consumer."""

    site: str
    supplier: str
    series: str
    first_day: int
    last_day: int
    wh: list[int]


class SiteHours:
    """Gathers the stretches on disk while a month is computed."""

    def __enter__(self) -> Self:
        self._folder = TemporaryDirectory(prefix="oblik-run-")
        self._parts: list[Path] = []
        self._waiting: list[tuple[str, str, str, int, int, Series]] = []
        return self

    def __exit__(self, *_: object) -> None:
        self._folder.cleanup()

    def add(self, site: str, series: str, span: Span, wh: Series) -> None:
        first, last, supplier = span
        self._waiting.append((site, supplier, series, first, last, wh.copy()))
        if len(self._waiting) == _BATCH:
            self._write_part()

    def save(self, path: Path) -> None:
        self._write_part()
        with replacing(path) as scratch:
            _scan(self._parts).sink_parquet(scratch, row_group_size=_BATCH)

    def _write_part(self) -> None:
        schema = {**SiteStretch.__annotations__, "wh": polars.List(polars.Int64)}
        columns = {name: [stretch[place] for stretch in self._waiting] for place, name in enumerate(schema)}
        self._parts.append(Path(self._folder.name, f"{len(self._parts)}.parquet"))
        polars.DataFrame(columns, schema=schema).sort("site", "first_day").write_parquet(self._parts[-1])
        self._waiting = []


def site_hours_path(view: View, month: str, number: int) -> Path:
    return runs_folder(view, month) / f"run-{number}-hours.parquet"


def site_stretches(path: Path, supplier: str | None, site: str | None) -> Iterator[SiteStretch]:
    """Those of a supplier, of a site, or of both."""
    wanted = {name: value for name, value in (("supplier", supplier), ("site", site)) if value is not None}
    stretches = _scan([path])
    places = stretches.select("supplier", "site").with_row_index().filter(**wanted).collect()["index"]
    for batch in sorted({place // _BATCH for place in places}):
        yield from map(
            SiteStretch._make, stretches.slice(batch * _BATCH, _BATCH).collect().filter(**wanted).iter_rows()
        )


def _scan(paths: list[Path]) -> polars.LazyFrame:
    return polars.scan_parquet(paths, glob=False, hive_partitioning=False)
