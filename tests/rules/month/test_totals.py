from fractions import Fraction

from oblik.rules.month.totals import (
    b_daily_shares,
    b_profile,
    b_weights,
    loss_ratio,
    month_wholesale,
)
from tests.rules.support import APRIL


def test_months_wholesale_is_what_local_generators_did_not_sell_and_at_least_zero():
    assert [month_wholesale(1000, bought_wh) for bought_wh in (0, 300, 1000, 1001)] == [1000, 700, 0, 0]


def test_group_b_is_shaped_by_the_inflow_less_a():
    assert b_weights([100, 50], [30, 60]) == [70, -10]


def test_loss_ratio_is_of_a_positive_inflow():
    assert [loss_ratio(3, inflow_wh) for inflow_wh in (40, 1, 0, -40)] == [Fraction(3, 40), 3, None, None]


def test_profile_and_daily_shares_are_parts_of_the_months_group_b():
    b = [1] * 24 + [3] * 24 + [0] * 672
    assert b_profile(b)[23:25] == [Fraction(1, 96), Fraction(3, 96)]
    assert b_daily_shares(APRIL, b) == [Fraction(1, 4), Fraction(3, 4)] + [0] * 28
    assert b_profile([0, 0]) == [None, None]
