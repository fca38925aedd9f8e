"""A report's figures before they are laid out. Rows are kept encoded, since one duty may have a million."""

import hashlib
from collections.abc import Iterable, Iterator, Sequence
from itertools import islice
from typing import Any

import msgspec

from oblik_schemas.reports import RecipientRole

LARGEST_WH = "largest_wh"
# Issued editions' digests cover the encoded chunks, so another number would issue them all again.
_CHUNK_ROWS = 5000


class Draft(msgspec.Struct):
    role: RecipientRole
    party: str = ""
    facts: dict[str, Any] = {}
    tables: dict[str, list[bytes]] = {}
    size: int = 0

    def add(self, table: str, rows: Iterable[Sequence[object]]) -> None:
        remaining = iter(rows)
        while chunk := list(islice(remaining, _CHUNK_ROWS)):
            self.tables.setdefault(table, []).append(msgspec.msgpack.encode(chunk))
            self.size += len(chunk)

    def rows(self, table: str) -> Iterator[list[Any]]:
        for chunk in self.tables.get(table, ()):
            yield from msgspec.msgpack.decode(chunk)

    def columns(self, table: str) -> Iterator[list[tuple[Any, ...]]]:
        """The table's columns, some thousands of rows at a time."""
        rows = self.rows(table)
        while batch := list(islice(rows, _CHUNK_ROWS)):
            yield list(zip(*batch, strict=True))

    def note_largest(self, wh: int) -> None:
        """For the width of the columns."""
        self.facts[LARGEST_WH] = max(wh, self.facts.get(LARGEST_WH, 0))

    def extend(self, later: "Draft") -> None:
        """Take in a later part of the same report. The result is as if both had been gathered into one draft."""
        for table, chunks in later.tables.items():
            self.tables.setdefault(table, []).extend(chunks)
        self.size += later.size
        for name, value in later.facts.items():
            if name == LARGEST_WH:
                self.note_largest(value)
            else:
                self.facts[name] = value

    @property
    def digest(self) -> str:
        """A cause's code says nothing that its words do not, so it makes no new edition."""
        worded = msgspec.structs.replace(self, facts=_without_codes(self.facts))
        return hashlib.sha256(msgspec.msgpack.encode(worded, order="deterministic")).hexdigest()


def _without_codes(facts: Any) -> Any:
    if isinstance(facts, dict):
        left_out = ("code", "values") if "cause" in facts else ()
        return {name: _without_codes(value) for name, value in facts.items() if name not in left_out}
    return [_without_codes(value) for value in facts] if isinstance(facts, list) else facts


class Drafts(dict[tuple[RecipientRole, str], Draft]):
    """A duty's drafts. Asking for a recipient's begins it."""

    def of(self, role: RecipientRole, party: str = "") -> Draft:
        return self.setdefault((role, party), Draft(role, party))
