"""Explanations, a supplier's own check, and the commands of a month."""

import json
import random
from datetime import date

import pytest
from typer.testing import CliRunner

from oblik.explain.hour import NothingToExplain, explain
from oblik.runtime.buses.bus import Outgoing
from oblik.runtime.buses.kafka_bus import KafkaBus
from oblik.runtime.config import Config
from oblik.verify.events import verify
from oblik.verify.sources import UnreadableEvents, from_api
from oblik_cli.main import app
from tests.harness.months import settled_march, volume
from tests.harness.rig import bearer, reading, site

TENTH = date(2026, 3, 10)


@pytest.fixture
def oblik(rig):
    """The command, on the rig's installation."""
    config = rig.installation.store.config

    def run(*arguments):
        environment = {"OBLIK_DATA": str(config.data), "OBLIK_REDIS": config.redis_url}
        return CliRunner().invoke(app, [str(own) for own in arguments], env=environment, catch_exceptions=False)

    return run


def values(explanation):
    return {own.code: own.value for own in [*explanation.inputs, *explanation.steps]}


def sent(rig):
    """PETRO's events after a close and a re-run, with a site in a1 and one that it shares with QUEEN."""
    settled_march(rig).send("sites", site("P-A1", "PETRO", "a1"))
    rig.send("switches", {"site": "Q-A", "from": "2026-03-20", "supplier": "PETRO"})
    rig.send("volumes", volume("P-A1", 100), volume("Q-A", 1501))
    rig.close("2026-03")
    rig.send("readings", reading("P-A", "2026-03-10", 1.5))
    rig.close("2026-03", run=2)
    return rig.events("PETRO", "graphs") + rig.events("PETRO", "sites")


def differences(events):
    return [f"{own.subject}: {own.cause}" for own in verify(("here", event) for event in events).differences]


def test_explanation_shows_the_steps_the_substitutes_and_what_changed(rig):
    settled_march(rig)
    first = explain(rig.view, "PETRO", TENTH, 1)
    wanted = {"inflow": 10_000, "computed_losses": 1000, "residual": 6000, "share": "2/3", "b": 4000, "total": 5000}
    assert wanted.items() <= values(first).items()
    assert [(own.site, own.method, own.wh) for own in first.substituted] == [("P-A", "like-days", 1000)]
    assert next(step for step in first.steps if step.code == "residual").worked == "max(0, 10000 − 1000 − 3000 − 0)"

    rig.send("readings", reading("P-A", "2026-03-10", 4, received_at="2026-04-01T10:00:00+03:00"))
    second = explain(rig.view, "PETRO", TENTH, 1)
    assert (second.previous_version, second.cause) == (first.version, "late-reading")
    changes = {own.code: (own.before, own.after) for own in second.changes}
    assert (changes["a"], changes["b"], "inflow" in changes) == ((1000, 4000), (4000, 2000), False)
    assert [(own.wh, own.replaced_by_wh) for own in second.substituted] == [(1000, 4000)]
    assert explain(rig.view, "PETRO", TENTH, 1, first.version).steps == first.steps
    assert explain(rig.view, "QUEEN", TENTH, 1).substituted == []

    rig.close("2026-03")
    rig.send("volumes", volume("P-A", 815 + 8.15))
    rig.close("2026-03", run=2)
    final = explain(rig.view, "PETRO", TENTH, 1, final=True)
    assert {"a_daily": 4000, "a_adjustment": 40, "a": 4040}.items() <= values(final).items()
    assert (final.version, final.previous_version, "profile" in {own.code for own in final.changes}) == (2, 1, False)
    assert all(own.text.uk != own.text.en for own in [*final.inputs, *final.steps, *second.inputs, *second.steps])
    for wrong in [
        ("PETRO", date(2026, 3, 29), 24),
        ("NOBODY", TENTH, 1),
        ("PETRO", TENTH, 1, 99),
        ("PETRO", TENTH, 1, 3, True),
    ]:
        with pytest.raises(NothingToExplain):
            explain(rig.view, *wrong)


def latest(events, kind, **fields):
    return [event for event in events if event["type"] == kind and fields.items() <= event.items()][-1]


def stretch(events, series, shared=False):
    stretches = latest(events, "final-sites")["stretches"]
    return next(own for own in stretches if (own["series"], own["shared"]) == (series, shared))["wh"]


def move(hours, *names, wh=1000):
    """From one hour to the next, in all these columns, so that every sum still holds."""
    for name in names:
        hours[-2][name] += wh
        hours[-1][name] -= wh


def without(events, **fields):
    events[:] = [event for event in events if not fields.items() <= event.items()]


def day_of(events):
    return latest(events, "graph", day="2026-03-10")


def hours_of(events):
    return latest(events, "final-graph")["hours"]


