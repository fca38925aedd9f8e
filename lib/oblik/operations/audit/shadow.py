"""A second state, made from the facts alone, in a Valkey of its own.

It is saved after each audit, so the next one replays only the facts that have come since.
"""

import shutil
import sys
from collections.abc import Callable, Iterator, Mapping
from contextlib import closing, contextmanager
from dataclasses import replace
from importlib.metadata import version
from pathlib import Path
from typing import Any

import msgspec

from oblik.installation import clock_repairs
from oblik.installation.clock_repairs import ClockRepair, Restamper
from oblik.installation.handle import Installation
from oblik.operations.replay import ReplayBus, with_true_times
from oblik.runtime import valkey
from oblik.runtime.config import Config
from oblik.runtime.inline import Inline
from oblik.runtime.progress import position
from oblik.runtime.store import Store, View
from oblik.runtime.topology import LEDGER, NOTIFIER, SETTLEMENT
from oblik.runtime.transaction import Transaction
from oblik.runtime.worker import Service
from oblik.tables.runs import ACTUAL_LOSSES, RUNS, month_run
from oblik_schemas.facts import FORMAT, Close
from oblik_schemas.messages import RunMonth

_CHECKPOINT = "checkpoint"


class _Checkpoint(msgspec.Struct):
    # What the state depends on, besides the facts.
    made_by: str
    archived_files: list[str]


class Shadow:
    def __init__(self, live: Installation, store: Store, workers: Mapping[str, Service]) -> None:
        self.view = View(store)
        self._live = live
        self._store = store
        repairs = live.entries(clock_repairs.BOOK, ClockRepair)
        self._made_by = f"{version('oblik')}/{FORMAT}/{sorted(repairs)}"
        self._restamper = Restamper(repairs.values())
        self._services = dict(workers) | {
            LEDGER: self._ending_orders_as_they_did(with_true_times(workers[LEDGER], self._restamper)),
            SETTLEMENT: Service(SETTLEMENT, self._take_over_runs),
            NOTIFIER: Service(NOTIFIER, lambda tx, messages: None),
        }

    @property
    def facts_taken(self) -> int:
        return position(self._store, LEDGER).offset

    def catch_up(self, end: int, report: Callable[[str], None]) -> None:
        """Replay the facts before offset `end`, which the live ledger must have taken."""
        bus = ReplayBus(self._live.bus, self._store, end, self._restamper, lambda events: None)
        Inline(self._services.values(), self._store, bus, strict=False).drain(
            stepped=lambda: report(f"Replaying fact {self.facts_taken:,} of {end:,}")
        )

    def save(self) -> None:
        files = [str(path.relative_to(self._store.archive.folder)) for path in self._archived_files()]
        self._store.client.set(_CHECKPOINT, msgspec.json.encode(_Checkpoint(self._made_by, files)))
        self._store.client.save()

    def return_to_checkpoint(self) -> None:
        """Drop the files that an interrupted audit wrote; or everything, if the state cannot be gone on from."""
        stored = self._store.client.get(_CHECKPOINT)
        checkpoint = msgspec.json.decode(stored, type=_Checkpoint) if stored else _Checkpoint("", [])
        kept = {self._store.archive.folder / name for name in checkpoint.archived_files}
        ahead = self.facts_taken > self._live.bus.end(self._store.topology.facts)
        if checkpoint.made_by != self._made_by or ahead or not kept <= self._archived_files():
            self._store.client.flushall()
            kept = set()
        for path in self._archived_files() - kept:
            path.unlink()

    def _archived_files(self) -> set[Path]:
        return set(self._store.archive.folder.glob("*/*/*"))

    def _ending_orders_as_they_did(self, ledger: Service) -> Service:
        """Whether an order to close succeeded is no function of the facts: a disk may have been full."""

        def handle(tx: Transaction, facts: list[Any]) -> None:
            if isinstance(order := facts[0], Close):
                run = month_run(self._live.view, order.month, order.run)
                succeeded = run is not None and run.at <= order.at
                facts = [msgspec.structs.replace(order, failed_messages=sys.maxsize if succeeded else -1)]
            ledger.handle(tx, facts)

        return replace(ledger, handle=handle)

    def _take_over_runs(self, tx: Transaction, messages: list[Any]) -> None:
        """A published run stands, whatever this release would make of it, and later months depend on its losses."""
        for order in messages:
            if isinstance(order, RunMonth) and (run := month_run(self._live.view, order.month, order.run)):
                tx.put(RUNS, str(run.number), run, run.month)
                tx.put(ACTUAL_LOSSES, run.month, (sum(run.losses), sum(run.inflow)))


@contextmanager
def opened_shadow(live: Installation, workers: Mapping[str, Service], folder: Path, afresh: bool) -> Iterator[Shadow]:
    """The caller must be the only one to use the folder."""
    topology = live.store.topology
    config = Config.model_construct(data=folder, area=topology.area, partitions=topology.partitions)
    valkey.stop_orphan(config)
    if afresh:
        shutil.rmtree(folder, ignore_errors=True)
    with valkey.running(config, durable=False), closing(Store(config)) as store:
        shadow = Shadow(live, store, workers)
        shadow.return_to_checkpoint()
        yield shadow
