"""What services tell each other. These are internal, but some may be on their way during an upgrade, so only add.

Most only name what has changed. The receiver reads the present value from the sender's tables, so a repeated or
overtaken message is harmless.
"""

from datetime import date, timedelta
from decimal import Decimal

import msgspec

from oblik_schemas.facts import Reading, Revision
from oblik_schemas.fields import Direction, Group


class Message(msgspec.Struct, tag=True, array_like=True):
    pass


class NewReadings(Message):
    rows: list[Reading]


class NewRows(Message):
    kind: str
    at: int
    rows: list[bytes]


class UndoRows(Message):
    kind: str
    at: int
    revisions: list[Revision]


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


class FirstMonthMoved(Message):
    """`dropped` are the months that are no longer settled here. A `Recompute` of the others follows."""

    dropped: list[str]


class Revisit(Message):
    """One slice of a pass over all points or sites, which a service sends itself to keep its commits small."""

    keys: list[str]
    months: list[str]
    cause: str


class Meter(msgspec.Struct, array_like=True, omit_defaults=True, frozen=True, gc=False):
    """What lies between a point's display and the energy at the boundary."""

    multiplier: Decimal = Decimal(1)
    digits: int | None = None
    loss_percent: Decimal = Decimal(0)
    no_load_w: int = 0


class Attachment(msgspec.Struct, array_like=True, omit_defaults=True, frozen=True, gc=False):
    """A point, as its site knows it."""

    point: str
    exports: bool = False
    start: date | None = None
    end: date | None = None
    metering_operator: str | None = None
    # For a period that begins or ends within a day: how many hours of that day come before that moment.
    start_hour: int = 0
    end_hour: int = 0
    capacity_w: int | None = None
    meter: Meter | None = None

    def days_from(self, day: date) -> timedelta:
        """How far a day is outside the period; not above 0 within it."""
        return max((self.start or date.min) - day, day - (self.end or date.max))

    def covers(self, day: date) -> bool:
        """Whether any hour of the day is in the period."""
        return (self.start is None or self.start <= day) and (self.end is None or day <= self.end)

    def hours(self, day: date, count: int) -> range:
        """Those of the day's `count` hours that are in the period, from 0."""
        if not self.covers(day):
            return range(0)
        first = self.start_hour if day == self.start else 0
        return range(first, self.end_hour if day == self.end and self.end_hour else count)


class Attach(Message):
    """Site, point, and all the periods for which they are now joined."""

    # From format 1, in which a point had one period at most.
    items: list[tuple[str, str, Attachment | None]] = []
    periods: list[tuple[str, str, list[Attachment]]] = []


class Link(msgspec.Struct, array_like=True, omit_defaults=True, frozen=True, gc=False):
    """A site, as its point knows it for one period. Readings are due in the hours that `due` covers."""

    due: Attachment
    hourly: bool = True
    # The lower of the site's and the point's own.
    capacity_w: int | None = None
    queue: str = ""


class Links(Message):
    """Point, site, and all the periods for which they are now joined."""

    # From format 1, in which a point had one period at most.
    items: list[tuple[str, str, Link | None]] = []
    periods: list[tuple[str, str, list[Link]]] = []


class IdsTaken(Message):
    """An id, the periods for which a point with that id serves another site, and whether it is on the boundary."""

    items: list[tuple[str, list[Attachment], bool]]


class Backups(Message):
    """Main point, backup, and all the periods for which they are now joined."""

    items: list[tuple[str, str, list[Attachment]]]


class BackupsRead(Message):
    """Main points, each with a channel's day that has changed at its backup."""

    items: list[tuple[str, date, Direction]]


class RegistersChanged(Message):
    """Site, point, and whether that point has register readings for it."""

    items: list[tuple[str, str, bool]]
    # By point: the first month whose volume may be different. For a point that is not here, any may be.
    since: dict[str, str] = {}


class OutagesChanged(Message):
    """By queue or site, the days whose outages are different."""

    days: dict[str, list[date]]


class DefaultsChanged(Message):
    """To the registry: another supplier may now answer for a site that moves."""


class Children(Message):
    """Parent, a child at or below which something has changed, and whether it still is a child."""

    items: list[tuple[str, str, bool]]
    # Only format 1 set it.
    depth: int = 0


class SitesChanged(Message):
    day: date
    sites: list[str]
    cause: str
    # False where the sites above these have been told already.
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


class ForecastsMade(Message):
    """By supplier, as JSON. The grid's has the empty key."""

    day: date
    forecasts: dict[str, bytes]


class Archive(Message):
    """Closed months, with their runs, that are to leave memory: `months` for most tables, `older` for lagging ones."""

    months: dict[str, int]
    older: dict[str, int]
    # The run has just been made, so the files that it staged are up to date.
    staged: bool = False


class Pack(Message):
    """Settled days, whose entries are to take less memory."""

    days: list[date]


class RetryDead(Message):
    discard: bool


AnyMessage = (
    NewReadings
    | NewRows
    | UndoRows
    | Now
    | DaysOpened
    | Cutoff
    | Release
    | Recompute
    | FirstMonthMoved
    | Revisit
    | Attach
    | Links
    | IdsTaken
    | Backups
    | BackupsRead
    | RegistersChanged
    | OutagesChanged
    | DefaultsChanged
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
    | ForecastsMade
    | Archive
    | Pack
    | RetryDead
)
