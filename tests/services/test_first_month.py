"""Correcting `first_month`. That the figures end as the oracle's is tested in `scenarios/test_messy_life.py`."""

import pytest

from oblik.installation.errors import Refused
from oblik_schemas.facts import Configure
from tests.harness.rig import days, reading, site


def start(rig, first_month):
    rig.start("2026-04-10T12:00+03:00", first_month)
    rig.send("sites", site("A"), site("B", group="b"))
    rig.send("volumes", *({"site": "B", "month": month, "kwh": 100} for month in ("2026-01", "2026-02")))
    hourly = {"GRID": 10, "A": 2}
    rig.send(
        "readings", *(reading(p, day, kwh) for p, kwh in hourly.items() for day in days("2026-03-01", "2026-04-09"))
    )
    rig.tick()
    return rig


def settings(rig, first_month):
    return rig.installation.situation().settings.model_copy(update={"first_month": first_month})


def move(rig, first_month):
    rig.installation.configure(settings(rig, first_month), "test")
    rig.tick()


def last_told(rig, day):
    graph = rig.events("P", "graphs", type="graph", day=day)[-1]
    sites = rig.events("P", "sites", day=day)[-1]["sites"]
    shares = rig.events("P", "graphs", type="share", month=day[:7])[-1]["periods"]
    return graph["status"], graph["total_wh"], sum(sum(one["wh"]) for one in sites), bool(shares)


def test_dropped_days_are_withdrawn_and_published_again_when_they_return(rig):
    move(start(rig, "2026-03"), "2026-04")
    assert last_told(rig, "2026-03-31") == ("operational", 0, 0, False)
    assert (last_told(rig, "2026-04-01"), rig.standing("A", "2026-03")) == (
        ("operational", 240_000, 48_000, True),
        None,
    )
    move(rig, "2026-03")
    assert last_told(rig, "2026-03-31") == ("operational", 240_000, 48_000, True)
    versions = [event["version"] for event in rig.events("P", "graphs", type="graph", day="2026-03-31")]
    assert versions == sorted(set(versions))


@pytest.mark.parametrize("wrong", ["2026-04", "2027-03"])
def test_earlier_first_month_settles_the_readings_that_were_stored(rig, wrong):
    move(start(rig, wrong), "2026-03")
    assert [last_told(rig, day) for day in ("2026-03-01", "2026-04-09")] == [("operational", 240_000, 48_000, True)] * 2
    assert rig.installation.situation().months == ["2026-03", "2026-04"]


def test_first_month_stays_once_a_month_is_closed(rig):
    start(rig, "2026-03").close("2026-03")
    with pytest.raises(Refused, match="2026-03 is closed"):
        move(rig, "2026-04")
    overtaken = settings(rig, "2026-04").model_dump_json().encode()
    rig.installation.append([Configure(at=rig.installation.clock.now(), settings=overtaken)])
    rig.drain()
    assert rig.installation.situation().law.first_month == "2026-03"
