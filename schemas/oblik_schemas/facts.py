"""The log of facts: the stored form from which all state can be rebuilt.

Facts are kept permanently, so a field may be added with a default, but never changed or removed.
Times are microseconds since 1970, UTC.
"""

from datetime import date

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


class Fact(msgspec.Struct, tag=True, kw_only=True, omit_defaults=True):
    at: int
    author: str = ""
    reason: str = ""


class Readings(Fact):
    rows: list[Reading]


class Taken(Fact):
    """A public topic has been read through this offset."""

    topic: str
    through: int


class Rows(Fact):
    """Validated rows of one of `inputs.ROWS`, each as JSON, with the id that routes it."""

    kind: str
    keys: list[str]
    rows: list[bytes]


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


AnyFact = Readings | Taken | Rows | Records | Configure | Tick | Close | Retry
