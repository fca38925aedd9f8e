"""A clock that jumps. The product's own sources of time are faked; the machine's clock is never touched."""

from datetime import datetime

import pytest
from typer.testing import CliRunner

from oblik.installation import clock
from oblik.installation.clock import Clock, ClockInDoubt
from oblik.installation.connection import connected
from oblik.installation.errors import Refused
from oblik.monitoring.status import status
from oblik.operations.audit.auditing import audit
from oblik.operations.clock_repair import repair_clock
from oblik.operations.rebuild import rebuild
from oblik.reports.editions import list_reports
from oblik.rules.time.days import stamp
from oblik.runtime.config import Config
from oblik.tables.runs import month_run
from oblik_cli.main import app
from oblik_cli.stack.wiring import workers
from oblik_gateway.timekeeper import Timekeeper
from tests.harness.month import figures
from tests.harness.rig import Rig, days, reading, site
from tests.harness.subscriber import public_records, standing

DAY = 24 * 3600 * 10**6


class Machine:
    def __init__(self, monkeypatch):
        self.shown = stamp(datetime.fromisoformat("2026-03-02T06:00"))
        self.uptime = 0
        self.boots = 0
        monkeypatch.setattr(clock, "system_time", lambda: self.shown)
        monkeypatch.setattr(clock, "uptime", lambda: self.uptime)
        monkeypatch.setattr(clock, "boot_id", lambda: str(self.boots))
        monkeypatch.setattr(clock, "_this_boot", clock._ThisBoot(self.shown))

    def run_until(self, text):
        passed = stamp(datetime.fromisoformat(text)) - self.shown
        assert passed >= 0
        self.shown += passed
        self.uptime += passed

    def restart(self, installation, reboot_after=None, alone=True):
        """A new process; after so long without power, if that is given."""
        if reboot_after is not None:
            self.shown += reboot_after
            self.uptime = 0
            self.boots += 1
        if reboot_after and alone:
            # Its time to live is counted by Redis's clock, which is not faked.
            installation.store.client.delete("oblik:main:clock-in-use")
        clock._this_boot.began = self.shown - self.uptime
        installation.clock = Clock(installation.store)


@pytest.fixture
def machine(monkeypatch):
    return Machine(monkeypatch)


@pytest.fixture
def rig(machine, valkey_url, tmp_path):
    """On real time, at 06:00 on 2 March, with one site that has sent 1 March."""
    with connected(Config(data=tmp_path, redis=valkey_url, partitions=1)) as installation:
        rig = Rig(installation)
        rig.set_clock = machine.run_until
        rig.start("2026-03-02T06:00").send("sites", site("S"))
        rig.send("coefficients", {"period": "2026-03", "coefficient": "0.1"})
        rig.send("readings", reading("GRID", "2026-03-01", 10), reading("S", "2026-03-01"))
        keep_time(rig)
        yield rig
        installation.store.client.flushall()


def keep_time(rig):
    """Returns the last operational day."""
    timekeeper = Timekeeper(rig.installation)
    while timekeeper.step(patient=False):
        rig.drain()
    return str(rig.installation.situation().calendar.released_through)


def alerts(rig):
    return {problem.alert for problem in status(rig.installation).problems} & {
        "OblikClockInDoubt",
        "OblikCalendarAhead",
    }


def oblik(rig, *arguments):
    config = rig.installation.store.config
    return CliRunner().invoke(app, arguments, env={"OBLIK_REDIS": config.redis_url, "OBLIK_DATA": str(config.data)})


