"""The one path that a file takes, whichever way it came in: its bytes in, a receipt out."""

import hashlib
import io
from collections.abc import Callable, Iterable, Iterator, Mapping
from concurrent.futures import Future, ThreadPoolExecutor
from pathlib import Path
from typing import IO

from oblik.installation import recent_entries
from oblik.installation.handle import Installation, records
from oblik.intake import limits, receipts, repeats
from oblik.intake.arrival import Arrival as Arrival
from oblik.intake.arrival import blank_receipt, chunks_of
from oblik.intake.arrival import check_options as check_options
from oblik.intake.chunks import Chunk, SeenDays, UnreadableFile
from oblik.intake.outranked import Outranked
from oblik.intake.preview.comparison import Comparison
from oblik.intake.preview.updating import fill_from_stored
from oblik.intake.reader import InputFile
from oblik.intake.receipts import FileReceipt, plain
from oblik.intake.repeats import Attempt, History, Meaning, RepeatDecision
from oblik.intake.submission import KnownPoints, Submission
from oblik.intake.teaching import samples
from oblik.intake.teaching.layouts import TaughtLayout, taught_layouts
from oblik.rules.time.days import moment_of
from oblik.runtime.buses.bus import BusError
from oblik.runtime.progress import wait_until_done
from oblik.runtime.transaction import slices
from oblik_schemas.facts import Fact, Readings, Records
from oblik_schemas.inputs import Problem, Receipt
from oblik_schemas.phrases import message, phrase
from oblik_schemas.senders import Sender

Report = Callable[[str], None]
# Beyond so many, a file's rejected rows are only counted, and the file is kept instead.
KEPT_REJECTED = 10_000
_ROWS_A_WRITE = 10_000
_PATIENCE_SECONDS = 30


def take(
    installation: Installation,
    arrival: Arrival,
    data: bytes,
    report: Report = lambda doing: None,
    seen: SeenDays | None = None,
) -> FileReceipt:
    """Returns once the rows and the receipt are on disk. It is safe to repeat after any failure.

    `seen` is shared by the files of one import, so that none replaces another unsaid.
    """
    receipt = blank_receipt(arrival, hashlib.sha256(data).hexdigest(), len(data))
    if (known := receipts.find(installation, receipt.id, arrival.by)) and known.status == "read":
        return known
    with ThreadPoolExecutor(1) as thread:
        taking = _Taking(installation, arrival, receipt, thread)
        taking.read(data, installation.situation().settings.senders, seen, report)
        if receipt.status == "unreadable" or taking.incomplete:
            receipts.keep(installation, receipt, io.BytesIO(data))
        samples.keep_recent(installation, receipt, data)
        taking.finish()
    return receipt


def preview(
    installation: Installation | None,
    arrival: Arrival,
    data: bytes,
    senders: Mapping[str, Sender] | None = None,
    layouts: Iterable[TaughtLayout] = (),
    seen: SeenDays | None = None,
) -> FileReceipt:
    """The receipt that `take` would give, with first rows and consequences.

    With no installation, only the file is checked, by the `layouts` given.
    """
    receipt = blank_receipt(arrival, hashlib.sha256(data).hexdigest(), len(data))
    receipt.dry_run = True
    if installation:
        _Taking(installation, arrival, receipt, None).read(
            data, installation.situation().settings.senders if senders is None else senders, seen
        )
        return receipt
    for chunk in chunks_of(arrival, data, senders or {}, layouts, receipt, seen):
        receipts.describe(receipt, chunk)
        receipt.accepted += len(chunk.lines)
        receipt.add(chunk.rejected, chunk.warnings)
    return receipt


def refuse(
    installation: Installation, arrival: Arrival, cause: str, file: IO[bytes] | None = None, ignored: bool = False
) -> FileReceipt:
    """List a file as unreadable without reading it. Give `file` to keep it, unless it stays where it came from."""
    receipt = unread(arrival, cause, file)
    if ignored:
        receipt.status = "ignored"
    if file:
        receipts.keep(installation, receipt, file)
    installation.write(receipts.BOOK, {receipt.id: receipt}, arrival.by.name)
    recent_entries.note(installation, receipts.BOOK, {receipt.id: receipt})
    return receipt


def unread(arrival: Arrival, cause: str, file: IO[bytes] | None = None) -> FileReceipt:
    digest = ""
    size = 0
    if file:
        file.seek(0)
        digest = hashlib.file_digest(file, "sha256").hexdigest()  # type: ignore[call-overload]
        size = file.seek(0, io.SEEK_END)
    receipt = blank_receipt(arrival, digest, size)
    receipt.not_read("unreadable", cause)
    return receipt


