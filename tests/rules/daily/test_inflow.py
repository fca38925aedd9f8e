import pytest

from oblik.rules.daily.inflow import counted_channels, counts_out, grid_inflow, point_inflow
from tests.rules.support import in_time, with_gaps


@pytest.mark.parametrize(
    ("kind", "wh"),
    [
        *((kind, [70, -30]) for kind in ("transmission", "adjacent", "generator", "household_res")),
        ("local_generator", [100, 10]),
        ("direct_line", [100, 10]),
    ],
)
def test_out_is_subtracted_except_at_a_local_generator_or_direct_line(kind, wh):
    assert point_inflow(counted_channels(kind, [(1, in_time(100, 10)), (-1, in_time(30, 40))]), 2) == wh


def test_inflow_sums_the_points_and_an_unfilled_hour_counts_zero():
    point = point_inflow([(1, with_gaps(5, None, None, substitutes={1: (7, "like-days")})), (-1, None)], 3)
    assert grid_inflow([point, [100, 100, -1]], 3) == [105, 107, -1]


def test_out_counts_for_all_but_a_local_generator_and_a_direct_line():
    assert [counts_out(kind) for kind in ("adjacent", "local_generator", "direct_line")] == [True, False, False]
