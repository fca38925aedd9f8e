"""A meter's running totals, and the energy between two instants. Times are seconds by the wall clock."""

from bisect import bisect_left
from collections.abc import Iterator, Sequence
from datetime import date, datetime, timedelta
from decimal import Decimal
from fractions import Fraction
from functools import lru_cache
from itertools import pairwise
from operator import itemgetter

import msgspec

from oblik.rules.arithmetic import divide, spread
from oblik.rules.daily.channel import SECONDS_IN_HOUR, MeterDoubt, Outcome
from oblik.rules.groups.history import ALWAYS, Edge, interval_of
from oblik.rules.meters.scaling import primary_wh, with_losses
from oblik.rules.parameters import Terms
from oblik.rules.time.days import days_of, month_of, wall_hours
from oblik_schemas.fields import Direction
from oblik_schemas.messages import Attachment, Meter

SECONDS_IN_DAY = 24 * SECONDS_IN_HOUR
PLAIN_METER = Meter()


class Total(msgspec.Struct, array_like=True, omit_defaults=True, gc=False):
    """A register reading: what the meter showed, before its ratio."""

    at: int
    wall: int
    kwh: Decimal
    direction: Direction = "in"
    zone: str = ""
    withdrawn: bool = False

    @property
    def key(self) -> tuple[str, str, int]:
        return self.direction, self.zone, self.wall


class Fall(msgspec.Struct, array_like=True, gc=False):
    """Two readings in a row that no rollover or replacement explains."""

    before: Total
    after: Total


# A reading's time, its kWh with the rollovers before it added, and the number of falls before it.
_Mark = tuple[int, Decimal, int]
_WALL = itemgetter(0)


def wall_of(moment: date) -> int:
    """Choice: a bare day means its 00:00. A time must be Kyiv's."""
    clock = (moment.hour * 60 + moment.minute) * 60 + moment.second if isinstance(moment, datetime) else 0
    return moment.toordinal() * SECONDS_IN_DAY + clock


def time_of(wall: int) -> datetime:
    """Choice: registers are placed by the wall clock, so this time has no offset."""
    return datetime.fromordinal(1) + timedelta(seconds=wall - SECONDS_IN_DAY)


def wall_at(edge: Edge) -> int:
    """Choice: the edge of a period, by the wall clock."""
    day, hour = edge
    return wall_of(day) + (wall_hours(day)[hour] * SECONDS_IN_HOUR if hour else 0)


def meter_near(periods: Sequence[Attachment], wall: int) -> Meter:
    """The meter of the period that covers an instant. Choice: outside every period, that of the nearest."""

    def distance(period: Attachment) -> int:
        start, end = map(wall_at, interval_of(period))
        return max(start - wall, wall - end + 1)

    return (min(periods, key=distance).meter if periods else None) or PLAIN_METER


def first_month_moved(totals: Sequence[Total], changed: Total, terms: Terms) -> str:
    """Choice: a reading bears on the months back to its neighbour, past any that it may displace around a 1st."""
    limit = changed.wall - _household_window(terms)
    for total in reversed(totals):
        if total.wall < limit and not total.withdrawn and total.key[:2] == changed.key[:2]:
            return _month_at(total.wall)
    return _month_at(limit)


def bearing_on(totals: Sequence[Total], since: str, terms: Terms) -> Sequence[Total]:
    """Choice: the months from `since` on need each zone's readings from its last one well before them."""
    if not since or len(totals) < 4:
        return totals
    limit = wall_of(days_of(since)[0]) - _household_window(terms)
    kept = []
    # By direction and zone: the earliest time that counts. Around a 1st an earlier reading may displace a later one.
    ends: dict[tuple[str, str], int] = {}
    for total in reversed(totals):
        series = total.direction, total.zone
        if not total.withdrawn and total.wall >= ends.get(series, 0):
            kept.append(total)
            if total.wall < limit and series not in ends:
                ends[series] = total.wall - _household_window(terms)
    return kept[::-1]


def _household_window(terms: Terms) -> int:
    return (terms.household_days_before + terms.household_last_day) * SECONDS_IN_DAY


