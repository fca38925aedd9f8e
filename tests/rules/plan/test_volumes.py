from datetime import date
from decimal import Decimal

import pytest
from pydantic import ValidationError

from oblik.rules.parameters import Terms
from oblik.rules.plan.volumes import (
    ActualSite,
    PlanSite,
    against_actual,
    average_month_wh,
    base_days,
    last_complete_month,
    make_plan,
)
from oblik_schemas.plan import AgreedForecast, AgreedK
from tests.rules.support import dossier

MONTH = "2026-04"  # 30 days
KWH = 1000
SITES = [
    PlanSite("A1", "P", "a", 1400 * KWH, 2500 * KWH, voltage_class=1),
    PlanSite("A2", "P", "a1", 700 * KWH),
    PlanSite("A3", "Q", "a", 2800 * KWH, 6000 * KWH, voltage_class=1, pays_via_supplier=False),
    PlanSite("B1", "P", "b", volume_wh=100 * KWH),
    PlanSite("B2", "Q", "b", volume_wh=300 * KWH),
    PlanSite("B3", "Q", "b", volume_wh=400 * KWH, pays_via_supplier=False),
]
FORECAST = Decimal(18_500)


def flags(plan):
    return [(flag.kind, flag.supplier) for flag in plan.flags]


def large(kwh, **more):
    return PlanSite("L", "P", "a", 1_400_000 * KWH, kwh and kwh * KWH, voltage_class=1, consumer="Завод")._replace(
        **more
    )


def agreed(consumer="Завод", **more):
    return AgreedForecast(supplier="P", consumer=consumer, month=MONTH, kwh=2_000_000, **more)


def test_plan_follows_items_1_to_7():
    plan = make_plan(MONTH, Terms(), iter(SITES), FORECAST)
    p, q = plan.suppliers
    assert (p.a, q.a) == (4500, 0)  # [4] 30 × (1400 + 700) / 14; Q's site pays the operator itself
    assert plan.all_a_kwh == 10_500  # [7] 30 × (1400 + 700 + 2800) / 14
    assert (p.k, q.k) == (Decimal("0.125"), Decimal("0.375"))  # [5] 100 and 300 of 800
    assert (p.b, q.b) == (1000, 3000)  # [5, 6] K × (18,500 − 10,500)
    assert (p.total, q.total) == (5500, 3000)  # [1]
    assert (p.class_1, q.class_1) == (2500, 0)  # [2]
    assert (p.class_2, q.class_2) == (3000, 3000)  # [3] 5500 − 2500
    assert plan.flags == []
    assert (plan.month, plan.forecast_kwh, f"{p.k:f}") == (MONTH, FORECAST, "0.125000000")


def test_only_the_results_are_rounded_to_whole_kwh():
    sites = [PlanSite("A", "P", "a", 700), PlanSite("B", "P", "b", None, 1), PlanSite("C", "Q", "b", None, 2)]
    p, q = make_plan(MONTH, Terms(), sites, Decimal(30_000_000_003)).suppliers
    # Plan a is 30 × 0.7 / 14 = 1.5, which leaves 30,000,000,001.5: a third is …0.5, two thirds …1.
    assert (p.a, p.b, p.total, q.b) == (2, 10_000_000_001, 10_000_000_003, 20_000_000_001)


def test_agreed_k_replaces_the_computed_one_in_its_month_until_withdrawn():
    rows = [AgreedK(supplier="P", month=MONTH, k="0.2"), AgreedK(supplier="Q", month="2026-05", k="0.9")]
    p, q = make_plan(MONTH, Terms(), SITES, FORECAST, rows).suppliers
    assert (p.b, p.k_agreed, q.b, q.k_agreed) == (1600, True, 3000, False)  # 0.2 × 8000
    rows.append(rows[0].model_copy(update={"withdrawn": True}))
    assert make_plan(MONTH, Terms(), SITES, FORECAST, rows).suppliers[0].b == 1000


def test_k_above_one_is_refused_alone_and_flagged_in_sum():
    with pytest.raises(ValidationError):
        AgreedK(supplier="P", month=MONTH, k="12.5")
    plan = make_plan(MONTH, Terms(), SITES, FORECAST, [AgreedK(supplier="P", month=MONTH, k="0.7")])
    assert flags(plan) == [("k_above_one", "")]  # 0.7 + 0.375


