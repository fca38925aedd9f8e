"""The forecast in the running stack, and from a folder."""

import csv
from datetime import date

import pytest

from oblik.forecast import making, outages
from oblik.forecast.history import PastDays
from oblik.operations.rebuild import rebuild
from oblik.runtime.store import Store
from oblik.runtime.worker import failure_causes
from oblik.tables.forecasts import grid_forecast, supplier_forecast
from oblik.tables.graphs import GRAPHS
from oblik.tables.registry import DOSSIERS, STANDINGS
from oblik_cli.stack.folder_forecast import forecast_folder
from oblik_cli.stack.wiring import workers
from tests.harness.rig import bearer, days, reading, site


def grid(rig, through, now):
    """Each hour: inflow 1000, losses 100, P's sites 100 and 50, Q's 200; b is 550, of which P has a fifth."""
    # No report falls due, so the tests stay quick.
    rig.start(now, duties_from="2027-01-01")
    rig.send("sites", site("P1"), site("P2"), site("Q1", "Q"), site("PB", "P", "b"), site("QB", "Q", "b"))
    months = ("2026-01", "2026-02")
    volumes = (("PB", 1000), ("QB", 4000))
    rig.send("volumes", *({"site": name, "month": month, "kwh": kwh} for name, kwh in volumes for month in months))
    rig.send("coefficients", *({"period": month, "coefficient": "0.1"} for month in ("2026-03", "2026-04")))
    loads = {"GRID": 1000, "P1": 100, "P2": 50, "Q1": 200}
    rig.send(
        "readings", *(reading(name, day, kwh) for name, kwh in loads.items() for day in days("2026-03-01", through))
    )
    return rig


def first_hour(rig, supplier, day):
    hour = supplier_forecast(rig.view, supplier, date.fromisoformat(day)).hours[0]
    return hour.a_wh // 1000, hour.b_wh // 1000


def test_each_supplier_is_told_its_own_once_and_nothing_later_changes_it(rig, monkeypatch):
    grid(rig, "2026-03-15", "2026-03-16T08:00").tick("2026-03-16T08:31", duties=True)
    (event,) = rig.events("P", "graphs", type="forecast")
    assert (event["supplier"], event["day"], event["method"], event["late"]) == ("P", "2026-03-17", "blend", False)
    assert {(hour["a_wh"], hour["b_wh"], hour["total_wh"]) for hour in event["hours"]} == {(150_000, 110_000, 260_000)}
    whole = grid_forecast(rig.view, date(2026, 3, 17))
    assert (whole.hours[0].inflow_wh, whole.hours[0].losses_wh) == (1_000_000, 100_000)

    rig.send("readings", reading("P1", "2026-03-15", 900, received_at="2026-03-16T08:31+02:00"))
    rig.send("coefficients", {"period": "2026-03", "coefficient": "0.2"})
    rig.send("switches", {"site": "P2", "from": "2026-03-17", "supplier": "Q"})
    rig.tick("2026-03-16T10:00", duties=True)
    assert rig.events("P", "graphs", type="forecast") == [event]

    rebuild(rig.installation, workers())
    assert grid_forecast(rig.view, date(2026, 3, 17)) == whole
    # As a release with another method would.
    monkeypatch.setattr(making, "expected", lambda history, types: 2 * history[-1])
    rebuild(rig.installation, workers())
    assert first_hour(rig, "P", "2026-03-17") == (150, 110)
    assert rig.events("P", "graphs", type="forecast") == [event]


def test_supplier_reads_only_its_own_as_json_and_as_a_table(rig):
    grid(rig, "2026-03-02", "2026-03-03T09:00").tick(duties=True)
    headers = bearer(rig.token("supplier", "P"))
    with rig.serving() as http:
        (item,) = http.get("/v1/suppliers/P/forecasts", headers=headers).json()["items"]
        assert (item["day"], item["method"], item["late"]) == ("2026-03-04", "recent-day", True)
        table = http.get("/v1/suppliers/P/forecasts?format=csv&step=day", headers=headers).text
        assert float(next(csv.DictReader(table.splitlines()))["total_kwh"]) == 24 * 260
        assert http.get("/v1/suppliers/Q/forecasts", headers=headers).status_code == 403
        assert http.get("/v1/forecasts", headers=headers).status_code == 403
        assert http.get("/v1/forecasts").json()["items"][0]["hours"][0]["inflow_wh"] == 1_000_000


