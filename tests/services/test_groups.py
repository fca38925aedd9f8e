"""The 14-, 10- and 20-day rules and the 5% test, each from both sides."""

import pytest

from oblik.queries.sites import history, outlooks
from oblik.tables.registry import DOSSIERS
from oblik_schemas.settings import Amendment
from tests.harness.rig import days, reading, site

APRIL = days("2026-04-01", "2026-04-30")
HOURLY = {"hourly_from": "2020-01-01"}


def april(rig, sites, good_days, **settings):
    """April is read and settled; each site has 1 kWh an hour on its good days."""
    rig.start("2026-05-01T09:00", "2026-04", **settings)
    rig.send("sites", *sites)
    rig.send("readings", *(reading(name, day) for name, own in good_days.items() for day in own))
    rig.tick()


def may(rig, *names):
    return [rig.standing(name, "2026-05").group for name in names]


def test_fourteenth_good_day_admits_site_and_thirteen_do_not(rig):
    sites = [site(name, group="b", **HOURLY) for name in ("13", "14", "broken")]
    sites.append(site("new-meter", group="b", hourly_from="2026-04-18"))
    april(rig, sites, {"13": APRIL[-13:], "14": APRIL[-14:], "broken": APRIL[:-1], "new-meter": APRIL})
    assert may(rig, "13", "14", "broken", "new-meter") == ["b", "a", "b", "b"]


def test_eleventh_bad_day_demotes_site_and_ten_do_not(rig):
    sites = [site("10"), site("11"), site("mandatory", mandatory=True)]
    april(rig, sites, {"10": APRIL[10:], "11": APRIL[11:], "mandatory": APRIL[11:]})
    assert may(rig, "10", "11", "mandatory") == ["a", "b", "a1"]
    assert [rig.graph("11", day).series for day in APRIL[9:12]] == ["a", "a1", "a1"]
    assert rig.graph("10", APRIL[-1]).series == "a"
    moves = {
        event["site"]: (event["after"], event["reason"]) for event in rig.events("P", "notices", type="group-move")
    }
    assert moves == {"11": ("b", "bad-days"), "mandatory": ("a1", "bad-days")}


def test_twentieth_good_day_in_a_row_returns_site_and_nineteen_do_not(rig):
    sites = [site(name, group="b", demoted=True, **HOURLY) for name in ("19", "20", "scattered")]
    april(rig, sites, {"19": APRIL[-19:], "20": APRIL[2:22], "scattered": APRIL[:14] + APRIL[15:]})
    assert may(rig, "19", "20", "scattered") == ["b", "a", "b"]
    assert not rig.standing("20", "2026-05").demoted


def test_mismatch_of_more_than_five_percent_restates_the_next_month(rig):
    # Each flow is 30 x 24 x 1.05 = 756 kWh, which is exactly 5% above 720.
    rig.start("2026-05-01T09:00", "2026-04")
    rig.send("sites", site("at"), site("above"))
    rig.send("readings", *(reading(name, day, 1.05) for name in ("at", "above") for day in APRIL))
    rig.tick()
    assert may(rig, "at", "above") == ["a", "a"]
    rig.send(
        "volumes", *({"site": s, "month": "2026-04", "kwh": kwh} for s, kwh in (("at", 720), ("above", "719.999")))
    )
    assert may(rig, "at", "above") == ["a", "b"]
    rig.send("volumes", {"site": "above", "month": "2026-04", "kwh": 750})
    assert may(rig, "above") == ["a"]
    assert [(e["version"], e["state"]) for e in rig.events("P", "notices", type="group-move")] == [
        (1, "made"),
        (2, "withdrawn"),
    ]


def test_mismatch_counts_the_volumes_of_all_that_the_meter_feeds(rig):
    sites = [site("top"), site("middle", group="b", parent="top"), site("low", group="b", parent="middle")]
    april(rig, sites, {"top": APRIL})
    rig.send("volumes", *({"site": own["site"], "month": "2026-04", "kwh": 240} for own in sites))
    assert may(rig, "top") == ["a"]
    rig.send("volumes", {"site": "low", "month": "2026-04", "kwh": 100})
    assert may(rig, "top") == ["b"]


@pytest.mark.parametrize(("rules", "group", "series"), [("draft-2018", "b", "a"), ("draft-2023", "a", "a")])
def test_drafts_treat_eleven_bad_days_in_their_own_ways(rig, rules, group, series):
    april(rig, [site("S", mandatory=True)], {"S": APRIL[11:]}, rules=rules)
    assert (may(rig, "S"), rig.graph("S", APRIL[-1]).series) == ([group], series)