@pytest.mark.parametrize(
    ("sites", "rows", "class_1", "kinds"),
    [
        ([large(1_000_001)], [agreed()], 2_000_000, []),
        ([large(1_000_000)], [agreed()], 1_000_000, ["unused_agreed_forecast"]),
        ([large(600_000), large(600_000, site="M")], [agreed()], 2_000_000, []),
        ([large(900_000, average_wh=1_100_000 * KWH)], [agreed()], 2_000_000, []),
        ([large(1_000_001, consumer="")], [agreed("L")], 2_000_000, []),
        ([large(None)], [agreed()], 2_000_000, ["no_volume"]),
        ([large(1_000_001)], [agreed(), agreed(withdrawn=True)], 1_000_001, ["no_agreed_forecast"]),
        ([large(1_000_001, voltage_class=2)], [agreed()], 0, ["unused_agreed_forecast"]),
    ],
)
def test_agreed_forecast_stands_for_a_consumer_above_a_million_kwh(sites, rows, class_1, kinds):
    plan = make_plan(MONTH, Terms(), sites, Decimal(10**7), agreed_forecasts=rows)
    assert (plan.suppliers[0].class_1, [flag.kind for flag in plan.flags]) == (class_1, kinds)


def test_missing_forecast_is_named_and_leaves_b_unknown():
    plan = make_plan(MONTH, Terms(), SITES, None)
    p = plan.suppliers[0]
    assert (p.a, p.b, p.total, p.class_1, p.class_2) == (4500, None, None, 2500, None)
    assert flags(plan) == [("no_delivery_forecast", "")]


def test_missing_site_figures_are_named_alike_in_any_order():
    sites = [PlanSite("A", "Q", "a"), *(PlanSite(f"B{n:02}", "P", "b") for n in range(12))]
    plan = make_plan(MONTH, Terms(), sites, FORECAST)
    assert flags(plan) == [("no_energy", "Q"), ("no_volume", "P"), ("no_k", "P")]
    assert plan.flags[0].cause == "no energy for days 1-14 of 2026-03, counted as 0: A"
    assert plan.flags[1].cause.endswith("B08, B09 and 2 more")
    assert plan == make_plan(MONTH, Terms(), reversed(sites), FORECAST)


def test_negative_class_2_and_negative_b_stand_and_are_flagged():
    plan = make_plan(MONTH, Terms(), SITES, Decimal(2500))
    # Group b is 2500 − 10,500 = −8000, of which Q has 3/8.
    assert plan.suppliers[1].class_2 == -3000
    assert flags(plan) == [("negative_b", ""), ("negative_class_2", "Q")]


def test_plan_is_set_against_the_actual():
    actual = [
        ActualSite("P", "a1", 4000 * KWH, voltage_class=1),
        ActualSite("P", "b", 1200 * KWH),
        ActualSite("Q", "b", 50 * KWH, pays_via_supplier=False),
        ActualSite("R", "b", 7 * KWH),
    ]
    p, q, r = against_actual(make_plan(MONTH, Terms(), SITES, FORECAST), actual)
    # 4000 − 4500, 1200 − 1000, 5200 − 5500, 4000 − 2500, 1200 − 3000
    assert dict(p.difference) == {"a": -500, "b": 200, "total": -300, "class_1": 1500, "class_2": -1800}
    assert (q.difference.total, r.plan.total, r.actual.total) == (-3000, 0, 7)


def test_plan_rests_on_14_days_of_the_month_before_and_the_volumes_of_the_one_before_that():
    assert list(base_days(MONTH, Terms())) == [date(2026, 3, number) for number in range(1, 15)]
    assert last_complete_month(MONTH) == "2026-02"


def test_amended_base_days_and_limit_of_a_large_consumer_apply():
    terms = Terms(plan_base_days=10, large_consumer_kwh=2499)
    plan = make_plan(MONTH, terms, SITES, FORECAST, agreed_forecasts=[agreed("A1")])
    assert (plan.suppliers[0].a, plan.suppliers[0].class_1) == (6300, 2_000_000)  # 30 × 2100 / 10


