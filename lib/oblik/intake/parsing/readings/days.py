"""The last checks of a channel's day, by what the rest of its sheet shows."""

from datetime import date
from itertools import pairwise
from typing import cast

from oblik.intake.chunks import SeenDays, UnreadableFile
from oblik.intake.parsing.conflicts import conflict, content_of, earlier_other
from oblik.intake.parsing.readings.energy import add_hours
from oblik.intake.parsing.sink import Sink
from oblik.rules.daily.readings import Hours
from oblik.rules.time.days import DAY
from oblik_schemas.facts import Reading
from oblik_schemas.phrases import joined, message, phrase

# Real use falls at some hour of nearly every day. So many rises with no fall are a register's.
_RISES = 8


class Days:
    """Adds a sheet's readings, unless one is a running total or contradicts an earlier row."""

    def __init__(self, sink: Sink) -> None:
        self._sink = sink
        self._seen = SeenDays()
        # The first and last values of the days that never fall.
        self._rising: dict[tuple[str, str, date], tuple[int, int]] = {}

    def add(self, reading: Reading, registers: str | None) -> None:
        """`registers` cites words that call the values a meter's readings. None says that they are known not to be."""
        sink = self._sink
        if registers is not None and self._only_grows(reading, registers):
            sink.reject("", joined(registers, _cumulative(reading), by=": "), content_of(reading))
            return
        if earlier := earlier_other(self._seen, reading, 0, sink.line):
            cause = conflict(phrase("line {line}", line=earlier[1]), sink.may_replace)
            if not sink.may_replace:
                sink.reject("direction", cause, content_of(reading))
                return
            sink.warn("", cause)
        add_hours(sink, reading)

    def _only_grows(self, reading: Reading, registers: str) -> bool:
        values = _never_falling(reading.wh)
        if len(values) < 2 or not values[-1]:
            return False
        if registers:
            return True
        if sum(earlier < later for earlier, later in pairwise(values)) < _RISES:
            return False
        channel = reading.point, reading.direction
        self._rising[*channel, reading.day] = values[0], values[-1]
        before = self._rising.get((*channel, reading.day - DAY))
        after = self._rising.get((*channel, reading.day + DAY))
        if (before and before[1] <= values[0]) or (after and values[-1] <= after[0]):
            raise UnreadableFile(joined(phrase("line {line}", line=self._sink.line), _cumulative(reading), by=": "))
        # A register has counted more before the day than it counts in it.
        return values[0] * (len(values) - 1) >= 24 * (values[-1] - values[0])


def _never_falling(hours: Hours) -> list[int]:
    values = cast(list[int], hours) if None not in hours else [wh for wh in hours if wh is not None]
    return values if values and values[0] <= values[-1] and values == sorted(values) else []


def _cumulative(reading: Reading) -> str:
    return message(
        "values-only-grow",
        "the values of {point} on {day} never fall, like cumulative readings of a register: send the energy of each "
        "interval; if these are it, set the sender's `quantity`",
        point=reading.point,
        day=reading.day,
    )
