from decimal import Decimal
from fractions import Fraction

from oblik.rules.daily.balance import (
    Balanced,
    balance,
    balance_without_residual,
    supplier_total,
    wholesale,
    wholesale_is_clipped,
)
from oblik.rules.daily.shares import Shares

TENTH, ONE = Fraction(1, 10), Decimal(1)
ALL_TO_P = Shares("volumes", {"P": 1})


def test_worked_example_of_one_hour():
    result = balance([1_000_000], TENTH, Decimal("1.2"), [400_000], Shares("volumes", {"P": 2, "Q": 1}), "carry")
    assert result == Balanced([120_000], [480_000], {"P": [320_000], "Q": [160_000]}, [120_000], [])


def test_losses_take_what_rounding_group_b_to_kwh_leaves():
    # Each hour's residual is 1800 − 180 = 1620 Wh; the running sums are 1.62, 3.24 and 4.86 kWh.
    carried, literal = (balance([1800] * 3, TENTH, ONE, [0] * 3, ALL_TO_P, way) for way in ("carry", "last-hour"))
    assert (carried.b["P"], carried.losses) == ([2000, 1000, 2000], [-200, 800, -200])
    assert (literal.b["P"], literal.losses) == ([2000, 2000, 1000], [-200, -200, 800])


def test_negative_inflow_and_residual_count_as_zero_and_the_hour_still_closes():
    result = balance([-5000, 1000], TENTH, ONE, [0, 3000], ALL_TO_P, "carry")
    assert (result.computed_losses, result.residual, result.losses) == ([0, 100], [0, 0], [-5000, -2000])
    assert result.alerts == ["negative-inflow", "negative-residual"]


def test_missing_coefficient_and_shares_raise_alerts_and_a_blackout_does_not():
    assert balance([0], None, ONE, [0], Shares("none", {"unallocated": 1}), "carry").alerts == [
        "no-k-month",
        "unallocated",
    ]


def test_with_no_residual_group_b_is_the_average_days_spread_evenly():
    assert balance_without_residual({"P": 10}, 3) == Balanced([], [], {"P": [3, 4, 3]}, [], [])


def test_wholesale_is_the_total_less_local_purchases_and_at_least_zero():
    total = supplier_total([300, 10], [20, 0], [1000, 0])
    assert (total, wholesale(total, [320, 11]), wholesale([5, -5], None)) == ([1320, 10], [1000, 0], [5, 0])
    assert [wholesale_is_clipped(total, bought) for bought in ([0, 11], [0, 10], None)] == [True, False, False]
