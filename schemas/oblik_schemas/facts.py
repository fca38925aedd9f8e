"""The log of facts: the stored form from which all state can be rebuilt.

Facts are kept permanently, so a field may be added with a default, but never changed or removed.
Times are microseconds since 1970, UTC.
"""

from collections.abc import Iterator
from datetime import date
from decimal import Decimal

import msgspec

from oblik_schemas.fields import Direction

# A release that stores or calculates anything differently raises this. Older data are then rebuilt at its first start.
FORMAT = 2


class Reading(msgspec.Struct, array_like=True, omit_defaults=True, gc=False):
    """One channel's day: an entry for each of the day's hours, None where it is missing."""

    point: str
    day: date
    direction: Direction
    wh: list[int | None]
    received_at: int | None = None
    # Set while it is not known whether this metering operator may send the point.
    unverified_sender: str = ""
    by_zones: bool = False
    # It has no values, and takes back all that was received before it.
    withdrawn: bool = False
    # Only in `UndoReadings`: what was received at `received_at` is to be forgotten.
    undone: bool = False
    # From a sender of values before the ratio: the hours in kWh with all their digits, which `wh` rounds.
    secondary: list[Decimal | None] | None = None


class Fact(msgspec.Struct, tag=True, kw_only=True, omit_defaults=True):
    at: int
    author: str = ""
    reason: str = ""
    # The id of the file or request that brought it, by which it can be undone.
    receipt: str = ""


class Readings(Fact):
    rows: list[Reading]
    # Where requests share one fact: the place of each later request's first row, and its receipt.
    merged: list[tuple[int, str]] = []

    def by_receipt(self) -> Iterator[tuple[str, list[Reading]]]:
        starts = [(0, self.receipt), *self.merged]
        ends = [*(start for start, _ in self.merged), len(self.rows)]
        for (start, receipt), end in zip(starts, ends, strict=True):
            yield receipt, self.rows[start:end]


class Taken(Fact):
    """A public topic has been read through this offset."""

    topic: str
    through: int


class Rows(Fact):
    """Validated rows of one of `inputs.ROWS`, each as JSON, with the id that routes it."""

    kind: str
    keys: list[str]
    rows: list[bytes]


class Revision(msgspec.Struct, array_like=True, gc=False):
    """The rows about one subject that are undone, and all the others, each with the time at which it was received.

    The tables forget a row once another replaces it, so the rows that stand come again.
    """

    key: str
    undone: list[tuple[int, bytes]]
    standing: list[tuple[int, bytes]]


class Undo(Fact):
    """Takes back rows of one of `inputs.ROWS`."""

    kind: str
    revisions: list[Revision]


class UndoReadings(Fact):
    """For each channel's day, its `undone` readings, and then those that stand."""

    rows: list[Reading]


class Records(Fact):
    """Entries for one of the ledger's books, such as tokens or rejected rows. None removes an entry."""

    book: str
    entries: dict[str, bytes | None]


class Configure(Fact):
    settings: bytes


class Tick(Fact):
    """The clock says that it is `at`. Days after `last_day` are left unsettled."""

    last_day: date | None = None


class Close(Fact):
    """An order for run number `run` of a month. Any number but the next is a repeat, and does nothing."""

    month: str
    run: int
    # The dead letters that the order was forced past. With any more than these, the run fails.
    failed_messages: int = 0


class Retry(Fact):
    """An order to try a service's dead letters again, or to drop them."""

    service: str
    discard: bool = False


AnyFact = Readings | Taken | Rows | Records | Configure | Tick | Close | Retry | Undo | UndoReadings
