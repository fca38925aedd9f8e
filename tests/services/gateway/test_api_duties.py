import hashlib
import zipfile
from datetime import date
from io import BytesIO

from typer.testing import CliRunner

from oblik.compensation.sample import write_sample
from oblik_cli.main import app
from tests.harness.reports import P, Q, calendar, edition, meters, small_grid, tables
from tests.harness.rig import bearer, days


def test_reports_are_for_their_recipient_and_staff(rig):
    small_grid(rig, "2026-03-03T10:00", "2026-03-02", "2026-03-03").tick(duties=True)
    supplier, namesake = bearer(rig.token("supplier", "P")), bearer(rig.token("metering", "P"))
    with rig.serving() as api:
        (own,) = api.get("/v1/reports", headers=supplier).json()["items"]
        for file in own["files"]:
            assert hashlib.sha256(api.get(file["path"], headers=supplier).content).hexdigest() == file["sha256"]
        other = edition(rig, "2026-03-02", "daily-graph", Q)
        assert [api.get(path, headers=supplier).status_code for path in (other.path, other.files[0].path)] == [404, 404]
        assert api.get("/v1/reports?recipient=administrator", headers=supplier).status_code == 403
        assert api.get(own["path"], headers=namesake).status_code == 404
        for name in ("report.json", "%2e%2e", other.files[0].name):
            assert api.get(f"{own['path']}/files/{name}", headers=supplier).status_code == 404
        first = api.get("/v1/reports", params={"period": "2026-03", "limit": 2}).json()
        rest = api.get("/v1/reports", params={"after": first["next"]}).json()
        assert ([r["party"] for r in first["items"] + rest["items"]], rest["next"]) == (["", "P", "QUASAR"], None)
        assert api.get("/v1/duties", headers=supplier).status_code == 403
        today = api.get("/v1/duties?from=2026-03-03&to=2026-03-03&state=done").json()["items"]
        assert {"readings", "daily-graph", "daily-balance"} <= {duty["kind"] for duty in today}
        assert api.get("/v1/duties?from=2026-03-03&to=2026-03-01").status_code == 422


def test_duties_command_fails_while_a_duty_is_overdue(rig):
    small_grid(rig, "2026-03-03T18:00", "2026-03-02", "2026-03-03").tick()
    environment = rig.installation.store.config.environment()
    before = CliRunner().invoke(app, ["duties", "--overdue"], env=environment)
    assert (before.exit_code, before.output.split()[:4]) == (1, ["2026-03-03", "17:00", "overdue", "2026-03-02"])
    rig.tick(duties=True)
    after = CliRunner().invoke(app, ["duties"], env=environment)
    assert after.exit_code == 0
    assert "done late  2026-03-02  Supplier's daily graph [1.10, 4.7]; reports: 2" in after.output
    listed = CliRunner().invoke(app, ["reports", "2026-03", "--supplier", "P"], env=environment)
    assert listed.output.strip().endswith("2026-03/supplier-P/2026-03-02_daily-graph_supplier-P_1")


def test_a_declaration_after_16_00_on_the_24th_is_marked_late(rig):
    small_grid(rig, "2026-03-24T15:59", "2026-03-23", "2026-03-24")
    tokens = {name: bearer(rig.token("supplier", name)) for name in ("P", "QUASAR")}
    with rig.serving() as api:

        def declare(supplier):
            row = {"supplier": supplier, "month": "2026-04", "group_b_kwh": 100}
            assert api.post("/v1/declarations", json=row, headers=tokens[supplier]).status_code == 200
            rig.tick(duties=True)

        declare("P")
        rig.tick("2026-03-24T16:00:01", duties=True)
        duty = calendar(rig)["declarations", "2026-04"]
        assert (duty.state, duty.note) == ("overdue", "none from QUASAR")
        declare("QUASAR")
        duty = calendar(rig)["declarations", "2026-04"]
        assert (duty.state, duty.note) == ("done", "late from QUASAR")
        rig.set_clock("2026-03-25T07:00")
        declare("P")
        own = api.get("/v1/declarations/2026-04", headers=tokens["P"]).json()["items"]
    assert [(entry["supplier"], entry["state"]) for entry in own] == [("P", "in-time"), ("P", "correction")]
    assert [row["state"] for row in tables(rig, "2026-04", "declarations", Q)["declarations"]] == ["late"]


