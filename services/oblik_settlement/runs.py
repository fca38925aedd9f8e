"""Making a run, from the tables as they stood at its order. Later facts are being applied meanwhile."""

from pathlib import Path

from oblik.month_close.as_ordered import as_ordered
from oblik.month_close.computing import Closing, close_partition, write_lines
from oblik.month_close.partition import ClosedPartition, MonthBasis
from oblik.month_close.processes import RunProcesses, process_count
from oblik.month_close.publishing import publish_run
from oblik.month_close.site_hours import hours_scratch, keep_hours, site_hours_path
from oblik.runtime.archive import is_in_redis, left_to_archive
from oblik.runtime.store import Store, View
from oblik.runtime.topology import PARTITIONED, REGISTRY
from oblik.runtime.transaction import Transaction
from oblik.tables.graphs import GRAPHS
from oblik.tables.ledger import read_situation
from oblik.tables.runs import run_numbers, site_volumes_path
from oblik_schemas.messages import Archive, RunMonth


def run_month(tx: Transaction, order: RunMonth) -> None:
    if not _is_awaited(tx, order):
        return
    view = as_ordered(tx.store, order.at)
    situation = read_situation(view)
    closing = Closing(view, situation, order.month)
    archive = situation.archive_order(order.month)
    partitions = tx.topology.partitions_of(REGISTRY)
    with hours_scratch(tx, order.month) as hours, RunProcesses(tx.store, process_count(tx)) as processes:
        closed = [processes.start(_close, order.at, closing.basis, partition, hours) for partition in partitions]
        staged = [processes.start(_stage, name, partition, archive) for name in PARTITIONED for partition in partitions]
        run, lines = closing.join(order, (result() for result in closed))
        publish_run(tx, run, lines, order.at)
        # A worker that has lost its partition may find the run made by another, and the kept values gone.
        if _is_awaited(View(tx.store), order):
            keep_hours(hours, site_hours_path(tx, order.month, order.run))
            write_lines(lines, site_volumes_path(tx, order.month, order.run))
        for wait in staged:
            wait()


def _is_awaited(view: View, order: RunMonth) -> bool:
    """A dead letter that is retried comes when the ledger no longer waits for it."""
    calendar = read_situation(view).calendar
    is_running = calendar.running == order.month and calendar.ordered_at <= order.at
    return is_running and order.run not in run_numbers(view, order.month)


def _close(store: Store, ordered_at: int, basis: MonthBasis, partition: int, hours: Path) -> ClosedPartition:
    is_due = store.archive.in_use and is_in_redis(store, GRAPHS, basis.month, partition)
    staging = store.archive.staging if is_due else None
    return close_partition(as_ordered(store, ordered_at), basis, partition, hours, staging)


def _stage(store: Store, service: str, partition: int, archive: Archive) -> None:
    """Write the partition's files for the archive. The graphs' is written as they are read for the run."""
    for table, month, run in left_to_archive(store, service, partition, archive):
        if table is not GRAPHS:
            store.archive.staging.copy(store, table, month, partition, run)
