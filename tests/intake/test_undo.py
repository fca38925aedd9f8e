"""Undoing a file or a request gives the figures that the other facts give."""

import msgspec
import pytest

from oblik.installation.errors import Refused
from oblik.intake import receipts, rejected
from oblik.intake.row_keys import KEYS
from oblik.intake.undo import undoing
from oblik.intake.undo.fact_log import FactLog
from oblik.plan.computing import plan_inputs
from oblik.plan.inputs import take_plan_rows
from oblik.queries.waiting import held, waiting
from oblik.tables.ledger import coefficient
from oblik.tables.registry import DOSSIERS
from oblik_schemas.inputs import ROWS
from tests.harness.rig import OPERATOR, days, reading, site
from tests.intake.support import AFTER_CUTOFF, DAY, EAST, channel, kwh, start, table, take


def undo(rig, receipt, **options):
    report = undoing.undo(rig.installation, receipt.id, OPERATOR, "a draft", **options)
    rig.drain()
    return report


def suppliers(rig, name):
    return [period.supplier for period in rig.view.get(DOSSIERS, name).periods]


def test_every_kind_of_row_has_a_key():
    assert KEYS.keys() == {"readings", *ROWS}


def test_preview_shows_old_and_new_energy_and_stores_nothing(rig):
    take(start(rig), table(E1=5))
    draft = take(rig, table(E1=10, W1=1))
    end = FactLog(rig.installation).end

    report = undo(rig, draft, dry_run=True)

    assert [(c.key[0], c.old_wh, c.new_wh) for c in report.changes] == [("E1", 240_000, 120_000), ("W1", 24_000, None)]
    assert [(t.rows, t.changes, t.old_wh, t.new_wh) for t in report.totals] == [(2, 2, 264_000, 120_000)]
    assert (FactLog(rig.installation).end, kwh(rig)) == (end, 10)


def test_later_correction_stands_and_the_undone_file_may_come_again(rig):
    take(start(rig), table(E1=5, W1=5))
    draft = take(rig, table(E1=10, W1=10))
    rig.send("readings", reading("W1", DAY, 7))

    assert [change.key[0] for change in undo(rig, draft).changes] == ["E1"]

    assert (kwh(rig), kwh(rig, "W1")) == (5, 7)
    assert receipts.find(rig.installation, draft.id, OPERATOR).undone.reason == "a draft"
    with pytest.raises(Refused, match="undid it"):
        undo(rig, draft)
    assert (take(rig, table(E1=10, W1=10)).status, kwh(rig)) == ("read", 10)


def test_files_with_one_time_and_author_are_undone_apart(rig):
    start(rig, AFTER_CUTOFF)
    first, second, third = (take(rig, table(E1=value, W1=1), in_time=True) for value in (1, 2, 3))
    undo(rig, second)
    assert kwh(rig) == 3
    undo(rig, third)
    assert (kwh(rig), kwh(rig, "W1")) == (1, 1)
    undo(rig, first)
    assert (channel(rig), channel(rig, "W1")) == (None, None)


def test_replaced_row_comes_back_unless_it_was_undone_too(rig):
    start(rig)
    first, second, third = (rig.send("sites", site("S", supplier)) for supplier in "PQR")
    undo(rig, second)
    assert suppliers(rig, "S") == ["R"]
    (change,) = undo(rig, third).changes
    assert (change.old["supplier"], change.new["supplier"], suppliers(rig, "S")) == ("R", "P", ["P"])
    undo(rig, first)
    assert (rig.view.get(DOSSIERS, "S"), waiting(rig.view)) == (None, [])


def test_register_that_is_imported_again_and_again_is_restored_from_one_copy(rig, monkeypatch):
    monkeypatch.setattr(undoing, "ROWS_A_PASS", 2)
    start(rig)
    names = [f"S{number}" for number in range(5)]
    for _ in range(3):
        rig.send("sites", *(site(name) for name in names))
    report = undo(rig, rig.send("sites", *(site(name, "Q") for name in names)))
    assert (report.rows, [suppliers(rig, name) for name in names]) == (5, [["P"]] * 5)
    assert len(FactLog(rig.installation).about("sites", {"S0"})["S0"]) == 1


def test_row_that_comes_during_the_undo_is_not_lost(rig, monkeypatch):
    start(rig)
    before = rig.installation.clock.now()
    wrong = rig.send("coefficients", {"period": "2026-03", "coefficient": "0.5"})
    describe = undoing._Undoing._describe

    def overtaken(*arguments):
        take(rig, b"period,coefficient\n2026-03,0.1\n", "coefficients.csv", at=before)
        describe(*arguments)

    monkeypatch.setattr(undoing._Undoing, "_describe", overtaken)
    undo(rig, wrong)
    assert str(coefficient(rig.view, "2026-03")) == "0.1"


