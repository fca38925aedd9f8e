import hashlib
import shutil
import sys
import zipfile
from datetime import date

import msgspec
import pytest
from python_calamine import CalamineWorkbook

from oblik.reports.calendar import overdue_duties
from oblik.reports.editions import Recipient, find_report, list_reports, report_file, reports_folder, work_folder
from oblik.reports.gather import monthly
from oblik.reports.products import PRODUCTS
from oblik.runtime.buses.bus import Outgoing
from oblik.runtime.topology import SETTLEMENT
from oblik.runtime.transaction import Transaction
from oblik.tables.duties import JOB
from oblik_settlement import duties
from oblik_settlement.signing import SignSettings, sign_as_set, sign_waiting
from tests.harness.reports import P, Q, calendar, edition, files_on_disk, meters, small_grid, tables
from tests.harness.rig import Rig, days, reading, site, topic_events

DAY = "2026-03-02"


def one_day(rig, **more):
    return small_grid(rig, "2026-03-03T08:30:01", DAY, "2026-03-03", **more)


def announced(rig):
    topics = [topic for topic in rig.installation.bus.topics(rig.view.topology.prefix) if topic.endswith(".notices")]
    return [(topic, e) for topic in topics for e in topic_events(rig.installation.bus, topic) if e["type"] == "report"]


def text_of(path):
    if path.suffix != ".xlsx":
        return path.read_text("utf-8")
    with zipfile.ZipFile(path) as book:
        return "".join(book.read(name).decode() for name in book.namelist())


def test_a_month_gives_every_report_in_time_to_its_recipient_alone(rig):
    small_grid(rig, "2026-03-15T00:00", "2026-03-13", "2026-03-15", without={("PA", "2026-03-13")})
    rig.send("volumes", {"site": "PB", "month": "2026-03", "kwh": 33000})
    for eve, day in zip(days("2026-03-14", "2026-04-14"), days("2026-03-15", "2026-04-15"), strict=True):
        rig.send("readings", *meters(eve))
        if day == "2026-04-09":
            rig.close("2026-03")
        for hour in ("08:00", "10:00", "16:00", "23:00") if day[8:] in ("07", "24", "25") else ("10:00",):
            rig.tick(f"{day}T{hour}", duties=True)
    own = [duty for duty in calendar(rig, last="2026-04-15").values() if duty.owed_by == "operator"]
    assert [(d.kind, d.period, d.failure) for d in own if d.state != "done" or d.late or d.failure] == []
    events = announced(rig)
    # March was not planned here, so it has no plan against actual.
    assert {event["kind"] for _, event in events} == PRODUCTS.keys() - {"plan-actual"}
    assert sorted(event["report"] for _, event in events) == [r.report for r in list_reports(rig.view, limit=10**4)]
    for topic, event in events:
        assert topic == ".".join(filter(None, ("oblik.main", event["recipient"], event["party"], "notices")))
        paths = [report_file(rig.view, event["report"], file["name"]) for file in event["files"]]
        sums = [hashlib.sha256(path.read_bytes()).hexdigest() for path in paths]
        assert sums == [file["sha256"] for file in event["files"]]
        assert {path.suffix for path in paths} == {".xlsx", ".json", ".csv", ""}
        assert paths[-1].read_text().splitlines() == [f"{s}  {p.name}" for s, p in zip(sums, paths[:-1], strict=False)]
        if event["party"] == "P":
            assert not any(word in text_of(path) for path in paths for word in ("QUASAR", "Квазар"))
    # 11 days, less the hour that the clocks skip on the 29th.
    decade = tables(rig, "2026-03-31", "ten-day", P)
    assert sum(float(row["a_kwh"]) for row in decade["days"]) == 10 * 263
    assert [row["h24"] for row in decade["sites"] if row["day"] == "2026-03-29"] == [None]
    assert tables(rig, "2026-04", "share-announced", Q)["periods"][0]["share"] == "0.250000000"
    # 23 full days and 24 March, at 2,400 kWh, are laid on April's 30 days; a tenth is lost.
    assert tables(rig, "2026-04", "declared-losses", "administrator")["losses"][0]["losses_kwh"] == "7200.000"


