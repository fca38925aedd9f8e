"""Ukraine's working days. Under martial law public holidays are working days (Law 2136-IX).

`martial_law_until` is martial law's last day, or None while it has no end.
"""

from datetime import date
from functools import lru_cache

from oblik.rules.time.days import DAY

MARTIAL_LAW_FROM = date(2022, 3, 24)


def is_working_day(day: date, martial_law_until: date | None = None) -> bool:
    """Monday to Friday, less public holidays outside martial law [Law 2136-IX]."""
    if _under_martial_law(day, martial_law_until):
        return day.weekday() < 5
    days_off, worked_weekends = _calendar(day.year, martial_law_until)
    return day in worked_weekends or (day.weekday() < 5 and day not in days_off)


def add_working_days(day: date, count: int, martial_law_until: date | None = None) -> date:
    """The `count`-th working day after `day`, or before it if `count` is negative [Law 2136-IX]."""
    step = DAY if count > 0 else -DAY
    for _ in range(abs(count)):
        day += step
        while not is_working_day(day, martial_law_until):
            day += step
    return day


def working_day_by(day: date, martial_law_until: date | None = None) -> date:
    """Choice: a filing that is due on a day off is shown with the last working day before it."""
    return add_working_days(day + DAY, -1, martial_law_until)


def _under_martial_law(day: date, until: date | None) -> bool:
    return MARTIAL_LAW_FROM <= day <= (until or date.max)


@lru_cache(maxsize=64)
def _calendar(year: int, martial_law_until: date | None) -> tuple[frozenset[date], frozenset[date]]:
    """The year's days off, and the weekend days that the government made working days in exchange for some."""
    # Imported late: it is slow to load, and under martial law nobody asks.
    import holidays

    public = holidays.country_holidays("UA", years=year)
    days_off = set(public)
    # The package takes martial law to have no end, and lists the holidays since then as worked. After its end they
    # are days off again, and one on a weekend frees the next working day (Labour Code, article 67).
    worked = holidays.country_holidays("UA", years=year, categories=("workday",))
    restored = sorted(day for day in worked if not _under_martial_law(day, martial_law_until))
    days_off.update(restored)
    for day in restored:
        if day.weekday() >= 5:
            while day.weekday() >= 5 or day in days_off:
                day += DAY
            days_off.add(day)
    return frozenset(days_off), frozenset(public.weekend_workdays)
