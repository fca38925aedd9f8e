"""What holds of every run, on generated cases. Set RUN_SEEDS, such as 0-60, to try more."""

import os
import random
from collections import Counter
from datetime import date, datetime

import msgspec
import pytest

from oblik.explain.hour import explain
from oblik.month_close.figures import run_figures
from oblik.month_close.finals import run_difference
from oblik.queries.waiting import held
from oblik.reports.result_files import export
from oblik.rules.time.days import days_between, days_of, hours_in, stamp
from oblik.runtime.buses.bus import Outgoing
from oblik.tables.runs import month_run
from oblik_cli.stack.folder_run import FolderRun
from oblik_schemas.facts import Close, Readings, Rows, Tick
from tests.harness.months import another_rig, verified, worked_out
from tests.scenarios.generate import write


def seeds(*usual):
    first, _, last = os.environ.get("RUN_SEEDS", "").partition("-")
    return pytest.mark.parametrize("seed", range(int(first), int(last) + 1) if first else usual)


class Case:
    """A generated folder, loaded whole before any month is closed."""

    def __init__(self, rig, tmp_path, seed):
        self.folder, self.random = tmp_path / "case", random.Random(seed)
        self.folder.mkdir()
        self.as_of = stamp(datetime.fromisoformat(write(self.folder, seed)))
        loading, self.facts = FolderRun(rig.installation, rig.stack, self.as_of), []
        loading.configure(self.folder)
        for fact in loading.facts(self.folder):
            self.facts.append(fact)
            loading.apply(fact)
        self.facts.append(Readings(at=self.as_of, rows=loading.held))
        loading.apply(self.facts[-1])
        self.months = self.close(rig)

    def close(self, rig):
        rig.installation.append([Tick(at=self.as_of, last_day=date.max)])
        rig.drain()
        situation = rig.installation.situation()
        months = [month for month in situation.months if situation.operational(days_of(month)[-1])]
        self.run(rig, months, 1)
        return months

    def run(self, rig, months, number):
        rig.installation.append([Close(at=self.as_of, author="test", month=month, run=number) for month in months])
        rig.drain()

    def split(self):
        """The facts, as those that come in time and those that come after the close."""
        kinds = {"readings", *(fact.kind for fact in self.facts if isinstance(fact, Rows))}
        part = {kind: self.random.choice([0, 0.1, 0.5]) for kind in sorted(kinds)}
        fates, early, late = {}, [], []
        for fact in self.facts:
            if isinstance(fact, Readings):
                keys, kind = [(row.point, row.day) for row in fact.rows], "readings"
            elif isinstance(fact, Rows):
                keys, kind = fact.rows, fact.kind
            else:
                continue
            is_late = [fates.setdefault(key, self.random.random() < part[kind]) for key in keys]
            for facts, wanted in ((early, False), (late, True)):
                columns = [name for name in ("rows", "keys") if hasattr(fact, name)]
                kept = {
                    name: [cell for cell, fate in zip(getattr(fact, name), is_late, strict=True) if fate == wanted]
                    for name in columns
                }
                facts.append(msgspec.structs.replace(fact, **kept))
        return early, late


def results(rig, folder):
    situation = rig.installation.situation()
    export(rig.view, situation, days_between(situation.law.first_day, situation.calendar.released_through), folder)
    return {path.name: path.read_text().splitlines() for path in folder.iterdir()}


def lines(rig, month, run=None):
    return run_figures(rig.view, month, run).lines().collect().to_dicts()


def suppliers(rig):
    prefix = rig.installation.store.topology.supplier_topic("x", "graphs").removesuffix("x.graphs")
    return [
        topic[len(prefix) :].split(".")[0] for topic in rig.installation.bus.topics(prefix) if topic.endswith(".graphs")
    ]


def assert_energy_is_conserved(rig, month):
    run, by_site, by_supplier = month_run(rig.view, month), Counter(), Counter()
    for line in (all_lines := lines(rig, month)):
        by_site[line["site"]] += line["wh"]
        by_supplier[line["supplier"], line["series"]] += line["wh"]
    assert by_site
    assert dict(by_site) == {line["site"]: line["volume_wh"] for line in all_lines}
    for supplier, own in run.suppliers.items():
        assert (sum(own.a), sum(own.a1)) == (by_supplier[supplier, "a"], by_supplier[supplier, "a1"])
        assert sum(own.b) == (by_supplier[supplier, "b"] + 500) // 1000 * 1000
    if rig.installation.situation().settings.residual:
        hours = zip(run.losses, *(own.total for own in run.suppliers.values()), strict=True)
        assert list(map(sum, hours)) == run.inflow