def test_it_follows_switches_new_sites_and_a_day_of_23_hours(rig):
    grid(rig, "2026-03-27", "2026-03-28T08:00")
    rig.send("switches", {"site": "P2", "from": "2026-03-29", "supplier": "Q"})
    rig.send("sites", site("NEW", "R", **{"from": "2026-03-27"}), site("NEXT", "R", **{"from": "2026-03-29"}))
    rig.send("readings", reading("NEW", "2026-03-27", 9))
    rig.tick("2026-03-28T08:31", duties=True)
    assert [first_hour(rig, supplier, "2026-03-29")[0] for supplier in "PQR"] == [100, 250, 9]
    forecast = supplier_forecast(rig.view, "R", date(2026, 3, 29))
    assert (len(forecast.hours), forecast.sites_without_history) == (23, 1)


def test_it_follows_next_months_groups_and_shares(rig):
    grid(rig, "2026-03-30", "2026-03-31T08:00")
    rig.send("sites", site("QB", "Q", "b", hourly_from="2026-03-10"))
    rig.send("readings", *(reading("QB", day, 400) for day in days("2026-03-10", "2026-03-30")))
    rig.tick("2026-03-31T08:31", duties=True)
    assert [first_hour(rig, supplier, "2026-04-01") for supplier in "PQ"] == [(150, 150), (600, 0)]


def test_past_outages_are_filled_in_and_planned_ones_taken_off(rig):
    grid(rig, "2026-03-02", "2026-03-03T08:00")
    rig.send("sites", site("P1", queue="1.1"))
    cuts = (("2026-03-02T00:00", "2026-03-02T01:00"), ("2026-03-04T01:00", "2026-03-04T01:30"))
    rig.send("outages", *({"queue": "1.1", "start": start, "end": end} for start, end in cuts))
    rig.send("readings", reading("P1", "2026-03-02", [0] + [100] * 23))
    rig.tick("2026-03-03T08:31", duties=True)
    hours = supplier_forecast(rig.view, "P", date(2026, 3, 4)).hours
    assert [hour.a_wh for hour in hours[:3]] == [150_000, 100_000, 150_000]


def test_last_resort_takes_over_the_forecast_of_a_supplier_in_default(rig):
    rig.start("2026-03-03T08:00", duties_from="2027-01-01", last_resort_supplier="L")
    rig.send("sites", site("P1"))
    rig.send("defaults", {"supplier": "P", "from": "2026-03-04"})
    rig.send("readings", *(reading(name, day, 7) for name in ("GRID", "P1") for day in ("2026-03-01", "2026-03-02")))
    rig.tick("2026-03-03T08:31", duties=True)
    assert first_hour(rig, "L", "2026-03-04") == (7, 0)
    assert supplier_forecast(rig.view, "P", date(2026, 3, 4)) is None


def test_forecast_that_fails_holds_up_nothing(rig, monkeypatch):
    monkeypatch.setattr(making, "expected", lambda history, types: 1 / 0)
    grid(rig, "2026-03-02", "2026-03-03T09:00").tick(duties=True)
    assert (rig.balance("2026-03-02").status, failure_causes(rig.view)) == ("operational", [])
    assert grid_forecast(rig.view, date(2026, 3, 4)) is None


