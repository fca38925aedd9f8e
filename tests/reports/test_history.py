"""The past does no harm: no report without data, and nothing before `live_from`."""

import json
from datetime import date

import pytest

from oblik.delivery.history import is_about_history
from oblik.month_close.states import month_state
from oblik_gateway.timekeeper import Timekeeper
from tests.harness.reports import P, calendar, edition, meters, small_grid
from tests.harness.rig import site


def test_day_with_no_data_gets_its_reports_only_once_they_come(rig):
    rig.start("2026-03-04T12:00")
    rig.send("sites", site("PA"))
    rig.tick(duties=True)
    assert not any(duty.reports for duty in calendar(rig).values())
    assert calendar(rig)["daily-graph", "2026-03-02"].note == "no data yet; it is issued once they come"
    rig.send("readings", *meters("2026-03-02"))
    rig.tick("2026-03-04T13:00", duties=True)
    assert edition(rig, "2026-03-02", "daily-graph", P).edition == 1
    assert [edition(rig, day, "daily-graph", P) for day in ("2026-03-01", "2026-03-03")] == [None, None]


def test_history_is_neither_reported_nor_closed_until_it_is_released(rig):
    small_grid(rig, "2026-04-09T12:00", "2026-04-08", "2026-04-09", live_from="2026-04-09")
    rig.send(
        "volumes", *({"site": s, "month": "2026-03", "kwh": v} for s, v in {"PB": 33000, "QUASAR-B": 11580}.items())
    )
    rig.tick(duties=True)
    keeper = Timekeeper(rig.installation)
    assert not keeper.step(patient=False)
    assert not any(duty.reports for duty in calendar(rig).values())
    assert month_state(rig.view, rig.installation.situation(), "2026-03").closes_at is None
    rig.installation.configure(rig.installation.situation().settings.model_copy(update={"live_from": None}), "test")
    rig.tick("2026-04-09T13:00", duties=True)
    assert edition(rig, "2026-04-08", "daily-graph", P).edition == 1
    assert keeper.step(patient=False)
    rig.drain()
    assert rig.installation.situation().calendar.runs == {"2026-03": 1}


@pytest.mark.parametrize(
    ("event", "held"),
    [
        ({"type": "graph", "day": "2026-04-08"}, True),
        ({"type": "substitution", "day": "2026-04-09"}, False),
        ({"type": "group-move", "month": "2026-04"}, True),
        ({"type": "share", "month": "2026-05"}, False),
        ({"type": "final-graph", "month": "2026-03"}, False),
    ],
)
def test_event_about_history_is_not_sent(event, held):
    assert is_about_history(json.dumps(event).encode(), date(2026, 4, 9)) == held
    assert not is_about_history(json.dumps(event).encode(), None)
