"""The labels of a day's intervals: h1, 1, 01:00 or 00:00-01:00."""

import re
from dataclasses import dataclass
from datetime import date
from functools import lru_cache
from itertools import pairwise

from oblik.intake.parsing.readings.energy import in_time_order, is_nothing
from oblik.intake.parsing.sink import BadField
from oblik.intake.parsing.vocabulary import without_unit
from oblik.rules.time.days import hours_in, wall_hours
from oblik_schemas.phrases import message, phrase
from oblik_schemas.senders import Sender

_HOUR = r"(?:hour|hr|година|год|г|час|ч|q|v)\.?"
_ORDERED = re.compile(r"[hн][ _-]?([0-9]{1,3})").fullmatch
_NUMBERED = re.compile(rf"(?:{_HOUR}[ _-]?)?([0-9]{{1,3}})(?:(?:-?[аяі])? ?(?:{_HOUR}|h))?").fullmatch
_CLOCK = r"([0-9]{1,2})(?:[:.]([0-9]{2})(?::00)?)?"
_RANGE = re.compile(rf"(?:з )?{_CLOCK} ?(?:[-–—]|до) ?{_CLOCK}(?: {_HOUR})?\*?").fullmatch
_STAMP = re.compile(r"([0-9]{1,2}):([0-9]{2})(?::00)?\*?").fullmatch
_DAY_MINUTES = 1440
_MINUTES_BY_COUNT = {46: 30, 48: 30, 50: 30, 92: 15, 96: 15, 100: 15}


@dataclass(frozen=True)
class IntervalLabel:
    """`ordered` and `numbered` have a number; `stamp` and `range` have the minute of the day by the clock."""

    form: str
    value: int
    minutes: int = 0


@lru_cache(maxsize=4096)
def slot(label: str) -> IntervalLabel | None:
    text = without_unit(label)
    for form, pattern in (("ordered", _ORDERED), ("numbered", _NUMBERED)):
        if found := pattern(text):
            return IntervalLabel(form, int(found[1])) if int(found[1]) <= 100 else None
    if found := _RANGE(text):
        start, end = (60 * int(found[n]) + int(found[n + 1] or 0) for n in (1, 3))
        length = (end - start) % _DAY_MINUTES
        if start < _DAY_MINUTES and length in (14, 15, 29, 30, 59, 60):
            return IntervalLabel("range", start, length + length % 5 // 4)
    if (found := _STAMP(text)) and (minute := 60 * int(found[1]) + int(found[2])) <= _DAY_MINUTES:
        return IntervalLabel("stamp", minute)
    return None


class Axis:
    """Puts the cells under a run of labels in time order."""

    def __init__(self, slots: list[IntervalLabel], sender: Sender, from_zero: bool = False) -> None:
        self.sender = sender
        self.form = slots[0].form
        self.by_clock = self.form in ("stamp", "range")
        if any((other.form in ("stamp", "range")) != self.by_clock for other in slots):
            raise BadField(
                "", message("hour-labels-mixed", "the hours are labelled partly by number and partly by the clock")
            )
        values = [other.value for other in slots]
        self.minutes: int | None
        if self.by_clock:
            self.minutes = _step(slots)
            ends = self.form == "stamp" and _marks_end(values, sender)
            self._places = self._spring_places = _clock_places(values, self.minutes, ends)
            if ends and 180 not in values:
                # In spring the interval that ends at 03:00 ends when the clock shows 04:00.
                self._spring_places = _clock_places([180 if v == 240 else v for v in values], self.minutes, ends)
        else:
            if len(set(values)) < len(values):
                raise BadField(
                    "",
                    message(
                        "hour-twice",
                        "hour {hour} is given twice",
                        hour=next(v for v in values if values.count(v) > 1),
                    ),
                )
            first = 0 if from_zero or 0 in values else 1
            count = max(values) + 1 - first
            self.minutes = 60 if count <= 25 else _MINUTES_BY_COUNT.get(count)
            self._order = [values.index(n) if n in values else None for n in range(first, first + count)]
        self._plain = not self.by_clock and self._order == list(range(len(values)))

    def arrange(self, cells: list[str], day: date, minutes: int) -> list[str]:
        if self.by_clock:
            return self._by_clock(cells, day, minutes)
        if not self._plain:
            cells = ["" if place is None else cells[place] for place in self._order]
        if hours_in(day) == 24 and not self.sender.autumn_hour:
            return cells
        return in_time_order(cells, day, minutes, self.sender, self.form)

    def _by_clock(self, cells: list[str], day: date, minutes: int) -> list[str]:
        left = dict(zip(self._spring_places if hours_in(day) == 23 else self._places, cells, strict=True))
        hours = wall_hours(day)
        ordered = [
            left.pop((60 * hour + minute, hours[:n].count(hour)), "")
            for n, hour in enumerate(hours)
            for minute in range(0, 60, minutes)
        ]
        for (start, repeat), cell in left.items():
            if not is_nothing([cell]):
                which = phrase("second ") if repeat else ""
                raise BadField(
                    "",
                    message(
                        "no-such-interval",
                        "{day} has no {which}interval from {hour:02}:{minute:02}",
                        day=day,
                        which=which,
                        hour=start // 60,
                        minute=start % 60,
                    ),
                )
        return ordered


def _step(slots: list[IntervalLabel]) -> int:
    lengths = {other.minutes for other in slots} - {0}
    steps = lengths or {min((b - a for a, b in pairwise(sorted({other.value for other in slots}))), default=60)}
    if steps not in ({60}, {30}, {15}):
        raise BadField("", message("intervals-differ", "the intervals must all be of 60, 30 or 15 minutes"))
    return steps.pop()


def _marks_end(minutes: list[int], sender: Sender) -> bool:
    if _DAY_MINUTES in minutes or (minutes[-1] == 0 and minutes[0] > 0):
        return True
    if not sender.stamp and minutes[0]:
        raise BadField(
            "",
            message(
                "stamp-ambiguous", "a time may mark the start or the end of its interval: set the sender's `stamp`"
            ),
        )
    return sender.stamp == "end" and minutes[0] > 0


def _clock_places(minutes: list[int], step: int, ends: bool) -> list[tuple[int, int]]:
    """Each label's start by the clock, and how often that start came before it."""
    starts = [(minute or _DAY_MINUTES) - step for minute in minutes] if ends else minutes
    if ends and minutes.count(180) == 2:
        # The first 03:00-04:00 ends when the clock shows 03:00 again.
        starts[len(minutes) - 1 - minutes[::-1].index(180)] = 240 - step
    seen: dict[int, int] = {}
    places = []
    for start in starts:
        places.append((start, seen.get(start, 0)))
        seen[start] = places[-1][1] + 1
    return places
