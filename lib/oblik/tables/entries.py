"""Lists of entries in which the one received last wins."""

from typing import Protocol, TypeVar

import msgspec


class _Entry(Protocol):
    at: int

    @property
    def key(self) -> object: ...


E = TypeVar("E", bound=_Entry)


def with_entry(entries: list[E], entry: E) -> list[E]:
    """For each key the entry received last wins. A withdrawal stays, so that an older entry cannot come back."""
    if not entries:
        return [entry]
    if entries[-1].key < entry.key:  # type: ignore[operator]
        return [*entries, entry]
    if any(old.key == entry.key and old.at > entry.at for old in entries):
        return entries
    return sorted([*(old for old in entries if old.key != entry.key), entry], key=lambda e: e.key)  # type: ignore[arg-type,return-value]


def same_entries(old: list[E], new: list[E]) -> bool:
    """Whether they differ in nothing but when they were received."""
    return [msgspec.structs.astuple(e)[1:] for e in old] == [msgspec.structs.astuple(e)[1:] for e in new]  # type: ignore[arg-type]