def test_daily_graph_waits_an_hour_after_the_cutoff_and_is_checked_again_before_it_is_due(rig):
    one_day(rig).tick(duties=True)
    assert edition(rig, DAY, "daily-graph", P) is None
    rig.tick("2026-03-03T10:00", duties=True)
    hour = tables(rig, DAY, "daily-graph", P)["hours"][0]
    assert (hour["a_kwh"], hour["b_kwh"], hour["total_kwh"]) == ("10.000", "45.000", "55.000")
    rig.send("readings", reading("PA", DAY, 14, received_at="2026-03-03T10:00+02:00"))
    rig.tick("2026-03-03T16:00", duties=True)
    assert edition(rig, DAY, "daily-graph", P).edition == 2
    assert tables(rig, DAY, "daily-graph", P)["hours"][0]["total_kwh"] == "56.000"
    assert not calendar(rig)["daily-graph", DAY].late


def test_workbook_names_the_parties_has_totals_and_keeps_a_name_as_text(rig):
    one_day(rig).tick("2026-03-03T10:00", duties=True)
    report = edition(rig, DAY, "daily-graph", P).report
    rows = CalamineWorkbook.from_path(report_file(rig.view, report, f"{report}.xlsx")).get_sheet_by_index(1).to_python()
    by_first = {row[0]: row for row in rows}
    assert "Електропостачальник: ТОВ «Промінь», код P, код ЄДРПОУ 11111111" in by_first
    assert (by_first["PA"][1], by_first["PA"][2], by_first["Усього"][4]) == ("=1+1", "«а»", 240)
    assert "PA,'=1+1,a," in report_file(rig.view, report, f"{report}_sites.csv").read_text()


def test_missing_data_go_to_the_metering_operator_and_notices_to_supplier_and_consumer(rig):
    one_day(rig, without={("PA", DAY), ("QUASAR-A", DAY)})
    rig.send("readings", reading("PA", DAY, [10] * 20))
    rig.tick("2026-03-03T10:00", duties=True)
    (row,) = tables(rig, DAY, "missing-data", Recipient("metering", "M"))["channels"]
    assert (row["point"], row["state"], row["missing_hours"]) == ("PA", "not-received", "21–24")
    assert [row["point"] for row in tables(rig, DAY, "missing-data", "operator")["channels"]] == ["QUASAR-A"]
    (notice,) = tables(rig, DAY, "substitutions", P)["sites"]
    assert (notice["method"], notice["substituted_kwh"]) == ("recent-day", "40.000")
    report = edition(rig, DAY, "substitutions", "operator").report
    book = CalamineWorkbook.from_path(report_file(rig.view, report, f"{report}.xlsx"))
    assert book.sheet_names == ["Заміщення", "=1+1", "Квазар-Ливарня"]


def test_a_dead_service_shows_as_overdue_and_catches_up_as_late(rig):
    one_day(rig).tick(duties=True)
    assert calendar(rig)["daily-graph", DAY].state == "upcoming"
    rig.set_clock("2026-03-03T17:00:01")
    assert [d.kind for d in overdue_duties(rig.view, rig.installation.situation(), rig.installation.clock.now())] == [
        "daily-graph"
    ]
    rig.tick(duties=True)
    duty = calendar(rig)["daily-graph", DAY]
    assert (duty.state, duty.late, duty.reports) == ("done", True, 2)


