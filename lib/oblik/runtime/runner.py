"""Keeping a worker fed: the part that is the same on both buses, and the embedded bus's loop."""

import gc
import time
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager

import structlog

from oblik.runtime.buses.bus import BusError, Record
from oblik.runtime.heartbeat import beat
from oblik.runtime.lost_state import record_loss
from oblik.runtime.progress import LostState, Position
from oblik.runtime.store import STORE_ERRORS
from oblik.runtime.topology import LEDGER
from oblik.runtime.worker import Worker

log = structlog.get_logger()

_RETRY_SECONDS = 0.01
_IDLE_SECONDS = 1.0
_LONGEST_REST_SECONDS = 0.1
_LOOK_AGAIN_SECONDS = 2.0
_LONGEST_PAUSE_SECONDS = 1.0
_LOG_EVERY_SECONDS = 10.0
# A rush is commits of a dozen readings or more, one soon after another, with no large batch among them.
_LEAST_RUSH_BYTES = 2 * 1024
_SMALL_FACT_BYTES = 64 * 1024
_RUSH_GAP_SECONDS = 0.2
_FEW_FACTS = 16
_LONGEST_GATHER_SECONDS = 0.5
_BURST = 20
_QUIET_SECONDS = 0.15
_LONGEST_WAIT_SECONDS = 5.0


class Pace:
    """When provisional results may go out, so that a morning rush does not flood subscribers.

    They go out when their changes pause, or have gone on for a while; after a burst, once an interval.
    """

    def __init__(self, interval: float, now: float) -> None:
        self._interval = interval
        self._allowance = float(_BURST)
        self._counted_at = now
        self._first_change: float | None = None
        self._last_change = now

    def changed(self, now: float) -> None:
        self._last_change = now
        if self._first_change is None:
            self._first_change = now

    def wait(self, now: float) -> float | None:
        """Seconds until the changes are due, or None if there are none."""
        if self._first_change is None:
            return None
        allowed = self._counted_at + (1 - self._allowance) * self._interval
        settled = min(self._last_change + _QUIET_SECONDS, self._first_change + _LONGEST_WAIT_SECONDS)
        return max(0.0, allowed - now, settled - now)

    def sent(self, now: float) -> None:
        self._allowance = min(_BURST, self._allowance + (now - self._counted_at) / self._interval) - 1
        self._counted_at = now
        self._first_change = None