def test_undone_acceptance_leaves_the_earlier_one(rig):
    start(rig).send("sites", site("S", capacity_kw=1))
    accept = {"point": "S", "day": DAY, "reason": "checked"}
    rig.send("readings", reading("S", DAY, 50))
    first = rig.send("acceptances", accept)
    rig.send("readings", reading("S", DAY, 60))
    undo(rig, rig.send("acceptances", accept))
    assert kwh(rig, "S") == 50
    undo(rig, first)
    assert kwh(rig, "S") is None


def test_plan_input_returns_to_the_one_before(rig):
    nothing = plan_inputs(start(rig).view, "2026-05")
    first, second = (
        take_plan_rows(rig.installation, "forecast", [{"month": "2026-05", "kwh": n}], "t") for n in (1, 2)
    )
    rig.drain()
    with_both = plan_inputs(rig.view, "2026-05")
    assert [(change.old_wh, change.new_wh) for change in undo(rig, second).changes] == [(2000, 1000)]
    assert plan_inputs(rig.view, "2026-05") not in (with_both, nothing)
    undo(rig, first)
    assert plan_inputs(rig.view, "2026-05") == nothing


def test_rejected_and_waiting_rows_leave_with_their_file(rig):
    receipt = take(start(rig), table(E1=-1, TYPO=1))
    assert (len(list(rejected.listed(rig.installation))), len(waiting(rig.view))) == (1, 1)
    undo(rig, receipt)
    assert (list(rejected.listed(rig.installation)), waiting(rig.view)) == ([], [])


def test_undo_in_a_closed_month_is_held_and_undoing_a_held_input_leaves_nothing(rig):
    start(rig, "2026-04-10T12:00+03:00")
    rig.send(
        "readings", *(reading(point, day, 100) for point in ("GRID", "E1") for day in days("2026-03-01", "2026-03-31"))
    )
    draft = rig.send("readings", reading("E1", DAY, 2))
    rig.tick()
    rig.close("2026-03")
    for kind, row in (
        ("readings", reading("E1", DAY, 3)),
        ("acceptances", {"point": "E1", "day": DAY, "reason": "checked"}),
    ):
        late = rig.send(kind, row)
        assert len(held(rig.view, "2026-03")) == 1
        undo(rig, late)
        assert held(rig.view, "2026-03") == []

    assert undo(rig, draft).held_in == ["2026-03"]

    assert (kwh(rig), [fact.subject for fact in held(rig.view, "2026-03")]) == (2, ["E1"])
    rig.close("2026-03", run=2)
    assert (kwh(rig), held(rig.view, "2026-03")) == (100, [])


def test_file_whose_facts_name_no_receipt_is_found_by_its_time_and_author(rig, monkeypatch):
    start(rig)
    append = rig.installation.append
    at = rig.installation.clock.now()
    with monkeypatch.context() as patch:
        patch.setattr(
            rig.installation, "append", lambda facts: append(msgspec.structs.replace(f, receipt="") for f in facts)
        )
        first, second, third = (take(rig, table(E1=value), by=EAST, at=at) for value in (1, 2, 3))
    undo(rig, second)
    assert kwh(rig) == 3
    undo(rig, third)
    assert kwh(rig) == 1
    assert take(rig, table(E1=2), by=EAST).status == "read"
    assert take(rig, table(E1=1), by=EAST).status == "duplicate"
    assert undo(rig, first).changes == []


def test_row_that_loses_says_so_and_wins_as_a_correction(rig):
    take(start(rig, AFTER_CUTOFF), table(E1=5, W1=6))
    receipt = take(rig, table(E1=6, W1=6), in_time=True)
    assert ([(warning.row, warning.code) for warning in receipt.warnings], kwh(rig)) == ([(2, "row-outranked")], 5)
    assert "--correction" in receipt.warnings[0].cause
    receipt = take(rig, table(E1=6, W1=6), in_time=True, correction=True)
    assert (receipt.warnings, kwh(rig)) == ([], 6)


def test_backdated_row_of_the_register_says_that_it_loses(rig):
    yesterday = start(rig).installation.clock.now() - 86_400 * 10**6
    receipt = take(rig, b"site,supplier,group\nE1,Q,a\nNEW,Q,a\n", "sites.csv", at=yesterday)
    assert [(warning.row, warning.code) for warning in receipt.warnings] == [(2, "row-outranked")]
