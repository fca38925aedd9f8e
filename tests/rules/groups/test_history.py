from datetime import date
from itertools import permutations

import pytest

from oblik.rules.groups.history import (
    ALWAYS,
    Certified,
    certified,
    clipped,
    days_interval,
    interval_of,
    net_wh,
    overlap,
    point_period,
    standing_periods,
    standing_volumes,
    uncovered,
)
from oblik_schemas.inputs import Point, Volume
from oblik_schemas.messages import Attachment
from tests.rules.support import APRIL, AUTUMN, SPRING, april


def period(at, start=None, end=None, **fields):
    return point_period(Point(point="M", site="S", start=start, end=end, **fields), at)


def volume(at, wh, *days, **fields):
    return Certified(at, APRIL, wh, *days, **fields)


@pytest.mark.parametrize(
    ("start", "end", "interval"),
    [
        (None, None, ALWAYS),
        ("2026-04-02", "2026-04-03", ((april(2), 0), (april(4), 0))),
        ("2026-04-02T12:00", "2026-04-03T00:00", ((april(2), 12), (april(3), 0))),
        ("2026-04-01T21:00Z", "9999-12-31", ((april(2), 0), ALWAYS[1])),
        ("2025-10-26T12:00", "2026-03-29T12:00", ((AUTUMN, 13), (SPRING, 11))),
        ("2025-10-26T03:00", "2025-10-26T03:00+02:00", ((AUTUMN, 3), (AUTUMN, 4))),
    ],
)
def test_day_is_inside_its_period_and_an_hour_is_the_moment_of_change(start, end, interval):
    assert interval_of(period(0, start, end).attachment) == interval


@pytest.mark.parametrize(
    ("start", "end"),
    [("2026-04-02T12:30", None), ("2026-04-02T12:00", "2026-04-02T12:00"), ("2026-04-03", "2026-04-02")],
)
def test_period_is_refused_unless_it_is_whole_hours_and_has_some(start, end):
    with pytest.raises(ValueError, match=r"whole hour|is before from"):
        period(0, start, end)


def test_later_row_replaces_whole_the_rows_that_it_overlaps_in_any_order_of_arrival():
    first, second = period(1, None, "2026-04-10"), period(2, "2026-04-10", "2026-04-20")
    morning, afternoon = period(3, "2026-04-20", "2026-04-25T12:00"), period(4, "2026-04-25T12:00")
    # The first stays replaced, though the row that replaced it is gone too.
    for rows in permutations([first, second, morning, afternoon]):
        assert standing_periods(rows) == ([morning, afternoon], [first, second])


def test_withdrawal_takes_back_what_it_overlaps_and_a_repeat_is_kept_once():
    early, late = period(1, None, "2026-04-10"), period(1, "2026-04-11")
    assert standing_periods([early, late, period(2, "2026-04-11", withdrawn=True)])[0] == [early]
    assert standing_periods([period(1), period(2)]) == ([period(2)], [])


@pytest.mark.parametrize(
    ("rows", "wh"),
    [
        ([volume(1, 10, 1, 10), volume(2, 21, 11, 30), volume(3, 12, 1, 12), volume(4, 19, 13, 30)], [12, 19]),
        ([volume(1, 30), volume(2, 10, 1, 10)], [10]),
        ([volume(1, 10, 1, 10), volume(2, 20, 11, 0), volume(3, 31)], [31]),
        ([volume(1, 10, 1, 10), volume(2, 20, 11, 0), volume(3, 30)], [10, 20, 30]),
        ([volume(1, 7, zone="day"), volume(2, 3, zone="night"), volume(3, 4, zone="night")], [7, 4]),
        ([volume(1, 9), volume(2, 7, zone="day")], [7]),
        ([volume(1, 7, direction="in"), volume(2, 3, direction="out"), volume(3, 5)], [5]),
        ([volume(1, 5), volume(2, 3, direction="out"), volume(3, 7, direction="in")], [3, 7]),
        ([volume(1, 10, 1, 10), volume(2, 20, 11, 20), volume(3, 0, 1, 0, withdrawn=True)], [20]),
    ],
)
def test_later_volume_replaces_those_that_it_overlaps_unless_it_is_their_sum(rows, wh):
    for arrival in permutations(rows):
        assert [row.wh for row in standing_volumes(arrival)[0]] == wh


def test_net_is_in_less_out_over_all_zones_and_parts():
    assert net_wh([volume(0, 7, zone="day"), volume(0, 3, zone="night")]) == 10
    assert net_wh([volume(0, 5, 1, 10), volume(0, 7, 11, 0, direction="in"), volume(0, 3, 11, 0, direction="out")]) == 9
    assert net_wh([volume(0, 5, zone="day"), volume(0, 3, direction="out")]) == 5
    assert net_wh([volume(0, 1, 1, 10), volume(0, 2, 11, 0), volume(0, 3)]) == 3


def test_volume_is_stored_in_wh_with_its_days_and_its_zone_in_lower_case():
    row = Volume(site="S", month=APRIL, kwh="1.5", start=april(3), direction="out", zone="T1")
    assert certified(row, 9) == Certified(9, APRIL, 1500, 3, 0, False, "out", "t1")


def test_period_is_cut_to_an_interval_and_what_no_cover_reaches_is_left():
    noon = Attachment("M", start=april(5), start_hour=12)
    until_tenth = days_interval(date.min, april(10))
    assert clipped(noon, until_tenth) == Attachment("M", start=april(5), start_hour=12, end=april(10))
    assert clipped(noon, days_interval(april(1), april(4))) is None
    assert overlap(until_tenth, days_interval(april(11), april(12))) is None
    assert uncovered([until_tenth], [interval_of(noon)]) == [(ALWAYS[0], (april(5), 12))]
