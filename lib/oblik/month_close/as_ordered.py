"""The tables as they stood when a run was ordered, while later facts go on changing them.

A run begins when nothing is on its way. Until it ends, a commit that changes an entry also keeps the value that the
entry had then, and the run reads that value instead. Days and months after the run's are not kept, since it reads none.
Nor are the aggregator's and the balance's tables, in which a closed month never changes. No bucket is dropped
meanwhile: the facts that lead to that wait for the run.
"""

from collections.abc import Callable, Sequence
from typing import Any

from oblik.runtime.archive import left_to_archive
from oblik.runtime.store import Bucket, Store, View
from oblik.runtime.tables import Table
from oblik.runtime.topology import LEDGER, METERING, REGISTRY
from oblik.runtime.transaction import Transaction
from oblik.tables.ledger import CALENDAR, Calendar
from oblik_schemas.messages import Archive, Recompute

# By `_prefix` and key: the encoded value, which is empty for an entry that did not exist.
KEPT = {service: Table(service, "as-ordered", bytes) for service in (LEDGER, METERING, REGISTRY)}

Handler = Callable[[Transaction, list[Any]], None]


def keep_for_run(tx: Transaction, calendar: Calendar) -> None:
    """Keep the stored values that the transaction replaces, unless earlier ones are kept. Call it last."""
    assert calendar.running
    kept_table = KEPT[tx.service]
    for (table, bucket), entries in list(tx.written.items()):
        if entries and not (table.scope and str(bucket)[:7] > calendar.running):
            prefix = _prefix(calendar.ordered_at, table, bucket)
            kept = tx.mine(kept_table, [prefix + key for key in entries])
            keys = [key for key in entries if prefix + key not in kept]
            values = tx.store.fetch(table, bucket, tx.partition, keys)
            tx.writes(kept_table).update({prefix + key: value or b"" for key, value in zip(keys, values, strict=True)})


def keeping_for_runs(handle: Handler) -> Handler:
    """Add to a partitioned service's handler the keeping of values, and forgetting them when the run has ended."""

    def keeping(tx: Transaction, messages: list[Any]) -> None:
        handle(tx, messages)
        calendar = tx.get(CALENDAR, "")
        if calendar and calendar.running:
            keep_for_run(tx, calendar)
            return
        for message in messages[: tx.done]:
            if isinstance(message, Archive):
                _unstage_changed(tx, message)
            if isinstance(message, Archive | Recompute):
                tx.drop(KEPT[tx.service])

    return keeping


def _unstage_changed(tx: Transaction, order: Archive) -> None:
    """A table that has changed since the order may differ from its staged file, so the worker must write it afresh."""
    changed = {key.split("\t")[1] for key in tx.keys(KEPT[tx.service], partition=tx.partition)}
    for table, month, run in left_to_archive(tx.store, tx.service, tx.partition, order) if changed else ():
        if any(f"{table.name}:{bucket}" in changed for bucket in table.buckets_of(month)):
            tx.store.archive.staging.discard(table, month, tx.partition, run)


def as_ordered(store: Store, ordered_at: int) -> View:
    """It holds until the ledger ends the run."""
    return View(_AsOrderedStore(store, ordered_at))


class _AsOrderedStore(Store):
    """The present value is read first: if that is already a later one, the kept one was committed with it."""

    def __init__(self, real: Store, ordered_at: int) -> None:
        self.__dict__.update(vars(real))
        self._real = real
        self._ordered_at = ordered_at

    def fetch(self, table: Table[Any], bucket: Bucket, partition: int, keys: Sequence[str]) -> list[bytes | None]:
        values = self._real.fetch(table, bucket, partition, keys)
        if table.service not in KEPT:
            return values
        prefix = _prefix(self._ordered_at, table, bucket)
        names = [prefix + key for key in keys]
        kept = View(self._real).many(KEPT[table.service], names, partition=partition)
        return [kept.get(name, value) for name, value in zip(names, values, strict=True)]

    def fetch_all(self, table: Table[Any], bucket: Bucket, partition: int) -> dict[str, bytes]:
        entries = self._real.fetch_all(table, bucket, partition)
        if table.service not in KEPT:
            return entries
        prefix = _prefix(self._ordered_at, table, bucket)
        for name, value in View(self._real).scan(KEPT[table.service], partition=partition):
            if name.startswith(prefix):
                if value:
                    entries[name.removeprefix(prefix)] = value
                else:
                    entries.pop(name.removeprefix(prefix), None)
        return entries

    def fetch_keys(self, table: Table[Any], bucket: Bucket, partition: int) -> list[str]:
        if table.service not in KEPT:
            return self._real.fetch_keys(table, bucket, partition)
        return list(self.fetch_all(table, bucket, partition))

    def fetch_count(self, table: Table[Any], bucket: Bucket, partition: int) -> int:
        return len(self.fetch_keys(table, bucket, partition))


def _prefix(ordered_at: int, table: Table[Any], bucket: Bucket) -> str:
    """It names the order, so that what a failed message has left behind cannot reach a later run."""
    return f"{ordered_at}\t{table.name}:{bucket}\t"