def test_a_run_issues_again_only_what_differs(rig):
    small_grid(rig, "2026-04-07T07:00", "2026-04-06", "2026-04-07")
    rig.send("volumes", {"site": "PB", "month": "2026-03", "kwh": 33000})
    rig.tick("2026-04-07T08:00", duties=True)
    groups = tables(rig, "2026-03", "site-volumes", P)["groups"]
    assert [(row["class_1_kwh"], row["class_2_kwh"]) for row in groups[::2]] == [
        ("7430.000", "0.000"),
        ("0.000", "33000.000"),
    ]
    assert tables(rig, "2026-03", "site-volumes", Q)["b"][0]["source"] == "estimated"
    rig.close("2026-03")
    assert [edition(rig, "2026-03", "site-volumes", who).edition for who in (P, Q)] == [1, 1]
    rig.send("volumes", {"site": "QUASAR-B", "month": "2026-03", "kwh": 12000})
    rig.close("2026-03", run=2, reason="a late volume")
    assert [edition(rig, "2026-03", "site-volumes", who).edition for who in (P, Q)] == [1, 2]
    assert tables(rig, "2026-03", "site-volumes", Q)["b"][0]["delivered_kwh"] == "12000.000"
    rig.send("sites", site("QUASAR-A"), site("QUASAR-B", group="b"))
    rig.close("2026-03", run=3, reason="they were never its sites")
    assert tables(rig, "2026-03", "supplier-month", Q)["volumes"][0]["volume_kwh"] == "0.000"


def test_hourly_set_closes_and_has_what_active_consumers_took_and_gave(rig):
    small_grid(rig, "2026-04-10T09:00", "2026-03-31", "2026-04-10")
    rig.send("points", {"point": "PA", "site": "PA", "channels": "in+out"})
    rig.send("readings", *(reading("PA", day, 3, direction="out") for day in days("2026-03-01", "2026-03-31")))
    rig.tick("2026-04-10T10:00", duties=True)
    hours = tables(rig, "2026-03", "hourly-set", Q)["hours"]
    assert len(hours) == 743
    assert {(row["a_kwh"], row["taken_kwh"], row["given_kwh"]) for row in hours} == {("27.000", "10.000", "3.000")}
    parts = ("losses_kwh", "a_kwh", "a1_kwh", "b_kwh")
    assert {sum(float(row[part]) for part in parts) for row in hours} == {100}


def test_list_of_the_5th_marks_what_changed_since_the_23rd(rig):
    small_grid(
        rig, "2026-03-23T09:00", "2026-03-22", "2026-03-23", without={("PA", d) for d in days(DAY, "2026-03-12")}
    )
    rig.tick("2026-03-23T10:00", duties=True)
    (row,) = tables(rig, "2026-04", "group-a-list", P)["sites"]
    assert (row["site"], row["group"], row["moved_from"], row["reason"]) == ("PA", "b", "a", "bad-days")
    rig.set_clock("2026-04-05T10:00")
    rig.send("readings", *(row for day in days("2026-03-23", "2026-03-31") for row in meters(day)))
    rig.send("excuses", {"site": "PA", "day": DAY, "reason": "our outage"})
    rig.installation.configure(
        rig.installation.situation().settings.model_copy(update={"duties_from": date(2026, 4, 5)}), "test"
    )
    rig.tick(duties=True)
    (row,) = tables(rig, "2026-04", "group-a-changes", P)["sites"]
    assert (row["group"], row["moved_from"], row["listed_as"]) == ("a", None, "b")
    assert [row["site"] for row in tables(rig, "2026-04", "group-a-changes", "operator")["sites"]] == ["PA"]


def test_a_large_late_correction_is_listed_for_the_administrator(rig):
    small_grid(rig, "2026-03-25T22:00", "2026-03-24", "2026-03-25", without={("PA", DAY)}).tick()
    rig.send("readings", reading("PA", DAY, 11, received_at="2026-03-25T21:00+02:00"))
    rig.tick("2026-03-25T23:00", duties=True)
    (row,) = tables(rig, "2026-03", "corrections", "administrator")["sites"]
    assert (row["site"], row["before_kwh"], row["after_kwh"]) == ("PA", "240.000", "264.000")