def test_consumers_average_month_is_of_the_known_volumes_of_twelve_months():
    volumes = {"2025-02": 9000, "2025-03": 100, "2026-02": 201, "2026-03": 9000}
    assert average_month_wh(dossier(wh=volumes), MONTH, Terms()) == 151
    assert average_month_wh(dossier(), MONTH, Terms()) is None


def test_sites_and_consumers_add_up_and_unknown_figures_count_zero():
    sites = [
        PlanSite("B1", "P", "b", volume_wh=499, voltage_class=1, consumer="X"),
        PlanSite("B2", "P", "b", volume_wh=1000, voltage_class=1, consumer="X"),
        PlanSite("B3", "P", "b", voltage_class=1, consumer="Y"),
        PlanSite("A1", "P", "a"),
        PlanSite("B4", "Q", "b", volume_wh=1499),
        PlanSite("A2", "R", "a", 233),
        PlanSite("A3", "R", "a"),
    ]
    p, q, r = make_plan(MONTH, Terms(), sites, Decimal(2_000_000)).suppliers
    # R's plan a is 30 × 0.233 / 14 = 0.499 kWh.
    assert (p.k, p.b, p.class_1, q.k, r.k, r.a, r.b) == (Decimal("0.5"), 10**6, 1, Decimal("0.5"), 0, 0, 0)


def test_supplier_with_no_group_b_is_planned_whole_without_a_forecast():
    (p,) = make_plan(MONTH, Terms(), SITES[:1], None).suppliers
    assert (p.b, p.total, p.class_2) == (0, 3000, 500)


def test_forecasts_and_last_months_of_several_consumers_add_up():
    sites = [large(7, site="a", consumer="a"), large(2_000_000, consumer="b"), large(5, site="c", consumer="c")]
    plan = make_plan(MONTH, Terms(), sites, Decimal(10**8), agreed_forecasts=[agreed("b")])
    assert plan.suppliers[0].class_1 == 2_000_012


def test_actual_sites_add_up_to_whole_kwh():
    actual = [ActualSite("P", "a", 600_250, 1)] * 2 + [ActualSite("P", "b", 499)]
    actual += [ActualSite("S", "a", 499, 1), ActualSite("S", "b", 0)]
    p, _, s = against_actual(make_plan(MONTH, Terms(), SITES, None), actual)
    assert dict(p.actual) == {"a": 1201, "b": 0, "total": 1201, "class_1": 1201, "class_2": 0}
    assert (p.difference.b, set(dict(s.plan).values()), set(dict(s.actual).values())) == (None, {0}, {0})


@pytest.mark.parametrize(
    ("kwh", "rows", "class_1"),
    [((300, 400), [], 700), ((None, 400), [agreed()], 2_000_000), ((0, 1_000_000), [agreed()], 1_000_000)],
)
def test_consumer_is_judged_by_all_of_its_sites(kwh, rows, class_1):
    sites = [large(kwh[0]), large(kwh[1], site="M")]
    assert make_plan(MONTH, Terms(), sites, Decimal(10**8), agreed_forecasts=rows).suppliers[0].class_1 == class_1


def test_k_that_add_up_to_exactly_one_are_not_flagged():
    assert make_plan(MONTH, Terms(), SITES, FORECAST, [AgreedK(supplier="P", month=MONTH, k="0.625")]).flags == []


def test_one_wh_is_enough_for_k_and_a_forecast_of_exactly_plan_a_is_no_fault():
    plan = make_plan(MONTH, Terms(), [PlanSite("B", "P", "b", volume_wh=1)], Decimal(0))
    assert (plan.suppliers[0].k, plan.flags) == (1, [])


def test_forecast_for_an_unknown_consumer_adds_nothing_and_its_supplier_is_told():
    sites = [large(1_000_001, volume_wh=1_000_001_499)]
    plan = make_plan(MONTH, Terms(), sites, Decimal(10**8), agreed_forecasts=[agreed("other")])
    assert plan.suppliers[0].class_1 == 1_000_001
    assert flags(plan) == [("unused_agreed_forecast", "P"), ("no_agreed_forecast", "P")]