def folder_forecast(folder, **more):
    """The forecast of 27 October 2024, a day of 25 hours. The cutoff of the 25th is at 08:30 on the 26th."""
    hours = ",".join(f"h{hour}" for hour in range(1, 25))
    files = {
        "settings.toml": ['operator = "OP"', 'name = "Оператор"', 'first_month = "2024-10"'],
        "sites.csv": ["site,supplier,group", "A,P,a", "B,P,b", "C,Q,b"],
        "points.csv": ["point,boundary", "GRID,transmission"],
        "volumes.csv": ["site,month,kwh", "B,2024-08,100", "C,2024-08,100"],
        "coefficients.csv": ["period,coefficient", "2024-10,0.1"],
        "readings.csv": [f"point,day,received_at,{hours}"],
    }
    for day in days("2024-10-01", "2024-10-25"):
        files["readings.csv"] += [f"GRID,{day},{',100' * 24}", f"A,{day},{',10' * 24}"]
    folder.mkdir()
    for name, lines in files.items():
        (folder / name).write_text("\n".join([*lines, *more.get(name.partition(".")[0], ())]), "utf-8")
    made = forecast_folder(folder, date(2024, 10, 27), date(2024, 10, 27), folder / "out", lambda doing: None)
    assert made.rejected == []
    with (folder / "out/forecast.csv").open(encoding="utf-8-sig") as file:
        return {(row["series"], row["supplier"]): float(row["kwh"]) for row in csv.DictReader(file)}


@pytest.mark.parametrize(("received", "known"), [("08:30:00", True), ("08:30:01", False)])
def test_folder_is_forecast_from_what_was_known_at_the_cutoff_and_nothing_else(tmp_path, received, known):
    found = folder_forecast(
        tmp_path / "folder",
        readings=[f"A,2024-10-25,2024-10-26T{received}{',20' * 24}", f"A,2024-10-26,{',77' * 24}"],
        volumes=["B,2024-10,999999"],
        coefficients=["2024-10-27,1.5"],
    )
    unchanged = {("inflow", ""): 100, ("losses", ""): 10, ("a", "P"): 10, ("b", "P"): 40, ("b", "Q"): 40}
    unchanged |= {(name, party): kwh for party, kwh in (("P", 50), ("Q", 40)) for name in ("total", "low", "high")}
    assert (found == {series: 25 * kwh for series, kwh in unchanged.items()}) != known


def test_it_reads_no_site_that_stays_in_its_graph(rig, monkeypatch):
    grid(rig, "2026-03-30", "2026-03-31T08:00").tick()
    rig.send("switches", {"site": "P2", "from": "2026-04-01", "supplier": "Q"})
    rig.tick("2026-03-31T08:31")
    read = set()
    for name in ("fetch", "fetch_all"):
        real = getattr(Store, name)

        def noting(store, table, bucket, partition, *keys, real=real):
            if table in (DOSSIERS, STANDINGS, GRAPHS):
                read.update(*keys or [["every site"]])
            return real(store, table, bucket, partition, *keys)

        monkeypatch.setattr(Store, name, noting)
    made = making.make_forecasts(PastDays(rig.view), rig.installation.situation(), date(2026, 4, 1))
    assert [(forecast.supplier, forecast.hours[0].a_wh) for forecast in made.suppliers] == [
        ("P", 100_000),
        ("Q", 250_000),
    ]
    assert read == {"P2"}


def test_a_sample_of_a_large_grids_sites_gives_each_queues_part(rig, monkeypatch):
    monkeypatch.setattr(outages, "_MOST_SITES", 20)
    grid(rig, "2026-03-02", "2026-03-03T08:00")
    names = [f"R{number}" for number in range(60)]
    rig.send("sites", *(site(name, "R", queue="1.1") for name in names))
    rig.send("readings", *(reading(name, day) for name in names for day in ("2026-03-01", "2026-03-02")))
    rig.send("outages", {"queue": "1.1", "start": "2026-03-04T01:00", "end": "2026-03-04T01:30"})
    rig.tick("2026-03-03T08:31", duties=True)
    hours = supplier_forecast(rig.view, "R", date(2026, 3, 4)).hours
    assert [hour.a_wh for hour in hours[:3]] == [60_000, 30_000, 60_000]
