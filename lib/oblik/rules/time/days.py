"""Kyiv days and months. A month is text such as `2026-03`, which sorts in time order."""

from collections.abc import Sequence
from datetime import UTC, date, datetime, time, timedelta
from functools import lru_cache
from itertools import accumulate, pairwise
from typing import TypeVar
from zoneinfo import ZoneInfo, reset_tzpath

T = TypeVar("T")

# Zones come from the package `tzdata` alone. Hosts' own tables may differ, and with them the length of a day.
reset_tzpath(())
ZoneInfo.clear_cache()
KYIV = ZoneInfo("Europe/Kyiv")
DAY = timedelta(days=1)
HOUR = timedelta(hours=1)
_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
_MICROSECOND = timedelta(microseconds=1)


@lru_cache(maxsize=4096)
def hour_starts(day: date) -> tuple[datetime, ...]:
    """The UTC start of each of the day's 23, 24 or 25 hours."""
    start, end = (datetime.combine(d, time(), KYIV).astimezone(UTC) for d in (day, day + DAY))
    return tuple(start + n * HOUR for n in range((end - start) // HOUR))


@lru_cache(maxsize=4096)
def hours_in(day: date) -> int:
    return len(hour_starts(day))


@lru_cache(maxsize=4096)
def wall_hours(day: date) -> tuple[int, ...]:
    """What the wall clock shows (0-23) at the start of each hour."""
    return tuple(start.astimezone(KYIV).hour for start in hour_starts(day))


def lay(values: Sequence[T], source: date, target: date) -> list[T | None]:
    """Put one day's values on another's hours by wall clock: None for an absent hour, the first of a repeated one."""
    theirs, ours = wall_hours(source), wall_hours(target)
    if theirs == ours and len(ours) == 24:
        return list(values)
    return [values[theirs.index(hour)] if hour in theirs else None for hour in ours]


@lru_cache(maxsize=4096)
def month_of(day: date) -> str:
    return f"{day.year:04}-{day.month:02}"


@lru_cache(maxsize=4096)
def add_months(month: str, count: int) -> str:
    year, index = divmod(int(month[:4]) * 12 + int(month[5:]) - 1 + count, 12)
    return f"{year:04}-{index + 1:02}"


@lru_cache(maxsize=1024)
def days_of(month: str) -> tuple[date, ...]:
    first, following = (date.fromisoformat(f"{m}-01") for m in (month, add_months(month, 1)))
    return tuple(days_between(first, following - DAY))


def day_in(month: str, number: int) -> date:
    """That day of the month, or its last day if it is shorter."""
    days = days_of(month)
    return days[min(number, len(days)) - 1]


def days_between(first: date, last: date) -> list[date]:
    """Both ends included."""
    return [first + n * DAY for n in range((last - first).days + 1)]


def months_between(first: str, last: str) -> list[str]:
    """Both ends included."""
    count = (int(last[:4]) - int(first[:4])) * 12 + int(last[5:]) - int(first[5:])
    return [add_months(first, n) for n in range(count + 1)]


def stamp(moment: datetime) -> int:
    """Microseconds since 1970. A time with no offset is Kyiv time."""
    return ((moment if moment.tzinfo else moment.replace(tzinfo=KYIV)) - _EPOCH) // _MICROSECOND


def stamp_at(day: date, clock: time = time()) -> int:
    return stamp(datetime.combine(day, clock))


def moment_of(microseconds: int) -> datetime:
    """A stamp as Kyiv time."""
    return (_EPOCH + microseconds * _MICROSECOND).astimezone(KYIV)


@lru_cache(maxsize=256)
def hour_slices(month: str) -> dict[date, slice]:
    """Where each day lies in a series of all the month's hours."""
    ends = list(accumulate(map(hours_in, days_of(month)), initial=0))
    return {day: slice(first, last) for day, (first, last) in zip(days_of(month), pairwise(ends), strict=True)}
