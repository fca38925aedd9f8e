"""From the time of a row to the place of its interval in the day, across a change of the clock too."""

from collections import Counter
from datetime import date, datetime, timedelta
from functools import lru_cache
from typing import NamedTuple

from oblik.intake.parsing.readings.energy import is_nothing
from oblik.intake.parsing.sink import BadField
from oblik.rules.time.days import KYIV, hour_starts, hours_in
from oblik_schemas.phrases import message


class Stamp(NamedTuple):
    """A time by the Kyiv clock. `fold` tells the two 03:00 of autumn apart, and is None if the file does not."""

    clock: datetime
    fold: int | None
    on_grid: bool
    minutes: int | None = None
    # It was written as 00:00, which some files use for the end of the same day.
    is_midnight: bool = False


class StampedValue(NamedTuple):
    stamp: Stamp
    cell: str
    line: int
    received_at: int | None
    minutes: int | None


def places_in_day(entries: list[StampedValue], day: date, minutes: int, ends: bool) -> list[tuple[int, StampedValue]]:
    """Each entry with the place of its interval in the day."""
    places = _places(day, minutes, ends)
    counts = Counter((entry.stamp.clock, entry.received_at) for entry in entries if entry.stamp.fold is None)
    taken: Counter[tuple[datetime, int | None]] = Counter()
    placed = []
    for entry in entries:
        clock = entry.stamp.clock
        fold = entry.stamp.fold
        if not entry.stamp.on_grid or clock.minute % minutes or entry.minutes not in (None, minutes):
            raise BadField(
                "time",
                message(
                    "time-off-interval",
                    "line {line}: {time} does not bound an interval of {minutes} minutes",
                    line=entry.line,
                    time=clock,
                    minutes=minutes,
                ),
            )
        options = places.get(clock, ())
        if hours_in(day) != 24 and fold is None:
            options = _at_clock_change(entry, options, counts, places, ends)
            fold = taken[clock, entry.received_at]
            taken[clock, entry.received_at] += 1
        if options:
            placed.append((options[min(fold or 0, len(options) - 1)], entry))
        elif not is_nothing([entry.cell]):
            raise BadField(
                "time",
                message("time-never-was", "line {line}: the clock never showed {time}", line=entry.line, time=clock),
            )
    return placed


def _at_clock_change(
    entry: StampedValue,
    options: tuple[int, ...],
    counts: Counter[tuple[datetime, int | None]],
    places: dict[datetime, tuple[int, ...]],
    ends: bool,
) -> tuple[int, ...]:
    """The places that a time with no offset may take, in the order of its rows.

    An interval that ends at the change is marked either by what the clock shows then, or by what it would have shown.
    """
    clock = entry.stamp.clock
    at = entry.received_at
    three, four = (clock.replace(hour=hour, minute=0) for hour in (3, 4))
    if three not in places and ends:
        if clock == three:
            return places[four]
        return () if clock == four and counts[three, at] else options
    if ends and clock == four and counts[four, at] == 2 and counts[three, at] < 2:
        return places[three][1], *options
    if len(options) == 2 and not (ends and clock == three and counts[four, at] == 2):
        total = sum(count for (other, _), count in counts.items() if other == clock)
        if counts[clock, at] != 2 and total != 1:
            raise BadField(
                "time",
                message(
                    "time-was-twice",
                    "line {line}: the clock showed {time} twice; add the offset from UTC",
                    line=entry.line,
                    time=clock,
                ),
            )
    return options


@lru_cache(maxsize=1024)
def _places(day: date, minutes: int, ends: bool) -> dict[datetime, tuple[int, ...]]:
    """From what the clock shows to the intervals that start, or end, then."""
    places: dict[datetime, tuple[int, ...]] = {}
    for place in range(hours_in(day) * 60 // minutes):
        moment = hour_starts(day)[0] + timedelta(minutes=minutes * (place + ends))
        clock = moment.astimezone(KYIV).replace(tzinfo=None, fold=0)
        places[clock] = (*places.get(clock, ()), place)
    return places
