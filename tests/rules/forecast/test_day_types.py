from datetime import date

from oblik.rules.forecast.day_types import day_types, history_days
from oblik.rules.time.days import days_between

# Monday 8 March 2021 was a holiday, as were 25 December, and 1 and 7 January before it.
WEEK = days_between(date(2021, 3, 2), date(2021, 3, 8))


def test_history_is_eight_weeks_that_end_two_days_before():
    days = history_days(date(2026, 4, 1), date(2026, 1, 1))
    assert (days[0], days[-1]) == (date(2026, 2, 3), date(2026, 3, 30))
    assert history_days(date(2026, 3, 2), date(2026, 3, 1)) == []


def test_holiday_is_a_sunday_while_nothing_says_otherwise():
    assert day_types(WEEK, None, lambda day: None) == [1, 2, 3, 4, 5, 6, 6]


def test_holiday_is_a_working_day_in_a_grid_that_worked_on_the_last_ones():
    assert day_types(WEEK, None, lambda day: 10 if day.weekday() < 5 else 5)[-1] == 0


def test_holiday_is_a_working_day_under_martial_law():
    assert day_types([date(2026, 8, 24)], None, lambda day: None) == [0]
