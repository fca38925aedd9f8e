"""The register has a history: each day is judged by the rows that cover it."""

import random

import pytest

from oblik.intake.chunks import Chunk
from oblik.intake.submission import KnownPoints, Submission
from oblik.month_close.computing import Closing
from oblik.queries.waiting import waiting
from oblik.runtime.worker import DEAD_LETTERS
from oblik.tables.runs import month_run
from oblik_schemas.facts import Rows
from oblik_schemas.inputs import ROWS
from oblik_schemas.messages import RunMonth
from tests.harness.rig import OPERATOR, days, reading, site

DAY = "2026-03-02"


def unchecked(rig, kind, row):
    """A row that crossed another on its way, so that intake saw no fault in it."""
    text = ROWS[kind].model_validate(row).model_dump_json(exclude_defaults=True).encode()
    return Rows(at=rig.installation.clock.now(), kind=kind, keys=[row.get("point") or row["site"]], rows=[text])


def causes(problems):
    return [problem.cause for problem in problems]


def test_meter_that_moves_at_noon_gives_each_site_its_own_hours_and_its_own_good_day(rig):
    rig.start("2026-03-03T07:00")
    rig.send("sites", site("old"), site("new"))
    noon = f"{DAY}T12:00"
    rig.send("points", {"point": "M", "site": "old", "to": noon}, {"point": "M", "site": "new", "from": noon})
    rig.send("readings", reading("M", "2026-03-01", 7), reading("M", DAY, [1] * 12 + [2] * 11 + [None]))
    rig.tick("2026-03-03T09:00")
    assert rig.graph("old", DAY).wh == [1000] * 12 + [0] * 12
    assert rig.graph("new", DAY).wh == [0] * 12 + [2000] * 11 + [7000]
    assert [2 in rig.standing(name, "2026-03").bad_days for name in ("old", "new")] == [False, True]


def test_receipt_names_the_days_that_a_replacing_row_leaves_with_none(rig):
    rig.start("2026-03-03T07:00")
    rig.send("sites", site("S"))
    rig.send("points", {"point": "M", "site": "S", "to": "2026-03-20"})
    moved = rig.send("points", {"point": "M", "site": "S", "from": "2026-03-16T12:00"})
    assert causes(moved.warnings) == [
        "this replaces an earlier row whole, and leaves M with no row for … – 2026-03-16 12:00"
    ]

    def part(first, last):
        return {"site": "S", "month": "2026-02", "kwh": 1, "from": f"2026-02-{first:02}", "to": f"2026-02-{last}"}

    rig.send("volumes", part(1, 10), part(11, 28))
    assert rig.send("volumes", part(1, 12), part(13, 28)).warnings == []
    assert causes(rig.send("volumes", part(1, 14)).warnings)[0].endswith("S with no row for 2026-02-15 – 2026-02-28")


def test_cycle_of_parents_is_rejected_within_a_batch_and_across_batches_but_only_on_shared_days(rig):
    rig.start("2026-03-03T07:00")
    receipt = rig.send("sites", site("A", parent="B"), site("B", parent="C"), site("C", parent="A"), expect_rejected=1)
    assert [(p.row, p.cause) for p in receipt.rejected] == [(3, "this makes a cycle of parents: C → A → B → C")]
    rig.send("sites", site("C", parent="B", **{"from": "2026-05-01"}), expect_rejected=1)
    rig.send("sites", site("B", parent="A", **{"from": "2026-04-01"}), site("A", **{"from": "2026-04-01"}))
    rig.send("sites", site("A", withdrawn=True, **{"from": "2026-04-01"}), expect_rejected=1)


def test_one_id_for_a_site_and_a_boundary_point_is_rejected_whichever_comes_second(rig):
    rig.start("2026-03-03T07:00")
    receipt = rig.send("sites", site("GRID"), site("S"), expect_rejected=1)
    assert causes(receipt.rejected) == ["GRID is a boundary point, and cannot be a site too"]
    receipt = rig.send("points", {"point": "S", "boundary": "adjacent"}, expect_rejected=1)
    assert causes(receipt.rejected) == ["S is a site, and cannot be a boundary point too"]


def test_rows_are_checked_against_those_that_the_services_have_yet_to_apply(rig):
    rig.start("2026-03-03T07:00")
    submission = Submission(KnownPoints(rig.view), rig.installation.situation(), OPERATOR, 0)
    for kind, row in [
        ("sites", site("A", parent="B")),
        ("sites", site("B", parent="A")),
        ("points", {"point": "A", "boundary": "adjacent"}),
    ]:
        submission.facts(Chunk("", kind, rows=[ROWS[kind].model_validate(row)], lines=[1]))
    assert [problem.code for problem in submission.receipt.rejected] == ["parent-cycle", "boundary-point-is-site"]


