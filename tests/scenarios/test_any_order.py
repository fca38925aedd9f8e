"""Results depend on the facts, never on their order."""

import random
from datetime import datetime

import msgspec
import pytest

from oblik.reports.result_files import export
from oblik.rules.time.days import DAY, stamp
from oblik.tables.balances import day_balance
from oblik.verify.events import verify
from oblik_cli.stack.folder_run import FolderRun
from oblik_schemas.facts import Readings, Rows, Tick
from tests.oracle import differences
from tests.scenarios.generate import write

# Seed 15 runs for over a year, so a month closed here gives the next year its loss ratio.
SEEDS = [*range(5), *(pytest.param(seed, marks=pytest.mark.long) for seed in (5, 6, 7, 15))]


def pieces(fact, shuffle):
    """The fact's rows, in facts of a few rows each."""
    if not isinstance(fact, Readings | Rows):
        return [fact]
    order = shuffle.sample(range(len(fact.rows)), len(fact.rows))
    size = shuffle.randint(1, 60 if isinstance(fact, Readings) else 5)
    columns = ("rows", "keys") if isinstance(fact, Rows) else ("rows",)
    return [
        msgspec.structs.replace(
            fact, **{name: [getattr(fact, name)[n] for n in order[at : at + size]] for name in columns}
        )
        for at in range(0, len(order), size)
    ]


def in_turn(fact):
    """Rows that may overlap are each received at a time of their own, since at equal times their order counts."""
    if not (isinstance(fact, Rows) and fact.kind in ("points", "volumes")):
        return [fact]
    return [
        msgspec.structs.replace(fact, at=fact.at - len(fact.rows) + n, rows=[row], keys=[key])
        for n, (row, key) in enumerate(zip(fact.rows, fact.keys, strict=True))
    ]


def settle_in_disorder(rig, folder, as_of, shuffle):
    """Facts are shuffled, a fifth are repeated, and cutoffs pass among them, so that many come late."""
    settling = FolderRun(rig.installation, rig.stack, stamp(datetime.fromisoformat(as_of)), shuffle=shuffle)
    settling.configure(folder)
    facts = [piece for fact in settling.facts(folder) for one in in_turn(fact) for piece in pieces(one, shuffle)]
    facts += shuffle.sample(facts, len(facts) // 5)
    shuffle.shuffle(facts)
    law = rig.installation.situation().law
    for place in shuffle.sample(range(len(facts)), 3):
        day = law.first_day + shuffle.randrange(55) * DAY
        facts.insert(place, Tick(at=law.cutoff(day), last_day=day))
    while facts:
        settling.apply(*(facts.pop() for _ in range(min(len(facts), shuffle.randint(1, 25)))))
    return settling.settle()


@pytest.mark.parametrize("seed", SEEDS)
def test_shuffled_repeated_and_delayed_facts_give_the_same_graphs_and_every_hour_closes(rig, tmp_path, seed):
    (folder := tmp_path / "case").mkdir()
    as_of = write(folder, seed, meters=seed % 2 == 0)
    days = settle_in_disorder(rig, folder, as_of, random.Random(seed))
    situation = rig.installation.situation()
    export(rig.view, situation, days, tmp_path / "out")
    assert differences(folder, as_of, tmp_path / "out") == []
    assert len(days) > 55
    for day in days:
        balance = day_balance(rig.view, day)
        if situation.settings.residual:
            parts = zip(balance.losses, *(own.total for own in balance.suppliers.values()), strict=True)
            assert list(map(sum, parts)) == balance.inflow.wh
    assert_subscribers_end_with_the_same(rig, days)
    if seed < 4:
        assert_suppliers_recompute_their_graphs(rig)


def assert_suppliers_recompute_their_graphs(rig):
    for supplier in ("P", "Q"):
        events = rig.events(supplier, "graphs") + rig.events(supplier, "sites")
        assert verify(("here", event) for event in events).differences == []


def assert_subscribers_end_with_the_same(rig, days):
    balances = {str(day): day_balance(rig.view, day) for day in days}
    for supplier in {supplier for balance in balances.values() for supplier in balance.suppliers}:
        graphs = {event["day"]: event for event in rig.events(supplier, "graphs", type="graph")}
        sites = {
            (e["day"], own["site"]): own
            for e in rig.events(supplier, "sites", type="site-graphs")
            for own in e["sites"]
        }
        for day, balance in balances.items():
            if own := balance.suppliers.get(supplier):
                assert graphs[day]["status"] == "operational"
                assert [hour["total_wh"] for hour in graphs[day]["hours"]] == own.total
                by_site = sum(sum(graph["wh"]) for (of, _), graph in sites.items() if of == day)
                assert by_site == sum(own.metered.a) + sum(own.metered.a1)
