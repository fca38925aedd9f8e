from datetime import date

import pytest

from oblik.rules.parameters import Terms
from oblik.rules.time.duties import KINDS, daily_deadlines, monthly_deadlines, ten_days
from tests.rules.support import APRIL, amended, april, clock, law


def monthly(found, month=APRIL):
    return {kind: clock(at) for kind, at in monthly_deadlines(found, month).items()}


def daily(found, day):
    return {kind: clock(at) for kind, at in daily_deadlines(found, day).items()}


def test_monthly_deadlines_are_those_of_the_procedure():
    assert monthly(law()) == {
        "plan": "03-15 23:59",
        "group-a-list": "03-23 23:59",
        "declarations": "03-24 16:00",
        "declared-losses": "03-25 16:00",
        "share-announced": "03-25 23:59",
        "share": "04-01 23:59",
        "group-a-changes": "04-05 23:59",
        "corrections": "04-25 23:59",
        "physical-balance": "05-03 23:59",
        "b-profile": "05-03 23:59",
        "site-volumes": "05-07 16:00",
        "supplier-month": "05-07 16:00",
        "volumes-and-losses": "05-08 12:00",
        "agreement": "05-08 16:00",
        "close": "05-09 00:00",
        "hourly-set": "05-10 23:59",
        "actual-a-list": "05-15 12:00",
        "plan-actual": "05-16 00:00",
    }


def test_the_draft_of_2023_has_its_own_dates():
    assert dict(monthly(law(rules="draft-2023")).items() - monthly(law()).items()) == {
        "physical-balance": "05-06 23:59",
        "site-volumes": "05-07 10:00",
        "supplier-month": "05-07 10:00",
        "agreement": "05-07 17:00",
    }


def test_daily_deadlines_are_those_of_the_procedure():
    # 30 April is a Thursday.
    assert daily(law(), april(30)) == {
        "readings": "05-01 08:30",
        "daily-graph": "05-01 17:00",
        "daily-balance": "05-01 23:59",
        "ten-day": "05-01 23:59",
        "missing-data": "05-04 23:59",
        "substitutions": "05-05 23:59",
    }


@pytest.mark.parametrize(("until", "report"), [(None, "05-01 23:59"), ("2026-01-31", "05-04 23:59")])
def test_labour_day_is_a_working_day_only_under_martial_law(until, report):
    assert daily(law(martial_law_until=until), april(29))["missing-data"] == report


@pytest.mark.parametrize("name", [name for name in Terms.model_fields if name.endswith("_due")])
def test_each_deadline_is_amended_alone_and_from_its_month(name):
    def deadlines(found):
        return monthly(found) | daily(found, april(30))

    later = {name: {"day": 27, "time": "11:11"}}
    ((kind, due),) = deadlines(amended(APRIL, **later)).items() - deadlines(law()).items()
    assert (kind.replace("-", "_") + "_due", due[-5:]) == (name, "11:11")
    assert deadlines(amended("2026-05", **later)) == deadlines(law())


def test_every_deadline_on_a_day_that_february_lacks_is_on_its_last():
    found = amended("2026-01", **{name: 31 for name in Terms.model_fields if name.endswith("_due")})
    in_february = {
        kind: due
        for month in ("2026-01", "2026-02", "2026-03")
        for kind, due in monthly(found, month).items()
        if due.startswith("02") and kind not in ("close", "plan-actual")
    }
    assert (len(in_february), set(in_february.values())) == (16, {"02-28 23:59"})


def test_ten_day_reports_cover_the_month_once():
    ends = [day for day in (date(2026, 2, number) for number in range(1, 29)) if "ten-day" in daily(law(), day)]
    assert [[day.day for day in ten_days(end)] for end in ends] == [[*range(1, 11)], [*range(11, 21)], [*range(21, 29)]]


def test_every_kind_has_a_deadline_and_with_no_residual_there_are_no_shares_or_losses():
    assert {*monthly(law()), *daily(law(), april(30))} == set(KINDS)
    gone = monthly(law()).keys() - monthly(law(residual=False)).keys()
    assert gone == {"share", "share-announced", "declared-losses", "b-profile"}
