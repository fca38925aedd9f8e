"""What services tell each other. These are internal, but some may be on their way during an upgrade, so only add.

Most only name what has changed. The receiver reads the present value from the sender's tables, so a repeated or
overtaken message is harmless.
"""

from datetime import date

import msgspec

from oblik_schemas.facts import Reading
from oblik_schemas.fields import Group


class Message(msgspec.Struct, tag=True, array_like=True):
    pass


class NewReadings(Message):
    rows: list[Reading]


class NewRows(Message):
    kind: str
    at: int
    rows: list[bytes]


class Now(Message):
    at: int


class DaysOpened(Message):
    days: list[date]


class Cutoff(Message):
    days: list[date]


class Release(Message):
    """The cutoff of these days has passed through every service."""

    days: list[date]


class Recompute(Message):
    months: list[str]
    cause: str


class Revisit(Message):
    """One slice of a pass over all points or sites, which a service sends itself to keep its commits small."""

    keys: list[str]
    months: list[str]
    cause: str


class Attachment(msgspec.Struct, array_like=True, omit_defaults=True, frozen=True, gc=False):
    """A point, as its site knows it."""

    point: str
    exports: bool = False
    start: date | None = None
    end: date | None = None
    metering_operator: str | None = None

    def covers(self, day: date) -> bool:
        return (self.start is None or self.start <= day) and (self.end is None or day <= self.end)


class Attach(Message):
    """Site, point, and how they are now joined, if at all."""

    items: list[tuple[str, str, Attachment | None]]


class Link(msgspec.Struct, array_like=True, omit_defaults=True, frozen=True, gc=False):
    """A site, as its point knows it. Readings are due on the days that `due` covers."""

    due: Attachment
    hourly: bool = True
    capacity_w: int | None = None


class Links(Message):
    """Point, site, and how they are now joined, if at all."""

    items: list[tuple[str, str, Link | None]]


class Children(Message):
    """Parent, a child at or below which something has changed, and whether it still is a child."""

    items: list[tuple[str, str, bool]]
    # How many parents it has been passed up through. This ends a ring of sites that are each other's parents.
    depth: int = 0


class SitesChanged(Message):
    day: date
    sites: list[str]
    cause: str
    # False for a parent: its flow is as it was, so its own parent need not hear.
    flow: bool = True


class DaysChanged(Message):
    """To the balance: something that these days depend on has changed."""

    days: list[date]
    cause: str
    boundary: bool = False


class ShapeChanged(Message):
    day: date
    inflow: bool
    residual: bool


class TellTotals(Message):
    pass


class SharesChanged(Message):
    months: list[str]


class GraphsReleased(Message):
    day: date
    version: int
    suppliers: list[str]


class SiteGraphsChanged(Message):
    """`changes` is an encoded list of `oblik.tables.graphs.Change`, so that it can be set aside unread."""

    day: date
    count: int
    changes: bytes


class Moved(msgspec.Struct, array_like=True):
    site: str
    month: str
    version: int
    supplier: str
    before: Group
    after: Group
    reason: str
    state: str


class Moves(Message):
    items: list[Moved]


class RunMonth(Message):
    month: str
    run: int
    at: int
    author: str
    reason: str


class Archive(Message):
    """Closed months, with their runs, that are to leave memory: `months` for most tables, `older` for lagging ones."""

    months: dict[str, int]
    older: dict[str, int]


class RetryDead(Message):
    discard: bool


AnyMessage = (
    NewReadings
    | NewRows
    | Now
    | DaysOpened
    | Cutoff
    | Release
    | Recompute
    | Revisit
    | Attach
    | Links
    | Children
    | SitesChanged
    | DaysChanged
    | ShapeChanged
    | TellTotals
    | SharesChanged
    | GraphsReleased
    | SiteGraphsChanged
    | Moves
    | RunMonth
    | Archive
    | RetryDead
)
