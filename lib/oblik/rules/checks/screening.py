"""A quick proof that a channel's next day is ordinary, so that most readings need none of their history."""

from datetime import date

import msgspec

from oblik.rules.checks.channels import HISTORY_DAYS, LOOKAHEAD_DAYS, WEEK, Days
from oblik.rules.checks.summaries import WHOLE_HOURS, DaySummary
from oblik.rules.parameters import Terms
from oblik.rules.time.days import DAY

# The checks leave out at most two extreme days, so the third highest is never above their bound.
_THIRD_HIGHEST = -3


class RecentDays(msgspec.Struct, array_like=True, gc=False):
    """A channel's last 28 days, through the last that it has. One that is not whole has zeros."""

    through: date
    peaks: list[int]
    typicals: list[int]
    fingerprints: list[int]

    def take_if_ordinary(self, day: date, summary: DaySummary, terms: Terms) -> bool:
        """Choice: add the next day if no check could suspect it, or judge an earlier day anew because of it."""
        if day - DAY != self.through or not _is_calm(summary) or summary.fingerprint in self.fingerprints:
            return False
        if self.peaks[: HISTORY_DAYS - LOOKAHEAD_DAYS].count(0) > HISTORY_DAYS - LOOKAHEAD_DAYS - WEEK:
            return False
        level = sorted(self.typicals)[_THIRD_HIGHEST]
        if summary.typical >= terms.jump_times * level or summary.typical * terms.drop_times <= level:
            return False
        if summary.peak > terms.spike_times * sorted(self.peaks)[_THIRD_HIGHEST]:
            return False
        self.through = day
        self.peaks = [*self.peaks[1:], summary.peak]
        self.typicals = [*self.typicals[1:], summary.typical]
        self.fingerprints = [*self.fingerprints[1:], summary.fingerprint]
        return True


def recent_days(days: Days, first_day: date) -> RecentDays | None:
    """Choice: there are none to screen by if the channel's last day leaves anything to follow up."""
    last = next((place for place in range(len(days) - 1, HISTORY_DAYS - 2, -1) if days[place]), None)
    if last is None or not _is_calm(days[last]):
        return None
    window = [day if day and day.hours >= WHOLE_HOURS else None for day in days[last + 1 - HISTORY_DAYS : last + 1]]
    return RecentDays(
        first_day + last * DAY,
        [day.peak if day else 0 for day in window],
        [day.typical if day else 0 for day in window],
        [day.fingerprint if day else 0 for day in window],
    )


def _is_calm(day: DaySummary | None) -> bool:
    return day is not None and day.hours >= WHOLE_HOURS and not (day.shape or day.suspicion or day.wh)
