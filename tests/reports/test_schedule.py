from datetime import date

from oblik.reports.schedule import schedule
from tests.rules.support import APRIL, amended, clock, law


def slots(found, month=APRIL):
    return {(slot.kind, slot.period): slot for slot in schedule(found, month)}


def test_report_is_begun_in_the_morning_once_the_days_that_it_needs_are_settled():
    found = slots(law())
    keys = [("daily-graph", "2026-04-02"), ("plan", APRIL), ("declarations", APRIL), ("site-volumes", APRIL)]
    assert [(clock(found[key].starts_at), found[key].needs) for key in keys] == [
        ("04-03 09:30", date(2026, 4, 2)),
        ("03-15 10:00", date(2026, 3, 14)),
        ("03-24 16:00", date(2026, 3, 23)),
        ("05-07 08:00", date(2026, 4, 30)),
    ]


def test_report_with_an_earlier_deadline_is_begun_an_hour_before_it():
    found = slots(amended(APRIL, corrections_due={"day": 26, "time": "12:00"}))
    assert clock(found["corrections", APRIL].starts_at) == "04-26 11:00"


def test_nothing_is_due_before_duties_from_or_the_first_day():
    assert min(clock(slot.due_at) for slot in slots(law(duties_from="2026-05-07")).values()) == "05-07 16:00"
    assert ("plan", "2025-01") not in slots(law(), "2025-01")
    assert slots(law(), "2024-12") == {}
