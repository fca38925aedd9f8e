"""A supplier's graph says how far it can be trusted."""

from datetime import date

from oblik.explain.hour import explain
from tests.harness.rig import days, reading, site

DAY = "2026-03-02"


def two_suppliers(rig):
    rig.start("2026-03-03T07:00")
    rig.send("sites", site("mine"), site("theirs", "Q"))
    rig.send(
        "readings", *(reading(point, "2026-03-01", kwh) for point, kwh in (("GRID", 9), ("mine", 1), ("theirs", 1)))
    )


def told(rig):
    return rig.events("P", "graphs", type="graph", day=DAY)[-1]["completeness"]


def test_graph_is_not_complete_while_another_suppliers_site_is_unread(rig):
    two_suppliers(rig)
    rig.send("readings", reading("GRID", DAY, 9), reading("mine", DAY))
    waiting = {"complete_sites": 1, "grid_expected_sites": 2, "grid_complete_sites": 1, "grid_complete": False}
    assert waiting.items() <= told(rig).items()
    rig.send("readings", reading("theirs", DAY))
    assert (told(rig)["grid_complete"], told(rig)["boundary_complete"]) == (True, True)


def test_substituted_inflow_is_told_until_it_is_measured_though_no_figure_moves(rig):
    two_suppliers(rig)
    rig.send("readings", reading("mine", DAY), reading("theirs", DAY))
    rig.tick("2026-03-03T11:00")
    assert (told(rig)["boundary_complete"], told(rig)["inflow_substituted"]) == (False, True)
    rig.send("readings", reading("GRID", DAY, 9, received_at="2026-03-03T10:00:00+02:00"))
    assert (told(rig)["boundary_complete"], told(rig)["inflow_substituted"]) == (True, False)


def test_inflow_that_a_check_doubts_is_told_until_it_is_corrected(rig):
    two_suppliers(rig)
    rig.send("readings", reading("GRID", DAY, [9] * 23 + [9000]), reading("mine", DAY), reading("theirs", DAY))
    rig.tick("2026-03-03T11:00")
    assert told(rig)["inflow_in_doubt"]
    rig.send("readings", reading("GRID", DAY, 9, received_at="2026-03-03T10:00:00+02:00"))
    assert not told(rig)["inflow_in_doubt"]


def test_total_that_is_negative_through_a1_alone_is_clipped_with_an_alert(rig):
    rig.start("2026-03-03T09:00")
    rig.send("sites", site("solar", group="a1"))
    rig.send("volumes", {"site": "solar", "month": "2026-02", "kwh": -672})
    rig.send("readings", reading("GRID", DAY, 9))
    rig.tick()
    assert "wholesale-clipped" in rig.balance(DAY).alerts


def test_explanation_shows_the_measured_export_apart_from_the_profile(rig):
    rig.start("2026-04-09T12:00", export_profile="measured", adjustment="substituted-first")
    rig.send("sites", site("solar", group="a1", hourly_from="2020-01-01"))
    rig.send("points", {"point": "solar", "site": "solar", "channels": "in+out"})
    march = days("2026-03-01", "2026-03-31")
    rig.send(
        "readings",
        *(reading("GRID", day, 9) for day in march),
        *(reading("solar", day, 3, direction="out") for day in march),
    )
    rig.send("volumes", {"site": "solar", "month": "2026-03", "kwh": -743})
    rig.tick()
    rig.close("2026-03")
    why = explain(rig.view, "P", date(2026, 3, 2), 1, final=True)
    assert next(step.worked for step in why.steps if step.code == "a1") == "2000 − 3000"
    assert ("adjustment", "substituted-first") in [(given.code, given.value) for given in why.inputs]
