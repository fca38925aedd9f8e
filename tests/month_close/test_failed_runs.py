"""A run that fails leaves the run before it standing, or the month open."""

from dataclasses import replace

import pytest

from oblik.installation.errors import Refused
from oblik.month_close.blockers import blockers
from oblik.month_close.orders import order_close, order_rerun
from oblik.month_close.states import month_state
from oblik.month_close.stored_runs import wait_for_run
from oblik.operations.rebuild import rebuild
from oblik.runtime.inline import Inline
from oblik.tables.runs import month_run, run_numbers
from oblik_cli.stack.wiring import workers
from oblik_gateway.timekeeper import Timekeeper
from oblik_schemas.facts import Retry
from oblik_schemas.messages import Recompute, RunMonth
from tests.harness.months import settled_march, verified, volume
from tests.harness.rig import days, reading, site


def drain_with_a_fault(rig, name, kind):
    """The service fails on every message of this kind, and sets it aside."""
    services = workers()
    sound = services[name]

    def handle(tx, messages):
        if any(isinstance(message, kind) for message in messages):
            raise IndexError("a fault")
        sound.handle(tx, messages)

    services[name] = replace(sound, handle=handle)
    installation = rig.installation
    Inline(services.values(), installation.store, installation.bus, strict=False).drain()
    rig.stack = Inline(workers().values(), installation.store, installation.bus)


def state(rig):
    found = month_state(rig.view, rig.installation.situation(), "2026-03")
    return found.state, found.run, [reason.code for reason in found.reasons]


def retry(rig, service):
    rig.installation.append([Retry(at=rig.installation.clock.now(), service=service)])
    rig.drain()


@pytest.mark.parametrize(("service", "kind"), [("settlement", RunMonth), ("registry", Recompute)])
@pytest.mark.long
def test_failed_rerun_leaves_run_1_standing_and_can_be_ordered_again(rig, service, kind):
    installation = settled_march(rig).installation
    rig.close("2026-03")
    rig.send("volumes", volume("Q-B", 1550))
    order_rerun(installation, "2026-03", "test", "first try")
    drain_with_a_fault(rig, service, kind)

    with pytest.raises(Refused, match=f"failed: {service}: IndexError: a fault"):
        wait_for_run(installation, "2026-03", 2)
    assert (state(rig)[:2], state(rig)[2][0]) == (("closed", 1), "run-failed")
    assert rig.events("QUEEN", "graphs", type="final-graph", run=2) == []
    assert bool(blockers(rig.view, installation.situation(), "2026-03")) == (service != "settlement")
    retry(rig, service)
    assert rebuild(installation, workers()).failed_messages == 0
    rig.stack = Inline(workers().values(), installation.store, installation.bus)
    assert (state(rig), run_numbers(rig.view, "2026-03")) == (("closed", 1, ["run-failed"]), [1])

    rig.send("volumes", volume("Q-B", 1560))
    assert order_rerun(installation, "2026-03", "test", "second try") == 2
    rig.drain()
    run = month_run(rig.view, "2026-03")
    assert (state(rig), run.reason, sum(run.of("QUEEN").b)) == (("closed", 2, []), "second try", 1_560_000)
    assert verified(rig, "QUEEN").differences == []
    done = rebuild(installation, workers())
    assert (done.events_sent, done.differing_months, month_run(rig.view, "2026-03")) == (0, [], run)


def test_failed_close_leaves_the_month_open_until_its_dead_letter_is_retried(rig):
    installation = settled_march(rig).installation
    rig.tick("2026-04-09T00:00:01")
    order_close(installation, "2026-03", "test")
    drain_with_a_fault(rig, "settlement", RunMonth)
    assert state(rig) == ("open", None, ["run-failed"])
    assert not Timekeeper(installation).step(patient=False)

    rig.send("readings", reading("P-A", "2026-03-10", 2))
    assert rig.graph("P-A", "2026-03-10").wh == [2000] * 24
    retry(rig, "settlement")
    assert run_numbers(rig.view, "2026-03") == []
    assert Timekeeper(installation).step(patient=False)
    rig.drain()
    assert state(rig) == ("closed", 1, [])


def test_close_day_28_closes_january_at_the_end_of_february(rig):
    rig.start("2026-02-28T23:00", first_month="2026-01", amendments=[{"from": "2026-01", "close_day": 28}])
    rig.send("sites", site("B", "P", "b"))
    rig.send("readings", *(reading("GRID", day) for day in days("2026-01-01", "2026-01-31")))
    rig.tick()
    timekeeper = Timekeeper(rig.installation)
    assert not timekeeper.step(patient=False)
    rig.tick("2026-03-01T00:00:01")
    assert timekeeper.step(patient=False)
    rig.drain()
    assert rig.installation.situation().calendar.runs == {"2026-01": 1}