TAMPERING = {
    "2026-03-10: a in 2026-03-10 hour 23": lambda e: move(day_of(e)["hours"], "a_wh", "total_wh", "wholesale_wh", wh=1),
    "2026-03-10: b in": lambda e: move(day_of(e)["hours"], "b_wh", "total_wh", "wholesale_wh"),
    "2026-03-10: wholesale in": lambda e: move(day_of(e)["hours"], "wholesale_wh"),
    "2026-03-10: the share is 1/2": lambda e: day_of(e).update(share={"numerator": 1, "denominator": 2}),
    "2026-03-10: the share or": lambda e: day_of(e)["share"].update(denominator=0),
    "2026-03-10: the hours are not": lambda e: day_of(e)["hours"].pop(),
    "two different contents": lambda e: e.append(day_of(e) | {"total_wh": 1}),
    "2026-03-10: a in 2026-03-10 hour 1 ": lambda e: e.remove(latest(e, "site-graphs", day="2026-03-10")),
    "2026-03-10: its sites' graphs": lambda e: [
        e.remove(g) for g in e[:] if g["type"] == "graph" and g["day"] == "2026-03-10"
    ],
    "2026-03-10: a share was announced": lambda e: without(e, day="2026-03-10"),
    "2026-03-01: the month's run has": lambda e: (without(e, day="2026-03-01"), without(e, type="share")),
    "2026-03-10: the site P-A was supplied": lambda e: (without(e, day="2026-03-10"), without(e, month="2026-03")),
    "2026-03: its graphs have a share": lambda e: without(e, type="share"),
    "run 2: a in": lambda e: move(hours_of(e), "a_wh", "total_wh", wh=1),
    "run 2: a1 in": lambda e: stretch(e, "a1").update({"P-A1": 100_001}),
    "run 2: b in": lambda e: stretch(e, "b").update({"P-B": 3_001_000}),
    "run 2: shared_a in": lambda e: move(hours_of(e), "a_wh", "shared_a_wh", "total_wh", wh=10),
    "run 2: the month's shared_a_wh": lambda e: (own := stretch(e, "a", True)).update({"Q-A": own["Q-A"] + 1}),
    "run 2: the change of a": lambda e: latest(e, "final-graph")["differences"].pop(),
    "run 2: there are volumes in a1": lambda e: move(hours_of(e), "profile_weight"),
    "run 2: of its 1 batches": lambda e: e.remove(latest(e, "final-sites")),
    "run 2: its volumes are here": lambda e: e.remove(latest(e, "final-graph")),
    "run 2: it holds a number too large": lambda e: stretch(e, "a").update({"P-A": 10**30}),
}


def test_supplier_recomputes_its_graphs_and_catches_tampering(rig, oblik, tmp_path):
    events = sent(rig)
    repeated = events * 2 + rig.events("PETRO", "notices")
    random.Random(1).shuffle(repeated)
    assert differences(repeated) == []
    text = json.dumps(events)
    for wanted, tamper in TAMPERING.items():
        tamper(changed := json.loads(text))
        assert any(wanted in line for line in differences(changed)), wanted

    token = rig.token("supplier", "PETRO")
    with rig.serving() as api:
        api.headers.update(bearer(token))
        verdict = verify(from_api(api, "PETRO"))
        assert (verdict.months, verdict.differences) == (1, [])
        with pytest.raises(UnreadableEvents, match="403"):
            verify(from_api(api, "QUEEN"))

    def by_command(*lines):
        (path := tmp_path / "events.jsonl").write_text("".join(f"{line}\n" for line in lines))
        answer = oblik("verify", path)
        return answer.exit_code, answer.output

    assert by_command(*map(json.dumps, events))[0] == 0
    day_of(events)["total_wh"] += 1
    assert by_command(*map(json.dumps, events))[0] == 1
    others = [json.dumps(own) for own in (events[0], rig.events("QUEEN", "graphs")[0])]
    faults = {
        "line 1: not JSON": ["{"],
        "no graph among": [],
        "line 1: supplier": ['{"type": "graph"}'],
        "one supplier": others,
    }
    for cause, lines in faults.items():
        status, output = by_command(*lines)
        assert (status, cause in output) == (2, True), output


@pytest.mark.kafka
def test_supplier_verifies_from_kafka(rig, oblik, kafka_address):
    bus = KafkaBus(Config(kafka=kafka_address))
    feeds = {"site-graphs": "sites", "final-sites": "sites"}
    bus.append(
        [
            Outgoing(f"oblik.verify.supplier.PETRO.{feeds.get(own['type'], 'graphs')}", 0, "", json.dumps(own).encode())
            for own in sent(rig)
        ]
    )
    bus.close()
    answer = oblik("verify", "--kafka", kafka_address, "--area", "verify", "--supplier", "PETRO")
    assert (answer.exit_code, "closed months: 1; differences: 0" in answer.output) == (0, True), answer.output


def test_operator_closes_and_reruns_a_month_by_command(rig, oblik):
    settled_march(rig, without=[("GRID", "2026-03-01")])
    blocked = oblik("month", "check", "2026-03")
    assert (blocked.exit_code, "Blocked: 2026-03-01 has no boundary reading" in blocked.output) == (1, True)
    assert [
        oblik("month", *own).exit_code for own in [("close", "2026-03"), ("show", "2026-03"), ("check", "March")]
    ] == [2] * 3
    with rig.serving():
        closed = oblik("month", "close", "2026-03", "--force", "--reason", "the meter burnt")
        assert "2026-03, run 1" in closed.output
        rig.send("readings", reading("GRID", "2026-03-01", 10))
        assert "GRID" in oblik("month", "held", "2026-03").output
        assert "inflow 240 kWh, losses 240 kWh" in oblik("month", "rerun", "2026-03", "--reason", "it came").output
    assert oblik("month", "list").output.splitlines()[1].split() == ["2026-03", "closed", "2", "0"]
    assert json.loads(oblik("month", "diff", "2026-03", "--json").output)["inflow_wh"] == 240_000
    assert json.loads(oblik("month", "show", "2026-03", "--run", "1", "--json").output)["inflow_wh"] == 7_190_000
    assert oblik("month", "answers", "2026-03").output.splitlines()[1].split() == ["PETRO", "unanswered"]
    assert "Залишковий графік [5.6" in oblik("explain", "PETRO", TENTH, 1, "--language", "uk").output
    assert "Final, run 1: the meter burnt" in oblik("explain", "PETRO", TENTH, 1, "--run", 1).output
