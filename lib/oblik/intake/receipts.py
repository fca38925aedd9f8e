"""What a file's sender is told, and the book that keeps it."""

import hashlib
import shutil
from collections import Counter
from collections.abc import Iterator, Sequence
from datetime import datetime
from pathlib import Path
from typing import IO, Literal

from pydantic import BaseModel, Field

from oblik.i18n.translation import in_both_languages, localised, process_language
from oblik.installation import recent_entries
from oblik.installation.handle import Installation
from oblik.installation.tokens import Principal
from oblik.intake.chunks import Chunk
from oblik.intake.preview.outcome import Consequences
from oblik.rules.arithmetic import to_kwh
from oblik.runtime.files import replacing
from oblik.runtime.transaction import slices
from oblik.tables.ledger import BOOKS
from oblik_schemas.inputs import Problem
from oblik_schemas.months import Words
from oblik_schemas.phrases import Caused, Phrase, Translatable, joined, labels, phrase

BOOK = "receipts"
LISTED_REJECTED = 50
LISTED_WARNINGS = 20
LISTED_TABLES = 20
KEPT_PER_PARTY = 2_000
_TEXT_CHARACTERS = 300
_LISTED_PARTS = 40
_FIRST_ROWS = 5
REJECTED_LABEL = phrase("Rejected", context="receipt line")
WARNING_LABEL = phrase("Warning", context="receipt line")
_STATUSES = labels("file status", {"duplicate": "duplicate", "unreadable": "unreadable", "ignored": "ignored"})
# Ids count down from here, so that in their order the newest comes first.
_END_OF_TIME = 10**16

Way = Literal["upload", "import", "folder", "mail"]


class TableReceipt(BaseModel):
    """How a file, a sheet, or a file of an archive was read."""

    file: str
    kind: str
    understood: dict[str, str] = Field(description="The format, encoding, layout and so on.")
    read_as: Words | None = Field(None, description="The unit, direction and so on, each with where it was found.")
    first_rows: list[dict[str, object]] = Field([], description="In a dry run only.")


class Undone(BaseModel):
    at: datetime
    author: str
    reason: str


class FileReceipt(Caused):
    id: str
    name: str
    way: Way
    author: str
    party: str | None = Field(None, description="The metering operator that sent it.")
    received_at: datetime
    size_bytes: int
    sha256: str
    dry_run: bool = False
    status: Literal["read", "duplicate", "unreadable", "ignored"] = "read"
    cause: Translatable = Field("", description="Why it was not read.")
    kept: bool = Field(False, description="Not all of it could be taken, so the file itself is kept.")
    accepted: int = 0
    rejected_count: int = 0
    warning_count: int = 0
    rejected: list[Problem] = Field([], description=f"The first {LISTED_REJECTED}.")
    warnings: list[Problem] = Field([], description=f"The first {LISTED_WARNINGS}.")
    tables: list[TableReceipt] = Field([], description=f"The first {LISTED_TABLES}.")
    layouts: list[str] = Field([], description="The names of the taught layouts that it was read by.")
    consequences: Consequences | None = Field(None, description="In a dry run only: what it would change.")
    undone: Undone | None = Field(None, description="Set once the operator has undone it.")

    @property
    def failed(self) -> bool:
        """Nothing came of it."""
        return not self.accepted and (self.status in ("unreadable", "ignored") or self.rejected_count > 0)

    def not_read(self, status: Literal["duplicate", "unreadable"], cause: str) -> None:
        self.status = status
        self.set_cause(plain(cause, 1000))

    def add(self, rejected: list[Problem], warnings: list[Problem]) -> None:
        self.rejected_count += len(rejected)
        self.warning_count += len(warnings)
        self.rejected += map(_short, rejected[: LISTED_REJECTED - len(self.rejected)])
        self.warnings += map(_short, warnings[: LISTED_WARNINGS - len(self.warnings)])

    def warn_first(self, warnings: list[Problem]) -> None:
        """Add warnings about the whole file, which those about its rows must not crowd out."""
        self.warning_count += len(warnings)
        self.warnings = [*map(_short, warnings), *self.warnings][:LISTED_WARNINGS]

    def summary(self) -> str:
        counts = phrase(
            "{accepted:,} accepted, {rejected:,} rejected", accepted=self.accepted, rejected=self.rejected_count
        )
        if self.status == "read":
            return localised(joined(self.name, counts, by=": "))
        outcome = joined(self.name, _STATUSES[self.status], self.cause, by=": ")
        return localised(joined(outcome, phrase(" (before that: {counts})", counts=counts) if self.accepted else ""))

    def text(self) -> str:
        """For a person to read."""
        lines = [
            self.summary(),
            phrase("Received: {at}", at=self.received_at.isoformat(" ", "seconds")),
            phrase("Receipt: {id}", id=self.id),
            *self.layout_lines(),
        ]
        return "\n".join([*map(localised, lines), *self.read_as_lines(), *self.problem_lines(), ""])

    def read_as_lines(self) -> Iterator[str]:
        for table in self.tables:
            if table.read_as:
                how = getattr(table.read_as, process_language())
                yield localised(phrase("{file} was read as {how}", file=table.file, how=how))

    def layout_lines(self) -> list[str]:
        return [phrase("Read by the taught layout: {name}", name=plain(name)) for name in self.layouts]

    def problem_lines(self) -> Iterator[str]:
        yield from problem_lines(REJECTED_LABEL, self.rejected, self.rejected_count)
        yield from problem_lines(WARNING_LABEL, self.warnings, self.warning_count)


