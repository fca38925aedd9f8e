"""Values worked out by hand."""

from datetime import date
from decimal import Decimal

import pytest

from oblik.rules.daily.channel import Outcome
from oblik.rules.meters.registers import (
    Registers,
    Total,
    bearing_on,
    first_month_moved,
    fit_day,
    meter_near,
    time_of,
    wall_at,
    wall_of,
)
from oblik.rules.parameters import Terms
from oblik_schemas.messages import Attachment, Meter

NOVEMBER = wall_of(date(2026, 11, 1)), wall_of(date(2026, 12, 1))


def registers(*readings, digits=None):
    totals = [Total(0, wall_of(date.fromisoformat(day)), Decimal(kwh), zone=zone) for zone, day, kwh in readings]
    return Registers(totals, [Attachment("P", meter=Meter(digits=digits))], Terms())


def test_an_end_that_was_not_read_is_interpolated_by_wall_clock_across_a_clock_change():
    assert registers(("", "2026-10-22", 0), ("", "2026-12-11", 500)).between("in", *NOVEMBER) == 300


def test_nothing_is_extrapolated():
    assert registers(("", "2026-10-22", 0), ("", "2026-11-30", 500)).between("in", *NOVEMBER) is None


@pytest.mark.parametrize(("last", "kwh"), [(230, 330), (231, None)])
def test_a_rollover_counts_at_most_a_third_of_the_range(last, kwh):
    assert registers(("", "2026-11-01", 900), ("", "2026-12-01", last), digits=3).between("in", *NOVEMBER) == kwh


@pytest.mark.parametrize(("day", "kwh"), [("2026-12-03", 330), ("2026-12-04", 300)])
def test_a_households_reading_counts_as_of_the_first_through_the_third(day, kwh):
    assert registers(("", "2026-11-01", 0), ("", day, 330)).between("in", *NOVEMBER, household=True) == kwh


def test_a_zone_that_was_read_at_one_end_only_leaves_the_volume_unknown():
    read = registers(("day", "2026-11-01", 0), ("day", "2026-12-01", 50), ("night", "2026-11-01", 0))
    assert read.between("in", *NOVEMBER) is None


def test_a_days_registers_take_the_ratio_and_losses_before_the_measured_hours_are_taken_off():
    outcome = Outcome([12_000, None, None], False, {1: (100, "like-days"), 2: (300, "like-days")})
    meter = Meter(Decimal(10), loss_percent=Decimal(10), no_load_w=1000)
    assert fit_day(outcome, 3, "in", meter, Terms()) is None
    assert outcome.substitutes == {1: (6000, "register"), 2: (18_000, "register")}


def test_an_edge_after_the_spring_clock_change_is_placed_by_the_wall_clock():
    assert str(time_of(wall_at((date(2026, 3, 29), 11)))) == "2026-03-29 12:00:00"


def test_an_instant_outside_every_period_has_the_nearest_meter():
    early = Attachment("P", end=date(2026, 10, 1), meter=Meter(digits=4))
    late = Attachment("P", start=date(2026, 11, 5), meter=Meter(digits=5))
    assert meter_near([early, late], NOVEMBER[0]).digits == 5


def test_a_day_has_registers_only_if_both_its_midnights_were_read():
    read = registers(("", "2026-10-31", 1), ("", "2026-11-01", 5), ("", "2026-11-03", 9))
    assert [read.of_day("in", day) for day in (date(2026, 10, 31), date(2026, 11, 1))] == [4, None]
    assert read.months == ["2026-10", "2026-11"]


def totals_at(*days):
    return [Total(0, wall_of(date.fromisoformat(day)), Decimal(number)) for number, day in enumerate(days)]


@pytest.mark.parametrize(
    ("days", "month"),
    [
        (["2026-09-01", "2026-10-01", "2026-11-01"], "2026-10"),
        # The new reading displaces that of 30 October, from which September was interpolated.
        (["2026-08-15", "2026-10-30", "2026-11-01"], "2026-08"),
        (["2026-11-01"], "2026-10"),
    ],
)
def test_a_new_reading_moves_the_months_back_to_its_neighbour(days, month):
    totals = totals_at(*days)
    assert first_month_moved(totals, totals[-1], Terms()) == month


def test_later_months_need_the_readings_from_the_last_one_well_before_them():
    totals = totals_at("2026-07-01", "2026-08-01", "2026-09-01", "2026-10-01", "2026-11-01")
    assert bearing_on(totals, "2026-10", Terms()) == totals[2:]