def test_a_replay_into_empty_redis_announces_the_same_files_and_writes_none(rig):
    one_day(rig).tick("2026-03-03T10:00", duties=True)
    for kwh, hour in ((14, 16), (15, 17)):
        rig.send("readings", reading("PA", DAY, kwh, received_at="2026-03-03T10:00+02:00"))
        rig.tick(f"2026-03-03T{hour}:00", duties=True)
    files, events, states = files_on_disk(rig), announced(rig), calendar(rig)
    place = (rig.view.topology.facts, 0)
    facts = rig.installation.bus.read({place: 0}, limit=1000)[place]
    rig.installation.store.client.flushall()
    rig.installation.bus.append([Outgoing(*place, "", fact.value) for fact in facts])
    (again := Rig(rig.installation)).drain()
    assert files_on_disk(again) == files
    assert sorted(event["id"] for _, event in announced(again)) == sorted(event["id"] for _, event in events)
    assert calendar(again) == states


def test_steps_are_bounded_and_one_that_is_not_committed_is_harmless(rig, monkeypatch):
    monkeypatch.setattr(duties, "STEP_BYTES", 1)
    monkeypatch.setattr(duties, "_THREADS", 1)
    do_duties, published = duties.do_duties, []

    def crash_once_first(tx, now, at):
        do_duties(Transaction(tx.store, SETTLEMENT, 0), now, at)
        do_duties(tx, now, at)
        published.append(len(tx.published))

    monkeypatch.setattr(duties, "do_duties", crash_once_first)
    one_day(rig).tick("2026-03-03T10:00", duties=True)
    reports = [report.report for report in list_reports(rig.view)]
    assert reports == [
        f"{DAY}_daily-{own}_1" for own in ("balance_administrator", "graph_supplier-P", "graph_supplier-QUASAR")
    ]
    assert sorted({event["report"] for _, event in announced(rig)}) == reports
    assert published.count(1) >= 2
    assert rig.view.get(JOB, "") is None


def test_ten_day_report_gathered_a_day_to_a_step_has_the_digest_that_release_0_1_0_gave_it(rig, monkeypatch):
    monkeypatch.setattr(duties, "STEP_BYTES", 1)
    small_grid(rig, "2026-03-11T09:00", "2026-03-10", "2026-03-11", live_from="2026-03-10")
    rig.send("readings", reading("PA", "2026-03-04", 17))
    rig.tick("2026-03-11T10:00", duties=True)
    released = "f1cfc3db1057bf9a1a75119af48c3619e1437dbc50f678ebfa23a9c69235d29c"
    sums = [row["kwh"] for row in tables(rig, "2026-03-10", "ten-day", P)["sites"]]
    assert sums == [*["240.000"] * 3, "408.000", *["240.000"] * 6]
    assert edition(rig, "2026-03-10", "ten-day", P).digest == released


def test_a_job_that_release_0_1_0_left_unfinished_is_gathered_again(rig):
    one_day(rig).set_clock("2026-03-03T10:00")
    key = f"{DAY}_daily-graph"
    job = msgspec.msgpack.encode({"key": key, "at": 1, "basis": "first", "left": 2})
    rig.view.store.client.hset(rig.view.store.table_key(JOB, "", 0), "", job)
    (spool := work_folder(rig.view) / f"{key}_1").mkdir(parents=True)
    (spool / "0").write_bytes(msgspec.msgpack.encode({"role": "supplier", "party": "P"}))
    rig.tick(duties=True)
    duty = calendar(rig)["daily-graph", DAY]
    assert (duty.state, duty.reports, duty.failure) == ("done", 2, "")