def describe(receipt: FileReceipt, chunk: Chunk) -> None:
    """Add how the chunk's table was read, and in a dry run its first rows."""
    tables = receipt.tables
    name = plain(chunk.file)
    if not chunk.understood:
        return
    if not tables or (tables[-1].file, tables[-1].kind) != (name, chunk.kind):
        if len(tables) == LISTED_TABLES:
            return
        tables.append(TableReceipt(file=name, kind=chunk.kind, understood={}))
    table = tables[-1]
    table.understood = {key: plain(value) for key, value in chunk.understood.items() if value}
    table.read_as = in_both_languages(plain(chunk.read_as, 1000)) if chunk.read_as else None
    if receipt.dry_run and (room := _FIRST_ROWS - len(table.first_rows)):
        table.first_rows += (row.model_dump(mode="json", exclude_defaults=True) for row in chunk.rows[:room])
        for reading in chunk.readings[:room]:
            kwh = [None if wh is None else str(to_kwh(wh)) for wh in reading.wh]
            row = {"point": reading.point, "day": str(reading.day), "direction": reading.direction}
            table.first_rows.append({**row, "kwh": kwh})


def problem_lines(label: str, listed: Sequence[Problem], count: int) -> Iterator[str]:
    """In the language of this process. `count` includes the problems that are not listed."""
    for problem in listed:
        line = phrase("line {line}", line=problem.row) if problem.row else ""
        yield localised(joined(label, joined(problem.file, line, problem.field, by=", "), problem.cause, by=": "))
    if count > len(listed):
        yield localised(phrase("{label}: and {number:,} more", label=label, number=count - len(listed)))


def plain(text: str, limit: int = _TEXT_CHARACTERS) -> str:
    """One short line that can be stored and printed, whatever a sender put in it. The end of a name says most."""
    if isinstance(text, Phrase):
        values = {name: _plain_value(value, limit) for name, value in text.values.items()}
        return text.reworded(plain(text[:], limit), values)
    if len(text) > limit:
        text = f"{text[: limit // 2]}…{text[-limit // 2 + 1 :]}"
    return "".join(letter if letter.isprintable() else " " if letter.isspace() else "\ufffd" for letter in text)


def _plain_value(value: object, limit: int) -> object:
    if isinstance(value, list):
        return [_plain_value(part, limit) for part in value[:_LISTED_PARTS]]
    return plain(value, limit) if isinstance(value, str) else value


def receipt_id(at: int, party: str | None, *identity: str) -> str:
    """The same arrival gets the same id. The id shows whose it is, so a list need not read the others' receipts."""
    return f"{_END_OF_TIME - at:016}-{_tag(party or '')}-{_tag(repr(identity))}"


def find(installation: Installation, id: str, reader: Principal) -> FileReceipt | None:
    found = recent_entries.copies(installation, BOOK, id, FileReceipt)
    return found[0] if found and _may_read(reader, found[0]) else None


def listed(installation: Installation, reader: Principal, after: str = "") -> Iterator[FileReceipt]:
    """The newest first."""
    party_tag = f"-{_tag(reader.party)}-" if reader.party else ""
    for keys in slices(
        sorted(key for key in installation.view.keys(BOOKS, BOOK) if key > after and party_tag in key), 200
    ):
        found = map(FileReceipt.model_validate_json, installation.view.many(BOOKS, keys, BOOK).values())
        yield from (receipt for receipt in found if _may_read(reader, receipt))


def kept_path(installation: Installation, receipt: FileReceipt) -> Path:
    return installation.store.config.data / "kept" / receipt.sha256


def keep(installation: Installation, receipt: FileReceipt, file: IO[bytes]) -> None:
    """Put the file on disk, with a receipt that outlives the book's."""
    receipt.kept = True
    path = kept_path(installation, receipt)
    if not path.exists():
        file.seek(0)
        with replacing(path) as scratch, scratch.open("wb") as copy:
            shutil.copyfileobj(file, copy)
    with replacing(path.with_suffix(".json")) as scratch:
        scratch.write_text(receipt.model_dump_json(indent=2), "utf-8")


def surplus(installation: Installation) -> Iterator[str]:
    """The ids beyond each party's newest, so that a busy sender cannot push out another's receipts."""
    counts: Counter[str] = Counter()
    for key in sorted(installation.view.keys(BOOKS, BOOK)):
        counts[party := key.split("-")[1]] += 1
        if counts[party] > KEPT_PER_PARTY:
            yield key


def _may_read(reader: Principal, receipt: FileReceipt) -> bool:
    return reader.role in ("operator", "viewer") or (reader.role == "metering" and reader.party == receipt.party)


def _short(problem: Problem) -> Problem:
    file = plain(problem.file)
    field = plain(problem.field, 60)
    cause = plain(problem.cause)
    return Problem(file=file, row=problem.row, field=field, cause=cause, kind=problem.kind)


def _tag(text: str) -> str:
    return hashlib.sha256(text.encode()).hexdigest()[:10]
