"""Telling whether a file has come before, and what follows from that.

A file is a duplicate if both its bytes and the rows they are read as are known. So a change of its sender's settings,
or of a maket's year, makes it worth reading again, and no other change does.
"""

import hashlib
import re
from collections.abc import Iterator
from dataclasses import dataclass, replace
from datetime import date

import msgspec
from pydantic import BaseModel

from oblik.installation import recent_entries
from oblik.installation.handle import Installation
from oblik.intake.chunks import Chunk, UnreadableFile
from oblik.intake.limits import LINE_CHARACTERS
from oblik.intake.parsing.archives import is_zip
from oblik.intake.parsing.kinds import sender_for
from oblik.intake.reader import InputFile
from oblik.rules.time.days import moment_of
from oblik.tables.ledger import BOOKS

BOOK = "files"
OPERATOR = ""
REMEMBERED_DAYS = 400
# Clocks differ, and uploads overtake each other. A copy that came sooner by more than this moves the file's time.
_SLACK = 60 * 10**6
_MAKET = re.compile(rb"\(\( ?//")


class Attempt(BaseModel):
    """A party's latest attempt at a file. `at` is when the file first came."""

    at: int
    # Of all its bytes, which the key of a maket is not.
    exact: str
    name: str
    named: str | None = None
    sender: str | None = None
    kind: str | None = None
    in_time: bool = False
    # Some rows may have been stored.
    began: bool = False
    # Set once all are.
    meaning: str = ""
    rejected: int = 0
    # Some rows count only if their points turn out to be this party's.
    unverified: bool = False


class History(BaseModel):
    version: int = 0
    attempts: dict[str, Attempt] = {}


class Meaning:
    """A hash of the rows that a file was read as, whatever its name."""

    def __init__(self) -> None:
        self._hash = hashlib.sha256()
        self.last_day = date.min

    def add(self, chunk: Chunk) -> None:
        rows = [list(row.__dict__.values()) for row in chunk.rows]
        self._hash.update(msgspec.json.encode(chunk.readings or rows, enc_hook=str))
        self.last_day = max([self.last_day, *(reading.day for reading in chunk.readings)])

    def spoil(self) -> None:
        self._hash.update(b"unreadable")

    def __str__(self) -> str:
        return self._hash.hexdigest()[:16]


@dataclass
class RepeatDecision:
    """How to read the file, and as of when."""

    file: InputFile
    at: int
    in_time: bool
    duplicate_of: Attempt | None = None


def key_of(data: bytes) -> str:
    """A maket is the same file whatever mail text and line ends it comes in."""
    if not is_zip(data) and (start := _MAKET.search(data, 0, LINE_CHARACTERS)):
        end = data.rfind(b"=))")
        data = data[start.start() : end if end > start.start() else None].translate(None, b" \t\r\n")
    return digest(data)


def digest(data: bytes) -> str:
    return hashlib.sha256(data).hexdigest()[:32]


def history(installation: Installation, key: str) -> History:
    return max(
        recent_entries.copies(installation, BOOK, key, History), key=lambda found: found.version, default=History()
    )


def judge(past: History, party: str, data: bytes, fresh: RepeatDecision) -> RepeatDecision:
    """A file that is read again keeps its first time, so it is not late and does not undo a later correction."""
    # One metering operator's copy says nothing of another's, whose points it may hold.
    attempts = {
        sender: attempt for sender, attempt in past.attempts.items() if party == OPERATOR or sender in (party, OPERATOR)
    }
    if not attempts:
        return fresh
    first = attempts.get(party) or min(attempts.values(), key=lambda attempt: attempt.at)
    file = _as_before(fresh.file, first)
    meaning = Meaning()
    try:
        for chunk in file.chunks(data):
            meaning.add(chunk)
    except UnreadableFile:
        # What can be read of it is taken again, and the receipt gives the cause.
        meaning.spoil()
    for sender, attempt in attempts.items():
        covers = sender in (party, OPERATOR) or not (attempt.rejected or attempt.unverified)
        if covers and attempt.meaning == str(meaning):
            sooner = fresh.at < attempt.at - _SLACK
            return replace(fresh, file=file, duplicate_of=None if sooner else attempt)
    if meaning.last_day > moment_of(first.at).date() or first.exact != digest(data):
        return replace(fresh, file=file)
    if not first.began:
        return replace(fresh, file=file, at=min(first.at, fresh.at))
    # Dated back to the cutoff, the new values would lose to the ones that they are to replace.
    return RepeatDecision(file, first.at, fresh.in_time and first.in_time)


def forgotten(installation: Installation) -> Iterator[str]:
    """Files so old that their months are long closed."""
    oldest = installation.clock.now() - REMEMBERED_DAYS * 86_400 * 10**6
    for key, text in installation.view.scan(BOOKS, BOOK):
        if all(attempt.at < oldest for attempt in History.model_validate_json(text).attempts.values()):
            yield key


def _as_before(file: InputFile, first: Attempt) -> InputFile:
    """A copy under another name is read as the first was, unless it comes with a sender or a kind of its own."""
    if not first.began:
        return file
    context = replace(file.context, kind=file.context.kind or first.kind)
    if sender_for(context, file.name)[0] not in ("", "default"):
        return replace(file, named=first.named, context=context)
    return replace(file, name=first.name, named=first.named, context=replace(context, sender=first.sender))
