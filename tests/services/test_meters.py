"""Ratios, losses, backups, outages and registers, through the services."""

from datetime import date

import pytest

from oblik.explain.hour import explain
from oblik.installation.tokens import Principal
from oblik.intake.chunks import Context
from oblik.intake.reader import read_file
from oblik.queries.doubts.meters import meter_doubts
from oblik.tables import ledger, registry
from oblik_schemas.senders import Sender
from tests.harness.reports import P, Q, small_grid, tables
from tests.harness.rig import days, reading, site
from tests.intake.test_undo import undo

D = "2026-03-10"
WEEK_BEFORE = "2026-03-03"


@pytest.fixture
def grid(rig):
    rig.start("2026-03-11T09:00")
    rig.send("sites", site("S", queue="2.1", mandatory=False))
    rig.send("readings", *(reading("GRID", day, 1000) for day in days("2026-03-01", D)))
    rig.send("readings", *(reading("S", day, 10) for day in days("2026-03-01", "2026-03-09")))
    return rig


def registers(point, *readings, **fields):
    return [{"point": point, "at": at, "reading": kwh, **fields} for at, kwh in readings]


def doubts(rig, month="2026-03"):
    return [(doubt.suspicion.code, doubt.subject, str(doubt.day)) for doubt in meter_doubts(rig.view, month)]


def volume(rig, name, month):
    return rig.view.get(registry.DOSSIERS, name).volume(month)


def test_a_secondary_value_loses_no_digit_and_a_corrected_multiplier_restates_it(grid):
    grid.send("points", {"point": "S", "site": "S", "multiplier": 1000})
    grid.send("readings", reading("S", D, "0.0123456", secondary=True))
    grid.tick()
    assert grid.graph("S", D).wh == [12_346] * 24
    grid.send("points", {"point": "S", "site": "S", "multiplier": 2000})
    assert grid.graph("S", D).wh == [24_691] * 24
    assert grid.graph("S", WEEK_BEFORE).wh == [10_000] * 24


def test_losses_may_be_negative_and_an_idle_hour_has_no_no_load_losses(grid):
    grid.send("points", {"point": "S", "site": "S", "channels": "in+out", "loss_percent": -2, "no_load_kw": 1})
    grid.send("readings", reading("S", D, [100, 0] * 12), reading("S", D, [0, 50] * 12, direction="out"))
    grid.tick()
    assert grid.graph("S", D).wh[:2] == [99_000, -51_000]


def test_a_late_backup_replaces_the_substitutes_but_the_day_stays_bad(grid):
    grid.send("points", {"point": "B", "backup_for": "S"})
    grid.tick()
    grid.send("readings", reading("B", D, 7, received_at="2026-03-11T08:45+02:00"))
    assert grid.graph("S", D).wh == [7000] * 24
    assert list(grid.standing("S", "2026-03").bad_days) == [10]


def test_a_backup_more_than_two_percent_off_is_an_alert_until_it_is_corrected(grid):
    grid.send("points", {"point": "B", "backup_for": "S"})
    grid.send("readings", reading("B", WEEK_BEFORE, "10.201"))
    assert doubts(grid) == [("backup-differs", "S", WEEK_BEFORE)]
    grid.send("readings", reading("B", WEEK_BEFORE, "10.2"))
    assert doubts(grid) == []


def test_a_substitute_counts_for_the_part_of_its_hour_with_power_until_the_outage_is_withdrawn(grid):
    outage = {"queue": "2.1", "start": f"{D}T01:15", "end": f"{D}T03:00"}
    grid.tick()
    grid.send("outages", outage, {"site": "S", "start": f"{D}T02:30", "end": f"{D}T03:30"})
    assert grid.graph("S", D).wh[:5] == [10_000, 2500, 0, 5000, 10_000]
    grid.send("outages", outage | {"withdrawn": True})
    assert grid.graph("S", D).wh[:5] == [10_000, 10_000, 5000, 5000, 10_000]


def test_a_day_whose_missing_hours_lie_wholly_in_outages_is_good(grid):
    grid.send("outages", {"site": "S", "start": D, "end": f"{D}T02:00"})
    grid.send("readings", reading("S", D, [None, None, *[10] * 22]))
    grid.tick()
    assert grid.graph("S", D).wh[:3] == [0, 0, 10_000]
    assert list(grid.standing("S", "2026-03").bad_days) == []


