"""Looking ahead: a re-run's preview, and the dry run of a month that has not ended."""

from oblik.month_close.dry_run import dry_run
from tests.harness.months import readings, settled_march, volume
from tests.harness.rig import days, reading, site

MONTH = "/v1/months/2026-03"


def everything_stored(rig):
    client = rig.installation.store.client
    files = {path: path.stat().st_mtime_ns for path in rig.installation.store.config.data.rglob("*") if path.is_file()}
    return {key: client.dump(key) for key in client.keys("oblik:{*") + client.keys("oblik.*")}, files


def test_preview_is_what_the_rerun_gives_and_stores_nothing(rig):
    settled_march(rig)
    with rig.serving() as api:
        assert api.get(f"{MONTH}/preview").json()["code"] == "rerun-not-closed"
        rig.close("2026-03")
        assert api.get(f"{MONTH}/preview").json()["suppliers"] == []
        rig.send("readings", reading("GRID", "2026-03-10", 12), reading("Q-A", "2026-03-11", 2.5))
        rig.send("volumes", volume("Q-B", 1550))
        rig.send("switches", {"site": "P-A", "from": "2026-03-31", "supplier": "NEW"})
        rig.send("sites", site("FORGOTTEN", "QUEEN"))
        rig.send("readings", reading("FORGOTTEN", "2026-03-02", 1))

        before = everything_stored(rig)
        preview = api.get(f"{MONTH}/preview").json()
        assert everything_stored(rig) == before
        assert (preview["inflow_wh"], len(preview["suppliers"])) == (48_000, 3)
        rig.close("2026-03", 2)
        assert api.get(f"{MONTH}/runs/2/differences").json() == preview


def test_dry_run_in_mid_month_covers_the_settled_days_only(rig):
    """An hour has 10 kWh of inflow and 3 of group a. Group b took 144 kWh a day in February, so 1 an hour is lost."""
    rig.start("2026-03-11T14:00")
    rig.send("sites", site("P-A", "PETRO"), site("Q-A", "QUEEN"), site("Q-B", "QUEEN", "b"))
    rig.send("coefficients", {"period": "2026-03", "coefficient": "0.1"})
    rig.send("volumes", volume("Q-B", 144 * 28, "2026-02"))
    rig.send("readings", *readings(days("2026-03-01", "2026-03-10")), reading("GRID", "2026-03-11", [10] * 13))
    rig.tick()
    trial = dry_run(rig.view, rig.installation.situation(), "2026-03")
    assert (trial.settled_days, trial.totals.inflow_wh, trial.totals.losses_wh) == (10, 2_400_000, 240_000)
    assert (trial.blockers, trial.doubts) == ([], [])


def test_objection_is_listed_with_its_month_while_it_stands(rig):
    def objections():
        return [found["text"]["en"] for found in api.get("/v1/months").json()["items"][0]["objections"]]

    settled_march(rig)
    with rig.serving() as api:
        route = "/v1/suppliers/QUEEN/months/2026-03/agreement"
        api.put(route, json={"figures": api.get(route).json()["figures"], "verdict": "objected", "comment": "Q-B"})
        assert objections() == ["QUEEN objects: Q-B"]
        rig.close("2026-03")
        assert objections() == ["QUEEN objects: Q-B"]
        rig.send("volumes", volume("Q-B", 1400))
        rig.close("2026-03", 2)
        assert objections() == []
