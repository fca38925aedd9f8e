"""The closed months' runs and daily graphs, set aside while a rebuild wipes the state and replays the facts.

They are set aside whole before anything is wiped, and stay until the rebuild has ended. So a rebuild that is repeated
never takes a half-replayed state for the published one.
"""

import os
import shutil
from collections import defaultdict
from pathlib import Path
from typing import Any, TypeVar

import msgspec

from oblik.rules.arithmetic import add
from oblik.runtime import archive
from oblik.runtime.archive import ParquetArchive
from oblik.runtime.files import move_folder, names_in, replacing
from oblik.runtime.store import Store, View
from oblik.runtime.stored_format import KEPT_RESULTS
from oblik.runtime.tables import Table
from oblik.tables.balances import BALANCES, PUBLISHED, VERSIONS, DayBalance
from oblik.tables.graphs import EARLIER_GRAPHS, GRAPHS, SUMS, UNUSUAL, StoredGraph
from oblik.tables.ledger import CALENDAR, Calendar
from oblik.tables.recalculations import read_recalculation
from oblik.tables.runs import RUNS, Run, month_run, run_numbers

T = TypeVar("T")

# What suppliers were sent of a day. The readings and standings behind it are always those of the replay.
_DAILY: tuple[Table[Any], ...] = (GRAPHS, EARLIER_GRAPHS, UNUSUAL, SUMS, BALANCES, VERSIONS, PUBLISHED)
_INDEX = "index.json"


class _Index(msgspec.Struct):
    # By month: the run after which its daily graphs were frozen.
    frozen_at_run: dict[str, int] = {}
    # By month: the time of its latest order that failed.
    failed_at: dict[str, int] = {}


class KeptResults:
    def __init__(self, store: Store) -> None:
        """Set the results aside, unless an interrupted rebuild has done so."""
        self._store = store
        self._folder = store.config.data / KEPT_RESULTS
        if not self._folder.exists():
            _set_aside(View(store), self._folder)
        self._archive = ParquetArchive(self._folder)
        self._index = msgspec.json.decode((self._folder / _INDEX).read_bytes(), type=_Index)

    def run(self, month: str, number: int) -> Run | None:
        return self._entries(RUNS, month).get(str(number))

    def failed_at(self, month: str) -> int:
        return self._index.failed_at.get(month, -1)

    def differing_days(self, month: str, run: int) -> int | None:
        """The number of days whose replayed graphs are not the frozen ones; None if those were not kept whole."""
        if self._index.frozen_at_run.get(month) != run:
            return None
        view = View(self._store)
        differing = 0
        for day in GRAPHS.buckets_of(month):
            balance = self._entries(BALANCES, day).get("")
            if balance is None or not self._agrees_with_sums(balance, day):
                return None
            replayed = dict(view.scan(BALANCES, day)).get("")
            same_balance = replayed is not None and _balance_figures(replayed) == _balance_figures(balance)
            frozen_graphs = _graph_figures(self._entries(GRAPHS, day))
            if not same_balance or frozen_graphs != _graph_figures(dict(view.scan(GRAPHS, day))):
                differing += 1
        return differing

    def put_back_daily_graphs(self, month: str) -> None:
        """The replay has archived the month, so Redis holds none of these tables."""
        for table in _DAILY:
            target = self._store.archive.table_folder(table, month)
            if target.exists():
                shutil.rmtree(target)
            _link_files(self._archive.table_folder(table, month), target)

    def discard(self) -> None:
        scratch = _scratch(self._folder)
        shutil.rmtree(scratch, ignore_errors=True)
        os.sync()
        self._folder.rename(scratch)
        os.sync()
        shutil.rmtree(scratch)

    def _entries(self, table: Table[T], bucket: str) -> dict[str, T]:
        partitions = self._store.topology.partitions_of(table.service)
        paths = filter(None, (self._archive.find(table, bucket, partition) for partition in partitions))
        return {key: table.decode(value) for path in paths for key, value in archive.read(path, bucket).items()}

    def _agrees_with_sums(self, balance: DayBalance, day: str) -> bool:
        """It does not if Redis was lost while the services were archiving the month."""
        series: dict[str, list[list[int]]] = defaultdict(list)
        for partition in self._store.topology.partitions_of(SUMS.service):
            if path := self._archive.find(SUMS, day, partition):
                for supplier, value in archive.read(path, day).items():
                    summed = SUMS.decode(value)
                    series[supplier] += [summed.a, summed.a1]
        hours = len(balance.inflow.wh)
        return all(
            add(series[supplier], hours) == add([graph.metered.a, graph.metered.a1], hours)
            for supplier, graph in balance.suppliers.items()
        )


def _set_aside(view: View, folder: Path) -> None:
    scratch = _scratch(folder)
    shutil.rmtree(scratch, ignore_errors=True)
    calendar = view.get(CALENDAR, "")
    index = _Index()
    if calendar:
        index.failed_at = {month: failure.at for month, failure in calendar.failed.items()}
    for month in {*names_in(view.store.archive.folder), *(calendar.runs if calendar else ())}:
        if not (run := month_run(view, month)):
            continue
        _copy(view.store, RUNS, month, run.number, scratch, with_redis=True)
        earlier = read_recalculation(view, month, run.number)
        if not (earlier and earlier.daily_graphs_lost):
            index.frozen_at_run[month] = run.number
            for table in _DAILY:
                _copy(view.store, table, month, run.number, scratch, _redis_is_current(view, calendar, month))
    with replacing(scratch / _INDEX) as path:
        path.write_bytes(msgspec.json.encode(index))
    os.sync()
    move_folder(scratch, folder)


def _redis_is_current(view: View, calendar: Calendar | None, month: str) -> bool:
    """Whether Redis knows the month's latest run. A replica that was behind holds older graphs than the files."""
    return calendar is not None and calendar.runs.get(month, 0) >= run_numbers(view, month)[-1]


def _copy(store: Store, table: Table[Any], month: str, run: int, folder: Path, with_redis: bool) -> None:
    """Copy a table's month, with what has yet to move from Redis to the archive."""
    target = ParquetArchive(folder)
    _link_files(store.archive.table_folder(table, month), target.table_folder(table, month))
    for partition in store.topology.partitions_of(table.service):
        if with_redis and archive.is_in_redis(store, table, month, partition):
            target.copy(store, table, month, partition, run)


def _link_files(source: Path, target: Path) -> None:
    """An archived file is replaced and never changed, so a link serves as a copy."""
    for name in names_in(source):
        target.mkdir(parents=True, exist_ok=True)
        try:
            os.link(source / name, target / name)
        except OSError:
            shutil.copy2(source / name, target / name)


def _scratch(folder: Path) -> Path:
    return folder.with_name(f".{folder.name}")


def _graph_figures(graphs: dict[str, StoredGraph]) -> dict[str, tuple[str, str, list[int], list[int]]]:
    return {
        site: (graph.supplier, graph.series, graph.wh, graph.substituted_hours)
        for site, graph in graphs.items()
        if graph.supplier
    }


def _balance_figures(balance: DayBalance) -> tuple[object, ...]:
    suppliers = {
        supplier: (graph.metered.a, graph.metered.a1, graph.b, graph.wholesale)
        for supplier, graph in balance.suppliers.items()
        if any(graph.metered.a) or any(graph.metered.a1) or any(graph.b)
    }
    return balance.inflow.wh, balance.residual, balance.losses, suppliers
