"""Choosing the settled days that a worker packs."""

from datetime import date

from oblik.runtime.packed.blocks import DIRECTORY, Directory
from oblik.runtime.tables import TABLES
from oblik.runtime.transaction import FULL, Transaction
from oblik_schemas.messages import Pack


def pack_days(tx: Transaction, days: list[date]) -> None:
    """Pack the days that have many loose entries. What is too much for one commit queues behind other work."""
    store = tx.store
    # A store that is too small to archive anything has no memory to save.
    if not store.archive.in_use:
        return
    buckets = [(table, day) for day in days for table in TABLES if table.packed and table.service == tx.service]
    pipe = store.client.pipeline(transaction=False)
    for table, day in buckets:
        name = store.table_key(table, day, tx.partition)
        pipe.hget(name, DIRECTORY)
        pipe.hlen(name)
    answers = pipe.execute()
    size = 0
    for (table, day), stored, fields in zip(buckets, answers[::2], answers[1::2], strict=True):
        directory = Directory.read(stored)
        if not directory.is_worth_packing(fields):
            continue
        if size >= FULL:
            tx.send(tx.service, tx.partition, Pack(days[days.index(day) :]))
            return
        tx.pack(table, day)
        size += directory.entries + fields
