from datetime import date
from decimal import Decimal as D

from oblik.rules.compensation.formulas import (
    consumer_month,
    filing_dates,
    month_claim,
    months_of,
    quarter_of,
    reported_month,
    to_places,
    zone_rate,
    zone_volumes_mwh,
)
from oblik.rules.parameters import Terms
from oblik_schemas.compensation import ZoneAmount


def line(month, kind, night, day):
    zones = [ZoneAmount(zone="night", mwh=night, rate=800), ZoneAmount(zone="day", mwh=day, rate=3000)]
    return consumer_month(("Млин", 2, month, kind), D(2000), zones)


def test_compensation_is_the_value_at_the_tariff_less_that_at_zone_rates():
    found = line("2018-10", "forecast", 30, 10)
    assert (found.mwh, found.at_tariff, found.at_rates, found.compensation) == (40, 80_000, 54_000, 26_000)
    assert (str(found.at_tariff), str(found.at_rates)) == ("80000.00", "54000.00")


def test_claim_is_the_forecast_plus_the_error_of_six_months_before():
    lines = [
        line("2018-10", "forecast", 30, 10),
        line("2018-04", "actual", 10, 20),
        line("2018-04", "forecast", 20, 15),
    ]
    found = month_claim("2018-10", [*lines, line("2018-05", "actual", 1, 0), line("2018-10", "actual", 1, 0)])
    assert (found.forecast, found.reported_actual, found.reported_forecast) == (26_000, -8000, 9000)
    assert (found.correction, found.total, found.payable, found.carried_in) == (-17_000, 9000, 9000, 0)
    assert str(month_claim("2018-10", []).total) == "0.00"


def test_quarter_is_corrected_by_the_one_two_before():
    assert months_of("2019-Q1") == ["2019-01", "2019-02", "2019-03"]
    assert [reported_month(month) for month in months_of("2019-Q2")] == ["2018-10", "2018-11", "2018-12"]
    assert [quarter_of(f"2018-{month}") for month in ("03", "04", "09", "10")] == [
        "2018-Q1",
        "2018-Q2",
        "2018-Q3",
        "2018-Q4",
    ]


def test_amounts_have_two_decimals_and_volumes_three():
    assert (str(to_places(D("0.125"), 2)), str(zone_rate(D("2000.10"), D("0.35")))) == ("0.13", "700.04")
    # 1000.4 kWh twice is 2001 kWh, so the second zone takes the carried kWh.
    assert list(map(str, zone_volumes_mwh([1_000_400, 1_000_400]))) == ["1.000", "1.001"]


def test_filing_dates_follow_items_12_13_and_16():
    assert [(d.item, str(d.due), str(d.working_day)) for d in filing_dates("2019-Q1", Terms())] == [
        (13, "2018-10-20", "2018-10-19"),  # a Saturday
        (13, "2018-11-05", "2018-11-05"),
        (13, "2018-11-15", "2018-11-15"),
        (13, "2018-11-20", "2018-11-20"),
        (12, "2018-12-20", "2018-12-20"),
        (16, "2018-12-29", "2018-12-29"),  # a Saturday worked in exchange for the 31st
    ]


def test_amended_filing_day_that_february_lacks_is_its_last():
    dates = filing_dates("2026-Q2", Terms(refiling_day=30, resolution_working_days=3))
    assert (dates[3].due, dates[5].due) == (date(2026, 2, 28), date(2026, 3, 27))


def test_filings_avoid_holidays_once_martial_law_has_ended():
    # 25 December 2026 is a Friday.
    terms = Terms(forecast_forms_day=25, resolution_working_days=5)
    for until, day in ((None, 25), (date(2026, 1, 31), 24)):
        dates = filing_dates("2027-Q1", terms, until)
        assert (dates[4].working_day.day, dates[5].due.day) == (day, day)
