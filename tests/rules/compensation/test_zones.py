from datetime import date

import pytest
from pydantic import ValidationError

from oblik.rules.compensation.zones import ZoneError, ZoneTable
from oblik.rules.time.days import days_of, hours_in
from oblik_schemas.compensation import ZoneHours, clock_hours, months_in


def row(zone, hours, months="", coefficient=1, zones=2):
    return ZoneHours(zones=zones, zone=zone, hours=hours, months=months, coefficient=coefficient)


def table(*rows):
    made = ZoneTable()
    for each in rows or (row("night", "23:00-07:00"), row("day", "07:00-23:00")):
        made.add(each)
    return made


def flat(month, wh=1):
    return {day: [wh] * hours_in(day) for day in days_of(month)}


def test_spans_pass_midnight_and_the_new_year():
    assert clock_hours("23:00 – 02:00; 8-10") == {23, 0, 1, 8, 9}
    assert clock_hours("22.00-24.00") == {22, 23}
    assert months_in("11-2, 5") == {11, 12, 1, 2, 5}
    assert len(months_in("")) == 12


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"hours": "23:30-07:00"}, "whole hours"),
        ({"hours": "7"}, "needs an end"),
        ({"months": "13"}, "from 1 to 12"),
        ({"months": "1.2"}, "from 1 to 12"),
        ({"zone": "peak"}, "has night, day, not peak"),
    ],
)
def test_unclear_zone_row_is_refused(changes, cause):
    with pytest.raises(ValidationError, match=cause):
        row(**{"zone": "night", "hours": "23-7", **changes})


@pytest.mark.parametrize(("month", "night_hours"), [("2018-03", 31 * 8 - 1), ("2018-10", 31 * 8 + 1), ("2018-07", 248)])
def test_clock_change_takes_or_adds_a_night_hour(month, night_hours):
    assert table().split(2, month, flat(month)) == ({"night": night_hours, "day": 31 * 16}, 0)


@pytest.mark.parametrize(("day", "first_day_hour"), [(date(2018, 3, 25), 7), (date(2018, 10, 28), 9)])
def test_zones_follow_the_wall_clock_after_it_changes(day, first_day_hour):
    month = day.isoformat()[:7]
    graph = flat(month, 0)
    # 07:00 starts hour 8 of an ordinary day, hour 7 of the short one and hour 9 of the long one.
    graph[day][first_day_hour - 2 : first_day_hour] = [10, 200]
    assert table().split(2, month, graph)[0] == {"night": 10, "day": 200}


def test_hours_and_coefficients_go_by_month():
    zones = table(row("night", "23-7", "10-3", 1), row("night", "0-7", "4-9", 2), row("day", "7-24", "4-9"))
    assert zones.split(2, "2018-06", flat("2018-06"))[0] == {"night": 30 * 7, "day": 30 * 17}
    assert (zones.coefficient(2, "2018-01", "night"), zones.coefficient(2, "2018-06", "night")) == (1, 2)


def test_exporting_hours_are_not_consumption():
    graph = flat("2018-06", 0)
    graph[date(2018, 6, 1)][11:13] = [5, -30]
    assert table().split(2, "2018-06", graph) == ({"night": 0, "day": 5}, 30)


def test_overlap_second_coefficient_and_gap_are_named():
    with pytest.raises(ZoneError, match="06:00-07:00 of month 1 is already in zone night"):
        table(row("night", "23-7"), row("day", "6-23"))
    with pytest.raises(ZoneError, match="already has the coefficient 1"):
        table(row("night", "23-3"), row("night", "3-7", coefficient=2))
    with pytest.raises(ZoneError, match="no zone for 07:00-08:00 in 2018-06"):
        table(row("night", "23-7"), row("day", "8-23")).split(2, "2018-06", flat("2018-06"))


@pytest.mark.parametrize(
    ("day", "hours", "cause"),
    [(28, [1] * 24, "lacks hour 25 of 25"), (1, [1] * 25, "has 24 hours"), (2, None, "no graph for 2018-10-02")],
)
def test_incomplete_graph_is_never_summed(day, hours, cause):
    with pytest.raises(ZoneError, match=cause):
        table().split(2, "2018-10", {**flat("2018-10"), date(2018, 10, day): hours})


def test_october_has_its_own_coefficient():
    table = ZoneTable()
    table.add(row("night", "23-7", months="10", coefficient=2))
    assert table.coefficient(2, "2026-10", "night") == 2