class Runner:
    def __init__(self, worker: Worker) -> None:
        self.worker = worker
        # The ledger's flush gathers nothing: it only looks whether a run is over.
        self._gathers = worker.service.name != LEDGER
        self.offsets: dict[int, int] = {}
        self._paces: dict[int, Pace] = {}
        self._look_at = self._log_at = self._pause = 0.0
        self._rush_began = self._rush_until = 0.0
        # Batches make many objects and no cycles; the default thresholds spend a third of the time looking for some.
        gc.freeze()
        gc.set_threshold(200_000, 20, 100)

    def assign(self, partitions: Iterable[int]) -> None:
        """Take these partitions. `look_again` must come next."""
        interval = self.worker.store.config.coalesce_seconds if self._gathers else _QUIET_SECONDS
        self._paces = {p: self._paces.get(p) or Pace(interval, time.monotonic()) for p in partitions}
        self.offsets = {}
        self._look_at = 0.0

    def look_soon(self) -> None:
        self._look_at = 0.0

    def look_again(self) -> bool:
        """Every so often, finish what another worker of these partitions left unsent, and say so."""
        if time.monotonic() < self._look_at:
            return False
        for partition in self._paces:
            position = self.worker.apply(partition, [])
            self.offsets[partition] = position.offset
            if position.pending and self._paces[partition].wait(time.monotonic()) is None:
                self._note(partition, position)
        self._look_at = time.monotonic() + _LOOK_AGAIN_SECONDS
        return True

    def feed(self, partition: int, records: Sequence[Record]) -> None:
        """Apply a batch of these records; `offsets` then says how many are left."""
        beat("worker")
        before = self.offsets[partition]
        began = time.monotonic()
        position = self.worker.apply(partition, records)
        if self._gathers and position.pending and position.offset > records[-1].offset:
            # Provisional results are gathered anyway, and a rush costs less in a few large batches.
            time.sleep(min(4 * (time.monotonic() - began), _LONGEST_REST_SECONDS))
        elif not self._gathers and position.offset > records[-1].offset:
            self._gather_facts(records, position.offset)
        self._note(partition, position)
        if self.offsets[partition] == before:
            # The handler waits for other services, which need the processor more.
            time.sleep(min(max(_RETRY_SECONDS, 4 * (time.monotonic() - began)), 0.2))

    @contextmanager
    def surviving_outages(self) -> Iterator[None]:
        """Pause on an outage. Nothing that matters is held in memory, so the work can simply be done again."""
        beat("worker")
        try:
            yield
            self._pause = 0.0
        except (*STORE_ERRORS, BusError, OSError) as error:
            if time.monotonic() >= self._log_at:
                self._log_at = time.monotonic() + _LOG_EVERY_SECONDS
                log.error("cannot work for now, and will keep trying", cause=str(error))
            self._look_at = 0.0
            self._pause = min(_LONGEST_PAUSE_SECONDS, 2 * self._pause + 0.05)
            time.sleep(self._pause)
            self.worker.store.find_nodes()
        except LostState as loss:
            record_loss(self.worker.store, loss.cause)
            raise

    def flush_due(self) -> float:
        """Flush what is due, and return the seconds until this should be called again."""
        beat("worker")
        soonest = _IDLE_SECONDS
        for partition, pace in self._paces.items():
            wait = pace.wait(time.monotonic())
            if wait == 0:
                pace.sent(time.monotonic())
                self._note(partition, self.worker.flush(partition))
                wait = pace.wait(time.monotonic())
            soonest = soonest if wait is None else min(soonest, wait)
        return soonest

    def _gather_facts(self, applied: Sequence[Record], offset: int) -> None:
        """In a rush of small requests the ledger lets facts pile up, since each commit sets every service to work.

        It rests for half as long as the rush has lasted, and never while it is behind.
        """
        sizes = [len(record.value) for record in applied]
        if sum(sizes) < _LEAST_RUSH_BYTES or max(sizes) > _SMALL_FACT_BYTES:
            return
        now = time.monotonic()
        if now > self._rush_until:
            self._rush_began = now
        elif self.worker.bus.end(self.worker.topic) - offset <= _FEW_FACTS:
            time.sleep(min((now - self._rush_began) / 2, _LONGEST_GATHER_SECONDS))
        self._rush_until = time.monotonic() + _RUSH_GAP_SECONDS

    def _note(self, partition: int, position: Position) -> None:
        self.offsets[partition] = position.offset
        if position.pending:
            self._paces[partition].changed(time.monotonic())


def run_embedded(worker: Worker, partitions: Iterable[int]) -> None:
    runner = Runner(worker)
    runner.assign(partitions)
    unapplied: dict[int, list[Record]] = {}
    while True:
        with runner.surviving_outages():
            runner.look_again()
            _take_turn(runner, unapplied)


def _take_turn(runner: Runner, unapplied: dict[int, list[Record]]) -> None:
    worker = runner.worker
    wait = runner.flush_due()
    if to_read := {(worker.topic, p): offset for p, offset in runner.offsets.items() if p not in unapplied}:
        found = worker.bus.read(to_read, 0 if unapplied else wait)
        unapplied |= {partition: records for (_, partition), records in found.items()}
    for partition, records in list(unapplied.items()):
        runner.feed(partition, records)
        if runner.offsets[partition] > records[-1].offset:
            del unapplied[partition]
