import pytest

from oblik.verify.events import verify
from tests.harness.months import verified
from tests.harness.rig import days, reading, site


def settle(rig, *defaults):
    rig.start("2026-03-10T09:00", last_resort_supplier="L")
    rig.send("sites", site("A"), site("B", group="b"))
    rig.send("volumes", {"site": "B", "month": "2026-01", "kwh": 3100})
    if defaults:
        rig.send("defaults", *defaults)
    sent = days("2026-03-01", "2026-03-09")
    rig.send("readings", *(reading(point, day, kwh) for day in sent for point, kwh in (("GRID", 10), ("A", 1))))
    rig.tick()


@pytest.mark.parametrize(
    ("field", "value", "subject"), [("day", "2026-03-05", "2026-03-05"), ("type", "share", "2026-03")]
)
def test_absent_day_or_share_is_a_difference(rig, field, value, subject):
    settle(rig)
    events = [event for feed in ("graphs", "sites", "notices") for event in rig.events("P", feed)]
    left = (("here", event) for event in events if event.get(field) != value)
    assert [difference.subject for difference in verify(left).differences] == [subject]


def test_days_of_a_default_in_an_open_month_are_not_absent(rig):
    settle(rig, {"supplier": "P", "from": "2026-03-04", "to": "2026-03-06"})
    assert rig.events("P", "graphs", day="2026-03-05") == []
    assert verified(rig, "P").differences == []