@pytest.mark.parametrize("seed", range(3))
def test_rows_that_slip_past_intake_bill_nothing_twice_and_are_listed(rig, seed):
    rig.start("2026-03-03T07:00")
    rig.send("readings", reading("G2", DAY, 100), reading("A", DAY, 5), reading("B", DAY, 3))
    facts = [unchecked(rig, "sites", row) for row in (site("G2"), site("A", parent="B"), site("B", parent="A"))]
    facts.append(unchecked(rig, "points", {"point": "G2", "boundary": "adjacent"}))
    shuffle = random.Random(seed)
    for fact in shuffle.sample(facts, len(facts)):
        rig.installation.append([fact])
        rig.stack.drain(shuffle)
    rig.tick("2026-03-03T09:00")
    assert (rig.balance(DAY).inflow.wh[0], rig.balance(DAY).suppliers["P"].metered.a[0]) == (100_000, 8000)
    assert [(entry.id, entry.code) for entry in waiting(rig.view)] == [("G2", "site-is-boundary-point")]
    assert [rig.graph(name, DAY).detail.alerts for name in "AB"] == [["parent-cycle"]] * 2
    rig.send("sites", site("A"), site("G2", withdrawn=True))
    assert (rig.graph("A", DAY).wh[0], rig.graph("B", DAY).detail, waiting(rig.view)) == (2000, None, [])


def test_two_small_late_corrections_are_flagged_together_against_the_day_at_its_cutoff(rig):
    rig.start("2026-03-03T07:00")
    rig.send("sites", site("S"))
    rig.send("readings", reading("S", DAY, 100))
    rig.tick("2026-03-03T15:00")
    flags = []
    for hour, kwh in ((10, 104), (11, 108), (12, 101)):
        rig.send("readings", reading("S", DAY, kwh, received_at=f"2026-03-03T{hour}:00:00+02:00"))
        flags.append(rig.graph("S", DAY).large_correction)
    assert flags == [False, True, False]


def test_late_data_are_flagged_against_the_substitutes_even_if_they_are_stored_before_the_cutoff_passes(rig):
    rig.start("2026-03-03T15:00")
    rig.send("sites", site("S"))
    rig.send("readings", reading("S", "2026-03-01", 100), reading("S", DAY, 106, received_at="2026-03-03T10:00+02:00"))
    rig.tick()
    assert (rig.graph("S", DAY).detail.cutoff_wh, rig.graph("S", DAY).large_correction) == (2_400_000, True)


def march(rig, *sites, read=()):
    rig.start("2026-04-09T12:00", last_resort_supplier="LAST")
    rig.send("sites", *sites)
    rig.send(
        "readings", *(reading(point, day) for point in ("GRID", *read) for day in days("2026-03-01", "2026-04-01"))
    )
    rig.tick()


def test_site_withdrawn_after_its_month_closed_leaves_the_month_at_the_re_run(rig):
    march(rig, site("S"), site("kept"), read=("S", "kept"))
    rig.close("2026-03")
    rig.send("sites", site("S", withdrawn=True))
    rig.close("2026-03", run=2, reason="No such site")
    assert [sum(month_run(rig.view, "2026-03", run).suppliers["P"].a) for run in (1, 2)] == [1_486_000, 743_000]
    assert not any(rig.view.keys(table) for table in DEAD_LETTERS.values())


def test_months_volumes_name_each_consumer_for_its_own_days(rig):
    periods = [(None, "P", "First"), ("2026-03-11", "P", "Second"), ("2026-03-21", "Q", "Third")]
    rows = [
        site(name, supplier, group, consumer=consumer, start=start)
        for name, group in (("A", "a"), ("B", "b"))
        for start, supplier, consumer in periods
    ]
    march(rig, *rows, read=["A"])
    _, lines = Closing(rig.view, rig.installation.situation(), "2026-03").run(RunMonth("2026-03", 1, 0, "", ""))
    assert lines.filter(supplier="P").select("site", "consumer", "last_day", "wh").rows() == [
        ("A", "First", 10, 240_000),
        ("A", "Second", 20, 240_000),
        ("B", "First; Second", 20, 0),
    ]


def test_version_of_a_move_goes_on_when_its_standing_is_removed_and_comes_back(rig):
    row = site("S", group="b", hourly_from="2020-01-01")
    march(rig, row, read=["S"])
    for _ in range(2):
        rig.send("sites", site("S", group="b"))
        assert rig.standing("S", "2026-04") is None
        rig.send("sites", row)
    told = [(event["version"], event["state"]) for event in rig.events("P", "notices", month="2026-04")]
    assert told == [(1, "made"), (2, "withdrawn"), (3, "made"), (4, "withdrawn"), (5, "made")]


def test_backdated_default_withdraws_a_move_from_the_supplier_that_was_told(rig):
    march(rig, site("S", group="b", hourly_from="2020-01-01"), read=["S"])
    rig.send("defaults", {"supplier": "P", "from": "2026-03-20"})
    told = {name: [event["state"] for event in rig.events(name, "notices", month="2026-04")] for name in ("P", "LAST")}
    assert told == {"P": ["made", "withdrawn"], "LAST": ["made"]}
