from decimal import Decimal as D

import pytest

from oblik.compensation.assembling import Inputs, claim
from oblik.compensation.lines import Placed
from oblik.rules.compensation.claim import NoClaim
from oblik.rules.time.days import days_of
from oblik_schemas.compensation import CarryOver, MeteredSite, ZoneHours, ZoneVolume
from tests.rules.support import amended


def volumes(consumer, month, kind, tariff, **zones):
    same = {"consumer": consumer, "voltage_class": 2, "month": month, "kind": kind, "tariff": tariff}
    return [ZoneVolume(**same, zone=zone, mwh=mwh, rate=rate) for zone, (mwh, rate) in zones.items()]


def three(month, kind, night, half_peak, peak):
    return volumes("Завод", month, kind, 2000, night=(night, 500), half_peak=(half_peak, 2040), peak=(peak, 3600))


def two(month, kind, night, day):
    return volumes("Млин", month, kind, 2000, night=(night, 800), day=(day, 3000))


def placed(rows):
    return [Placed(row, "f", line) for line, row in enumerate(rows, 2)]


def run(rows, carry_overs=(), zone_hours=(), quarter="2018-Q4", **more):
    return claim(quarter, Inputs(placed(rows), placed(zone_hours), carry_overs=placed(carry_overs), **more))


def carry(start, end, uah, **more):
    return CarryOver(start=start, end=end, uah=uah, **more)


def change(rows, place, **fields):
    return [row.model_copy(update=fields) if n == place else row for n, row in enumerate(rows)]


OCTOBER = three("2018-10", "forecast", 100, 50, 10) + two("2018-10", "forecast", 30, 10)
APRIL_ACTUAL = three("2018-04", "actual", 80, 40, 20) + two("2018-04", "actual", 10, 20)
APRIL_FORECAST = three("2018-04", "forecast", 90, 45, 15) + two("2018-04", "forecast", 20, 15)
ALL = OCTOBER + APRIL_ACTUAL + APRIL_FORECAST + two("2018-12", "forecast", 1, 0)
TWO_ZONES = [
    ZoneHours(zones=2, zone="night", hours="23-7", coefficient="0.35"),
    ZoneHours(zones=2, zone="day", hours="7-23", coefficient="1.35"),
]


@pytest.mark.parametrize(
    ("place", "at_tariff", "at_rates", "compensation"),
    [
        pytest.param(0, 160 * 2000, 100 * 500 + 50 * 2040 + 10 * 3600, 320_000 - 188_000, id="formulas 2, 3, 1"),
        pytest.param(1, 40 * 2000, 30 * 800 + 10 * 3000, 80_000 - 54_000, id="formulas 5, 6, 4"),
        pytest.param(2, 140 * 2000, 80 * 500 + 40 * 2040 + 20 * 3600, 280_000 - 193_600, id="formulas 15, 16, 14"),
        pytest.param(3, 30 * 2000, 10 * 800 + 20 * 3000, 60_000 - 68_000, id="formulas 12, 13, 11"),
        pytest.param(4, 150 * 2000, 90 * 500 + 45 * 2040 + 15 * 3600, 300_000 - 190_800, id="formulas 22, 23, 21"),
        pytest.param(5, 35 * 2000, 20 * 800 + 15 * 3000, 70_000 - 61_000, id="formulas 19, 20, 18"),
    ],
)
def test_compensation_is_the_value_at_the_tariff_less_that_at_zone_rates(place, at_tariff, at_rates, compensation):
    line = run(ALL).lines[place]
    assert (line.at_tariff, line.at_rates, line.compensation) == (at_tariff, at_rates, compensation)


def test_month_is_corrected_by_the_same_month_two_quarters_before():
    result = run(ALL)
    october, november, december = result.months
    assert october.forecast == 132_000 + 26_000  # (7)
    assert october.reported_actual == 86_400 - 8_000  # (10)
    assert october.reported_forecast == 109_200 + 9_000  # (17)
    assert october.correction == 78_400 - 118_200  # (9)
    assert october.total == 158_000 - 39_800  # (8)
    assert (november.total, december.total) == (0, 2000 - 800)
    assert result.total == 118_200 + 0 + 1_200  # (24)
    assert result.rejected == []


def test_first_quarter_is_corrected_by_the_third_of_last_year_and_may_be_negative():
    result = run(two("2018-08", "forecast", 10, 0) + two("2018-08", "actual", 4, 0), quarter="2019-Q1")
    assert (result.reported_quarter, result.months[1].total) == ("2018-Q3", (4 - 10) * 1200)


def test_each_value_is_rounded_half_up_to_the_kopiyka_before_subtracting():
    line = run(volumes("К", "2018-10", "forecast", "1.00", night=("1.000", "0.50"), day=("0.005", "0.80"))).lines[0]
    # 1.005 × 1 = 1.005, which a float would round down; 0.5 + 0.004 = 0.504.
    assert (str(line.at_tariff), str(line.at_rates), str(line.compensation)) == ("1.01", "0.50", "0.51")


def test_extra_decimals_are_rounded_with_a_warning_unless_they_are_float_noise():
    result = run(two("2018-10", "forecast", "1.2345", "0.30000000000000004"))
    assert result.lines[0].mwh == D("1.535")
    assert [(w.row, w.cause) for w in result.warnings if w.file] == [(2, "1.2345 is rounded to 1.235")]


