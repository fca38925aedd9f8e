from datetime import date, time
from decimal import Decimal

import pytest
from pydantic import ValidationError

from oblik.rules.law import Law, checked
from oblik.rules.parameters import Due
from oblik_schemas.settings import Settings
from tests.rules.support import amended, april, clock, law, settings


def test_profile_is_the_inflow_to_2025_and_the_incentive_from_2026():
    assert [law().terms(month).profile for month in ("2025-12", "2026-01")] == ["inflow", "incentive"]


@pytest.mark.parametrize(
    ("rules", "expected"),
    [
        ("in-force", ("volumes", 10, Decimal("0.05"), "incentive")),
        ("draft-2018", ("declarations", 10, None, None)),
        ("draft-2023", ("volumes", None, None, "day-night")),
    ],
)
def test_rule_sets_differ_as_their_texts_do(rules, expected):
    terms = law(rules=rules).terms("2026-04")
    assert (terms.shares_by, terms.max_bad_days, terms.mismatch, terms.profile) == expected


def test_amendments_apply_by_month_and_within_a_month_the_later_wins():
    rows = [("2026-06", 7), ("2026-04", 9), ("2026-04", 8)]
    found = law(*({"from": month, "max_bad_days": days} for month, days in rows), {"from": "2026-05", "close_day": 9})
    assert [found.terms(f"2026-0{month}").max_bad_days for month in (3, 4, 5, 6)] == [10, 8, 8, 7]
    assert amended("2026-01", profile="day-night").terms("2026-01").profile == "day-night"
    assert amended("2025-06", profile="day-night").terms("2026-01").profile == "incentive"


def test_settling_begins_on_the_1st_of_the_first_month():
    assert (law().first_month, law().first_day) == ("2025-01", date(2025, 1, 1))


def test_cutoff_is_0830_on_the_next_day_by_the_terms_of_the_days_own_month():
    found = amended("2026-05", cutoff=time(9))
    assert [clock(found.cutoff(day)) for day in (april(30), date(2026, 5, 1))] == ["05-01 08:30", "05-02 09:00"]


@pytest.mark.parametrize(
    ("day", "closes"), [(None, "02-09 00:00"), (27, "02-28 00:00"), (28, "03-01 00:00"), (31, "03-01 00:00")]
)
def test_month_closes_at_the_end_of_its_close_day_in_february_too(day, closes):
    assert clock(amended("2026-01", close_day=day).closes_at("2026-01")) == closes


def test_volumes_are_overdue_from_the_13th():
    found = amended("2026-02", volumes_due_day=30)
    assert [clock(found.volumes_due(month)) for month in ("2026-01", "2026-02")] == ["01-13 00:00", "02-28 00:00"]


@pytest.mark.parametrize(
    ("rules", "allowed", "refused"),
    [
        ("in-force", "0.7 1.5", "0.699 1.501"),
        ("draft-2018", "0.7 1.3", "0.699 1.301"),
        ("draft-2023", "1", "0.999 1.001"),
    ],
)
def test_daily_loss_correction_has_its_rule_sets_range(rules, allowed, refused):
    found = law(rules=rules)
    assert not any(found.k_day_fault(april(1), Decimal(k)) for k in allowed.split())
    assert all(found.k_day_fault(april(1), Decimal(k)) for k in refused.split())


def test_point_is_sent_by_its_metering_operator_alone():
    assert (law().sender_of("M"), law().sender_of(None)) == ("M", None)
    assert law(unassigned_points="operator").sender_of(None) == " "


def test_sites_are_tracked_by_the_lowest_thresholds_of_any_month():
    terms = amended("2030-01", mandatory_capacity_kw=50, mandatory_monthly_kwh=90_000).widest_mandatory
    assert (terms.mandatory_capacity_kw, terms.mandatory_monthly_kwh) == (50, 50_000)


def test_amendments_are_stored_as_the_first_release_stored_them():
    given = {"from": "2026-02", "close_day": 28, "mismatch": 0.07, "k_day_range": [0.5, 2], "cutoff": time(9)}
    stored = checked(settings(given))
    assert stored.model_dump_json(exclude_defaults=True).endswith(
        '[{"from":"2026-02","cutoff":"09:00:00","mismatch":"0.07","k_day_range":["0.5","2"],"close_day":28}]}'
    )
    assert checked(stored) == stored


def test_deadline_is_a_day_or_a_day_and_a_time():
    terms = amended("2026-04", plan_due=20, agreement_due={"day": 9, "time": "12:00"}).terms("2026-04")
    assert (terms.plan_due, terms.agreement_due) == (Due(day=20, time=time(23, 59, 59)), Due(day=9, time=time(12)))


@pytest.mark.parametrize(
    "bad",
    [
        {"close_day": 32},
        {"closeday": 8},
        {"large_correction": 5},
        {"like_days_back": [7, 0]},
        {"share_due": {"day": 1, "hour": 9}},
        {"k_day_range": [1.5, 0.7]},
        {"day_hours": [7, 7]},
        {"plan_base_days": 15},
        {"plan_base_days": 28, "plan_due": 31},
    ],
    ids=str,
)
def test_bad_amendment_is_refused_by_its_place_and_name(bad):
    sound = {"from": "2026-01", "k_day_range": [1, 1], "day_hours": [7, 8]}
    with pytest.raises(ValidationError, match=next(iter(bad))) as refused:
        checked(settings(sound, {"from": "2026-02", **bad}))
    assert refused.value.errors()[0]["loc"][:2] == ("amendments", 1)


def test_month_that_ended_before_live_from_does_not_close_by_itself():
    def closes(**settings):
        return Law(Settings(operator="OP", name="Grid", first_month="2026-03", **settings)).closes_by_itself("2026-03")

    assert [closes(), closes(live_from="2026-03-31")] == [True, True]
    assert [closes(live_from="2026-04-01"), closes(close="manual")] == [False, False]
