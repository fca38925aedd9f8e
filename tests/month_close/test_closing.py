"""Closing a month: the dry run, agreement, the close, and what suppliers are sent."""

import fcntl
import json
from datetime import date

import pytest

from oblik.installation.errors import Refused
from oblik.month_close import orders
from oblik.month_close.dry_run import dry_run
from oblik.month_close.figures import Busy, month_figures
from oblik.month_close.finals import LINES_AN_EVENT
from oblik.tables.runs import month_run, runs_folder
from oblik_schemas.events_months import FinalSitesEvent
from tests.harness.months import MARCH, readings, settled_march, volume
from tests.harness.rig import bearer, reading, site

MONTH = "/v1/months/2026-03"
PETRO = "/v1/suppliers/PETRO/months/2026-03"


def checked(rig):
    return dry_run(rig.view, rig.installation.situation(), "2026-03")


def draft(rig, rate_limited=False):
    return month_figures(rig.view, rig.installation.situation(), "2026-03", rate_limited).run


def test_close_gives_the_grids_figures_and_tells_each_supplier_its_own(rig):
    settled_march(rig, last_resort_supplier="LAST")
    rig.send("defaults", {"supplier": "QUEEN", "from": "2026-03-31"})
    rig.send("points", {"point": "SUN", "boundary": "local_generator", "buyer": "PETRO"})
    rig.send("readings", *(reading("SUN", day, 1) for day in MARCH))
    with rig.serving() as api:
        assert api.get(f"{MONTH}/runs/1").status_code == 404
        assert api.post(f"{MONTH}/close", json={"reason": "усе гаразд"}).json() == {"month": "2026-03", "run": 1}
        rig.drain()
        grid, final = api.get(f"{MONTH}/runs/1").json(), api.get(f"{PETRO}/final").json()
        first = api.get(f"{MONTH}/runs/1/sites", params={"limit": 4}).json()
        rest = api.get(f"{MONTH}/runs/1/sites", params={"after": first["next"]}).json()
        assert "closed already" in api.post(f"{MONTH}/close").json()["detail"]
        assert api.get("/v1/months").json()["items"][0]["state"] == "closed"

    assert (grid["inflow_wh"], grid["losses_wh"], grid["loss_ratio"]) == (8_173_000, 1_430_000, "0.174966353")
    # A day of Q-A, and a 31st of Q-B.
    assert grid["takeovers"] == [{"defaulted": "QUEEN", "wh": 48_000 + 48_387}]
    assert all(h["inflow_wh"] == h["losses_wh"] + h["a_wh"] + h["a1_wh"] + h["b_wh"] for h in grid["hours"])
    assert sum(float(day["share"]) for day in grid["days"]) == pytest.approx(1, abs=1e-7)
    assert sum(float(hour["b_profile"]) for hour in grid["hours"]) == pytest.approx(1, abs=1e-6)
    assert (final["total_wh"], final["wholesale_wh"], final["reason"]) == (3_757_000, 3_014_000, "усе гаразд")
    assert [(own["supplier"], own["site"], own["taken_over"]) for own in first["items"] + rest["items"]] == [
        *[("LAST", "Q-A", True), ("LAST", "Q-B", True), ("PETRO", "P-A", False)],
        *[("PETRO", "P-B", False), ("QUEEN", "Q-A", False), ("QUEEN", "Q-B", False)],
    ]
    [event] = rig.events("PETRO", "graphs", type="final-graph")
    assert final.items() <= event.items()
    told = json.dumps(
        [rig.events("LAST", "graphs", type="final-graph"), rig.events("LAST", "sites", type="final-sites")]
    )
    assert "Q-A" in told
    # Neither other suppliers' names, nor the whole volumes of the sites that it shares with one.
    assert not any(secret in told for secret in ("PETRO", "QUEEN", "P-A", "1486000", "1500000"))


def test_supplier_reads_only_its_own_month(rig):
    settled_march(rig).close("2026-03")
    rig.close("2026-03", run=2)
    petro, queen, viewer = (
        bearer(rig.token(*own)) for own in [("supplier", "PETRO"), ("supplier", "QUEEN"), ("viewer",)]
    )
    own = [f"{PETRO}/{end}" for end in ("agreement", "agreement/sites", "final", "final/sites", "final/differences")]
    own += [f"/v1/suppliers/PETRO/graphs/2026-03-10/hours/1/{end}" for end in ("explanation", "final-explanation")]
    ends = ("dry-run", "agreements", "held", "runs", "runs/1", "runs/1/sites", "runs/2/differences")
    with rig.serving() as api:
        for path in own:
            answer = api.get(path, headers=petro)
            assert (answer.status_code, api.get(path, headers=queen).status_code) == (200, 403), path
            assert not any(secret in answer.text for secret in ("QUEEN", "Q-A", "Q-B")), path
        for path in ("/v1/months", *(f"{MONTH}/{end}" for end in ends)):
            assert [api.get(path, headers=who).status_code for who in (viewer, petro)] == [200, 403], path
        reply = {"figures": api.get(own[0]).json()["figures"], "verdict": "agreed"}
        assert [api.put(own[0], json=reply, headers=who).status_code for who in (viewer, queen)] == [403, 403]
        assert api.post(f"{MONTH}/runs", json={"reason": "x"}, headers=viewer).status_code == 403
        assert api.get("/v1/suppliers/NOBODY/months/2026-03/final").status_code == 404


