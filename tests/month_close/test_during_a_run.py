"""Facts are applied while a run is being made, and all ends as if they had waited for it."""

import random
import sys
from dataclasses import replace
from datetime import date

import pytest

from oblik.installation.audit_result import FOLDER
from oblik.month_close.as_ordered import KEPT
from oblik.month_close.computing import Closing
from oblik.month_close.figures import run_figures
from oblik.month_close.processes import RunProcesses
from oblik.month_close.site_hours import site_hours_path, site_stretches
from oblik.operations.audit import auditing
from oblik.operations.audit.shadow import opened_shadow
from oblik.operations.rebuild import rebuild
from oblik.queries.waiting import held
from oblik.runtime.archive import ParquetArchive, is_in_redis
from oblik.runtime.inline import Inline
from oblik.runtime.progress import wait_until_done
from oblik.tables.checks import CHANNEL_SUSPICIONS, STOOD_OPEN
from oblik.tables.graphs import GRAPHS
from oblik.tables.ledger import read_situation
from oblik.tables.runs import month_run
from oblik_cli.stack.folder_run import FolderRun
from oblik_cli.stack.wiring import workers
from oblik_schemas.facts import Close, Tick
from oblik_schemas.messages import RunMonth
from tests.harness.months import MARCH, another_rig, settled_march, volume
from tests.harness.rig import days, reading, site
from tests.scenarios.test_runs import Case

MONTH = "2026-03"


def order(rig, run=1):
    rig.installation.append([Close(at=rig.installation.clock.now(), author="test", month=MONTH, run=run)])


def without_settlement(rig, chance=None):
    """All the other services do what they can, as they would during a long run."""
    installation = rig.installation
    others = [service for name, service in workers().items() if name != "settlement"]
    stack = Inline(others, installation.store, installation.bus)
    idle = 0
    while idle < 10:
        before = installation.store.client.info("persistence")["rdb_changes_since_last_save"]
        stack.step(chance)
        same = installation.store.client.info("persistence")["rdb_changes_since_last_save"] == before
        idle = idle + 1 if same else 0


def finish(rig, chance=None, failing=False):
    services = workers()
    sound = services["settlement"]

    def handle(tx, messages):
        if failing and isinstance(messages[0], RunMonth):
            raise IndexError("a fault")
        sound.handle(tx, messages)

    installation = rig.installation
    services["settlement"] = replace(sound, handle=handle)
    Inline(services.values(), installation.store, installation.bus, strict=not failing).drain(chance)
    rig.stack = Inline(workers().values(), installation.store, installation.bus)


def submit_later_facts(rig):
    """Each changes something that a run reads, or would if the month were open."""
    rig.submit("readings", reading("P-A", "2026-03-10", 3), reading("P-A", "2026-04-01", 4))
    rig.submit("volumes", volume("Q-B", 1400), volume("P-A", 760), volume("GRID", 7000))
    rig.submit("sites", site("NEW", "QUEEN", "b"), site("P-B", "PETRO", "b", consumer="Інший"))
    rig.submit("points", {"point": "GRID-2", "boundary": "transmission"})
    rig.submit("switches", {"site": "Q-B", "from": "2026-03-20", "supplier": "PETRO"})
    rig.submit("defaults", {"supplier": "QUEEN", "from": "2026-03-25"})
    rig.submit("coefficients", {"period": MONTH, "coefficient": "0.5"})


def run_of(rig, number=1):
    run = month_run(rig.view, MONTH, number)
    run.at = 0
    hours = site_hours_path(rig.view, MONTH, number)
    return (
        run,
        run_figures(rig.view, MONTH, number).lines().collect().rows(),
        sorted(site_stretches(hours, "PETRO", None)),
        rig.view.get(STOOD_OPEN, str(number), MONTH),
    )


def daily_figures(rig):
    balances = [rig.balance(day) for day in (*MARCH, "2026-04-01")]
    return [{name: graph.total for name, graph in day.suppliers.items() if any(graph.total)} for day in balances]


def held_facts(rig):
    return sorted((fact.kind, fact.subject) for fact in held(rig.view, MONTH))


