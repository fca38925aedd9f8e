"""The days that a forecast is made from, and which of them are alike [draft 3.1]."""

from collections.abc import Callable, Sequence
from datetime import date
from statistics import median

from oblik.rules.time.days import DAY, days_between
from oblik.rules.time.working_days import is_working_day

# The forecast of D is made after the cutoff of D−2.
LEAD = 2 * DAY
HISTORY_DAYS = 56
FRIDAY = 4
SUNDAY = 6
_HOLIDAYS_COMPARED = 5

# A day's energy in the whole grid, if it is known.
DayEnergy = Callable[[date], float | None]


def history_days(day: date, first_day: date) -> list[date]:
    """The eight weeks that end on D−2, or those of their days that were settled here [draft 3.1]."""
    return days_between(max(first_day, day - LEAD - (HISTORY_DAYS - 1) * DAY), day - LEAD)


def day_types(days: Sequence[date], martial_law_until: date | None, energy: DayEnergy) -> list[int]:
    """Each day's weekday, from 0. The last day is the one to forecast.

    Choice: a public holiday counts as a Sunday, and a weekend day that is worked as a Friday, unless half of this
    grid's latest holidays, or more, were like working days.
    """
    moved = {day for day in days if is_working_day(day, martial_law_until) != (day.weekday() <= FRIDAY)}
    if moved and not _holidays_are_kept(days[-1] - LEAD, martial_law_until, energy):
        moved = set()
    return [(SUNDAY if day.weekday() <= FRIDAY else FRIDAY) if day in moved else day.weekday() for day in days]


def _holidays_are_kept(last: date, martial_law_until: date | None, energy: DayEnergy) -> bool:
    year = days_between(last - 365 * DAY, last)
    holidays = [day for day in year if day.weekday() <= FRIDAY and not is_working_day(day, martial_law_until)]
    votes = []
    for holiday in holidays[-_HOLIDAYS_COMPARED:]:
        around = days_between(holiday - 6 * DAY, min(last, holiday + 6 * DAY))
        known = {day: wh for day in around if (wh := energy(day)) is not None}
        worked = [wh for day, wh in known.items() if is_working_day(day, martial_law_until)]
        weekend = [wh for day, wh in known.items() if day.weekday() > FRIDAY]
        if holiday in known and worked and weekend:
            votes.append(abs(known[holiday] - median(weekend)) <= abs(known[holiday] - median(worked)))
    return not votes or 2 * sum(votes) > len(votes)