def test_registers_give_the_missing_hours_and_question_the_measured_ones(grid):
    grid.send("readings", reading("S", D, [None, None, *[10] * 22]))
    grid.send("registers", *registers("S", ("2026-03-09", 0), (D, 200), ("2026-03-11", 426)))
    grid.tick()
    assert grid.graph("S", D).wh[:3] == [3000, 3000, 10_000]
    assert doubts(grid) == [("register-differs", "S", "2026-03-09")]
    grid.send("registers", *registers("S", (D, 240)))
    assert grid.graph("S", D).wh[:3] == [10_000] * 3
    assert doubts(grid) == [("register-below-hours", "S", D)]


def test_a_fall_is_an_alert_and_gives_no_volume_until_the_digits_make_it_a_rollover(grid):
    grid.send("sites", site("H", group="b"))
    grid.send("registers", *registers("H", ("2026-02-01", 9900), ("2026-03-01", 150)))
    assert (volume(grid, "H", "2026-02"), doubts(grid, "2026-02")) == (None, [("register-fell", "H", "2026-02-28")])
    grid.send("points", {"point": "H", "site": "H", "digits": 4, "multiplier": 2})
    assert (volume(grid, "H", "2026-02"), doubts(grid, "2026-02")) == (500_000, [])
    grid.send("volumes", {"site": "H", "month": "2026-02", "kwh": 400})
    assert volume(grid, "H", "2026-02") == 400_000


def test_a_households_zones_read_around_the_first_count_as_of_the_first(grid):
    grid.send("registers", *registers("H", ("2026-01-30", 100), ("2026-03-03T18:00", 300), zone="day"))
    grid.send("registers", *registers("H", ("2026-01-30", 10), ("2026-03-03T18:00", 60), zone="night"))
    grid.send("sites", site("H", group="b", category="household"))
    assert volume(grid, "H", "2026-02") == 250_000


def test_a_meter_replaced_under_one_id_counts_both_meters_with_their_ratios(grid):
    noon = "2026-02-10T12:00"
    grid.send("sites", site("H", group="b"))
    grid.send(
        "points", {"point": "H", "site": "H", "to": noon}, {"point": "H", "site": "H", "from": noon, "multiplier": 10}
    )
    grid.send(
        "registers", *registers("H", ("2026-02-01", 500), (noon, 600), ("2026-02-10T12:05", 3), ("2026-03-01", 23))
    )
    assert (volume(grid, "H", "2026-02"), doubts(grid, "2026-02")) == (300_000, [])


def test_outages_and_registers_of_a_closed_month_are_held_for_its_next_run(grid):
    grid.send("sites", site("H", group="b"))
    grid.tick("2026-04-02T12:00")
    grid.close("2026-03")
    grid.send("outages", {"queue": "2.1", "start": D, "end": f"{D}T02:00"})
    grid.send("registers", *registers("H", ("2026-03-01", 0), ("2026-04-01", 70)))
    assert grid.graph("S", D).wh[0] == 10_000
    held = [entry for table in (ledger.HELD, registry.HELD) for _, entry in grid.view.scan(table, "2026-03")]
    assert [(entry.kind, entry.old, entry.new) for entry in held] == [
        ("outages", [], [{"from": f"{D} 00:00", "to": f"{D} 02:00"}]),
        ("registers", [], [{"month": "2026-03", "kwh": "70"}]),
    ]
    grid.close("2026-03", run=2, reason="the record of outages")
    assert grid.graph("S", D).wh[0] == 0


def test_maket_30818_gives_registers_as_of_the_days_end():
    text = b"((//30818:0310:57:++\n(1231):150,5:100:50,5:::\n(1232):7:::::\n(1233):9:::::\n==))\n"
    chunks = read_file("readings.txt", text, Context(date(2026, 3, 11)))
    rows = [(r.point, r.at.isoformat(), r.direction, r.zone, str(r.reading)) for chunk in chunks for r in chunk.rows]
    midnight = "2026-03-11T00:00:00+02:00"
    assert rows == [
        ("123", midnight, "in", "", "150.5"),
        ("123", midnight, "in", "t1", "100"),
        ("123", midnight, "in", "t2", "50.5"),
        ("123", midnight, "out", "", "7"),
    ]


def test_a_secondary_senders_file_keeps_every_digit():
    text = "point,day," + ",".join(f"h{n}" for n in range(1, 25)) + f"\nS,{D}" + ",0.0123456" * 24
    chunks = read_file("readings.csv", text.encode(), Context(date(2026, 3, 11), {"default": Sender(secondary=True)}))
    [found] = [one for chunk in chunks for one in chunk.readings]
    assert (found.wh[0], str(found.secondary[0])) == (12, "0.0123456")


