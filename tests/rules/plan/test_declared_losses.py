from datetime import date
from fractions import Fraction

import pytest

from oblik.rules.parameters import Terms
from oblik.rules.plan.declared_losses import estimated_losses, inflow_days
from tests.rules.support import APRIL

TENTH = Fraction(1, 10)


def test_losses_are_a_part_of_the_inflow_and_not_of_the_delivery():
    # 900,000 kWh are delivered out of 1,000,000.
    assert estimated_losses(APRIL, TENTH, 900_000_000, [1]) == ("forecast", 900_000_000, 100_000_000)
    assert [estimated_losses(APRIL, TENTH, wh, []).wh for wh in (0, 4499, 4500)] == [0, 0, 1000]


def test_with_no_forecast_the_mean_day_of_the_month_before_stands_for_each_day():
    assert estimated_losses(APRIL, TENTH, None, [100_000, 201_000]) == ("inflow", 4_515_000, 452_000)
    assert estimated_losses(APRIL, TENTH, None, [-100_000]).wh == 0
    assert list(inflow_days(APRIL, Terms())) == [date(2026, 3, number) for number in range(1, 25)]


@pytest.mark.parametrize(("k", "delivery_wh"), [(Fraction(0), 1000), (Fraction(1), 1000), (TENTH, None)])
def test_there_is_no_estimate_without_a_ratio_and_a_base(k, delivery_wh):
    assert estimated_losses(APRIL, k, delivery_wh, []) is None
