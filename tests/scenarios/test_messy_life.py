"""Mistakes that are taken back leave no trace in the figures. Set LIFE_SEEDS, such as 0-40, to try more."""

import os

import pytest

from oblik.queries.waiting import held
from oblik.reports.result_files import export
from oblik.tables.balances import day_balance
from oblik.tables.registry import STANDINGS
from tests.oracle import differences
from tests.scenarios.life import KEYED, Life
from tests.scenarios.test_any_order import assert_subscribers_end_with_the_same


def seeds(*usual):
    first, _, last = os.environ.get("LIFE_SEEDS", "").partition("-")
    return pytest.mark.parametrize("seed", range(int(first), int(last) + 1) if first else usual)


def figures(life):
    life.drain()
    view = life.rig.view
    found = {}
    for day in life.oracle.days:
        balance = day_balance(view, day)
        graphs = {name: (g.metered.a, g.metered.a1, g.b) for name, g in balance.suppliers.items() if any(g.total)}
        found[day] = (balance.inflow, balance.losses, graphs)
    for month in life.oracle.months:
        found[month] = {site: (s.group, s.spans, s.bad, s.profiled_from) for site, s in view.scan(STANDINGS, month)}
    return found


@seeds(1, 2)
def test_messy_life_ends_as_the_oracle_settles_the_facts_that_stand(rig, tmp_path, seed):
    life = Life(rig, tmp_path / "case", seed)
    chance = life.random.random
    life.configure(months_off=(0, 1, -1, 3)[seed % 4])
    pieces = life.pieces()
    first_tick, corrected, closing = sorted(life.random.sample(range(len(pieces)), 3))
    mistakes = []
    for place, (kind, rows) in enumerate(pieces):
        life.send(kind, rows)
        if chance() < 0.5:
            wrong_kind = life.random.choice([*life.tables, "readings", "sites", "points", "volumes"])
            wrong = life.wrong_rows(wrong_kind)
            mistakes.append((wrong_kind, wrong, life.send(wrong_kind, wrong, right=False)))
        if mistakes and chance() < 0.2:
            life.undo(mistakes.pop(life.random.randrange(len(mistakes)))[2])
        if place == first_tick:
            life.tick(days_early=life.random.randrange(40))
        if place == corrected:
            life.configure()
        if place == closing:
            life.tick()
            life.run(life.oracle.closed[: life.random.randint(0, 2)])
    life.withdraw_readings()
    for kind, wrong, receipt in life.random.sample(mistakes, len(mistakes)):
        if kind in KEYED and chance() < 0.5:
            life.correct(kind, wrong)
        else:
            life.undo(receipt)
    life.run(life.oracle.closed)

    export(rig.view, rig.installation.situation(), life.oracle.days, tmp_path / "out")
    assert differences(life.folder, life.as_of, tmp_path / "out") == []
    assert (life.dead_letters(), [fact for month in life.oracle.closed for fact in held(rig.view, month)]) == ([], [])
    assert_subscribers_end_with_the_same(rig, life.oracle.days)


@seeds(3)
def test_doing_and_then_undoing_any_input_changes_no_figure(rig, tmp_path, seed):
    life = Life(rig, tmp_path / "case", seed)
    life.configure()
    for kind, rows in life.tables.items():
        life.send(kind, rows)
    life.tick()
    closed = life.oracle.closed[: seed % 2]
    life.run(closed)
    before = figures(life)
    changed = []
    for kind in life.tables:
        receipt = life.send(kind, life.wrong_rows(kind), right=False)
        changed.append(figures(life) != before)
        life.undo(receipt)
        assert figures(life) == before, kind
    life.run(closed)
    assert (figures(life) == before, any(changed), life.dead_letters()) == (True, True, [])
