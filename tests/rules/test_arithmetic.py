from datetime import date
from decimal import Decimal

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from oblik.rules.arithmetic import divide, spread, to_kwh, to_wh, whole
from oblik.rules.daily.profiles import incentive_from_prices
from oblik.rules.daily.readings import BadReading, from_zones, to_hours
from oblik.rules.month.hours import adjusted
from oblik.rules.time.days import hours_in, lay, wall_hours

seeded = settings(derandomize=True, database=None, deadline=None, max_examples=150)
energy = st.integers(-(10**15), 10**15)
SPRING, AUTUMN, PLAIN = date(2026, 3, 29), date(2025, 10, 26), date(2026, 3, 22)


@pytest.mark.parametrize(("numerator", "expected"), [(5, 3), (-5, -2), (4, 2), (-7, -3), (3, 2)])
def test_halves_round_up(numerator, expected):
    assert divide(numerator, 2) == expected


@pytest.mark.parametrize(
    ("total", "weights", "parts"),
    [(10, [1, 1, 1], [3, 4, 3]), (10, [0, 0], [5, 5]), (10, [-5, 1, 3], [0, 3, 7]), (-10, [1, 1, 1], [-3, -4, -3])],
)
def test_spread_rounds_the_running_sum(total, weights, parts):
    assert spread(total, weights) == parts


@seeded
@given(energy, st.lists(energy, min_size=1, max_size=30))
def test_spread_conserves_energy(total, weights):
    assert sum(spread(total, weights)) == total


@seeded
@given(energy, st.lists(st.integers(-(10**12), 10**12) | st.integers(-9, 9), min_size=1, max_size=30))
def test_spread_on_columns_is_the_same_even_where_64_bits_would_overflow(volume, graph):
    expected = [a + b for a, b in zip(graph, spread(volume - sum(graph), [abs(wh) for wh in graph]), strict=True)]
    assert adjusted(np.array(graph, dtype=np.int64), volume).tolist() == expected


def test_carrying_keeps_the_rounded_total_and_no_hour_goes_negative():
    assert whole([600, 600, 600, 0]) == [1000, 0, 1000, 0]
    assert whole([600, 600, 600, 0], rounding="last-hour") == [1000, 1000, 1000, -1000]


@seeded
@given(st.integers(-(10**14), 10**14))
def test_kwh_text_is_exact(wh):
    assert to_wh(Decimal(to_kwh(wh))) == wh


def test_clock_changes_give_23_and_25_hours():
    assert [hours_in(day) for day in (SPRING, PLAIN, AUTUMN)] == [23, 24, 25]
    assert (wall_hours(SPRING)[2:5], wall_hours(AUTUMN)[2:6]) == ((2, 4, 5), (2, 3, 3, 4))


def test_values_are_laid_on_another_day_by_wall_clock():
    assert lay(range(25), AUTUMN, PLAIN)[2:5] == [2, 3, 5]
    assert lay(range(24), PLAIN, AUTUMN)[2:6] == [2, 3, 3, 4]
    assert lay(range(23), SPRING, PLAIN)[2:5] == [2, None, 3]


@pytest.mark.parametrize(("day", "most"), [(SPRING, 23), (PLAIN, 24), (AUTUMN, 25)])
def test_value_beyond_the_last_hour_rejects_the_reading(day, most):
    assert to_hours(day, [Decimal(1)] * most + [None]) == [1000] * most
    with pytest.raises(BadReading, match=f"has {most} hours"):
        to_hours(day, [Decimal(1)] * (most + 1))


def test_hour_with_a_quarter_missing_is_missing():
    quarters = [Decimal("0.25")] * 4 + [Decimal(1), None, Decimal(1), Decimal(1)]
    assert to_hours(PLAIN, quarters, 15)[:3] == [1000, None, None]


def test_zone_volume_is_spread_over_both_repeated_hours():
    hours = from_zones(AUTUMN, [([1, 2, 3, 4], Decimal(10)), ([24], Decimal(7))])
    assert (hours[:6], hours[24]) == ([2000] * 5 + [None], 7000)


def test_incentive_is_each_hours_mean_price_over_the_sum_of_means():
    # Means: 300 in the first hour and 100 in the other 23, so the sum is 2600.
    prices = {(date(2025, 1, day), hour): Decimal(100) for day in (1, 2) for hour in range(1, 25)}
    prices[date(2025, 1, 2), 1] = Decimal(500)
    assert incentive_from_prices(prices) == [Decimal("0.115385")] + [Decimal("0.038462")] * 23
