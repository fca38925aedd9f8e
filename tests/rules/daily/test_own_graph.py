from dataclasses import replace
from datetime import date
from decimal import Decimal

import pytest

from oblik.rules.daily.own_graph import (
    DayShapes,
    Detail,
    child_flow,
    day_shapes,
    days_shaped_by,
    exported,
    flow,
    own_graph,
    residual_day,
)
from oblik.rules.parameters import Terms
from oblik.rules.time.day_set import DaySet
from tests.rules.support import SPRING, amended, april, in_time, law, standing, with_gaps

# A day of three hours is enough for the arithmetic.
SHAPES = DayShapes(april(11), True, [1, 2, 3], "incentive", [3, 2, 1], [1, 0, 1], lacks_incentive=False)
READ = [(1, in_time(50, 60, 70))]


def test_flow_is_in_less_out_over_all_points_and_missing_where_any_is():
    assert flow([*READ, (1, in_time(1, 1, 1)), (-1, with_gaps(60, 0, None))], 3) == [-9, 61, None]
    assert flow([*READ, (-1, None)], 3) == flow([(1, None)], 3) == [None] * 3


def test_measured_day_is_taken_as_it_is():
    assert own_graph(standing(), READ, SHAPES, None) == ([50, 60, 70], Detail())


def test_hour_that_readings_cannot_fill_takes_the_average_day_by_the_inflow():
    first = with_gaps(5, None, None, substitutes={1: (7, "like-days")}, late=True, withheld=["value"])
    second = with_gaps(None, 1, 1, substitutes={0: (2, "recent-day")}, withheld=["late"])
    site = standing(average_wh=600, bad=DaySet.of([11]).bits)
    wh, detail = own_graph(site, [(1, first), (1, second), (1, in_time(0, 0, 0))], SHAPES, None)
    assert wh == [7, 8, 300]
    methods = {0: "recent-day", 1: "like-days", 2: "average"}
    assert detail == Detail(methods, bad=True, average_wh=600, late=True, withheld=["late", "value"], cutoff_wh=315)


def test_before_the_cutoff_a_missing_hour_is_awaited_and_counts_zero():
    wh, detail = own_graph(
        standing(average_wh=600), [(1, with_gaps(None, 5, None))], replace(SHAPES, settled=False), [1] * 3
    )
    assert (wh, detail.awaited_hours, detail.methods) == ([0, 4, 0], [1, 3], {})


@pytest.mark.parametrize(
    ("group", "first", "wh"), [("a1", 1, [300, 200, 100]), ("a", 11, [300, 200, 100]), ("a", 12, [50, 60, 70])]
)
def test_profiled_day_is_the_average_day_by_the_profile_whatever_was_read(group, first, wh):
    assert own_graph(standing(group, average_wh=600, profiled_from=first), READ, SHAPES, None)[0] == wh


def test_profile_is_for_bad_days_only_in_group_a():
    details = [
        own_graph(standing(group, profiled_from=1, bad=DaySet.of([11]).bits), READ, SHAPES, None)[1]
        for group in ("a", "a1")
    ]
    assert [(detail.profile, detail.bad, detail.too_many_bad_days) for detail in details] == [
        ("incentive", True, True),
        ("incentive", False, False),
    ]


@pytest.mark.parametrize(
    ("average_wh", "wh", "alerts"),
    [(None, [0, 0, 0], ["no-average-day"]), (0, [0, 0, 0], []), (-6, [-3, -2, -1], ["exporter-profiled"])],
)
def test_unknown_or_negative_average_day_raises_an_alert(average_wh, wh, alerts):
    graph, detail = own_graph(standing("a1", average_wh=average_wh, profiled_from=1), (), SHAPES, None)
    assert (graph, detail.alerts) == (wh, alerts)


def test_only_a_profiled_site_misses_the_incentive_coefficients():
    sites = [standing("a1", average_wh=1, profiled_from=1), standing()]
    assert [own_graph(site, READ, replace(SHAPES, lacks_incentive=True), None)[1].alerts for site in sites] == [
        ["no-incentive"],
        [],
    ]


