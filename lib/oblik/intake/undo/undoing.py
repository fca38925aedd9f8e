"""Undoing a file or a request by its receipt, or showing what that would change."""

from collections import defaultdict
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress

import msgspec
from redis.exceptions import LockError

from oblik.installation import recent_entries
from oblik.installation.errors import Refused
from oblik.installation.handle import Installation, records
from oblik.installation.tokens import Principal
from oblik.intake import receipts, repeats
from oblik.intake.receipts import FileReceipt, Undone
from oblik.intake.submission import REJECTED
from oblik.intake.undo.changes import UndoReport, last_stored, plan_changes, reading_changes, row_changes
from oblik.intake.undo.fact_log import RESTORED, UNDONE, FactLog, Logged, Subject, UndoneInput
from oblik.intake.undo.finding import Input, find_input
from oblik.rules.time.days import moment_of
from oblik.runtime.transaction import BATCH
from oblik_schemas.facts import Fact, Reading, Records, Revision, Tick, Undo, UndoReadings
from oblik_schemas.inputs import ROWS, Problem
from oblik_schemas.phrases import message

# A larger input is undone in several passes over the log, so that memory stays bounded.
ROWS_A_PASS = 100_000
_LOCK_SECONDS = 120
_PLAN_BOOK = "plan-"
BySubject = dict[Subject, list[Logged]]


class _VolumeMonth(msgspec.Struct):
    month: str


_volume = msgspec.json.Decoder(_VolumeMonth).decode


class UnknownReceipt(Refused):
    pass


def undo(installation: Installation, id: str, by: Principal, reason: str, dry_run: bool = False) -> UndoReport:
    """Returns once the undo is on disk. One that was cut short is completed by ordering it again."""
    if dry_run:
        return _Undoing(installation, FactLog(installation), id, by, reason, dry_run).run()
    if not reason.strip():
        raise Refused(message("undo-needs-reason", "give a reason; it is recorded with the undo"))
    with _alone(installation) as working:
        return _Undoing(installation, FactLog(installation, working), id, by, reason, dry_run).run()


@contextmanager
def _alone(installation: Installation) -> Iterator[Callable[[], object]]:
    """Two undos at once could each restore what the other takes back."""
    lock = installation.store.client.lock(f"oblik:{installation.store.config.area}:undo", timeout=_LOCK_SECONDS)
    if not lock.acquire(blocking_timeout=30):
        raise Refused(message("undo-busy", "another undo is under way; try again in a few minutes"))
    try:
        yield lock.reacquire
    finally:
        with suppress(LockError):
            lock.release()


