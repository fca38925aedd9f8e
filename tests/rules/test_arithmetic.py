from decimal import Decimal
from fractions import Fraction

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from oblik.rules.arithmetic import add, divide, spread, subtract, to_kwh, to_wh, whole

seeded = settings(derandomize=True, database=None, deadline=None, max_examples=150)
energy = st.integers(-(10**15), 10**15)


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


def test_carrying_keeps_the_rounded_total_and_no_hour_goes_negative():
    assert whole([600, 600, 600, 0]) == [1000, 0, 1000, 0]
    assert whole([600, 600, 600, 0], rounding="last-hour") == [1000, 1000, 1000, -1000]


@seeded
@given(st.integers(-(10**14), 10**14))
def test_kwh_text_is_exact(wh):
    assert to_wh(Decimal(to_kwh(wh))) == wh


def test_kwh_text_has_no_trailing_zeros():
    assert [to_kwh(wh) for wh in (0, 1500, -20, 3000)] == ["0", "1.5", "-0.02", "3"]
    assert [to_wh(Decimal(kwh)) for kwh in ("0.0005", "0.00049", "-1.2345")] == [1, 0, -1234]


def test_share_is_applied_before_rounding_to_whole_kwh():
    # Two thirds of each hour are 1.6 kWh; the running sums are 1.6, 3.2 and 4.8.
    assert whole([2400] * 3, Fraction(2, 3)) == [2000, 1000, 2000]
    assert whole([2400] * 3, Fraction(2, 3), "last-hour") == [2000, 2000, 1000]
    assert (
        [whole([wh]) for wh in (499, 500)] == [whole([wh], rounding="last-hour") for wh in (499, 500)] == [[0], [1000]]
    )


def test_series_of_different_lengths_are_never_combined():
    assert (add([[1, 2], [10, 20]], 2), add([], 2), subtract([5, 5], [1, 7])) == ([11, 22], [0, 0], [4, -2])
    with pytest.raises(ValueError, match="shorter"):
        add([[1]], 2)
    with pytest.raises(ValueError, match="shorter"):
        subtract([1, 2], [1])