@pytest.mark.parametrize("seed", [1, pytest.param(2, marks=pytest.mark.long), pytest.param(3, marks=pytest.mark.long)])
def test_run_is_the_same_whatever_comes_after_its_order(rig, tmp_path, seed):
    chance = random.Random(seed)
    settled_march(rig, last_resort_supplier="LAST")
    order(rig)
    submit_later_facts(rig)
    without_settlement(rig, chance)
    assert (rig.installation.situation().calendar.running, month_run(rig.view, MONTH)) == (MONTH, None)
    assert rig.graph("P-A", "2026-04-01").wh == [4000] * 24
    assert not wait_until_done(rig.installation.store, rig.installation.bus, 0)
    finish(rig, chance)

    with another_rig(rig, tmp_path / "other") as still:
        settled_march(still, last_resort_supplier="LAST").close(MONTH)
        submit_later_facts(still)
        still.drain()
        assert run_of(rig) == run_of(still)
        assert held_facts(rig) == held_facts(still)
        assert len(held_facts(rig)) >= 9
        assert daily_figures(rig) == daily_figures(still)

        order(rig, 2)
        rig.submit("volumes", volume("Q-B", 1300))
        without_settlement(rig, chance)
        finish(rig, chance)
        still.close(MONTH, 2)
        assert run_of(rig, 2) == run_of(still, 2) != run_of(rig, 1)
        assert held_facts(rig) == [("volumes", "Q-B")]
    assert not any(rig.view.keys(table) for table in KEPT.values())
    done = rebuild(rig.installation, workers())
    assert (done.events_sent, done.differing_months) == (0, [])


@pytest.mark.long
def test_generated_facts_that_come_during_a_run_reach_only_the_rerun(rig, tmp_path):
    case = Case(rig, tmp_path, 4)
    early, late = case.split()
    month = case.months[0]
    with another_rig(rig, tmp_path / "other") as other:
        FolderRun(other.installation, other.stack, case.as_of).configure(case.folder)
        other.installation.append([*early, Tick(at=case.as_of, last_day=date.max)])
        other.drain()
        situation = other.installation.situation()
        expected, lines = Closing(other.view, situation, month).run(RunMonth(month, 1, case.as_of, "test", ""))

        other.installation.append([Close(at=case.as_of, author="test", month=month, run=1), *late])
        without_settlement(other, case.random)
        _, moved = Closing(other.view, other.installation.situation(), month).run(RunMonth(month, 1, 0, "", ""))
        assert moved.rows() != lines.rows()
        finish(other, case.random)
        assert month_run(other.view, month) == expected
        assert run_figures(other.view, month).lines().collect().rows() == lines.rows()

        case.run(other, [month], 2)
        assert month_run(other.view, month).suppliers == month_run(rig.view, month).suppliers


@pytest.mark.long
def test_audit_waits_for_a_run_that_is_ordered_as_it_begins(rig, monkeypatch):
    settled_march(rig)
    steps = [lambda: (order(rig), without_settlement(rig)), lambda: finish(rig)]
    monkeypatch.setattr(auditing._Comparison, "_wait_for_services", lambda _: steps and steps.pop(0)())
    audited = auditing.audit(rig.installation, workers(), date(2026, 3, 10), date(2026, 3, 10))
    assert (audited.differences, steps) == ([], [])
    with opened_shadow(
        rig.installation, workers(), rig.installation.store.config.data / FOLDER / "state", False
    ) as shadow:
        assert read_situation(shadow.view).calendar.runs == {MONTH: 1}


def test_failed_close_applies_what_came_meanwhile(rig, tmp_path):
    chance = random.Random(1)
    settled_march(rig, last_resort_supplier="LAST")
    order(rig)
    submit_later_facts(rig)
    without_settlement(rig, chance)
    # At the same time as the held reading, and accepted later.
    at = "2026-04-02T11:00:00+03:00"
    rig.submit("readings", reading("Q-A", "2026-03-05", 7, received_at=at))
    without_settlement(rig, chance)
    rig.submit("readings", reading("Q-A", "2026-03-05", 8, received_at=at))
    finish(rig, chance, failing=True)

    calendar = rig.installation.situation().calendar
    assert (calendar.running, calendar.runs, list(calendar.failed), held_facts(rig)) == (None, {}, [MONTH], [])
    assert rig.graph("Q-A", "2026-03-05").wh == [8000] * 24
    with another_rig(rig, tmp_path / "other") as never_ordered:
        submit_later_facts(settled_march(never_ordered, last_resort_supplier="LAST"))
        never_ordered.send("readings", reading("Q-A", "2026-03-05", 8, received_at=at))
        assert daily_figures(rig) == daily_figures(never_ordered)
    assert rebuild(rig.installation, workers()).events_sent == 0


