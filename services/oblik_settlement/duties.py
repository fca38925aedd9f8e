"""Doing what has fallen due, a bounded step at a time.

Files come first and the commit after, so a step may be repeated. The disk outlives Redis: a duty that has left its
mark there is not done again by a replay, which only announces its editions once more.
"""

import os
import shutil
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import msgspec
import redis
import structlog

from oblik.queries.suppliers import parties
from oblik.reports.drafts import Drafts
from oblik.reports.editions import Edition, read_edition, report_ids, reports_folder, work_folder
from oblik.reports.gather.source import NotYet, Source
from oblik.reports.presence import DataPresence
from oblik.reports.products import PRODUCTS
from oblik.reports.schedule import DutySlot, schedule
from oblik.reports.spool import Spool, open_spool, save_part
from oblik.rules.time.days import add_months, stamp
from oblik.runtime.files import names_in, replacing
from oblik.runtime.store import View
from oblik.runtime.topology import SETTLEMENT
from oblik.runtime.transaction import Transaction
from oblik.tables.duties import DONE, FAILURES, FINISHED, JOB, Done, DutyFailure, Job
from oblik.tables.ledger import Situation
from oblik_schemas.messages import Now
from oblik_schemas.phrases import Caused, code_of
from oblik_settlement.issuing import announce, issue

log = structlog.get_logger()

# The bytes of drafts, gathered or issued, after which a step ends and other messages get their turn: about a second.
# A report is never split.
STEP_BYTES = 8_000_000
# A report with no rows costs about as much as a draft of this size.
_REPORT_BYTES = 100_000
# Reports are written side by side: laying out rows, compressing, hashing and syncing all release Python's lock.
_THREADS = min(os.cpu_count() or 1, 4)


def do_duties(tx: Transaction, situation: Situation, at: int) -> None:
    # The tables are as of the calendar's time, which may be past that of the message.
    step = _Step(tx, situation, max(at, situation.calendar.now))
    for slot, basis in step.due():
        step.attempt(slot, basis)
        if step.left <= 0:
            tx.send(SETTLEMENT, 0, Now(at))
            return


def mark_path(view: View, slot: DutySlot) -> Path:
    """The file that says that a duty was done."""
    return reports_folder(view) / "done" / slot.month / f"{slot.key}.json"