def open_within_limit(path: Path) -> IO[bytes]:
    try:
        if path.stat().st_size > limits.FILE_BYTES:
            raise UnreadableFile(
                message(
                    "file-too-large",
                    "the file is larger than the limit of {limit:,} MiB",
                    limit=limits.FILE_BYTES // limits.MIB,
                )
            )
        return path.open("rb")
    except OSError as error:
        raise UnreadableFile(
            message("file-cannot-open", "the file cannot be opened: {reason}", reason=error.strerror)
        ) from None


def read_whole(path: Path) -> bytes:
    with open_within_limit(path) as file:
        return file.read()


def tidy(installation: Installation) -> None:
    """Keep the books of files, and their recent copies, from growing."""
    samples.drop_old(installation)
    for book, keys in (
        (receipts.BOOK, receipts.surplus(installation)),
        (repeats.BOOK, repeats.forgotten(installation)),
    ):
        for batch in slices(list(keys)):
            installation.write(book, dict.fromkeys(batch), "intake", "too old to keep")


class _Taking:
    """With a thread, facts are written by it while the next are parsed. With none, this is a dry run."""

    def __init__(
        self, installation: Installation, arrival: Arrival, receipt: FileReceipt, thread: ThreadPoolExecutor | None
    ) -> None:
        self._installation = installation
        self._arrival = arrival
        self._receipt = receipt
        self._thread = thread
        self._situation = installation.situation()
        self._points = KnownPoints(installation.view)
        self._outranked = Outranked(installation, self._situation, installation.clock.now())
        self._submission = self._as_of(arrival.at, arrival.in_time)
        self._comparison = Comparison(installation.view, self._situation, dry_run=thread is None)
        self._facts: list[Fact] = []
        self._histories: dict[str, History] = {}
        self._unwritten: dict[str, History] = {}
        self._writing: Future[None] | None = None
        self._duplicates: list[Problem] = []
        self._rows = self._files_read = self._unverified = 0
        self.incomplete = False

    def read(
        self, data: bytes, senders: Mapping[str, Sender], seen: SeenDays | None, report: Report = lambda doing: None
    ) -> None:
        receipt = self._receipt
        if self._arrival.only_given:
            _wait_for_earlier_rows(self._installation)
        layouts = taught_layouts(self._installation).values()
        for chunk in chunks_of(self._arrival, data, senders, layouts, receipt, seen, self._once):
            self._submit(chunk)
            report(f"Reading {plain(chunk.file)}, line {max(chunk.lines, default=0):,}")
        if self._duplicates and not self._files_read and receipt.status == "read" and not receipt.rejected_count:
            receipt.not_read("duplicate", self._duplicates[0].cause)
        else:
            receipt.add([], self._duplicates)
        receipt.warn_first(list(self._comparison.warnings()))
        if receipt.dry_run and receipt.accepted:
            receipt.consequences = self._comparison.consequences(detailed=self._arrival.by.role == "operator")

    def finish(self) -> None:
        self._wait()
        entry = {self._receipt.id: self._receipt}
        self._write(*self._batch(), records(receipts.BOOK, entry, self._arrival.at, self._arrival.by.name))
        recent_entries.note(self._installation, receipts.BOOK, entry)

    def _once(self, file: InputFile, data: bytes) -> Iterator[Chunk]:
        """Each chunk has been submitted by the time that this goes on."""
        arrival = self._arrival
        key = repeats.key_of(data)
        if key not in self._histories:
            self._histories[key] = repeats.history(self._installation, key)
        party = arrival.by.party or repeats.OPERATOR
        verdict = RepeatDecision(file, arrival.at, arrival.in_time and not arrival.correction)
        if not arrival.correction:
            verdict = repeats.judge(self._histories[key], party, data, verdict)
        if verdict.duplicate_of:
            self._duplicates.append(Problem(file=file.name, row=0, cause=_duplicate_cause(verdict.duplicate_of)))
            yield Chunk(file.name, "")
            return
        file = verdict.file
        meaning = Meaning()
        before = self._histories[key].attempts.get(party)
        how = {"name": plain(file.name), "named": file.named, "sender": file.context.sender, "kind": file.context.kind}
        attempt = Attempt(at=verdict.at, exact=repeats.digest(data), in_time=verdict.in_time, **how)
        # An attempt that cannot read a row leaves the record of one that could.
        self._mark(key, party, before or attempt)
        self._submission = self._as_of(verdict.at, verdict.in_time)
        rejected = self._receipt.rejected_count
        unverified = self._unverified
        for chunk in file.chunks(data):
            if not attempt.began:
                self._files_read += 1
                self._mark(key, party, attempt := attempt.model_copy(update={"began": True}))
            meaning.add(chunk)
            yield chunk
        if verdict.at < arrival.at:
            cause = message(
                "file-read-again", "read again; it counts as received when it first came, at {at}", at=_time(verdict.at)
            )
            self._receipt.add([], [Problem(file=file.name, row=0, cause=cause)])
        done = {"rejected": self._receipt.rejected_count - rejected, "unverified": self._unverified > unverified}
        self._mark(key, party, attempt.model_copy(update={"meaning": str(meaning), **done}))

    def _as_of(self, at: int, in_time: bool) -> Submission:
        arrival = self._arrival
        return Submission(
            self._points, self._situation, arrival.by, at, arrival.reason, in_time, self._receipt.id, self._outranked
        )

    def _mark(self, key: str, party: str, attempt: Attempt) -> None:
        old = self._histories[key]
        new = History(version=old.version + 1, attempts=old.attempts | {party: attempt})
        self._histories[key] = self._unwritten[key] = new

    def _submit(self, chunk: Chunk) -> None:
        receipt = self._receipt
        too_many = self._receipt.rejected_count >= KEPT_REJECTED
        if self._arrival.only_given and self._arrival.by.role == "operator":
            fill_from_stored(self._installation.view, chunk)
        receipts.describe(receipt, chunk)
        self._submission.receipt = outcome = Receipt()
        facts = self._submission.facts(chunk)
        self._comparison.add(chunk, facts, outcome)
        receipt.accepted += outcome.accepted
        receipt.add(outcome.rejected, outcome.warnings)
        # A row with no content cannot be fixed from the list of rejected rows.
        self.incomplete |= any(too_many or problem.content is None for problem in outcome.rejected)
        self._unverified += any(r.unverified_sender for f in facts if isinstance(f, Readings) for r in f.rows)
        if self._thread:
            self._facts += (fact for fact in facts if not (too_many and isinstance(fact, Records)))
            self._rows += 1 + outcome.accepted + len(outcome.rejected)
            if self._rows >= _ROWS_A_WRITE:
                self._wait()
                self._writing = self._thread.submit(self._write, *self._batch())

    def _batch(self) -> tuple[list[Fact], dict[str, History]]:
        batch = self._facts, self._unwritten
        self._facts = []
        self._unwritten = {}
        self._rows = 0
        return batch

    def _write(self, facts: list[Fact], histories: dict[str, History], *last: Fact) -> None:
        """A write may be cut short, so a file is marked as begun before its rows, and as done after them."""
        begun = {key: self._unfinished(history) for key, history in histories.items() if facts}
        self._installation.append([*self._marks(begun), *facts, *self._marks(histories), *last])
        recent_entries.note(self._installation, repeats.BOOK, histories)

    def _unfinished(self, history: History) -> History:
        party = self._arrival.by.party or repeats.OPERATOR
        attempt = history.attempts[party].model_copy(update={"meaning": ""})
        return History(version=history.version - 1, attempts=history.attempts | {party: attempt})

    def _marks(self, histories: dict[str, History]) -> list[Fact]:
        at = self._arrival.at
        author = self._arrival.by.name
        batches = slices(list(histories.items()), 500)
        return [records(repeats.BOOK, dict(batch), at, author, receipt=self._receipt.id) for batch in batches]

    def _wait(self) -> None:
        if self._writing:
            self._writing.result()


def _wait_for_earlier_rows(installation: Installation) -> None:
    """Columns that are filled from stored rows would undo a change that is still on its way."""
    if not wait_until_done(installation.store, installation.bus, _PATIENCE_SECONDS):
        raise BusError(message("earlier-rows-pending", "earlier rows are not applied yet; are all services running?"))


def _duplicate_cause(first: Attempt) -> str:
    rejected = (
        phrase("; {count:,} of its rows went to the list of rejected rows then", count=first.rejected)
        if first.rejected
        else ""
    )
    return message(
        "file-duplicate",
        "the same file came at {at}, so nothing was changed{rejected}; to apply it again, send it as a correction",
        at=_time(first.at),
        rejected=rejected,
    )


def _time(at: int) -> str:
    return moment_of(at).isoformat(" ", "seconds")