@pytest.mark.parametrize(("start", "group"), [("2026-04", "a"), ("2026-05", "b")])
def test_amended_threshold_applies_from_its_month(rig, start, group):
    april(rig, [site("S")], {"S": APRIL[11:]}, amendments=[{"from": start, "max_bad_days": 11}])
    assert may(rig, "S") == [group]


def test_amended_limit_makes_a_loaded_site_mandatory_until_it_is_taken_back(rig):
    april(rig, [site("S", group="b", capacity_kw=100), site("B", "Q", "b")], {})
    rig.send("volumes", *({"site": name, "month": "2026-03", "kwh": 744} for name in ("S", "B")))
    settings = rig.installation.situation().settings

    def amend(*amendments):
        rig.installation.configure(settings.model_copy(update={"amendments": amendments}), "test")
        rig.drain()
        graph = rig.graph("S", "2026-05-01")
        return sum(graph.wh), rig.balance("2026-05-01").suppliers["Q"].share

    assert amend(Amendment(start="2026-05", mandatory_capacity_kw=100)) == (24_000, (1, 1))
    assert [rig.standing("S", month).group for month in ("2026-04", "2026-05")] == ["b", "a1"]
    assert amend() == (0, (1, 2))
    assert rig.standing("S", "2026-05") is None


def test_excused_day_counts_as_good(rig):
    april(rig, [site("S")], {"S": APRIL[11:]})
    rig.send("excuses", {"site": "S", "day": APRIL[0], "reason": "our own outage"})
    assert (may(rig, "S"), rig.graph("S", APRIL[-1]).series) == (["a"], "a")


def test_confirmed_return_waits_for_the_act_and_the_application(rig):
    april(rig, [site("S", group="b", demoted=True, **HOURLY)], {"S": APRIL}, group_changes="confirmed")
    assert (may(rig, "S"), rig.standing("S", "2026-05").move.state) == (["b"], "awaiting-confirmation")
    rig.send("confirmations", {"site": "S", "month": "2026-05", "act": "No 7"})
    assert may(rig, "S") == ["b"]
    rig.send("confirmations", {"site": "S", "month": "2026-05", "act": "No 7", "application": "of 30.04"})
    assert may(rig, "S") == ["a"]


def test_mandatory_is_derived_from_capacity_volume_and_export(rig):
    cases = {
        "149.9 kW": ({"capacity_kw": "149.9"}, "b"),
        "150 kW": ({"capacity_kw": 150}, "a1"),
        "household": ({"capacity_kw": 150, "category": "household"}, "b"),
        "set to no": ({"capacity_kw": 150, "mandatory": False}, "b"),
        "50,000 kWh": ({}, "b"),
        "more": ({}, "a1"),
        "exporter": ({}, "a1"),
    }
    april(rig, [site(name, group="b", **fields) for name, (fields, _) in cases.items()], {})
    rig.send(
        "volumes", *({"site": s, "month": "2026-03", "kwh": v} for s, v in (("50,000 kWh", 50000), ("more", 50001)))
    )
    rig.send("points", {"point": "X", "site": "exporter", "channels": "in+out"})
    found = {own.site: own.group for own in outlooks(rig.view, rig.installation.situation(), cases, "2026-04")}
    assert found == {name: group for name, (_, group) in cases.items()}


def test_standing_counts_the_days_so_far_and_history_gives_the_reason(rig):
    rig.start("2026-04-21T09:00", "2026-04")
    rig.send("sites", site("S"), site("R", group="b", demoted=True, **HOURLY))
    rig.send("readings", *(reading("S", day) for day in APRIL[11:20]), *(reading("R", day) for day in APRIL[3:20]))
    rig.tick()
    s, r = (next(outlooks(rig.view, rig.installation.situation(), [name], "2026-04")) for name in "SR")
    assert (s.bad_days, s.good_days_in_a_row, s.next_group, s.next_reason) == (11, 9, "b", "bad-days")
    assert (r.good_days_in_a_row, r.good_days_needed, r.next_group) == (17, 20, "b")
    rig.tick("2026-05-01T09:00")
    months = history(rig.view, rig.installation.situation(), "S", rig.view.get(DOSSIERS, "S"))
    assert [(own.group, own.reason) for own in months] == [("a", None), ("b", "bad-days")]