@pytest.mark.parametrize(
    ("rows", "line", "cause"),
    [
        (change(OCTOBER, 4, tariff=D(2100)), 6, "the tariff 2100 here and 2000.00 in row 5"),
        (change(OCTOBER, 4, zone="night"), 6, "other figures for night in row 5"),
        (change(OCTOBER, 3, zone="peak"), 6, "mixes day"),
        (OCTOBER[:4], 5, "no usable row for day"),
        (change(OCTOBER, 4, rate=None), 6, "there is no rate"),
        (OCTOBER[:3] + APRIL_FORECAST[3:], 5, "the actual of Млин, class 2, for 2018-04 is missing"),
        (OCTOBER[:3] + APRIL_ACTUAL[3:] + APRIL_FORECAST[3:4], 5, "forecast of Млин, class 2, for 2018-04 is rejected"),
    ],
)
def test_doubtful_line_is_left_out_whole_and_named(rows, line, cause):
    result = run(rows)
    assert result.total == 132_000
    assert [problem.row for problem in result.rejected] == list(range(5, len(rows) + 2))
    assert cause in result.rejected[line - 5].cause


def test_repeated_row_counts_once():
    result = run([*OCTOBER, OCTOBER[0]])
    assert (result.total, [(p.row, p.cause) for p in result.rejected]) == (
        158_000,
        [(7, "repeats row 2, which is counted once")],
    )


def test_new_consumer_other_quarters_and_a_second_tariff_bring_warnings():
    rows = change(change(APRIL_ACTUAL, 3, tariff=D(2001)), 4, tariff=D(2001)) + two("2018-10", "actual", 9, 9)
    result = run(rows)
    assert (result.total, result.rejected) == (86_400 - 8_000 + 30, [])
    assert [(w.row, w.field) for w in result.warnings if w.file] == [
        (2, "kind"),
        (5, "kind"),
        (5, "tariff"),
        (7, "month"),
    ]


def test_no_claim_without_a_usable_row_or_with_a_contradictory_zone_table():
    with pytest.raises(NoClaim, match="no usable forecast for 2020-Q1"):
        run(ALL, quarter="2020-Q1")
    with pytest.raises(NoClaim, match="zone table contradicts itself"):
        run(ALL, zone_hours=[*TWO_ZONES, ZoneHours(zones=2, zone="day", hours="0-1", coefficient="1.35")])


def test_carry_overs_change_what_is_payable_and_not_the_claim():
    moves = [carry("2018-10", "2018-11", 18_200), carry("2018-10", "2019-09", 60_000), carry("2018-01", "2018-12", -5)]
    result = run(ALL, moves)
    assert [month.payable for month in result.months] == [118_200 - 18_200 - 60_000, 18_200, 1_200 - 5]
    assert (result.total, result.payable, result.rejected) == (119_400, 59_395, [])


@pytest.mark.parametrize(
    ("move", "cause"),
    [
        (carry("2018-12", "2019-10", 1), "at most three quarters, to 2019-Q3"),
        (carry("2017-12", "2018-10", 1), "at most three quarters, to 2018-Q3"),
        (carry("2018-11", "2019-01", 500, origin="2018-03"), "at most three quarters, to 2018-Q4"),
        (carry("2018-11", "2019-01", 500), "give origin"),
        (carry("2018-11", "2018-12", 501, origin="2018-03"), "has 500.00 left from 2018-03"),
        (carry("2018-12", "2019-01", -1), "has 1200.00 left"),
        (carry("2018-03", "2018-11", 500), "repeats an earlier row"),
    ],
)
def test_sum_moves_by_three_quarters_at_most_and_only_if_it_is_there(move, cause):
    result = run(ALL, [carry("2018-03", "2018-11", 500), move])
    assert result.payable == 119_400 + 500
    assert [(problem.row, cause in problem.cause) for problem in result.rejected] == [(3, True)]


def site(name, **more):
    return MeteredSite(
        consumer="Млин", voltage_class=2, month="2018-04", site=name, **{"zones": 2, "tariff": "1999.99", **more}
    )


def graphs(name, month):
    return {day: [{"S1": 1001, "S2": 2001}[name]] * 24 for day in days_of(month)} if name != "S3" else {}


def test_actual_volumes_and_rates_come_from_graphs_and_the_zone_table():
    line = run([site("S1"), site("S2")], zone_hours=TWO_ZONES, graphs=graphs).lines[0]
    # 3.002 kWh an hour: 240 night hours make 720.48, and all 720 hours 2161.44, which leaves 1441 for the day.
    # 1999.99 × 0.35 = 699.9965, and × 1.35 = 2699.9865.
    assert [(zone.mwh, zone.rate) for zone in line.zones] == [(D("0.720"), 700), (D("1.441"), D("2699.99"))]
    assert line.compensation == D("4321.98") - D("4394.69")  # 2.161 × 1999.99; 504 + 3890.68559


@pytest.mark.parametrize(
    ("rows", "cause"),
    [
        ([site("S1"), site("S3")], "site S3: there is no graph for 2018-04-01"),
        ([site("S1"), site("S1").model_copy(update={"consumer": "Інший"})], "also counted for 2018-04"),
        ([site("S1"), *APRIL_ACTUAL[3:]], "is also given in row 2"),
        ([site("S1", zones=3)], "no zone for any hour"),
    ],
)
def test_site_is_counted_once_and_whole_or_not_at_all(rows, cause):
    result = run(rows + OCTOBER, zone_hours=TWO_ZONES, graphs=graphs)
    assert (result.total, len(result.rejected)) == (158_000, len(rows))
    assert all(cause in problem.cause for problem in result.rejected)


def test_amended_limit_of_a_carry_over_goes_by_the_month_that_the_sum_is_from():
    def rejected(amended_from):
        inputs = Inputs(placed(ALL), carry_overs=placed([carry("2018-10", "2019-04", 1)]))
        return len(claim("2018-Q4", inputs, None, amended(amended_from, max_carry_quarters=1).terms).rejected)

    assert (rejected("2018-10"), rejected("2018-11")) == (1, 0)
