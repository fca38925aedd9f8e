import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from oblik.rules.arithmetic import spread
from oblik.rules.daily.profiles import ProfileShape
from oblik.rules.groups.dossier import Certified
from oblik.rules.month.hours import MonthProfile, adjusted, adjusted_rows, hourly_b, hours_of, split_b
from tests.rules.support import APRIL

P_THEN_Q = [(1, 10, "P"), (11, 30, "Q")]
# The first day has 1 Wh an hour, and each other 3.
INFLOW = [1] * 24 + [3] * 696


def test_hours_of_days_follow_the_clock_change():
    assert (hours_of("2026-03", 1, 1), hours_of("2026-03", 29, 31)) == (slice(0, 24), slice(672, 743))


@pytest.mark.parametrize(
    ("graph", "volume_wh", "final"),
    [
        ([100, -100, 200, 0], 240, [110, -90, 220, 0]),
        ([0, 0], 5, [3, 2]),
        ([1, 1], 3, [2, 1]),
        ([2**40] * 2, 2**42, [2**41] * 2),
    ],
)
def test_difference_from_the_volume_is_spread_by_absolute_values(graph, volume_wh, final):
    assert adjusted(np.array(graph), volume_wh).tolist() == final


@settings(derandomize=True, database=None, deadline=None, max_examples=150)
@given(
    st.integers(-(10**15), 10**15),
    st.lists(st.integers(-(10**12), 10**12) | st.integers(-9, 9), min_size=1, max_size=30),
)
def test_spread_on_columns_is_the_same_even_where_64_bits_would_overflow(volume, graph):
    expected = [a + b for a, b in zip(graph, spread(volume - sum(graph), [abs(wh) for wh in graph]), strict=True)]
    assert adjusted(np.array(graph, dtype=np.int64), volume).tolist() == expected


@pytest.mark.parametrize("gap", [2**30 - 1, 2**30, 2**31 - 1, 2**31, 2**32])
def test_adjustment_is_exact_on_both_sides_of_the_64_bit_limit(gap):
    assert adjusted(np.array([2**32]), 2**32 + gap).tolist() == [2**32 + gap]


@pytest.mark.parametrize(
    ("name", "first_hours"),
    [("inflow", [10, 10, 30, 30]), ("day-night", [120, 360, 120, 360]), ("incentive", [60, 180, 180, 540])],
)
def test_unreliable_sites_volume_follows_the_profile_over_its_supplied_days(name, first_hours):
    # 960 Wh over days 1 and 3. The incentive profile first splits it 240 to 720, by the days' inflow.
    profile = MonthProfile(ProfileShape(name, [1, 3] + [0] * 22), APRIL, INFLOW)
    hours = profile.spread(960, [(1, 1, "P"), (3, 3, "Q")])
    assert (hours[:2] + hours[24:26], len(hours), sum(hours)) == (first_hours, 48, 960)


def test_volume_of_b_is_split_between_suppliers_by_days():
    assert split_b(3000, P_THEN_Q, []) == [((1, 10, "P"), 1000), ((11, 30, "Q"), 2000)]
    assert split_b(7, [(5, 6, "P")], []) == [((5, 6, "P"), 7)]


def test_given_parts_win_if_they_add_up_and_cover_the_supplied_days():
    def split(*parts, spans=P_THEN_Q):
        return split_b(3000, spans, [Certified(0, APRIL, *part) for part in parts])

    assert split((100, 0, 10), (2900, 11, 0)) == [((1, 10, "P"), 100), ((11, 30, "Q"), 2900)]
    assert split((1100, 0, 11), (1900, 12, 0)) == [((1, 10, "P"), 1000), ((11, 11, "Q"), 100), ((12, 30, "Q"), 1900)]
    assert split((100, 0, 10), (2800, 11, 0)) == split((100, 0, 10), (2900, 12, 0)) == split()
    assert split((100, 0, 10), (2900, 11, 0), spans=[(11, 31, "Q")]) == [((11, 31, "Q"), 3000)]
    assert split((100, 0, 30), (2900, 31, 0), spans=[(1, 31, "Q")]) == [((1, 30, "Q"), 100), ((31, 31, "Q"), 2900)]


def test_volumes_are_spread_over_their_own_days_and_rounded_over_the_month():
    # 96 kWh over days 1 and 2 are 1 and 3 kWh an hour; 12 kWh over day 2 add a half to each of its hours.
    volumes = {(1, 2): 96_000, (2, 2): 12_000}
    assert hourly_b(APRIL, volumes, INFLOW, "carry") == [1000] * 24 + [4000, 3000] * 12 + [0] * 672
    assert hourly_b(APRIL, volumes, INFLOW, "last-hour") == [1000] * 24 + [4000] * 24 + [0] * 671 + [-12_000]
    assert hourly_b(APRIL, {(1, 1): 499}, INFLOW, "carry") == [0] * 720


@pytest.mark.parametrize(
    ("volume_wh", "hours"),
    [(60, [10, 5, 30, 15]), (120, [10, 20, 30, 60]), (20, [5, 0, 15, 0]), (240, [20, 40, 60, 120])],
)
def test_substituted_hours_take_the_difference_first_up_to_their_own_sum(volume_wh, hours):
    assert adjusted(np.array([10, 10, 30, 30]), volume_wh, np.array([False, True, False, True])).tolist() == hours


def test_each_row_is_adjusted_by_itself():
    graphs = np.array([[100, -100, 200, 0], [0, 0, 0, 0], [2**40, 2**40, 0, 0], [10, 10, 20, 0], [0, 0, 0, 0]])
    volumes = np.array([240, 5, 2**42, 20, 0])
    final = [[110, -90, 220, 0], [1, 2, 1, 1], [2**41, 2**41, 0, 0], [5, 5, 10, 0], [0, 0, 0, 0]]
    assert adjusted_rows(graphs, volumes).tolist() == final
    # The first hour can give 10 of the 20 Wh, and the rest is spread by what is left.
    first = np.array([[True, False, False, False], [False] * 4])
    assert adjusted_rows(graphs[[3, 3]], volumes[[3, 3]], first).tolist() == [[0, 7, 13, 0], [5, 5, 10, 0]]