def test_duties_of_one_moment_compute_an_open_month_once(rig, monkeypatch):
    monkeypatch.setattr(duties, "STEP_BYTES", 1)
    closing = monthly.Closing
    computed = []
    monkeypatch.setattr(monthly, "Closing", lambda *given: computed.append(given[2]) or closing(*given))
    small_grid(rig, "2026-04-07T07:00", "2026-03-02", "2026-04-07", live_from="2026-04-06")
    rig.tick("2026-04-07T08:00", duties=True)
    assert computed == ["2026-03"]
    rig.send("volumes", {"site": "PB", "month": "2026-03", "kwh": 33000})
    rig.tick("2026-04-07T15:00", duties=True)
    assert computed == ["2026-03"] * 2
    assert tables(rig, "2026-03", "site-volumes", P)["b"][0]["delivered_kwh"] == "33000.000"
    assert tables(rig, "2026-03", "supplier-month", P)["volumes"][3]["volume_kwh"] == "33000.000"


def test_a_report_that_fails_is_shown_and_retried_and_holds_up_no_other(rig):
    one_day(rig)
    (obstacle := reports_folder(rig.view) / "2026-03" / "administrator").parent.mkdir(parents=True)
    obstacle.write_text("not a folder")
    rig.tick("2026-03-03T10:00", duties=True)
    assert "administrator" in calendar(rig)["daily-balance", DAY].failure
    assert calendar(rig)["daily-graph", DAY].state == "done"
    obstacle.unlink()
    rig.tick("2026-03-03T11:00", duties=True)
    duty = calendar(rig)["daily-balance", DAY]
    assert (duty.state, duty.failure) == ("done", "")


@pytest.mark.parametrize(
    ("script", "cause"),
    [
        ("sys.exit('no key')", "status 1 on 2026-03-02_daily-graph_supplier-P_1.xlsx: no key"),
        ("open(sys.argv[1], 'w')", "wrote no signature"),
        ("import time; time.sleep(60)", "did not end in 0.2 s"),
    ],
)
def test_signing_that_fails_is_shown_and_retried_and_changes_no_file(rig, monkeypatch, script, cause):
    def signer(code, timeout):
        command = [sys.executable, "-SI", "-c", f"import sys; {code}", "{file}", "{signature}", "; exit 3"]
        return SignSettings(command=command, timeout_seconds=timeout, retry_seconds=0)

    monkeypatch.setenv("OBLIK_SIGN_COMMAND", '["sign", "{file}"]')
    one_day(rig).tick("2026-03-03T10:00", duties=True)
    report, files = edition(rig, DAY, "daily-graph", P), files_on_disk(rig)
    assert find_report(rig.view, report.report).signing.state == "waiting"
    sign_waiting(rig.view, signer(script, 0.2 if "sleep" in script else 60))
    assert cause in find_report(rig.view, report.report).signing.cause
    assert calendar(rig)["daily-graph", DAY].failure.startswith("signing failed")
    sign_waiting(rig.view, SignSettings(command=[shutil.which("cp"), "{file}", "{signature}"], retry_seconds=0))
    signing = find_report(rig.view, report.report).signing
    assert signing.state == "signed"
    assert {(s.name, s.sha256) for s in signing.signatures} == {(f"{f.name}.p7s", f.sha256) for f in report.files}
    assert files_on_disk(rig) == files


def test_a_wrong_signing_command_is_named_on_the_report(rig, monkeypatch):
    monkeypatch.setenv("OBLIK_SIGN_COMMAND", "sign {file}")
    one_day(rig).tick("2026-03-03T10:00", duties=True)
    report = edition(rig, DAY, "daily-graph", P).report
    sign_as_set(rig.view)
    assert find_report(rig.view, report).signing.cause == "OBLIK_SIGN_COMMAND: it is not a JSON list"
    monkeypatch.setenv("OBLIK_SIGN_COMMAND", '["sign"]')
    sign_as_set(rig.view)
    assert "needs {file}" in find_report(rig.view, report).signing.cause
