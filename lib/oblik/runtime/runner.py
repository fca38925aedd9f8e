"""Keeping a worker fed: the part that is the same on both buses, and the embedded bus's loop."""

import gc
import time
from collections.abc import Iterable, Sequence

from oblik.runtime.bus import Record
from oblik.runtime.pace import Pace
from oblik.runtime.progress import Position
from oblik.runtime.worker import Worker

_RETRY_SECONDS = 0.01
_IDLE_SECONDS = 1.0


class Runner:
    def __init__(self, worker: Worker) -> None:
        self.worker = worker
        self.offsets: dict[int, int] = {}
        self._paces: dict[int, Pace] = {}
        # Batches make many objects and no cycles; the default thresholds spend a third of the time looking for some.
        gc.freeze()
        gc.set_threshold(200_000, 20, 100)

    def own(self, partitions: Iterable[int]) -> None:
        """Take these partitions, and finish whatever their last owner left unsent."""
        self.offsets, self._paces = {}, {}
        for partition in partitions:
            self._paces[partition] = Pace(self.worker.store.config.coalesce_seconds, time.monotonic())
            self._note(partition, self.worker.apply(partition, []))

    def feed(self, partition: int, records: Sequence[Record]) -> None:
        """Apply a batch of these records; `offsets` then says how many are left."""
        before = self.offsets[partition]
        self._note(partition, self.worker.apply(partition, records))
        if self.offsets[partition] == before:
            time.sleep(_RETRY_SECONDS)

    def flush_due(self) -> float:
        """Flush what is due, and return the seconds until this should be called again."""
        soonest = _IDLE_SECONDS
        for partition, pace in self._paces.items():
            wait = pace.wait(time.monotonic())
            if wait == 0:
                pace.sent(time.monotonic())
                self._note(partition, self.worker.flush(partition))
                wait = pace.wait(time.monotonic())
            soonest = soonest if wait is None else min(soonest, wait)
        return soonest

    def _note(self, partition: int, position: Position) -> None:
        self.offsets[partition] = position.offset
        if position.pending:
            self._paces[partition].changed(time.monotonic())


def run_embedded(worker: Worker, partitions: Iterable[int]) -> None:
    runner = Runner(worker)
    runner.own(partitions)
    unapplied: dict[int, list[Record]] = {}
    while True:
        wait = runner.flush_due()
        if hungry := {(worker.topic, p): offset for p, offset in runner.offsets.items() if p not in unapplied}:
            found = worker.bus.read(hungry, 0 if unapplied else wait)
            unapplied |= {partition: records for (_, partition), records in found.items()}
        for partition, records in list(unapplied.items()):
            runner.feed(partition, records)
            if runner.offsets[partition] > records[-1].offset:
                del unapplied[partition]
