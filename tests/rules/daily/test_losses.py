from decimal import Decimal
from fractions import Fraction

import pytest

from oblik.rules.daily.losses import computed_losses, daily_coefficient, month_served_by, monthly_coefficient
from tests.rules.support import APRIL, april, law

CLOSED = {"2025-03": (30, 100), "2025-04": (1, 12), "2025-05": (50, 100)}


def test_k_month_is_as_loaded_or_else_the_ratio_closed_twelve_months_before():
    assert monthly_coefficient(APRIL, Decimal("0.11"), CLOSED.get) == Fraction(11, 100)
    assert monthly_coefficient(APRIL, Decimal(0), CLOSED.get) == 0
    assert monthly_coefficient(APRIL, None, CLOSED.get) == Fraction(1, 12)
    assert monthly_coefficient(APRIL, None, lambda month: (1, 1)) == 1
    assert month_served_by("2025-04") == APRIL


@pytest.mark.parametrize("closed", [None, (0, 100), (-5, 100), (5, 0), (-5, -100)])
def test_month_with_no_positive_losses_and_inflow_gives_no_k_month(closed):
    assert monthly_coefficient(APRIL, None, lambda month: closed) is None


def test_k_day_is_one_unless_an_allowed_value_is_loaded():
    loaded = [None, Decimal("1.3"), Decimal("1.4")]
    assert [daily_coefficient(april(1), k, law(rules="draft-2018")) for k in loaded] == [1, Decimal("1.3"), 1]


def test_computed_losses_are_rounded_once_and_never_negative():
    # 0.1 × 1.25 = 0.125, and 1004 × 0.125 = 125.5.
    assert computed_losses([1004, 1003, -1000], Fraction(1, 10), Decimal("1.25")) == [126, 125, 0]
    assert computed_losses([0], Fraction(1), Decimal(1)) == computed_losses([1000], None, Decimal(1)) == [0]
