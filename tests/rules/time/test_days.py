from datetime import UTC, date, datetime, time

from oblik.rules.time.days import (
    add_months,
    day_in,
    days_between,
    days_of,
    hour_slices,
    hours_in,
    lay,
    moment_of,
    months_between,
    stamp,
    stamp_at,
    wall_hours,
)
from tests.rules.support import AUTUMN, PLAIN, SPRING


def test_clock_changes_give_23_and_25_hours():
    assert [hours_in(day) for day in (SPRING, PLAIN, AUTUMN)] == [23, 24, 25]
    assert (wall_hours(SPRING)[2:5], wall_hours(AUTUMN)[2:6]) == ((2, 4, 5), (2, 3, 3, 4))


def test_values_are_laid_on_another_day_by_wall_clock():
    assert lay(range(25), AUTUMN, PLAIN)[2:5] == [2, 3, 5]
    assert lay(range(24), PLAIN, AUTUMN)[2:6] == [2, 3, 3, 4]
    assert lay(range(25), AUTUMN, AUTUMN)[2:6] == [2, 3, 3, 5]
    assert lay(range(23), SPRING, PLAIN)[2:5] == [2, None, 3]


def test_months_are_counted_across_years():
    assert [add_months("2026-01", count) for count in (-13, -1, 11, 12)] == ["2024-12", "2025-12", "2026-12", "2027-01"]
    assert months_between("2025-11", "2026-02") == ["2025-11", "2025-12", "2026-01", "2026-02"]
    assert months_between("2009-12", "2010-01") == ["2009-12", "2010-01"]
    assert months_between("2026-09", "2026-10") == ["2026-09", "2026-10"]
    assert months_between("2026-02", "2026-01") == []
    assert days_between(date(2024, 2, 28), date(2024, 3, 1)) == [date(2024, 2, 28), date(2024, 2, 29), date(2024, 3, 1)]
    assert (len(days_of("2024-02")), hour_slices("2026-03")[date(2026, 3, 30)]) == (29, slice(695, 719))


def test_day_that_a_month_lacks_is_its_last():
    assert [day_in("2026-02", number).day for number in (1, 28, 29, 31)] == [1, 28, 28, 28]


def test_time_with_no_offset_is_kyiv_time():
    # 08:30 in summer is 05:30 UTC.
    utc = datetime(2026, 4, 1, 5, 30, tzinfo=UTC)
    assert stamp_at(date(2026, 4, 1), time(8, 30)) == stamp(utc) == 1_775_021_400_000_000
    assert moment_of(stamp(utc)).isoformat() == "2026-04-01T08:30:00+03:00"
    assert isinstance(stamp(utc), int)
