from decimal import Decimal

import pytest

from oblik.rules.daily.readings import BadReading, exact_hours, from_zones, may_use_zones, short_day_warning, to_hours
from oblik.rules.parameters import Terms
from tests.rules.support import AUTUMN, PLAIN, SPRING, contract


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


def test_parts_are_summed_before_rounding_and_short_readings_are_padded():
    assert to_hours(PLAIN, [Decimal("0.0003")] * 2 + [Decimal(0)] * 2, 30) == [1, 0] + [None] * 22


@pytest.mark.parametrize("kwh", ["-0.001", "NaN", "1000000000.001", "1e-41"])
def test_impossible_value_is_refused_with_its_place(kwh):
    assert to_hours(PLAIN, [Decimal(10**9), Decimal("1e-40")])[:2] == [10**12, 0]
    with pytest.raises(BadReading) as hourly:
        to_hours(PLAIN, [Decimal(1), Decimal(kwh)])
    with pytest.raises(BadReading) as zoned:
        from_zones(PLAIN, [([1], Decimal(1)), ([2], Decimal(kwh))])
    assert (hourly.value.place, zoned.value.place) == (2, 2)


def test_zones_may_not_overlap_or_put_energy_in_an_absent_hour():
    assert from_zones(SPRING, [([4], Decimal(0))]) == [None] * 23
    for zones in ([([1, 2], Decimal(1)), ([2], Decimal(1))], [([1], Decimal(1)), ([4], Decimal(1))]):
        with pytest.raises(BadReading) as refused:
            from_zones(SPRING, zones)
        assert refused.value.place == 2


def test_zone_meters_are_for_sites_below_150_kw_and_households():
    assert [may_use_zones(contract(capacity_w=w), Terms()) for w in (None, 149_999, 150_000)] == [True, True, False]
    assert may_use_zones(contract(capacity_w=150_000, category="household"), Terms())
    assert may_use_zones(contract(capacity_w=150_000), Terms(zone_meter_limit_kw=151))


def test_only_24_values_on_a_25_hour_day_bring_a_warning():
    days = [[1] * 24 + [None], [1] * 25, [1] * 23 + [None] * 2, [1] * 24]
    assert [bool(short_day_warning(hours)) for hours in days] == [True, False, False, False]


def test_exact_hours_keep_digits_below_a_watt_hour():
    halves = [Decimal("0.0001"), Decimal("0.0002"), Decimal(1), None]
    assert exact_hours(PLAIN, halves, 30)[:2] == [Decimal("0.0003"), None]
