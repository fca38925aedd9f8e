"""What a recorded outage does to substitutes and to good days."""

from collections.abc import Iterable, Sequence
from datetime import date

import msgspec

from oblik.rules.arithmetic import divide
from oblik.rules.daily.channel import SECONDS_IN_HOUR, Hours, Powered
from oblik.rules.time.days import days_between, hour_starts, moment_of, stamp

_MICROSECONDS = 10**6


class Cut(msgspec.Struct, array_like=True, omit_defaults=True, gc=False):
    """An outage of one queue or site, from one stamp up to another."""

    at: int
    start: int
    end: int
    withdrawn: bool = False

    @property
    def key(self) -> int:
        return self.start

    @property
    def days(self) -> list[date]:
        return days_between(moment_of(self.start).date(), moment_of(self.end - 1).date())


def powered_seconds(day: date, cuts: Iterable[tuple[int, int]], hours: Sequence[int]) -> Powered:
    """For each of these hours that an outage touches, its seconds with power. Choice: overlaps count once."""
    ordered = sorted(cuts)
    powered = {}
    for hour in hours if ordered else ():
        counted_to = stamp(hour_starts(day)[hour])
        hour_end = counted_to + SECONDS_IN_HOUR * _MICROSECONDS
        dark = 0
        for start, end in ordered:
            if (length := min(end, hour_end) - max(start, counted_to)) > 0:
                dark += length
                counted_to = min(end, hour_end)
        if dark:
            powered[hour] = SECONDS_IN_HOUR - divide(dark, _MICROSECONDS)
    return powered


def undisturbed(measured: Hours, powered: Powered) -> Hours:
    """Choice: an hour that an outage touches is no source for substitutes."""
    return [None if hour in powered else wh for hour, wh in enumerate(measured)] if powered else measured


def dimmed(substitutes: dict[int, tuple[int, str]], measured: Hours, powered: Powered) -> dict[int, tuple[int, str]]:
    """Choice: a substitute is multiplied by the part of its hour that had power. With none, it needs no source."""
    found = {hour: filled for hour, filled in substitutes.items() if measured[hour] is None}
    for hour, seconds in powered.items():
        if measured[hour] is None and (hour in found or not seconds):
            found[hour] = (divide(found[hour][0] * seconds, SECONDS_IN_HOUR) if seconds else 0), "outage"
    return found
