"""Records that are too many for one commit. They are stored in parts beforehand, and each part gets a commit."""

import uuid
from collections.abc import Iterator
from typing import Any

import msgspec

from oblik.runtime.buses.bus import Outgoing
from oblik.runtime.envelope import encode
from oblik.runtime.progress import Position

# Parts whose commit never came are dropped after this long.
_ABANDONED_SECONDS = 24 * 3600

decode_records = msgspec.msgpack.Decoder(list[Outgoing]).decode


class Overflow:
    """A partition's parts, numbered down to 1. It is used on a pipeline that watches the position."""

    def __init__(self, key: str, pipe: Any) -> None:
        self._key = key
        self._pipe = pipe
        self._draft: str | None = None

    def split(self, records: list[Outgoing], limit_bytes: int, position: Position) -> list[Outgoing]:
        """Return the records that fit in this commit, and store the others."""
        first, *others = _parts(records, limit_bytes)
        if others:
            self._draft = f"{self._key}:{uuid.uuid4().hex}"
            position.parts_left = len(others)
            for number, part in enumerate(reversed(others), 1):
                self._pipe.hset(self._draft, str(number), encode(part))
                self._pipe.expire(self._draft, _ABANDONED_SECONDS)
        return first

    def take(self, position: Position) -> list[Outgoing]:
        """Return the next part. It is gone if another worker has sent it, and then this commit fails."""
        part = self._pipe.hget(self._key, str(position.parts_left))
        position.parts_left -= 1
        return decode_records(part) if part else []

    def stage(self, position: Position) -> None:
        """Have the commit adopt the parts that `split` stored, or drop the one that was taken."""
        if self._draft:
            self._pipe.rename(self._draft, self._key)
            self._pipe.persist(self._key)
        else:
            self._pipe.hdel(self._key, str(position.parts_left + 1))


def _parts(records: list[Outgoing], limit_bytes: int) -> Iterator[list[Outgoing]]:
    part: list[Outgoing] = []
    size = 0
    for record in records:
        record_size = len(record.topic) + len(record.key) + len(record.value)
        if part and size + record_size > limit_bytes:
            yield part
            part = []
            size = 0
        part.append(record)
        size += record_size
    yield part
