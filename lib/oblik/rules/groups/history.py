"""The register's history: which rows of a point, or of a month's volume, stand."""

from collections.abc import Iterable, Sequence
from datetime import date, datetime
from decimal import Decimal
from typing import TypeVar

import msgspec

from oblik.rules.arithmetic import to_wh
from oblik.rules.time.days import DAY, HOUR, hour_starts, moment_of, stamp
from oblik_schemas.fields import Boundary, Direction
from oblik_schemas.inputs import Point, Volume
from oblik_schemas.messages import Attachment, Meter

# A day, and the number of its hours that have passed. The end of a day is the start of the next.
Edge = tuple[date, int]
# From one edge up to another.
Interval = tuple[Edge, Edge]
ALWAYS: Interval = ((date.min, 0), (date.max, 0))


class Certified(msgspec.Struct, array_like=True, omit_defaults=True, gc=False):
    """A volume for the days `first` to `last` of a month; 0 leaves an end open."""

    at: int
    month: str
    wh: int
    first: int = 0
    last: int = 0
    withdrawn: bool = False
    # None is net, and no zone is all of them.
    direction: Direction | None = None
    zone: str = ""

    @property
    def key(self) -> tuple[str, int, bool, str, str]:
        return self.month, max(self.first, 1), bool(self.first or self.last), self.direction or "", self.zone

    @property
    def days(self) -> tuple[int, int]:
        return self.first or 1, self.last or 31


class DeclaredPoint(msgspec.Struct, array_like=True, omit_defaults=True, gc=False):
    """A point's row for one period. A withdrawal has no site, boundary or main point."""

    at: int
    attachment: Attachment
    site: str | None = None
    boundary: Boundary | None = None
    buyer: str | None = None
    backup_for: str | None = None


R = TypeVar("R", Certified, DeclaredPoint)


def point_period(row: Point, at: int) -> DeclaredPoint:
    """Choice: a day at either end is in the period; an hour is the moment at which it begins or ends."""
    start, start_hour = _edge(row.start) if isinstance(row.start, datetime) else (row.start, 0)
    end, end_hour = _edge(row.end) if isinstance(row.end, datetime) else (row.end, 0)
    if end and isinstance(row.end, datetime) and not end_hour:
        end -= DAY
    capacity_w = None if row.capacity_kw is None else to_wh(row.capacity_kw)
    exports = row.channels == "in+out"
    attachment = Attachment(
        row.point, exports, start, end, row.metering_operator, start_hour, end_hour, capacity_w, _meter(row)
    )
    if row.withdrawn:
        return DeclaredPoint(at, attachment)
    return DeclaredPoint(at, attachment, row.site, row.boundary, row.buyer, row.backup_for)


def certified(row: Volume, at: int) -> Certified:
    """A certified volume as it is stored [6.8]."""
    first, last = (day.day if day else 0 for day in (row.start, row.end))
    return Certified(at, row.month, to_wh(row.kwh), first, last, row.withdrawn, row.direction, row.zone.casefold())


def standing_periods(rows: Iterable[DeclaredPoint]) -> tuple[list[DeclaredPoint], list[DeclaredPoint]]:
    """A point's rows that stand, in time order, and the others.

    Choice: a row replaces, whole, the earlier ones that it overlaps. A replaced row or a withdrawal is still kept,
    so that it replaces an older row that arrives after it.
    """
    standing: list[DeclaredPoint] = []
    replaced: list[DeclaredPoint] = []
    for row in _as_received(rows):
        beaten = [old for old in standing if overlap(interval_of(old.attachment), interval_of(row.attachment))]
        standing = [old for old in standing if old not in beaten]
        replaced += beaten
        if row.site or row.boundary or row.backup_for:
            standing.append(row)
        else:
            replaced.append(row)
    return sorted(standing, key=lambda row: interval_of(row.attachment)), replaced


