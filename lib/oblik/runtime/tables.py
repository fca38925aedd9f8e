"""Declared tables: typed maps in Redis, each written by one service."""

from calendar import monthrange
from collections.abc import Callable
from typing import Any, Generic, Literal, TypeVar

import msgspec

T = TypeVar("T")

TABLES: list["Table[Any]"] = []


class Table(Generic[T]):
    """A typed map that one service writes. It is split into buckets, such as days, and by partition.

    `scope` says that its buckets are days or months, which move to Parquet when their month closes. A `lagging`
    table follows a month later, because the first open month still reads it all the time. The settled days of a
    `packed` table are kept in `blocks` until then.
    """

    def __init__(
        self,
        service: str,
        name: str,
        of: type[T],
        scope: Literal["day", "month"] | None = None,
        lagging: bool = False,
        packed: bool = False,
    ) -> None:
        self.service = service
        self.name = name
        self.scope = scope
        self.lagging = lagging
        self.packed = packed
        self.decode: Callable[[bytes], T] = msgspec.msgpack.Decoder(of).decode
        TABLES.append(self)

    def buckets_of(self, month: str) -> list[str]:
        if self.scope != "day":
            return [month]
        _, length = monthrange(int(month[:4]), int(month[5:]))
        return [f"{month}-{number:02}" for number in range(1, length + 1)]


class Index:
    """A sorted set of lines of text, for paging and searching."""

    def __init__(self, service: str, name: str) -> None:
        self.service = service
        self.name = name
