"""Taking mistakes back in the console."""

import pytest

from oblik.intake import rejected
from oblik.queries.waiting import waiting
from oblik.tables.registry import DOSSIERS
from tests.harness.rig import reading
from tests.intake import support
from tests.services.gateway.console.world import YESTERDAY, hidden_fields, links, text


@pytest.fixture(scope="module")
def operator(world):
    return world.visitor("operator")


def undo_link(page):
    return next(link for link in links(page) if link.startswith("/console/undo"))


def test_file_is_undone_from_its_receipt_after_a_preview(world, operator):
    receipt = support.take(world.rig, support.table(YESTERDAY, mover=40))
    preview = operator.get(undo_link(operator.page("receipt", id=receipt.id)))
    assert "960.000 → 480.000" in text(preview)
    assert operator.submit("undo", **hidden_fields(preview)).status_code == 422
    assert support.kwh(world.rig, "mover", YESTERDAY) == 40
    assert "Undone" in text(operator.submit("undo", **hidden_fields(preview), reason="a draft"))
    assert support.kwh(world.rig, "mover", YESTERDAY) == 20


def test_withdrawal_is_undone_from_the_journal_and_listed_among_the_days_inputs(world, operator):
    operator.act("withdraw", point="secret-a", day=YESTERDAY, direction="in")
    assert support.kwh(world.rig, "secret-a", YESTERDAY) is None
    link = undo_link(operator.page("actions"))
    inputs = operator.page("inputs", kind="readings", id="secret-a", day=YESTERDAY)
    assert undo_link(inputs).partition("&")[0] == link.partition("&")[0]
    operator.submit("undo", **hidden_fields(operator.get(link)), reason="it was right")
    assert support.kwh(world.rig, "secret-a", YESTERDAY) == 30


def test_rejected_row_of_the_register_is_fixed_in_a_form(world, operator):
    row = {"site": "new", "supplier": "P", "group": "b", "capacity_kw": "ten", "from": "31.02.2026"}
    world.rig.send("sites", row, expect_rejected=1)
    (entry,) = rejected.listed(world.rig.installation)
    assert 'value="31.02.2026"' in operator.page("do/retry", entry=entry.id).text
    operator.act("retry", entry=entry.id, **row | {"capacity_kw": "10,5", "from": "01.03.2026"})
    world.rig.drain()
    (period,) = world.rig.view.get(DOSSIERS, "new").periods
    assert (period.capacity_w, str(period.start)) == (10_500, "2026-03-01")


def test_bulk_dismissal_takes_only_the_rows_that_were_shown(world, operator):
    world.rig.send("readings", reading("x1", YESTERDAY, -1), reading("y1", YESTERDAY, -1), expect_rejected=2)
    shown = hidden_fields(operator.page("do/dismiss-all", search="'x"))
    world.rig.send("readings", reading("x2", YESTERDAY, -1), expect_rejected=1)
    assert "has changed" in text(operator.act("dismiss-all", **shown))
    operator.act("dismiss-all", **hidden_fields(operator.page("do/dismiss-all", search="'x")))
    assert [entry.problem.content["point"] for entry in rejected.listed(world.rig.installation)] == ["y1"]


def test_mistyped_id_is_pointed_at_the_right_site(world, operator):
    world.rig.send("readings", reading("mine-smal", YESTERDAY, 2))
    assert "no point or site" in text(operator.act("redirect", unknown="mine-smal", kind="readings", meant="nobody"))
    operator.act("redirect", unknown="mine-smal", kind="readings", meant="mine-small")
    assert (support.kwh(world.rig, "mine-small", YESTERDAY), waiting(world.rig.view)) == (2, [])