def test_children_are_subtracted_and_a_result_below_zero_stands_with_an_alert():
    wh, detail = own_graph(standing(), READ, SHAPES, [10, 60, 71])
    assert (wh, detail.children_wh, detail.alerts) == ([40, 0, -1], [10, 60, 71], ["children-exceed-parent"])
    exporter = [(1, in_time(0, 1, 0)), (-1, in_time(5, 0, 0))]
    assert own_graph(standing(), exporter, SHAPES, [0, 1, 0])[1].alerts == []
    assert own_graph(standing(), exporter, SHAPES, [0, 0, 1])[1].alerts == ["children-exceed-parent"]


def test_nothing_is_subtracted_from_the_parents_average_day_or_profile():
    assert own_graph(standing(average_wh=600), [(1, with_gaps(50, None, 70))], SHAPES, [1] * 3)[0] == [49, 200, 69]
    assert own_graph(standing(average_wh=600, profiled_from=1), READ, SHAPES, [1] * 3)[0] == [300, 200, 100]


def test_child_in_b_counts_with_its_average_day_by_the_residual_and_any_other_with_its_flow():
    children = [standing("b", average_wh=600), standing("b"), standing("a")]
    assert [child_flow(child, READ, SHAPES, [0] * 3) for child in children] == [[300, 0, 300], [0, 0, 0], [50, 60, 70]]


def test_childs_own_children_are_added_only_to_hours_made_from_its_average_day():
    gap = [(1, with_gaps(50, None, 70))]
    children = [
        standing("b", average_wh=600),
        standing("a1", average_wh=600, profiled_from=1),
        standing(average_wh=600),
    ]
    flows = [child_flow(child, gap, SHAPES, [1, 2, 3]) for child in children]
    assert flows == [[301, 2, 303], [301, 202, 103], [50, 202, 70]]


def test_day_that_late_data_changed_is_summed_as_it_stood_at_the_cutoff():
    late = [(1, with_gaps(50, 60, 70, late=True, at_cutoff=[40, None, 70])), (-1, in_time(1, 1, 1))]
    # 40 − 1 − 5, the average day's 200, and 70 − 1 − 5.
    assert own_graph(standing(average_wh=600), late, SHAPES, [5] * 3)[1].cutoff_wh == 298
    assert own_graph(standing(), late, replace(SHAPES, settled=False), None)[1].cutoff_wh is None


def test_residual_of_a_week_before_is_laid_by_wall_clock_or_else_the_inflow_stands_in():
    day, inflow = april(5), [9] * 24
    assert residual_day(day, Terms()) == SPRING
    assert day_shapes(day, True, inflow, range(23), None, Terms()).residual[2:5] == [2, 2, 3]
    assert day_shapes(day, True, inflow, [], None, Terms()) == DayShapes(
        day, True, inflow, "inflow", inflow, inflow, False
    )


def test_days_profile_is_the_incentive_where_it_has_coefficients():
    loaded, lacking = (
        day_shapes(april(5), True, [9] * 24, [], given, Terms(profile="incentive"))
        for given in ([Decimal(2)] * 24, None)
    )
    assert (loaded.profile_name, loaded.profile, loaded.lacks_incentive) == ("incentive", [2] * 24, False)
    assert (lacking.profile_name, lacking.profile, lacking.lacks_incentive) == ("inflow", [9] * 24, True)


def test_residual_shapes_the_day_a_week_later_by_that_days_terms():
    assert days_shaped_by(april(20), law()) == [april(27)]
    fortnight = amended("2026-05", child_residual_days_back=14)
    assert [days_shaped_by(april(number), fortnight) for number in (20, 24)] == [
        [april(27), date(2026, 5, 4)],
        [date(2026, 5, 8)],
    ]


def test_export_is_the_sum_of_the_out_channels_unless_no_hour_of_them_is_known():
    assert exported([*READ, (-1, in_time(0, 5, 0)), (-1, with_gaps(1, 1, None)), (-1, None)], 3) == [1, 6, 0]
    assert exported([*READ, (-1, None), (-1, with_gaps(None, None, None))], 3) is None


@pytest.mark.parametrize(
    ("average", "wh"),
    [
        ({"average_wh": -30}, [30, -70, 10]),
        ({"average_wh": -30, "average_in_wh": 6}, [3, -88, 1]),
        ({"average_wh": -200}, [0, -90, 0]),
    ],
)
def test_measured_export_keeps_its_hours_and_only_in_is_profiled(average, wh):
    site = standing("a1", profiled_from=1, **average)
    graph, detail = own_graph(site, [*READ, (-1, in_time(0, 90, 0))], replace(SHAPES, measured_export=True), None)
    assert (graph, detail.alerts) == (wh, [])
