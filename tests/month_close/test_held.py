"""A held fact shows what the run used, and what a re-run would use."""

from oblik.queries.waiting import held
from tests.harness.months import settled_march, volume
from tests.harness.rig import reading, site


def changes(rig):
    return {(fact.kind, fact.subject): (fact.old, fact.new) for fact in held(rig.view, "2026-03")}


def test_every_kind_shows_its_old_and_new_values(rig):
    settled_march(rig, last_resort_supplier="LAST").close("2026-03")
    rig.send("readings", reading("Q-A", "2026-03-11", [2.5] + [None] * 23), reading("P-A", "2026-03-10", 1))
    rig.send("volumes", volume("Q-B", 1550))
    rig.send("volumes", volume("Q-B", 1560))
    rig.send("sites", site("P-A", "PETRO", capacity_kw=5))
    rig.send("switches", {"site": "P-B", "from": "2026-03-31", "supplier": "NEW"})
    rig.send("points", {"point": "M2", "site": "Q-A", "from": "2026-03-20"})
    rig.send("excuses", {"site": "P-A", "day": "2026-03-10", "reason": "аварія"})
    rig.send("confirmations", {"site": "P-A", "month": "2026-03", "act": "7"})
    rig.send("acceptances", {"point": "Q-A", "day": "2026-03-02", "reason": "перевірено"})
    rig.send("coefficients", {"period": "2026-03", "coefficient": "0.12"})
    rig.send("defaults", {"supplier": "QUEEN", "from": "2026-03-30"})
    rig.send("declarations", {"supplier": "PETRO", "month": "2026-03", "group_b_kwh": 9, "registered_on": "2026-03-05"})
    rig.send("incentive", *({"year": 2026, "hour": hour, "coefficient": "0.04"} for hour in range(1, 25)))

    found = changes(rig)
    old, new = found.pop(("incentive", "2026"))
    assert (old, new[0], len(new)) == ([], {"hour": "1", "coefficient": "0.04"}, 24)
    assert found == {
        ("readings", "Q-A"): (
            [{"direction": "in", "kwh": "48", "hours": " ".join(["2"] * 24)}],
            [{"direction": "in", "kwh": "48.5", "hours": " ".join(["2.5"] + ["2"] * 23)}],
        ),
        ("readings", "P-A"): ([], [{"direction": "in", "kwh": "24", "hours": " ".join(["1"] * 24)}]),
        ("volumes", "Q-B"): ([{"month": "2026-03", "kwh": "1500"}], [{"month": "2026-03", "kwh": "1560"}]),
        ("sites", "P-A"): (
            [{"supplier": "PETRO", "group": "a"}],
            [{"supplier": "PETRO", "group": "a", "capacity_kw": "5"}],
        ),
        ("switches", "P-B"): ([], [{"from": "2026-03-31", "supplier": "NEW"}]),
        ("points", "M2"): ([], [{"site": "Q-A", "from": "2026-03-20"}]),
        ("excuses", "P-A"): ([], [{"day": "2026-03-10", "reason": "аварія"}]),
        ("confirmations", "P-A"): ([], [{"month": "2026-03", "act": "7"}]),
        ("acceptances", "Q-A"): ([], [{"direction": "in", "what": "value", "accepted": "2026-04-02 12:00"}]),
        ("coefficients", "2026-03"): ([{"coefficient": "0.1"}], [{"coefficient": "0.12"}]),
        ("defaults", "QUEEN"): ([], [{"supplier": "QUEEN", "from": "2026-03-30"}]),
        ("declarations", "PETRO"): ([], [{"supplier": "PETRO", "registered_on": "2026-03-05", "group_b_kwh": "9"}]),
    }


def test_change_that_is_put_back_is_no_longer_held(rig):
    settled_march(rig).close("2026-03")
    rig.send("volumes", volume("Q-B", 1550))
    assert len(changes(rig)) == 1
    rig.send("volumes", volume("Q-B", 1500))
    assert changes(rig) == {}