def test_a_parents_volume_from_registers_is_less_its_sub_consumers(grid):
    grid.send("sites", site("H", group="b"), site("C", group="b", parent="H"))
    grid.send("registers", *registers("H", ("2026-02-01", 100), ("2026-03-01", 400)))
    assert volume(grid, "H", "2026-02") is None
    grid.send("volumes", {"site": "C", "month": "2026-02", "kwh": 50})
    assert volume(grid, "H", "2026-02") == 250_000


def test_the_report_of_volumes_has_the_readings_nearest_each_end(rig):
    small_grid(rig, "2026-04-06T09:00", "2026-03-31", "2026-04-07")
    rig.send("registers", *registers("PB", ("2026-02-01", 1), ("2026-03-01", 100), (D, 150), ("2026-04-01", 400)))
    rig.tick("2026-04-07T08:00", duties=True)
    sheets = tables(rig, "2026-03", "site-volumes", P)
    assert sheets["b"][0]["delivered_kwh"] == "300.000"
    assert [list(row.values()) for row in sheets["registers"]] == [
        ["PB", "PB", "in", "", "2026-03-01 00:00", "100", "2026-04-01 00:00", "400", "1"]
    ]
    assert "registers" not in tables(rig, "2026-03", "site-volumes", Q)


def test_an_explanation_names_a_backup_and_losses(grid):
    grid.send("points", {"point": "S", "site": "S", "loss_percent": 10}, {"point": "B", "backup_for": "S"})
    grid.send("readings", reading("S", D, [None, *[10] * 23]), reading("B", D, 7))
    grid.tick()
    found = [explain(grid.view, "P", date.fromisoformat(D), hour).corrections for hour in (1, 2)]
    assert [[(one.code, one.wh) for one in hour] for hour in found] == [[("backup", 7000)], [("boundary-losses", 1000)]]


def test_undone_outages_and_registers_count_as_never_received(grid):
    grid.tick()
    outage = grid.send("outages", {"queue": "2.1", "start": D, "end": f"{D}T02:00"})
    read = grid.send("registers", *registers("S", (D, 0), ("2026-03-11", 440)))
    assert grid.graph("S", D).wh[1:3] == [0, 20_000]
    undo(grid, read)
    assert grid.graph("S", D).wh[1:3] == [0, 10_000]
    undo(grid, outage)
    assert grid.graph("S", D).wh[1:3] == [10_000, 10_000]


def test_a_supplier_is_told_of_a_backups_hours_once_the_cutoff_has_passed(grid):
    grid.send("points", {"point": "B", "backup_for": "S"})
    grid.send("readings", reading("S", D, [None, None, *[10] * 22]), reading("B", D, [7, None, *[10] * 22]))
    assert grid.events("P", "notices", day=D) == []
    grid.tick()
    [notice] = grid.events("P", "notices", day=D)
    assert [(hour["method"], hour["wh"]) for hour in notice["hours"]] == [("backup", 7000), ("like-days", 10_000)]


def test_a_metering_operator_may_send_the_registers_of_its_own_known_points(grid):
    grid.send("sites", site("OURS", group="b", metering_operator="M"), site("THEIRS", group="b", metering_operator="N"))
    ends = [("2026-02-01", 100), ("2026-03-01", 130)]
    rows = [row for point in ("OURS", "THEIRS", "UNKNOWN") for row in registers(point, *ends)]
    receipt = grid.send("registers", *rows, sender=Principal(name="M", role="metering", party="M"), expect_rejected=4)
    assert {problem.code for problem in receipt.rejected} == {"another-operators-point", "unknown-point"}
    assert [volume(grid, name, "2026-02") for name in ("OURS", "THEIRS")] == [30_000, None]


def test_a_register_reading_from_after_today_is_rejected(grid):
    receipt = grid.send("registers", *registers("S", ("2026-03-12", 1), ("2062-03-01", 2)), expect_rejected=1)
    assert receipt.rejected[0].cause == "2062-03-01 has not begun"


def test_a_listed_holiday_is_substituted_as_lying_between_a_working_day_and_a_day_off(rig):
    rig.start("2026-03-11T09:00", substitution="adjusted-days", holidays=[D])
    rig.send("sites", site("S", mandatory=False))
    history = days("2026-02-10", "2026-03-09")
    rig.send("readings", *(reading("S", day, 10 if date.fromisoformat(day).weekday() < 5 else 2) for day in history))
    rig.tick()
    assert rig.graph("S", D).wh == [6000] * 24


def test_a_queue_is_the_same_with_a_decimal_comma(grid):
    grid.send("outages", {"queue": "2,1", "start": f"{D}T00:00", "end": f"{D}T01:00"})
    grid.tick()
    assert grid.graph("S", D).wh[:2] == [0, 10_000]