class _Undoing:
    def __init__(
        self, installation: Installation, log: FactLog, id: str, by: Principal, reason: str, dry_run: bool
    ) -> None:
        self._installation = installation
        self._situation = installation.situation()
        self._log = log
        self._receipt = receipts.find(installation, id, by)
        self._report = UndoReport(id=id, name=self._receipt.name if self._receipt else "", dry_run=dry_run)
        self._at = installation.clock.now()
        self._author = by.name
        self._reason = reason

    def run(self) -> UndoReport:
        found = self._find()
        for table in found.offsets:
            if table in ("readings", REJECTED, *ROWS) or table.startswith(_PLAN_BOOK):
                passes = -(-found.sizes[table] // ROWS_A_PASS)
                for number in range(passes):
                    undone: BySubject = defaultdict(list)
                    for subject, logged in found.rows(self._log, table):
                        if hash(subject) % passes == number and self._may_change(table, subject):
                            undone[subject].append(logged)
                    self._take_back(found, table, undone)
        if not self._report.dry_run:
            self._finish(found)
        return self._report

    def _find(self) -> Input:
        id = self._report.id
        if done := self._log.undone.get(id):
            at = done.at.isoformat(" ", "seconds")
            raise Refused(message("already-undone", "{author} undid it at {at}", author=done.author, at=at))
        found = find_input(self._log, id, self._receipt) if id and id != RESTORED else None
        if found is None:
            cause = message("unknown-receipt", "no file or request stored anything with the receipt {id}", id=id[:200])
            raise UnknownReceipt(cause)
        if self._receipt and not found.offsets.keys() - {repeats.BOOK}:
            raise Refused(message("nothing-to-undo", "this file stored no rows, so there is nothing to undo"))
        return found

    def _may_change(self, table: str, subject: Subject) -> bool:
        month = table.removeprefix(_PLAN_BOOK)
        if month not in self._situation.calendar.runs or subject.startswith("declared-losses"):
            return True
        cause = message("plan-month-closed", "{month} is closed, and its plan stands as it was", month=month)
        if all(warning.cause != cause for warning in self._report.warnings):
            self._report.warnings.append(Problem(row=0, cause=cause))
        return False

    def _take_back(self, found: Input, table: str, undone: BySubject) -> None:
        log = self._log
        skip = _left_out(found, table, undone)
        seen = log.end
        others = log.about(table, undone, skip)
        self._describe(table, undone, others)
        while not self._report.dry_run:
            for subjects in _batches(undone, others):
                self._installation.append([self._fact(table, subjects, undone, others)])
            # A row that came meanwhile may have lost to an undone one, or gone with it.
            if not any(_at_risk(table, logged, undone.get(subject)) for subject, logged in log.rows(table, seen)):
                return
            seen = log.end
            others = log.about(table, undone, skip)

    def _describe(self, table: str, undone: BySubject, others: BySubject) -> None:
        for subject, rows in undone.items():
            rest = others.get(subject, [])
            if table == "readings":
                self._report.add(table, len(rows), reading_changes(self._situation, subject, rows, rest))
            elif table in ROWS:
                self._report.add(table, len(rows), row_changes(self._situation, table, rows, rest))
            elif table != REJECTED:
                changes = plan_changes(subject, table.removeprefix(_PLAN_BOOK), rows, rest)
                self._report.add(subject.partition("\t")[0], len(rows), changes)

    def _fact(self, table: str, subjects: list[Subject], undone: BySubject, others: BySubject) -> Fact:
        if table == "readings":
            rows: list[Reading] = []
            for channel in subjects:
                point, day, direction = channel
                rows += (Reading(point, day, direction, [], logged.at, undone=True) for logged in undone[channel])
                rows += (logged.row for logged in others.get(channel, []))
            return UndoReadings(at=self._at, author=self._author, reason=self._reason, rows=rows)
        if table in ROWS:
            revisions = [Revision(key, _timed(undone[key]), _timed(others.get(key, []))) for key in subjects]
            return Undo(at=self._at, author=self._author, reason=self._reason, kind=table, revisions=revisions)
        entries = {key: last_stored(others.get(key, [])) for key in subjects}
        return Records(
            at=self._at, author=self._author, reason=self._reason, receipt=RESTORED, book=table, entries=entries
        )

    def _finish(self, found: Input) -> None:
        """The mark goes last, so that an undo that was cut short can be ordered again."""
        installation = self._installation
        done = self._report.undone = Undone(at=moment_of(self._at), author=self._author, reason=self._reason)
        histories = self._forgotten_attempts(found)
        marked: dict[str, FileReceipt] = {}
        if self._receipt:
            marked[found.id] = self._receipt.model_copy(update={"undone": done})
        offsets = sorted(set[int]().union(*found.offsets.values())) if found.unnamed else []
        mark = {found.id: UndoneInput(**done.model_dump(), offsets=offsets)}
        facts: list[Fact] = [
            records(book, entries, self._at, self._author, self._reason, RESTORED)
            for book, entries in ((repeats.BOOK, histories), (receipts.BOOK, marked), (UNDONE, mark))
            if entries
        ]
        if self._situation.calendar.live and any(table.startswith(_PLAN_BOOK) for table in found.offsets):
            # So that a plan already made is issued again now, and not on the hour.
            facts.append(Tick(at=self._at, author=self._author))
        installation.append(facts)
        recent_entries.note(installation, repeats.BOOK, histories)
        recent_entries.note(installation, receipts.BOOK, marked)

    def _forgotten_attempts(self, found: Input) -> dict[str, repeats.History]:
        """The file's histories without this sender's attempt, so that it is no duplicate when it comes again."""
        histories = {}
        for key, logged in dict(found.rows(self._log, repeats.BOOK)).items():
            then = repeats.History.model_validate_json(logged.row)
            now = repeats.history(self._installation, key)
            # A receipt that is too old to be kept no longer names its party.
            parties = [self._receipt.party or repeats.OPERATOR] if self._receipt else list(then.attempts)
            attempts = {party: attempt for party, attempt in now.attempts.items() if party not in parties}
            histories[key] = repeats.History(version=max(then.version, now.version) + 1, attempts=attempts)
        return histories


def _left_out(found: Input, table: str, undone: BySubject) -> Callable[[Logged], bool]:
    """The input's own rows do not come again, and neither do the volumes of other months, which are many."""
    if table != "volumes":
        return lambda logged: found.brought(table, logged)
    months = {_volume(logged.row).month for rows in undone.values() for logged in rows}
    return lambda logged: found.brought(table, logged) or _volume(logged.row).month not in months


def _batches(undone: BySubject, others: BySubject) -> Iterator[list[Subject]]:
    batch: list[Subject] = []
    size = 0
    for subject, rows in undone.items():
        batch.append(subject)
        size += len(rows) + len(others.get(subject, []))
        if size >= BATCH:
            yield batch
            batch = []
            size = 0
    if batch:
        yield batch


def _at_risk(table: str, logged: Logged, undone: list[Logged] | None) -> bool:
    """A channel keeps every reading, and forgets only those with an undone one's time."""
    return undone is not None and (table != "readings" or any(logged.at == row.at for row in undone))


def _timed(rows: list[Logged]) -> list[tuple[int, bytes]]:
    return [(logged.at, logged.row) for logged in rows]
