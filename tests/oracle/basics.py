"""Days, months and rounding, written out the long way."""

from datetime import UTC, date, datetime, time, timedelta
from fractions import Fraction
from functools import cache, wraps
from math import floor
from zoneinfo import ZoneInfo

KYIV = ZoneInfo("Europe/Kyiv")
DAY = timedelta(days=1)


def remembered(method):
    """Work a method out once for each object and arguments."""

    @wraps(method)
    def once(self, *args):
        known = self.__dict__.setdefault("_" + method.__name__, {})
        if args not in known:
            known[args] = method(self, *args)
        return known[args]

    return once


def instant(moment):
    """In UTC, since Python compares two Kyiv times by wall clock alone."""
    if isinstance(moment, str):
        moment = datetime.fromisoformat(moment.strip())
    return (moment if moment.tzinfo else moment.replace(tzinfo=KYIV)).astimezone(UTC)


def at(day, clock=time()):
    return instant(datetime.combine(day, clock))


@cache
def clock(day):
    """What the wall clock shows at the start of each of the day's hours."""
    shown, moment = [], at(day)
    while moment < at(day + DAY):
        shown.append(moment.astimezone(KYIV).hour)
        moment += timedelta(hours=1)
    return shown


def hours(day):
    return range(len(clock(day)))


@cache
def month_of(day):
    return day.isoformat()[:7]


def shift(month, count):
    number = int(month[:4]) * 12 + int(month[5:]) - 1 + count
    return f"{number // 12}-{number % 12 + 1:02}"


def span(first, last):
    return [first + n * DAY for n in range((last - first).days + 1)]


@cache
def days_of(month):
    return span(date.fromisoformat(month + "-01"), date.fromisoformat(shift(month, 1) + "-01") - DAY)


def nearest(numerator, denominator=1):
    return floor(Fraction(2 * numerator + denominator, 2 * denominator))


def spread(total, weights):
    weights = [max(weight, 0) for weight in weights]
    if not any(weights):
        weights = [1] * len(weights)
    parts, running, given, everything = [], 0, 0, sum(weights)
    for weight in weights:
        running += weight
        parts.append(nearest(total * running, everything) - given)
        given += parts[-1]
    return parts


def whole(series_wh, rounding):
    """Whole kWh, in Wh."""
    if rounding == "last-hour":
        parts = [1000 * nearest(wh, 1000) for wh in series_wh[:-1]]
        return [*parts, 1000 * nearest(sum(series_wh), 1000) - sum(parts)]
    parts, running, given = [], 0, 0
    for wh in series_wh:
        running += wh
        parts.append(1000 * nearest(running, 1000) - given)
        given += parts[-1]
    return parts


def plus(day, graphs):
    return [sum(column) for column in zip([0] * len(clock(day)), *graphs, strict=True)]


def minus(left, right):
    return [a - b for a, b in zip(left, right, strict=True)]


def joined(days, graphs):
    """The days' graphs as one series."""
    return [wh for day in days for wh in graphs[day]]


def by_day(days, series):
    """One series as the days' graphs."""
    values = iter(series)
    return {day: [next(values) for _ in hours(day)] for day in days}