def standing_volumes(rows: Iterable[Certified]) -> tuple[list[Certified], list[Certified]]:
    """A month's volumes that stand, in the order received, and the others.

    Choice: a row replaces, whole, the earlier ones that it overlaps, unless it is only their sum. A withdrawal takes
    back the row with its own first day, direction and zone.
    """
    standing: list[Certified] = []
    replaced: list[Certified] = []
    for row in _as_received(rows):
        if row.withdrawn:
            beaten = [old for old in standing if old.key == row.key]
        else:
            beaten = [old for old in standing if _overlaps(row, old)]
            finer = [old for old in beaten if old.key != row.key]
            if _is_plain_month(row) and len(finer) > 1 and net_wh(finer) == row.wh:
                beaten = [old for old in beaten if old not in finer]
        standing = [old for old in standing if old not in beaten]
        replaced += beaten
        if row.withdrawn:
            replaced.append(row)
        else:
            standing.append(row)
    return standing, replaced


def net_wh(rows: Sequence[Certified]) -> int:
    """`in` less `out` over a month's standing rows [1.7 of 2018]. A net row has its days' `out` in it already."""
    if total := next(filter(_is_plain_month, rows), None):
        return total.wh
    net = [row for row in rows if row.direction is None]
    given = [row for row in rows if row.direction == "out" and not any(_share_days(row, other) for other in net)]
    return sum(row.wh for row in rows if row.direction != "out") - sum(row.wh for row in given)


def interval_of(period: Attachment) -> Interval:
    """Choice: hours outside this interval are not due."""
    start = (period.start or date.min, period.start_hour)
    if period.end is None or period.end == date.max:
        return start, ALWAYS[1]
    return start, (period.end, period.end_hour) if period.end_hour else (period.end + DAY, 0)


def days_interval(first: date, last: date) -> Interval:
    """Choice: a period of days includes both its ends."""
    return interval_of(Attachment("", start=first, end=last))


def clipped(period: Attachment, interval: Interval) -> Attachment | None:
    """The part of a period within an interval. Choice: no row reaches an hour outside its period."""
    if not (shared := overlap(interval_of(period), interval)):
        return None
    (start, start_hour), (end, end_hour) = shared
    return msgspec.structs.replace(
        period,
        start=None if start == date.min else start,
        start_hour=start_hour,
        end=None if end == date.max else end if end_hour else end - DAY,
        end_hour=end_hour,
    )


def overlap(one: Interval, other: Interval) -> Interval | None:
    """Choice: intervals that only touch, as when a meter is replaced at noon, do not overlap."""
    start = max(one[0], other[0])
    end = min(one[1], other[1])
    return (start, end) if start < end else None


def uncovered(intervals: Iterable[Interval], covers: Iterable[Interval]) -> list[Interval]:
    """What the covers leave of the intervals. Choice: a receipt names the time that is left with no row."""
    left = list(intervals)
    for start, end in covers:
        outside = ((ALWAYS[0], start), (end, ALWAYS[1]))
        left = [part for interval in left for side in outside if (part := overlap(interval, side))]
    return sorted(left)


def _meter(row: Point) -> Meter | None:
    if not (row.multiplier or row.digits or row.loss_percent or row.no_load_kw):
        return None
    no_load_w = to_wh(row.no_load_kw) if row.no_load_kw else 0
    return Meter(row.multiplier or Decimal(1), row.digits, row.loss_percent or Decimal(0), no_load_w)


def _edge(moment: datetime) -> Edge:
    kyiv = moment_of(stamp(moment))
    return kyiv.date(), (kyiv - hour_starts(kyiv.date())[0]) // HOUR


def _as_received(rows: Iterable[R]) -> list[R]:
    """By time, and at equal times in the order accepted. Of rows that say the same, only the last is kept."""
    ordered = sorted(rows, key=lambda row: row.at)
    said = [msgspec.structs.replace(row, at=0) for row in ordered]
    return [row for place, row in enumerate(ordered) if said[place] not in said[place + 1 :]]


def _is_plain_month(row: Certified) -> bool:
    return not (row.first or row.last or row.direction or row.zone)


def _share_days(one: Certified, other: Certified) -> bool:
    return one.days[0] <= other.days[1] and other.days[0] <= one.days[1]


def _overlaps(row: Certified, old: Certified) -> bool:
    # An `out` leaves a net volume standing, since by itself it says nothing of what was taken.
    directions = row.direction in (None, old.direction) or (row.direction == "in" and old.direction is None)
    zones = not row.zone or old.zone in ("", row.zone)
    return directions and zones and _share_days(row, old)
