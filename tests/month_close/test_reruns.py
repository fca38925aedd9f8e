"""A closed month is frozen and archived, and only a re-run changes it."""

from oblik.month_close.dry_run import dry_run
from oblik.queries.waiting import held
from oblik.runtime.tables import TABLES
from oblik.tables.runs import month_run
from tests.harness.months import APRIL, readings, settled_march, verified, volume
from tests.harness.rig import reading, site

MONTH = "/v1/months/2026-03"
LATE = "2026-04-01T10:00:00+03:00"
READ = [
    "/v1/balances?from=2026-03-01&to=2026-03-31",
    "/v1/balances/2026-03-10/versions",
    "/v1/suppliers/PETRO/graphs?from=2026-03-01&to=2026-03-31",
    *(f"/v1/suppliers/PETRO/graphs/2026-03-10{end}" for end in ("/versions", "/sites", "/substitutions")),
    "/v1/suppliers/QUEEN/graphs/2026-03-11/hours/3/explanation",
    "/v1/suppliers/PETRO/shares/2026-03",
    "/v1/suppliers/PETRO/months/2026-03/agreement/sites",
    "/v1/sites/Q-A/graphs/2026-03-11",
    "/v1/points/Q-A/readings/2026-03-11",
    f"{MONTH}/alerts",
    f"{MONTH}/inputs",
]


def totals(rig, month="2026-03", run=None):
    return {supplier: sum(own.total) for supplier, own in month_run(rig.view, month, run).suppliers.items()}


def doubts(rig, month):
    return [(own.code, own.subject) for own in dry_run(rig.view, rig.installation.situation(), month).doubts]


def close_april(rig):
    rig.set_clock("2026-05-02T12:00")
    rig.send("readings", *readings(APRIL))
    rig.tick()
    rig.close("2026-04")


def in_redis(rig, month):
    """The archived tables that still have a bucket of the month in memory."""
    client = rig.installation.store.client
    return {table.name for table in TABLES if table.scope and client.keys(f"*:{table.service}:*:{table.name}:{month}*")}


def test_later_facts_are_held_until_a_rerun_applies_them(rig):
    settled_march(rig)
    rig.send("sites", site("BIG", "QUEEN", capacity_kw=1))
    rig.send("readings", *(reading("BIG", f"2026-03-{n:02}", 4 if n == 2 else 0) for n in range(1, 32)))
    rig.close("2026-03")
    frozen = [rig.balance(day) for day in ("2026-03-02", "2026-03-10", "2026-03-31")]

    rig.send("readings", reading("P-A", "2026-03-10", 1.5))
    rig.send("volumes", volume("Q-B", 1550))
    rig.send("switches", {"site": "P-B", "from": "2026-03-31", "supplier": "NEW"})
    rig.send("coefficients", {"period": "2026-03-31", "coefficient": "1.5"})
    rig.send("acceptances", {"point": "BIG", "day": "2026-03-02", "reason": "перевірено"})

    assert [rig.balance(day) for day in ("2026-03-02", "2026-03-10", "2026-03-31")] == frozen
    with rig.serving() as api:
        kinds = [fact["kind"] for fact in api.get(f"{MONTH}/held").json()["items"]]
        assert kinds == ["acceptances", "coefficients", "readings", "switches", "volumes"]
        assert api.post(f"{MONTH}/runs", json={"reason": " "}).status_code == 422
        assert api.post(f"{MONTH}/runs", json={"reason": "акт 7", "run": 2}).status_code == 202
        rig.drain()
        assert api.post(f"{MONTH}/runs", json={"reason": "акт 7", "run": 2}).status_code == 409
        moved = api.get(f"{MONTH}/runs/2/differences").json()
        assert [(own["run"], own["reason"]) for own in api.get(f"{MONTH}/runs").json()["items"]] == [
            (1, ""),
            (2, "акт 7"),
        ]

    assert held(rig.view, "2026-03") == []
    assert totals(rig, run=1) == {"PETRO": 3_757_000, "QUEEN": 2_986_000}
    changes = {"NEW": 97_000, "PETRO": -97_000, "QUEEN": 50_000 + 96_000}
    assert {own["supplier"]: own["total_wh"] for own in moved["suppliers"]} == changes
    assert moved["losses_wh"] == -146_000
    assert rig.graph("P-A", "2026-03-10").wh == [1500] * 24
    assert rig.balance("2026-03-31").computed_losses == [1500] * 24
    for supplier, change in changes.items():
        [event] = rig.events(supplier, "graphs", type="final-graph", run=2)
        assert sum(hour["total_wh"] for hour in event["differences"]) == change
        assert verified(rig, supplier).differences == []


def test_supplier_that_drops_out_in_a_rerun_is_told_that_its_month_is_empty(rig):
    settled_march(rig).close("2026-03")
    rig.send("sites", site("Q-A", "PETRO"), site("Q-B", "PETRO", "b"))
    rig.close("2026-03", run=2)
    [event] = rig.events("QUEEN", "graphs", type="final-graph", run=2)
    assert (event["total_wh"], sum(hour["total_wh"] for hour in event["differences"])) == (0, -2_986_000)
    assert verified(rig, "QUEEN").differences == []


def test_rerun_leaves_the_next_closed_month_frozen_until_its_own(rig):
    settled_march(rig).close("2026-03")
    close_april(rig)
    april = rig.balance("2026-04-15"), month_run(rig.view, "2026-04")
    # April has no volumes, so its group b is estimated from March's.
    rig.send("volumes", volume("P-B", 3100))
    rig.close("2026-03", run=2)

    assert totals(rig)["PETRO"] == 3_857_000
    assert (rig.balance("2026-04-15"), month_run(rig.view, "2026-04")) == april
    assert in_redis(rig, "2026-03") == set()
    assert ("earlier-rerun", "2026-03") in doubts(rig, "2026-04")
    rig.close("2026-04", run=2)
    assert ("earlier-rerun", "2026-03") not in doubts(rig, "2026-04")
    assert totals(rig, "2026-04")["PETRO"] == 720_000 + 3_000_000


def test_closed_month_leaves_redis_and_reads_the_same(rig):
    settled_march(rig, without=[("Q-A", "2026-03-11")]).send(
        "readings", reading("Q-A", "2026-03-11", 3, received_at=LATE)
    )
    assert {"graphs", "earlier-graphs", "in", "balances", "versions", "standings"} <= in_redis(rig, "2026-03")
    with rig.serving() as api:

        def read():
            return {path: api.get(path).raise_for_status().json() for path in READ}

        before = read()
        rig.close("2026-03")
        assert in_redis(rig, "2026-03") <= {table.name for table in TABLES if table.lagging}
        assert read() == before
        close_april(rig)
        assert in_redis(rig, "2026-03") == set()
        assert read() == before
        rig.close("2026-03", run=2)
        assert read() == before


def test_hourly_site_that_is_registered_after_the_close_has_no_part_in_group_b(rig):
    settled_march(rig).close("2026-03")
    rig.send("sites", site("FORGOTTEN", "QUEEN"))
    rig.send("volumes", volume("FORGOTTEN", 4500, "2026-01"))
    rig.close("2026-03", run=2)
    assert rig.balance("2026-03-05").suppliers["QUEEN"].share == (1, 3)