@pytest.mark.parametrize("jump", [365 * DAY, DAY // 24, -DAY])
def test_nothing_is_settled_or_stamped_during_a_jump_and_work_goes_on_after_it(rig, machine, jump):
    true_time = machine.shown
    with rig.serving() as http:
        machine.shown += jump
        assert (keep_time(rig), alerts(rig), rig.installation.clock.now()) == (
            "2026-02-28",
            {"OblikClockInDoubt"},
            true_time,
        )
        refused = http.post("/v1/readings", json=reading("S", "2026-03-01", 2))
        assert (refused.status_code, refused.json()["code"]) == (503, "clock-in-doubt")
        assert http.get("/v1/sites/S/graphs/2026-03-01").json()["wh"] == [1000] * 24
        machine.restart(rig.installation)
        assert alerts(rig) == {"OblikClockInDoubt"}
        machine.shown -= jump
        assert http.post("/v1/readings", json=reading("S", "2026-03-01", 3)).status_code == 200
    rig.drain()
    assert (rig.graph("S", "2026-03-01").wh, alerts(rig)) == ([3000] * 24, set())


def test_jump_takes_effect_on_the_operators_word(rig, machine):
    assert "is not in doubt" in oblik(rig, "clock", "confirm").output
    machine.shown += 2 * DAY
    assert keep_time(rig) == "2026-02-28"
    assert oblik(rig, "clock", "confirm").output == "Confirmed: it is 2026-03-04 06:00 in Kyiv.\n"
    assert (keep_time(rig), alerts(rig)) == ("2026-03-02", set())


def test_small_corrections_are_followed(rig, machine):
    for _ in range(3):
        machine.shown += 200 * 10**6
        rig.installation.clock.renew()
    assert (rig.installation.clock.doubt(), rig.installation.clock.now()) == (None, machine.shown)


def test_downtime_is_caught_up_at_once(rig, machine):
    machine.run_until("2026-03-04T09:00")
    machine.restart(rig.installation)
    assert keep_time(rig) == "2026-03-03"
    machine.restart(rig.installation, reboot_after=2 * DAY)
    assert keep_time(rig) == "2026-03-05"


@pytest.mark.parametrize(("gap", "alone"), [(365 * DAY, True), (-DAY, True), (2 * DAY, False)])
def test_new_machine_with_an_implausible_clock_waits(rig, machine, gap, alone):
    machine.restart(rig.installation, reboot_after=gap, alone=alone)
    with pytest.raises(ClockInDoubt):
        rig.submit("sites", site("T"))
    assert (keep_time(rig), alerts(rig)) == ("2026-02-28", {"OblikClockInDoubt"})
    machine.shown -= gap
    assert rig.send("sites", site("T")).accepted == 1


def harm(rig, machine, jump, meanwhile):
    """As release 0.1.0 did, trust the jump; then trust the way back."""
    machine.shown += jump
    rig.installation.clock.confirm()
    meanwhile()
    machine.shown -= jump
    rig.installation.clock.confirm()


def test_repair_takes_back_what_a_clock_that_ran_ahead_did(rig, machine):
    def reports():
        return {report.report for report in list_reports(rig.view, limit=10_000)}

    def post(*rows):
        with rig.serving() as http:
            http.post("/v1/readings", json=rows).raise_for_status()
        rig.drain()

    def meanwhile():
        post(reading("S", "2026-03-01", 2), reading("GRID", "2026-03-01", 20))
        keep_time(rig)

    machine.run_until("2026-03-02T14:00")
    keep_time(rig)
    before = (reports(), standing(public_records(rig.installation)))
    with pytest.raises(Refused, match="nothing to repair"):
        repair_clock(rig.installation, workers(), "test", "")
    harm(rig, machine, 3 * DAY, meanwhile)
    machine.run_until("2026-03-02T14:10")
    post(reading("S", "2026-03-01", 3))
    issued = reports() - before[0]
    assert (rig.graph("S", "2026-03-01").wh, alerts(rig), bool(issued)) == ([2000] * 24, {"OblikCalendarAhead"}, True)
    assert repair_clock(rig.installation, workers(), "test", "").reports_withdrawn == len(issued)
    rig.__init__(rig.installation)
    assert (keep_time(rig), alerts(rig), reports() & issued) == ("2026-03-01", set(), set())
    assert (rig.graph("S", "2026-03-01").wh, rig.balance("2026-03-01").inflow.wh) == ([3000] * 24, [20_000] * 24)
    assert rig.graph("S", "2026-03-03") is None
    told = [said for subject, said in standing(public_records(rig.installation)).items() if "03-03" in subject[2]]
    # A supplier's graph cannot be withdrawn, only emptied. The day's forecast was made before the jump.
    assert {(said["type"], said["total_wh"]) for said in told if said["type"] != "forecast"} == {("graph", 0)}
    machine.run_until("2026-03-05T15:00")
    assert keep_time(rig) == "2026-03-04"
    assert {name.rpartition("_")[0] for name in issued} <= {name.rpartition("_")[0] for name in reports() - issued}
    repaired = figures(rig.installation)
    rebuild(rig.installation, workers())
    assert (figures(rig.installation), audit(rig.installation, workers()).differences) == (repaired, [])


@pytest.mark.parametrize(("today", "stands"), [("2026-04-02", True), ("2026-03-30", False)])
def test_repair_leaves_a_run_standing_unless_its_month_had_not_ended(rig, machine, today, stands):
    def meanwhile():
        rig.tick()
        rig.close("2026-03")

    machine.run_until(f"{today}T09:00")
    sent = days("2026-03-02", "2026-03-29")
    rig.send("readings", *(reading(point, day, kwh) for day in sent for point, kwh in (("GRID", 10), ("S", 1))))
    rig.tick()
    harm(rig, machine, 12 * DAY, meanwhile)
    run = month_run(rig.view, "2026-03")
    assert run.number == 1
    assert repair_clock(rig.installation, workers(), "test", "").reopened_months == ([] if stands else ["2026-03"])
    assert (month_run(rig.view, "2026-03"), alerts(rig)) == (run if stands else None, set())
    assert rig.installation.situation().calendar.runs == ({"2026-03": 1} if stands else {})
