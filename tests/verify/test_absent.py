from tests.harness.months import verified
from tests.harness.rig import days, reading, site


def test_days_of_a_default_in_an_open_month_are_not_absent(rig):
    rig.start("2026-03-10T09:00", last_resort_supplier="L")
    rig.send("sites", site("A"), site("B", group="b"))
    rig.send("volumes", {"site": "B", "month": "2026-01", "kwh": 3100})
    rig.send("defaults", {"supplier": "P", "from": "2026-03-04", "to": "2026-03-06"})
    sent = days("2026-03-01", "2026-03-09")
    rig.send("readings", *(reading(point, day, kwh) for day in sent for point, kwh in (("GRID", 10), ("A", 1))))
    rig.tick()
    assert rig.events("P", "graphs", day="2026-03-05") == []
    assert verified(rig, "P").differences == []
