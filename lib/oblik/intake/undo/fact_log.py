"""Searching the log of facts for the rows of one input, and for all rows about some subjects."""

from collections import defaultdict
from collections.abc import Callable, Container, Iterator
from functools import cached_property
from typing import Any, NamedTuple

import msgspec
from pydantic import Field

from oblik.installation import clock_repairs
from oblik.installation.clock_repairs import ClockRepair, Restamper
from oblik.installation.handle import Installation
from oblik.intake.receipts import Undone
from oblik.intake.row_keys import key_of, routing_field
from oblik.runtime.envelope import open_envelope
from oblik_schemas.facts import Readings, Records, Rows

UNDONE = "undone"
# The receipt of the entries that an undo writes. They only copy other inputs, so they are no input themselves.
RESTORED = "(restored)"
# A site or a point; a channel's day; the key of a row that the ledger keeps; or the key of a book's entry.
Subject = Any


class UndoneInput(Undone):
    offsets: list[int] = Field([], description="Of its facts, if release 0.1.0 stored them: they name no receipt.")


class Head(msgspec.Struct, gc=False):
    """The small fields of any fact. `table` is the kind of its rows, or its book."""

    type: str
    at: int
    author: str = ""
    receipt: str = ""
    merged: list[tuple[int, str]] = []
    kind: str = ""
    book: str = ""

    @property
    def table(self) -> str:
        return {"Readings": "readings", "Rows": self.kind, "Records": self.book}.get(self.type, "")


class Stored(NamedTuple):
    offset: int
    head: Head
    body: msgspec.Raw

    def fact(self) -> Readings | Rows | Records:
        return _decode(self.body)  # type: ignore[no-any-return]


class Logged(NamedTuple):
    """A `Reading`, a row's JSON, or a book's entry."""

    at: int
    # The fact's offset, and the row's place in it.
    place: tuple[int, int]
    row: Any
    receipt: str


_decode = msgspec.msgpack.Decoder(Readings | Rows | Records).decode
_decode_head = msgspec.msgpack.Decoder(Head).decode


class FactLog:
    """`working` is called as the search goes on."""

    def __init__(self, installation: Installation, working: Callable[[], object] = lambda: None) -> None:
        self._installation = installation
        self._topology = installation.store.topology
        self._working = working

    @property
    def end(self) -> int:
        return self._installation.bus.end(self._topology.facts)

    @cached_property
    def undone(self) -> dict[str, UndoneInput]:
        """By receipt. It is read from the log, since the ledger may be behind."""
        facts = (stored.fact() for stored in self.search(UNDONE) if stored.head.book == UNDONE)
        entries = (entry for fact in facts if isinstance(fact, Records) for entry in fact.entries.items())
        return {receipt: UndoneInput.model_validate_json(text) for receipt, text in entries if text}

    def search(self, text: str, start: int = 0) -> Iterator[Stored]:
        """The facts that hold this text somewhere. The others are not decoded."""
        wanted = text.encode(errors="replace")
        repairs = self._installation.entries(clock_repairs.BOOK, ClockRepair).values()
        # The tables hold the repaired times, which follow from all the facts before them.
        restamper = Restamper(repairs)
        repaired = any(start < repair.facts for repair in repairs)
        for records in self._installation.bus.scan((self._topology.facts, 0), 0 if repaired else start):
            self._working()
            for record in map(restamper.restamped, records):
                if record.offset >= start and wanted in record.value:
                    try:
                        envelope = open_envelope(record.value)
                        head = _decode_head(envelope.body)
                    except (msgspec.DecodeError, UnicodeDecodeError, RecursionError):
                        # The ledger has set it aside, so it is in no figure.
                        continue
                    if envelope.area == self._topology.area:
                        yield Stored(record.offset, head, envelope.body)

    def rows(self, table: str, start: int = 0) -> Iterator[tuple[Subject, Logged]]:
        """All of a table's rows that have not been undone, in the order stored."""
        offsets = {offset for undone in self.undone.values() for offset in undone.offsets}
        for stored in self.search("Readings" if table == "readings" else table, start):
            if stored.head.table == table and stored.offset not in offsets and stored.head.receipt != RESTORED:
                yield from (found for found in rows_of(stored) if found[1].receipt not in self.undone)

    def about(
        self, table: str, subjects: Container[Subject], skip: Callable[[Logged], bool] = lambda logged: False
    ) -> dict[Subject, list[Logged]]:
        """Each subject's rows in the order stored. Of a row that came many times, only the latest copy is kept."""
        found: dict[Subject, dict[object, Logged]] = defaultdict(dict)
        for subject, logged in self.rows(table):
            if subject in subjects and not skip(logged):
                copies = found[subject]
                content = logged.place if table == "readings" else logged.row
                if content not in copies or copies[content].at <= logged.at:
                    copies.pop(content, None)
                    copies[content] = logged
        return {subject: list(copies.values()) for subject, copies in found.items()}


def rows_of(stored: Stored) -> Iterator[tuple[Subject, Logged]]:
    offset = stored.offset
    match fact := stored.fact():
        case Readings():
            readings = ((receipt, reading) for receipt, rows in fact.by_receipt() for reading in rows)
            for place, (receipt, reading) in enumerate(readings):
                channel = (reading.point, reading.day, reading.direction)
                yield channel, Logged(reading.received_at or 0, (offset, place), reading, receipt)
        case Rows():
            for place, (key, text) in enumerate(zip(fact.keys, fact.rows, strict=True)):
                yield key or subject_of(fact.kind, text), Logged(fact.at, (offset, place), text, fact.receipt)
        case Records():
            for place, (key, entry) in enumerate(fact.entries.items()):
                yield key, Logged(fact.at, (offset, place), entry, fact.receipt)


def subject_of(kind: str, text: bytes) -> str:
    key = key_of(kind, msgspec.json.decode(text))
    return key[0] if routing_field(kind) else "\t".join(key)