def test_dry_run_lists_what_is_doubtful(rig):
    settled_march(rig, without=[("GRID", "2026-03-20")])
    assert [(own.code, own.subject) for own in checked(rig).doubts] == [
        ("boundary-substituted", "GRID"),
        ("unanswered", "PETRO"),
        ("unanswered", "QUEEN"),
    ]
    rig.send("volumes", volume("Q-A", 1000), volume("P-B", 3000, withdrawn=True))
    doubts = {own.code: own for own in checked(rig).doubts}
    assert (doubts["estimated-volumes"].examples, doubts["mismatches"].examples) == (["P-B"], ["Q-A"])
    assert doubts["loss-ratio"].text.en == "the losses are 15.79% of the inflow, against 10% last year"
    assert month_run(rig.view, "2026-03") is None


def test_missing_boundary_data_block_a_close_unless_it_is_forced(rig):
    settled_march(rig, without=[("GRID", "2026-03-01")])
    assert [(own.code, own.day) for own in checked(rig).blockers] == [("no-boundary-reading", date(2026, 3, 1))]
    with pytest.raises(Refused, match="2026-03-01 has no boundary reading"):
        orders.order_close(rig.installation, "2026-03", "me")
    with pytest.raises(Refused, match="needs a reason"):
        orders.order_close(rig.installation, "2026-03", "me", force=True)
    with pytest.raises(Refused, match="2026-04-30 has not passed its cutoff"):
        orders.order_close(rig.installation, "2026-04", "me", "early", force=True)
    orders.order_close(rig.installation, "2026-03", "me", "the meter burnt", force=True)
    rig.drain()
    assert month_run(rig.view, "2026-03").reason == "the meter burnt (forced past blockers: 1)"

    with pytest.raises(Refused, match="blocked"):
        orders.order_rerun(rig.installation, "2026-03", "me", "nothing has come")
    rig.send("readings", reading("GRID", "2026-03-01", 10))
    assert orders.order_rerun(rig.installation, "2026-03", "me", "the reading came") == 2


def test_answer_is_tied_to_the_figures_it_was_given_for(rig):
    settled_march(rig)
    petro = bearer(rig.token("supplier", "PETRO"))
    with rig.serving() as api:

        def reply(figures, verdict, **fields):
            return api.put(f"{PETRO}/agreement", json={"figures": figures, "verdict": verdict, **fields}, headers=petro)

        def states():
            return [own["state"] for own in api.get(f"{MONTH}/agreements").json()["items"]]

        offered = api.get(f"{PETRO}/agreement/sites", headers=petro).json()
        assert [(own["site"], own["wh"]) for own in offered["items"]] == [("P-A", 757_000), ("P-B", 3_000_000)]
        assert reply(offered["figures"], "objected").status_code == 409
        assert reply(offered["figures"], "objected", comment="P-B завеликий").json()["state"] == "objected"
        assert "PETRO objects: P-B завеликий" in [own.text.en for own in checked(rig).doubts]

        rig.send("volumes", volume("Q-B", 1400))
        assert states() == ["objected", "unanswered"]
        # The total stays, and the sites' volumes do not.
        rig.send("volumes", volume("P-B", 2999), volume("P-A", 758))
        assert states() == ["outdated", "unanswered"]
        assert reply(offered["figures"], "agreed").status_code == 409
        reply(api.get(f"{PETRO}/agreement", headers=petro).json()["figures"], "agreed")

        rig.close("2026-03")
        assert states() == ["agreed", "unanswered"]
        assert api.get("/v1/suppliers/PETRO/months/2026-04/agreement", headers=petro).status_code == 409
    left = {path.name for path in runs_folder(rig.view, "2026-03").glob("[!.]*")}
    assert left == {"run-1-sites.parquet", "run-1-hours"}


def test_month_is_recomputed_only_when_it_changes_and_seldom_for_a_supplier(rig):
    settled_march(rig)
    (folder := runs_folder(rig.view, "2026-03")).mkdir(parents=True)
    with (folder / ".draft.lock").open("a") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        with pytest.raises(Busy):
            draft(rig, rate_limited=True)
    first = draft(rig)
    rig.send("readings", *readings(["2026-04-02"]))
    assert draft(rig) == first

    rig.send("volumes", volume("P-B", 1))
    assert draft(rig, rate_limited=True) == first
    rig.set_clock("2026-04-02T12:09")
    second = draft(rig, rate_limited=True)
    assert sum(second.suppliers["PETRO"].b) == 1000

    rig.send("readings", reading("GRID", "2026-03-05", 11))
    assert sum(draft(rig).inflow) == sum(second.inflow) + 24_000


def test_supplier_sees_the_consumer_of_its_own_days(rig):
    settled_march(rig)
    old = site("FLAT", "PETRO", "b", consumer="Перший", to="2026-03-15")
    rig.send("sites", old, site("FLAT", "QUEEN", "b", consumer="Другий", **{"from": "2026-03-16"}))
    volumes = month_figures(rig.view, rig.installation.situation(), "2026-03").site_volumes(None, 0, 10, "FLAT")
    assert [(own.supplier, own.consumer) for own in volumes] == [("PETRO", "Перший"), ("QUEEN", "Другий")]


def test_largest_batch_of_volumes_is_under_a_megabyte():
    stretch = {"series": "a1", "first_day": "2026-03-01", "last_day": "2026-03-31", "estimated": False, "shared": False}
    stretches = [stretch | {"wh": {"𝔸" * 64: -(10**14)}}] * LINES_AN_EVENT
    event = FinalSitesEvent(supplier="𝔸" * 64, month="2026-03", run=1, batch=1, stretches=stretches)
    assert len(event.model_dump_json().encode()) < 10**6
