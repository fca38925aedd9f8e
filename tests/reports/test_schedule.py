from datetime import date

import pytest

from oblik.reports.schedule import schedule
from oblik.rules.law import Law
from oblik.rules.time.days import moment_of
from oblik.rules.time.duties import KINDS, ten_days
from oblik_schemas.settings import Settings


def deadlines(month="2026-04", **settings):
    law = Law(Settings(operator="OP", name="", first_month="2026-01", **settings))
    return {(slot.kind, slot.period): f"{moment_of(slot.due_at):%m-%d %H:%M}" for slot in schedule(law, month)}


def test_monthly_deadlines_are_those_of_the_procedure():
    assert {kind: due for (kind, period), due in deadlines().items() if period == "2026-04"} == {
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
    assert {kind for kind, _ in deadlines()} == set(KINDS)


def test_the_draft_of_2023_has_its_own_dates():
    due = deadlines(rules="draft-2023")
    found = [due[kind, "2026-04"] for kind in ("physical-balance", "site-volumes", "agreement")]
    assert found == ["05-06 23:59", "05-07 10:00", "05-07 17:00"]


@pytest.mark.parametrize(
    ("until", "report", "notice"),
    [(None, "05-01 23:59", "05-04 23:59"), ("2026-01-31", "05-04 23:59", "05-05 23:59")],
)
def test_labour_day_is_a_working_day_only_under_martial_law(until, report, notice):
    # The cutoff of Wednesday 29 April is on Thursday; Friday is 1 May.
    due = deadlines(martial_law_until=until)
    assert (due["missing-data", "2026-04-29"], due["substitutions", "2026-04-29"]) == (report, notice)
    assert due["daily-graph", "2026-04-29"] == "04-30 17:00"


def test_ten_day_reports_cover_the_month_once():
    ends = [date.fromisoformat(period) for kind, period in deadlines("2026-02") if kind == "ten-day"]
    assert [[day.day for day in ten_days(end)] for end in ends] == [[*range(1, 11)], [*range(11, 21)], [*range(21, 29)]]


def test_nothing_is_due_before_duties_from_or_the_first_day():
    assert min(deadlines(duties_from="2026-05-07").values()) == "05-07 16:00"
    assert ("plan", "2026-01") not in deadlines("2026-01")


def test_an_operator_with_no_residual_has_no_shares_or_losses():
    gone = {kind for kind, _ in deadlines().keys() - deadlines(residual=False).keys()}
    assert gone == {"share", "share-announced", "declared-losses", "b-profile"}
