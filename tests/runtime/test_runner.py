"""When the ledger lets facts pile up."""

from types import SimpleNamespace

import pytest

from oblik.runtime import runner as runner_module
from oblik.runtime.envelope import fact_record
from oblik.runtime.runner import Runner
from oblik.runtime.topology import LEDGER
from oblik.runtime.worker import Service, Worker
from oblik_schemas.facts import Tick


@pytest.mark.parametrize(
    ("fact_bytes", "gap", "behind", "rests"),
    [
        (4000, 0.125, 0, [0.0625, 0.15625, 0.296875, 0.5, 0.5]),
        pytest.param(200, 0.125, 0, [], id="lone readings"),
        pytest.param(100_000, 0.125, 0, [], id="large batches"),
        pytest.param(4000, 1, 0, [], id="seldom"),
        pytest.param(4000, 0.125, 50, [], id="behind"),
    ],
)
def test_ledger_rests_only_in_a_rush_that_it_keeps_up_with(installation, monkeypatch, fact_bytes, gap, behind, rests):
    gaps = []
    slept = []
    clock = SimpleNamespace(monotonic=lambda: 1 + sum(gaps) + sum(slept), sleep=slept.append)
    monkeypatch.setattr(runner_module, "time", clock)
    topology = installation.store.topology
    installation.bus.append([fact_record(topology, Tick(at=0, reason="x" * fact_bytes))] * (6 + behind))
    runner = Runner(Worker(Service(LEDGER, lambda tx, facts: None), installation.store, installation.bus))
    runner.assign([0])
    runner.look_again()
    for record in installation.bus.read({(topology.facts, 0): 0}, limit=6)[topology.facts, 0]:
        runner.feed(0, [record])
        gaps.append(gap)
    assert (slept, runner.offsets) == (rests, {0: 6})