def test_plan_is_made_on_the_15th_issued_again_for_an_input_and_compared_after_the_close(rig):
    small_grid(rig, "2026-03-15T09:00", "2026-03-14", "2026-03-15").tick(duties=True)
    supplier = bearer(rig.token("supplier", "P"))
    with rig.serving() as api:
        assert api.get("/v1/plans/2026-04").status_code == 404
        rig.tick("2026-03-15T10:00", duties=True)
        plan = api.get("/v1/plans/2026-04", headers=supplier).json()
        # 30 days of 240 kWh.
        assert [(own["supplier"], own["a"], own["b"]) for own in plan["suppliers"]] == [("P", 7200, None)]
        assert [flag["kind"] for flag in plan["flags"]] == ["no_delivery_forecast"]
        forecast = {"month": "2026-04", "kwh": 61600}
        assert api.post("/v1/plans/inputs/forecast", json=forecast, headers=supplier).status_code == 403
        assert api.post("/v1/plans/inputs/forecast", json=forecast).json()["accepted"] == 1
        rig.drain()
        # All of group a is 21,600, which leaves 40,000; K is 3/4, and class 1 is February's 7,000.
        (own,) = api.get("/v1/plans/2026-04", headers=supplier).json()["suppliers"]
        assert (own["b"], own["total"], own["class_1"], own["class_2"]) == (30000, 37200, 7000, 30200)
        table = "supplier;month;k\nP;2026-04;0,5\nQUASAR;2026-04;7\n"
        receipt = api.post("/v1/plans/inputs/agreed-k?name=k.csv", content=table).json()
        assert [(p["file"], p["row"], p["field"]) for p in receipt["rejected"]] == [("k.csv", 3, "k")]
        rig.drain()
        assert [edition(rig, "2026-04", "plan", who).edition for who in (P, Q)] == [3, 2]
        assert api.get("/v1/plans/2026-04/inputs").json()["agreed_k"][0]["k"] == "0.5"
        assert api.post("/v1/plans/inputs/forecast", content="{").status_code == 422

        rig.set_clock("2026-05-16T00:00")
        rig.installation.configure(
            rig.installation.situation().settings.model_copy(update={"duties_from": date(2026, 5, 16)}), "test"
        )
        rig.send("readings", *(row for day in days("2026-03-15", "2026-04-30") for row in meters(day)))
        rig.send("volumes", {"site": "PB", "month": "2026-04", "kwh": 21000})
        rig.tick(duties=True)
        rig.close("2026-03")
        rig.close("2026-04")
        (compared,) = api.get("/v1/plans/2026-04", headers=supplier).json()["against_actual"]
        assert compared["difference"] == {"a": 0, "b": 1000, "total": 1000, "class_1": 200, "class_2": 800}
        assert api.post("/v1/plans/inputs/forecast", json=forecast).status_code == 422


def test_compensation_takes_zone_volumes_from_the_installations_graphs(rig, tmp_path):
    small_grid(rig, "2026-04-02T10:00", "2026-03-31", "2026-05-01").tick()
    head = "consumer,voltage_class,month,kind,zone,mwh,tariff,rate\n"
    rows = (f"C,1,{month},forecast,{zone},0,1000,\n" for month in ("2026-03", "2026-09") for zone in ("night", "day"))
    files = {
        "volumes": ("v.csv", head + "".join(rows)),
        "zones": ("z.csv", "zones,zone,hours,coefficient\n2,night,23:00-07:00,0.5\n2,day,07:00-23:00,1\n"),
        "sites": ("s.csv", "consumer,voltage_class,month,site,zones,tariff\nC,1,2026-03,PA,2,1000\n"),
    }
    write_sample(sample := tmp_path / "sample.csv")
    with rig.serving() as api:
        # 31 nights of 8 hours, less the skipped one, at 10 kWh: 2.47 MWh at half of 1,000 UAH.
        assert api.post("/v1/compensation/2026-Q3", files=files).json()["total"] == "1235.00"
        forms = api.post("/v1/compensation/2018-Q4?format=zip", files={"volumes": sample.read_bytes()})
        assert {f"form-{n}.xlsx" for n in range(1, 5)} <= set(zipfile.ZipFile(BytesIO(forms.content)).namelist())
        refused = api.post(
            "/v1/compensation/2018-Q4", files={"volumes": ("v.csv", head + "C,3,2018-10,actual,day,1,1,1")}
        )
        assert (refused.status_code, refused.json()["rejected"][0]["field"]) == (422, "voltage_class")


def test_plan_command_reads_a_folder(tmp_path):
    hours = ",".join(f"h{n}" for n in range(1, 25))
    readings = (
        f"{p},{day}" + f",{kwh}" * 24 for day in days("2026-03-01", "2026-03-14") for p, kwh in (("G", 99), ("A", 10))
    )
    files = {
        "settings.toml": 'operator = "OP"\nname = "Оператор"\nfirst_month = "2026-03"',
        "sites.csv": "site,supplier,group,voltage_class,pays_via_supplier\nA,P,a,1,\nB,P,b,,\nC,Q,b,,\nD,Q,b,,no",
        "points.csv": "point,boundary\nG,transmission",
        "volumes.csv": "site,month,kwh\nA,2026-02,9000\nB,2026-02,100\nC,2026-02,200\nD,2026-02,700",
        "readings.csv": "\n".join([f"point,day,{hours}", *readings]),
    }
    for name, text in files.items():
        (tmp_path / name).write_text(text, "utf-8")

    def plan(month, forecast):
        options = ["--month", month, "--forecast-kwh", forecast, "--out", str(tmp_path / "out")]
        return CliRunner().invoke(app, ["plan", str(tmp_path), *options, "--as-of", "2026-03-15T12:00"])

    done = plan("2026-04", "17200")
    # Group a is 30 × 240, which leaves 10,000; K is 1/10 and 2/10, as D does not pay through its supplier.
    lines = [line.split(",")[:6] for line in (tmp_path / "out" / "plan.csv").read_text().splitlines()]
    assert lines == [
        ["supplier", "a", "b", "total", "class_1", "class_2"],
        ["P", "7200", "1000", "8200", "9000", "-800"],
        ["Q", "0", "2000", "2000", "0", "2000"],
    ]
    assert (done.exit_code, "Flag: P: class 2 is -800 kWh" in done.output) == (0, True)
    for month, forecast, cause in (("2026-03", "1", "first_month is 2026-03"), ("2026-04", "lots", "not a number")):
        refused = plan(month, forecast)
        assert (refused.exit_code, cause in refused.output) == (2, True)