class _Step:
    def __init__(self, tx: Transaction, situation: Situation, at: int) -> None:
        self._tx, self._situation, self._at = tx, situation, at
        self._source = Source(tx, situation, at)
        self._job = tx.get(JOB, "")
        self._done: dict[str, Done] = {}
        self.left = STEP_BYTES
        in_use = [self._source.folder, self._spool(self._job) if self._job else None]
        for name in names_in(work_folder(tx)):
            if work_folder(tx) / name not in in_use:
                shutil.rmtree(work_folder(tx) / name, ignore_errors=True)

    def due(self) -> Iterator[tuple[DutySlot, str]]:
        """The duty that was begun, then the others by deadline."""
        tx, situation, calendar = self._tx, self._situation, self._situation.calendar
        finished = dict(tx.scan(FINISHED))
        failures = dict(tx.scan(FAILURES))
        presence = DataPresence(tx, situation)
        found = []
        for month in (*situation.months, add_months(situation.months[-1], 1)):
            mark = f"{calendar.runs.get(month)}/{situation.settings.duties_from}"
            if situation.settings.live_from:
                mark += f"/{situation.settings.live_from}"
            if finished.get(month) == mark or month in (calendar.reopened, calendar.running):
                continue
            self._done |= tx.scan(DONE, month)
            slots = [slot for slot in schedule(situation.law, month) if slot.kind in PRODUCTS]
            begun = [(slot, PRODUCTS[slot.kind].basis(self._source, slot)) for slot in filter(self._begun, slots)]
            undone = [(slot, basis) for slot, basis in begun if basis is not None and self._stale(slot, basis)]
            # What was issued once is issued again even so, to take back figures that are gone.
            undone = [(slot, basis) for slot, basis in undone if slot.key in self._done or presence.for_duty(slot)]
            if month in calendar.runs and len(begun) == len(slots) and not undone:
                tx.put(FINISHED, month, mark)
            found += undone
        current = self._job.key if self._job else ""
        for slot, basis in sorted(found, key=lambda pair: (pair[0].key != current, pair[0].due_at)):
            # Nothing is tried twice for one moment, so a replay leaves the past alone and a failure waits an hour.
            if all(attempt.at < self._at for attempt in (self._done.get(slot.key), failures.get(slot.key)) if attempt):
                yield slot, basis

    def attempt(self, slot: DutySlot, basis: str) -> None:
        """A report that fails must hold up neither the others nor the month's close."""
        try:
            if not self._adopt(slot, basis):
                self._produce(slot, basis)
        except (redis.RedisError, MemoryError):
            raise
        except Exception as error:
            cause = str(error) if isinstance(error, NotYet) else f"{type(error).__name__}: {error}"
            log.error("a duty failed", duty=slot.key, cause=cause, exc_info=not isinstance(error, NotYet))
            coded = Caused(cause=cause).model_dump_json() if code_of(cause) else ""
            self._tx.put(FAILURES, slot.key, DutyFailure(self._at, cause[:500], coded))
            self._tx.put(JOB, "", None)
            self.left -= _REPORT_BYTES

    def _begun(self, slot: DutySlot) -> bool:
        return slot.starts_at <= self._at and (slot.needs is None or self._situation.operational(slot.needs))

    def _stale(self, slot: DutySlot, basis: str) -> bool:
        return slot.key not in self._done or self._done[slot.key].basis != basis

    def _adopt(self, slot: DutySlot, basis: str) -> bool:
        """Take over what the disk says was done, if Redis does not know of it."""
        if not (path := mark_path(self._tx, slot)).exists():
            return False
        marked = msgspec.json.decode(path.read_bytes(), type=Done)
        known = self._done.get(slot.key)
        if known and known.at >= marked.at:
            return False
        for edition in self._editions(slot):
            self._announce(slot, edition)
            self.left -= _REPORT_BYTES // 20
        self._record(slot, marked)
        # What has changed since is left to the next step.
        self.left = 0 if marked.at < self._at and marked.basis != basis else self.left
        return True

    def _produce(self, slot: DutySlot, basis: str) -> None:
        job = self._job
        if not (job and (job.key, job.basis) == (slot.key, basis) and self._is_spooled(job)):
            job = Job(slot.key, self._at, basis)
        self._tx.put(JOB, "", job)
        parts = PRODUCTS[slot.kind].parts(slot)
        gathering = job.parts_gathered < len(parts)
        for part in parts[job.parts_gathered :]:
            if self.left <= 0:
                return
            self._gather(slot, job, part)
        with open_spool(self._spool(job), len(parts)) as spool:
            if gathering:
                # The largest first, so that those written side by side take about as long as each other.
                job.waiting = sorted(spool.sizes, key=lambda word: (spool.sizes[word], word))
            if self.left > 0:
                self._issue(slot, job, spool)
        if not job.waiting:
            self._finish(slot, job)
        self.left -= _REPORT_BYTES

    def _gather(self, slot: DutySlot, job: Job, part: DutySlot) -> None:
        """Whoever had an edition is offered again, so that figures that are gone are taken back."""
        drafts = Drafts()
        for edition in self._editions(slot) if slot.key in self._done else ():
            drafts.of(edition.recipient, edition.party)
        PRODUCTS[slot.kind].gather(self._source, part, drafts)
        self.left -= save_part(self._spool(job), job.parts_gathered, drafts)
        job.parts_gathered += 1

    def _issue(self, slot: DutySlot, job: Job, spool: Spool) -> None:
        """Issue as many of the waiting reports as the step has room for, and at least one for each thread."""
        words: list[str] = []
        while job.waiting and (self.left > 0 or len(words) < _THREADS):
            words.append(job.waiting.pop())
            self.left -= _REPORT_BYTES + spool.sizes[words[-1]]
        named = parties(self._tx)
        with ThreadPoolExecutor(_THREADS) as pool:
            for edition in pool.map(lambda word: issue(self._source, named, slot, job, spool.draft(word)), words):
                self._announce(slot, edition)

    def _finish(self, slot: DutySlot, job: Job) -> None:
        earlier = self._done.get(slot.key)
        reports = sum(1 for _ in self._reports(slot))
        done = Done(earlier.first_at if earlier else job.at, job.at, job.basis, reports)
        with replacing(mark_path(self._tx, slot)) as scratch:
            scratch.write_bytes(msgspec.json.encode(done))
        self._record(slot, done)

    def _announce(self, slot: DutySlot, edition: Edition) -> None:
        if slot.key not in self._done or stamp(edition.issued_at) > self._done[slot.key].at:
            announce(self._tx, edition)

    def _record(self, slot: DutySlot, done: Done) -> None:
        self._tx.put(DONE, slot.key, done, slot.month)
        self._tx.put(FAILURES, slot.key, None)
        self._tx.put(JOB, "", None)

    def _reports(self, slot: DutySlot) -> Iterator[str]:
        return report_ids(self._tx, None, slot.period, slot.kind)

    def _editions(self, slot: DutySlot) -> Iterator[Edition]:
        return filter(None, (read_edition(self._tx, report) for report in self._reports(slot)))

    def _spool(self, job: Job) -> Path:
        return work_folder(self._tx) / f"{job.key}_{job.at}"

    def _is_spooled(self, job: Job) -> bool:
        """A restored backup may lack a job's files, and a job of release 0.1.0 has no parts."""
        return job.parts_gathered > 0 and all((self._spool(job) / str(n)).exists() for n in range(job.parts_gathered))
