"""A quick proof that a channel's next day is ordinary, so that most readings need none of their history."""

from datetime import date
from typing import NamedTuple

import msgspec

from oblik.rules.checks.channels import DAYS_NEEDED, HISTORY_DAYS, LOOKAHEAD_DAYS, WEEK, Days
from oblik.rules.checks.summaries import WHOLE_HOURS, DaySummary
from oblik.rules.parameters import Terms
from oblik.rules.time.days import DAY

# The checks leave out at most two extreme days, so the third highest of any of the days is never above their bound.
_THIRD_HIGHEST = -3
_WITNESSES = 8
# A day's mark is its fingerprint cut short. No byte of it is 0, which marks a day that is not whole.
_MARK = 3
_NO_DAY = bytes(_MARK)
_OLDER = _MARK * (HISTORY_DAYS - LOOKAHEAD_DAYS)


class Extremes(msgspec.Struct, array_like=True, gc=False):
    least_typical: int
    most_typical: int
    least_peak: int
    most_peak: int


class ScreenBounds(NamedTuple):
    jump: int
    drop: int
    spike: int
    gross: int


def screen_bounds(terms: list[Terms]) -> ScreenBounds:
    """Choice: the tightest of any month, since a day may be judged anew under an earlier month's terms."""
    bounds = ((month.jump_times, month.drop_times, month.spike_times, month.gross_times) for month in terms)
    return ScreenBounds(*map(min, zip(*bounds, strict=True)))


class RecentDays(msgspec.Struct, array_like=True, gc=False):
    """What a channel's days were like, through the last that it has."""

    through: date = date.min
    # Of each of the last 28 days.
    marks: bytes = _NO_DAY * HISTORY_DAYS
    # Of the last few whole days.
    peaks: list[int] = []
    typicals: list[int] = []
    # While it has little history: of all the days that a check can reach, if each is calm. Zeros are no days.
    extremes: Extremes | None = None

    def take_if_ordinary(self, day: date, summary: DaySummary, bounds: ScreenBounds) -> bool:
        """Choice: add a later day if no check could suspect it, or judge an earlier day anew because of it."""
        skipped = (day - self.through).days - 1
        if skipped < 0 or not _is_calm(summary):
            return False
        marks = self.marks
        if skipped:
            marks = (marks + _NO_DAY * min(skipped, HISTORY_DAYS))[-len(marks) :]
        if (mark := _mark(summary)) in marks:
            return False
        typical = summary.typical
        if _is_established(marks):
            level = sorted(self.typicals)[_THIRD_HIGHEST]
            if typical >= bounds.jump * level or typical * bounds.drop <= level:
                return False
            if summary.peak > bounds.spike * sorted(self.peaks)[_THIRD_HIGHEST]:
                return False
            self.extremes = None
        elif self.extremes and _lie_close(extremes := _widened(self.extremes, summary), bounds):
            self.extremes = extremes
        else:
            return False
        self.through = day
        self.marks = marks[_MARK:] + mark
        self.peaks = [*self.peaks[1 - _WITNESSES :], summary.peak]
        self.typicals = [*self.typicals[1 - _WITNESSES :], typical]
        return True


def no_days() -> RecentDays:
    """Choice: a channel that has never had a day is screened from its first."""
    return RecentDays(extremes=Extremes(0, 0, 0, 0))


def recent_days(days: Days, first_day: date) -> RecentDays | None:
    """Choice: there are none to screen by if the channel's last day leaves anything to follow up."""
    last = next((place for place in range(len(days) - 1, DAYS_NEEDED - 2, -1) if days[place]), None)
    if last is None or not _is_calm(days[last]):
        return None
    window = [day if day and day.hours >= WHOLE_HOURS else None for day in days[last + 1 - HISTORY_DAYS : last + 1]]
    latest = list(filter(None, window))[-_WITNESSES:]
    marks = b"".join(_mark(day) if day else _NO_DAY for day in window)
    recent = RecentDays(first_day + last * DAY, marks, [day.peak for day in latest], [day.typical for day in latest])
    reached = list(filter(None, days[last + 1 - DAYS_NEEDED : last + 1]))
    if not _is_established(marks) and all(map(_is_calm, reached)):
        recent.extremes = Extremes(0, 0, 0, 0)
        for day in reached:
            recent.extremes = _widened(recent.extremes, day)
    return recent


def _is_calm(day: DaySummary | None) -> bool:
    return day is not None and day.hours >= WHOLE_HOURS and not (day.shape or day.suspicion or day.wh)


def _mark(day: DaySummary) -> bytes:
    return day.fingerprint.to_bytes(4)[:_MARK].replace(b"\0", b"\1")


def _is_established(marks: bytes) -> bool:
    """Whether no recent day is judged by those that follow it, and all the witnesses are in the history."""
    has_older = marks.count(0, 0, _OLDER) <= _OLDER - _MARK * WEEK
    return has_older and marks.count(0) <= _MARK * (HISTORY_DAYS - _WITNESSES)


def _widened(old: Extremes, day: DaySummary) -> Extremes:
    return Extremes(
        min(old.least_typical or day.typical, day.typical),
        max(old.most_typical, day.typical),
        min(old.least_peak or day.peak, day.peak),
        max(old.most_peak, day.peak),
    )


def _lie_close(days: Extremes, bounds: ScreenBounds) -> bool:
    """Whether none of the days can be suspected, whichever of the others are its history."""
    level = days.least_typical
    if days.most_typical >= min(bounds.jump, bounds.drop, bounds.gross) * level:
        return False
    return days.most_peak <= bounds.spike * days.least_peak and days.most_peak <= bounds.gross * level
