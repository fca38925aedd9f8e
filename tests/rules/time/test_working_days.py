from datetime import date

import pytest

from oblik.rules.time.working_days import add_working_days, is_working_day, working_day_by


@pytest.mark.parametrize(
    ("day", "until", "working"),
    [
        ("2018-08-24", None, False),  # Independence Day, a Friday
        ("2018-10-15", None, False),  # the Monday after a Sunday holiday
        ("2018-12-29", None, True),  # a Saturday worked in exchange for 31 December
        ("2022-03-08", None, False),  # the last holiday before the law
        ("2022-05-09", None, True),
        ("2026-08-24", None, True),
        ("2026-08-22", None, False),  # a Saturday
        ("2026-08-24", "2026-08-24", True),  # martial law's last day
        ("2026-08-24", "2026-08-23", False),
        ("2026-06-29", "2026-06-27", False),  # the Monday after Constitution Day, a Sunday
        ("2026-06-29", "2026-06-28", True),  # that Sunday was still no holiday
        ("2027-05-04", "2026-12-31", False),  # 1 May and Easter fill the weekend, and free Monday and Tuesday
        ("2027-05-05", "2026-12-31", True),
    ],
)
def test_holidays_are_days_off_except_under_martial_law(day, until, working):
    assert is_working_day(date.fromisoformat(day), until and date.fromisoformat(until)) is working


def test_working_days_are_counted_past_weekends_and_holidays():
    thursday, monday = date(2018, 8, 23), date(2018, 8, 27)
    assert add_working_days(thursday, 1) == monday
    assert add_working_days(thursday, 2) == date(2018, 8, 28)
    assert add_working_days(monday, -1) == thursday
    assert (working_day_by(date(2018, 8, 26)), working_day_by(monday)) == (thursday, monday)