class Registers:
    """One point's readings. `periods` are its own rows, and `totals` are in the order of their keys."""

    def __init__(self, totals: Sequence[Total], periods: Sequence[Attachment], terms: Terms) -> None:
        self._terms = terms
        self._periods = periods
        self._edges = [wall_at(edge) for period in periods for edge in interval_of(period) if edge not in ALWAYS]
        self.falls: list[Fall] = []
        series: dict[tuple[Direction, str], list[Total]] = {}
        for total in totals:
            if not total.withdrawn:
                series.setdefault((total.direction, total.zone), []).append(total)
        self._marks = {key: list(self._unrolled(readings)) for key, readings in series.items()}

    @property
    def months(self) -> list[str]:
        """The first and the last month that a reading may bear on, or nothing."""
        walls = [mark[0] for marks in self._marks.values() for mark in (marks[0], marks[-1])]
        return [_month_at(min(walls)), _month_at(max(walls))] if walls else []

    def between(self, direction: Direction, start: int, end: int, household: bool = False) -> Fraction | None:
        """The kWh counted, before the ratio. Choice: an end that was not read is interpolated by wall-clock time."""
        return self._counted(direction, start, end, household, False)

    def of_day(self, direction: Direction, day: date) -> Fraction | None:
        """The kWh counted in a day whose two midnights were both read [Annex 14]."""
        return self._counted(direction, wall_of(day), wall_of(day) + SECONDS_IN_DAY, False, True)

    def _counted(self, direction: Direction, start: int, end: int, household: bool, exact: bool) -> Fraction | None:
        """The total of all zones where it is known; else the sum of the zones that were read around this time."""
        by_zone = {}
        for (way, zone), marks in self._marks.items():
            if way == direction:
                placed = self._on_firsts(marks, (start, end)) if household else marks
                first = placed[0][0]
                last = placed[-1][0]
                if first < end and last > start:
                    by_zone[zone] = _difference(placed, start, end, exact)
                elif zone and (first == end or last == start) and not self._is_edge(start, end):
                    # A zone that was read at one end only is missing, unless the meter was changed then.
                    by_zone[zone] = None
        if (whole := by_zone.pop("", None)) is not None or not by_zone:
            return whole
        known = [kwh for kwh in by_zone.values() if kwh is not None]
        return sum(known[1:], known[0]) if len(known) == len(by_zone) else None

    def _is_edge(self, *walls: int) -> bool:
        return any(wall in self._edges for wall in walls)

    def _unrolled(self, readings: list[Total]) -> Iterator[_Mark]:
        kwh = readings[0].kwh
        falls = 0
        yield readings[0].wall, kwh, falls
        for before, after in pairwise(readings):
            if (step := self._step(before, after)) is None:
                self.falls.append(Fall(before, after))
                falls += 1
            kwh += step or 0
            yield after.wall, kwh, falls

    def _step(self, before: Total, after: Total) -> Decimal | None:
        is_brief = after.wall - before.wall < SECONDS_IN_HOUR
        if is_brief and any(before.wall <= edge <= after.wall for edge in self._edges):
            # The last reading of the old meter, and the first of the new one.
            return Decimal()
        if after.kwh >= before.kwh:
            return after.kwh - before.kwh
        digits = meter_near(self._periods, before.wall).digits
        if digits and before.kwh < (turn := Decimal(10) ** digits):
            step = after.kwh + turn - before.kwh
            return step if step <= self._terms.rollover_part * turn else None
        return None

    def _on_firsts(self, marks: list[_Mark], ends: tuple[int, int]) -> list[_Mark]:
        """Of a household's readings around a 1st the nearest counts as of the 1st, unless a period ends among them."""
        before = self._terms.household_days_before * SECONDS_IN_DAY
        after = self._terms.household_last_day * SECONDS_IN_DAY
        placed: dict[int, _Mark] = {}
        for mark in marks:
            wall = read_at = mark[0]
            first = _first_at(read_at + before)
            if first != read_at and read_at in (window := range(first - before, first + after)):
                wall = read_at if any(edge in window and edge != first for edge in (*self._edges, *ends)) else first
            if wall not in placed or abs(read_at - wall) < abs(placed[wall][0] - wall):
                placed[wall] = mark
        return [(wall, kwh, falls) for wall, (_, kwh, falls) in placed.items()]


def fit_day(outcome: Outcome, kwh: Fraction, direction: Direction, meter: Meter, terms: Terms) -> MeterDoubt | None:
    """Bring a settled day's substitutes to its registers, or test a fully measured one against them [Annex 14].

    Choice: an hour that has no substitute weighs as much as the mean of the others.
    """
    missing = [hour for hour, wh in enumerate(outcome.measured) if wh is None]
    measured_wh = sum(filter(None, outcome.measured))
    known = [outcome.substitutes[hour][0] for hour in missing if hour in outcome.substitutes]
    seconds = [outcome.powered.get(hour, SECONDS_IN_HOUR) for hour in missing]
    mean_wh = sum(known) // len(known) if any(known) else 0
    weights = [
        outcome.substitutes[hour][0] if hour in outcome.substitutes else divide(mean_wh * lit, SECONDS_IN_HOUR)
        for hour, lit in zip(missing, seconds, strict=True)
    ]
    weights = weights if any(weights) else seconds
    flowing = sum(map(bool, (*outcome.measured, *weights)))
    register_wh = with_losses(primary_wh(kwh, meter), direction, meter, flowing)
    if not missing:
        differs = abs(measured_wh - register_wh) > terms.register_difference * register_wh
        return MeterDoubt("register-differs", measured_wh, register_wh) if differs else None
    if register_wh < measured_wh:
        return MeterDoubt("register-below-hours", measured_wh, register_wh)
    parts = zip(missing, spread(register_wh - measured_wh, weights), seconds, strict=True)
    outcome.substitutes = {hour: (wh, "register" if wh or lit else "outage") for hour, wh, lit in parts}
    return None


def _difference(marks: list[_Mark], start: int, end: int, exact: bool) -> Fraction | None:
    first = _shown_at(marks, start, exact)
    last = _shown_at(marks, end, exact)
    if first is None or last is None or first[2] != last[2]:
        return None
    return Fraction(last[0] * first[1] - first[0] * last[1], first[1] * last[1])


def _shown_at(marks: list[_Mark], wall: int, exact: bool) -> tuple[int, int, int] | None:
    """The kWh as a numerator and a denominator, which are far cheaper than fractions; and the falls before it."""
    place = bisect_left(marks, wall, key=_WALL)
    if place == len(marks):
        return None
    after, kwh, falls = marks[place]
    if after == wall:
        return *kwh.as_integer_ratio(), falls
    before, earlier_kwh, earlier_falls = marks[place - 1]
    if exact or not place or earlier_falls != falls:
        return None
    low, low_parts = earlier_kwh.as_integer_ratio()
    high, high_parts = kwh.as_integer_ratio()
    weighed = low * high_parts * (after - wall) + high * low_parts * (wall - before)
    return weighed, low_parts * high_parts * (after - before), falls


@lru_cache(maxsize=4096)
def _month_at(wall: int) -> str:
    return month_of(time_of(wall).date())


@lru_cache(maxsize=4096)
def _first_at(wall: int) -> int:
    return wall_of(days_of(_month_at(wall))[0])