def assert_steps_work_out(rig, month, chance):
    for supplier in month_run(rig.view, month).suppliers:
        for day in (chance.choice(days_of(month)), days_of(month)[-1]):
            for hour in (chance.randint(1, 23), hours_in(day)):
                for final in (True, False) if supplier in rig.balance(str(day)).suppliers else (True,):
                    for step in explain(rig.view, supplier, day, hour, final=final).steps:
                        assert worked_out(step.worked) == step.value, step


def assert_suppliers_find_no_difference(rig):
    verdicts = [verified(rig, supplier) for supplier in suppliers(rig)]
    assert [(verdict.supplier, own) for verdict in verdicts for own in verdict.differences] == []
    assert any(verdict.months for verdict in verdicts)


@seeds(1, 3)
def test_runs_conserve_energy_explain_themselves_and_repeat(rig, tmp_path, seed):
    case = Case(rig, tmp_path, seed)
    for month in case.months:
        assert_energy_is_conserved(rig, month)
        assert_steps_work_out(rig, month, case.random)
    before = results(rig, tmp_path / "before")

    case.run(rig, case.months[:2], 2)

    for month in case.months[:2]:
        first, second = (month_run(rig.view, month, number) for number in (1, 2))
        assert run_difference(second, first).suppliers == []
        assert msgspec.structs.replace(second, number=1) == first
    assert results(rig, tmp_path / "after") == before
    assert_suppliers_find_no_difference(rig)


@seeds(4)
def test_rerun_gives_what_the_facts_would_have_given_in_time(rig, tmp_path, seed):
    case = Case(rig, tmp_path, seed)
    early, late = case.split()
    with another_rig(rig, tmp_path / "other") as other:
        FolderRun(other.installation, other.stack, case.as_of).configure(case.folder)
        other.installation.append(early)
        case.close(other)
        frozen = results(other, tmp_path / "frozen")
        other.installation.append(late)
        other.drain()
        assert any(held(other.view, month) for month in case.months)
        for name, rows in results(other, tmp_path / "still").items():
            closed = [[row for row in own if any(m in row for m in case.months)] for own in (rows, frozen[name])]
            assert closed[0] == closed[1], name

        case.run(other, case.months, 2)

        assert not any(held(other.view, month) for month in case.months)
        wanted, got = results(rig, tmp_path / "wanted"), results(other, tmp_path / "got")
        for name in ("substitutions.csv", "groups.csv", "daily.csv", "final.csv"):
            assert sorted(set(got[name]) ^ set(wanted[name]))[:4] == [], name
        assert all(lines(other, month) == lines(rig, month) for month in case.months)
        assert_suppliers_find_no_difference(other)


@seeds(3)
def test_every_run_is_reproduced_by_replaying_the_facts(rig, tmp_path, seed):
    case = Case(rig, tmp_path, seed)
    month, topic = case.months[0], rig.installation.store.topology.facts
    rig.installation.clock.move_to(case.as_of + 10**6)
    rig.send("volumes", {"site": "S01", "month": month, "kwh": 123})
    case.run(rig, [month], 2)
    runs = [(month, 2), *((own, 1) for own in case.months)]
    assert month_run(rig.view, month, 1).suppliers != month_run(rig.view, month, 2).suppliers

    with another_rig(rig, tmp_path / "other") as other:
        while records := rig.installation.bus.read({(topic, 0): other.installation.bus.end(topic)}).get((topic, 0)):
            other.installation.bus.append([Outgoing(topic, 0, record.key, record.value) for record in records])
        other.drain()

        for own in runs:
            assert month_run(other.view, *own) == month_run(rig.view, *own)
            assert lines(other, *own) == lines(rig, *own)
        for supplier in suppliers(rig):
            assert other.events(supplier, "graphs", type="final-graph") == rig.events(
                supplier, "graphs", type="final-graph"
            )
