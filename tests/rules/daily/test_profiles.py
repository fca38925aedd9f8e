from datetime import date
from decimal import Decimal

from oblik.rules.daily.profiles import incentive_coefficients, incentive_from_prices, profile_shape
from oblik.rules.parameters import Terms
from tests.rules.support import AUTUMN, PLAIN, SPRING, law

COEFFICIENTS = [Decimal(hour) / 100 for hour in range(1, 25)]


def prices(price=100, days=(1, 2)):
    return {(date(2025, 1, day), hour): Decimal(price) for day in days for hour in range(1, 25)}


def test_day_is_from_0700_to_2300_at_135_and_night_at_030():
    shape = profile_shape(law(rules="draft-2023").terms("2026-03"), COEFFICIENTS)
    assert (shape.name, shape.weights(PLAIN, [])) == ("day-night", [30] * 7 + [135] * 16 + [30])
    assert shape.weights(SPRING, []) == [30] * 6 + [135] * 16 + [30]


def test_amended_day_night_profile_is_exact():
    terms = Terms(profile="day-night", day_hours=(8, 24), day_weight="1.125", night_weight="0.5")
    assert profile_shape(terms, None).by_clock == [100] * 8 + [225] * 16


def test_profile_follows_the_inflow_to_2025_and_the_coefficients_from_2026():
    before, after = (profile_shape(law().terms(month), COEFFICIENTS) for month in ("2025-12", "2026-01"))
    assert (before.name, before.weights(PLAIN, [7, 8])) == ("inflow", [7, 8])
    assert (after.name, after.weights(AUTUMN, [])) == ("incentive", [1, 2, 3, 4, *range(4, 25)])
    assert profile_shape(law().terms("2026-01"), None).name == "inflow"


def test_incentive_is_each_hours_mean_price_over_the_sum_of_means():
    # Means: 300 in the first hour and 100 in the other 23, so the sum is 2600.
    given = prices() | {(date(2025, 1, 2), 1): Decimal(500)}
    assert incentive_from_prices(given) == [Decimal("0.115385")] + [Decimal("0.038462")] * 23


def test_repeated_hour_counts_once_at_its_first_price():
    # 03:00 has the mean (100 + 300) / 2, so the sum is 2500.
    given = prices(days=[1]) | {(AUTUMN, 4): Decimal(300), (AUTUMN, 5): Decimal(9999)}
    assert incentive_from_prices(given)[2:5] == [Decimal("0.04"), Decimal("0.08"), Decimal("0.04")]


def test_prices_must_cover_every_hour_and_sum_above_zero():
    assert incentive_from_prices({(PLAIN, 1): Decimal(1)}) is incentive_from_prices(prices(0)) is None
    assert incentive_from_prices(prices("0.01")) == [Decimal("0.041667")] * 24


def test_published_coefficients_win_once_all_24_are_there():
    published = {hour: COEFFICIENTS[hour - 1] for hour in range(24, 0, -1)}
    assert incentive_coefficients(published, prices()) == COEFFICIENTS
    del published[5]
    assert incentive_coefficients(published, prices()) == [Decimal("0.041667")] * 24