def test_failed_rerun_keeps_what_came_meanwhile_held(rig):
    settled_march(rig).close(MONTH)
    order(rig, 2)
    rig.submit("readings", reading("P-A", "2026-03-11", 3))
    without_settlement(rig)
    finish(rig, failing=True)
    assert rig.installation.situation().calendar.runs == {MONTH: 1}
    assert (rig.graph("P-A", "2026-03-11").wh, held_facts(rig)) == ([1000] * 24, [("readings", "P-A")])


def test_cutoff_waits_for_the_run_and_so_does_what_follows_it(rig):
    settled_march(rig)
    order(rig)
    now = rig.installation.clock.now()
    rig.installation.append([Tick(at=now + 3600 * 10**6, last_day=date.max)])
    rig.submit("readings", reading("P-A", "2026-04-01", 4))
    rig.installation.append([Tick(at=now + 24 * 3600 * 10**6, last_day=date.max)])
    rig.submit("readings", reading("P-A", "2026-04-01", 5))
    without_settlement(rig)
    assert rig.graph("P-A", "2026-04-01").wh == [4000] * 24
    assert not rig.installation.situation().operational(date(2026, 4, 2))
    finish(rig)
    assert rig.graph("P-A", "2026-04-01").wh == [5000] * 24
    assert rig.installation.situation().operational(date(2026, 4, 2))


def test_archive_has_what_changed_after_its_files_were_staged(rig, monkeypatch):
    """A new channel's first days are judged by those that follow, so April's readings raise an alert in March."""
    settled_march(rig).set_clock("2026-04-10T08:00")
    rig.send("sites", site("NEW", "PETRO", **{"from": "2026-03-31"}))
    usual = [10 + hour % 7 for hour in range(24)]
    rig.send("readings", reading("NEW", "2026-03-31", [kwh * 1000 for kwh in usual]), reading("NONE", "2026-03-02"))
    order(rig)
    without_settlement(rig)
    installation = rig.installation
    Inline([workers()["settlement"]], installation.store, installation.bus).drain()
    # The ledger has yet to notice that the run is over.
    monkeypatch.setattr("oblik_ledger.runs.follow", lambda tx, situation: False)
    april = days("2026-04-01", "2026-04-09")
    rig.submit("readings", *(reading("NEW", day, [kwh + int(day[-1]) / 10 for kwh in usual]) for day in april))
    without_settlement(rig)
    monkeypatch.undo()
    suspicions = dict(rig.view.scan(CHANNEL_SUSPICIONS["in"], MONTH))
    assert set(suspicions) == {"NEW", "NONE"}
    assert "NEW" not in {spell.doubts[0].subject for spell in rig.view.get(STOOD_OPEN, "1", MONTH)}

    written = []
    copy = ParquetArchive.copy
    monkeypatch.setattr(ParquetArchive, "copy", lambda *given: (written.append(given[2].name), copy(*given)))
    finish(rig)
    assert dict(rig.view.scan(CHANNEL_SUSPICIONS["in"], MONTH)) == suspicions
    assert sorted(set(written)) == ["runs", "stood-open", "suspicions-in"]
    assert not any(is_in_redis(installation.store, GRAPHS, MONTH, partition) for partition in (0, 1))


@pytest.mark.long
def test_run_is_the_same_in_processes_of_its_own(rig, tmp_path, monkeypatch):
    with another_rig(rig, tmp_path / "other") as undivided:
        settled_march(undivided, last_resort_supplier="LAST").close(MONTH)
        monkeypatch.setattr("oblik.month_close.processes._LEAST_WORK_TO_DIVIDE", 0)
        order(settled_march(rig, last_resort_supplier="LAST"))
        submit_later_facts(rig)
        without_settlement(rig)
        finish(rig)
        assert run_of(rig) == run_of(undivided)
    assert rig.graph("P-A", "2026-03-11").wh == [1000] * 24


def test_error_in_a_process_reaches_the_run_and_its_end_counts_as_an_outage(installation):
    with RunProcesses(installation.store, 1) as processes:
        with pytest.raises(AttributeError, match="'Store' object has no attribute 'nothing'"):
            processes.start(getattr, "nothing")()
        assert processes.start(getattr, "topology")() == installation.store.topology
        with pytest.raises(ChildProcessError, match="ended with status 1"):
            processes.start(sys.exit)()
