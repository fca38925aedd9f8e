"""What a dry run says that a file would change, and updating only the columns given."""

from decimal import Decimal

import pytest

from oblik.intake import files
from oblik.intake.preview.outcome import LISTED_CHANGES, LISTED_NEWCOMERS
from oblik.queries.register import site_records
from tests.harness.rig import reading, site
from tests.intake.support import AFTER_CUTOFF, DAY, EAST, arrival, start, table, take

EIC = "62Z040840301768K"
THREE_COLUMNS = b"site,supplier,group\nS1,Q,b\nE1,P,a\nS2,P,b\n"


@pytest.fixture
def grid(rig):
    start(rig, AFTER_CUTOFF)
    rig.send("parties", {"party": "P", "name": "ТОВ «Світло»"}, {"party": "ENERGO-1", "name": "Інший"})
    rig.send("sites", site("S1", group="b", consumer="Пекарня Колос", capacity_kw=40), site(EIC), site("004512"))
    return rig


def preview(rig, data, name="sites.csv", **more):
    return files.preview(rig.installation, arrival(rig, name, **more), data).consequences


def counted(outcome, kind):
    return outcome.counts[kind].model_dump(exclude_defaults=True)


def periods(rig, name="S1"):
    return [(p.supplier, p.consumer, p.capacity_kw) for p in site_records(rig.view, [name])[0].periods]


def test_preview_says_what_is_new_what_changes_and_what_is_erased(grid):
    outcome = preview(grid, THREE_COLUMNS + b"004512,P,a\n")
    assert counted(outcome, "sites") == {"new": 1, "changed": 2, "same": 1, "erasing": 2}
    assert [(c.what, c.key["site"], c.field, c.before, c.after) for c in outcome.changes] == [
        ("erased", "S1", "consumer", "Пекарня Колос", ""),
        ("erased", "S1", "capacity_kw", "40", ""),
        ("erased", "E1", "metering_operator", "EAST", ""),
        ("changed", "S1", "supplier", "P", "Q"),
        ("new", "S2", "", "", ""),
    ]
    assert [(new.role, new.id) for new in outcome.newcomers] == [("supplier", "Q"), ("site", "S2")]
    assert periods(grid) == [("P", "Пекарня Колос", 40)]


def test_row_still_replaces_the_whole_and_its_receipt_says_what_was_erased(grid):
    receipt = take(grid, THREE_COLUMNS, "sites.csv")
    erased = {warning.field: warning.cause for warning in receipt.warnings if warning.code == "values-erased"}
    assert (list(erased), periods(grid)) == (["consumer", "capacity_kw", "metering_operator"], [("Q", "", None)])
    assert "S1, which had Пекарня Колос" in erased["consumer"]


def test_only_the_columns_given_are_updated_on_request(grid):
    receipt = take(grid, THREE_COLUMNS, "sites.csv", only_given=True)
    assert (receipt.accepted, receipt.warnings, periods(grid)) == (3, [], [("Q", "Пекарня Колос", 40)])
    take(grid, b"site,supplier,group,from,capacity_kw\nS1,P,b,2026-03-05,50.5\n", "sites.csv", only_given=True)
    assert periods(grid) == [("Q", "Пекарня Колос", 40), ("P", "Пекарня Колос", Decimal("50.5"))]
    unclear = take(grid, b"site,supplier,group\nS1,R,b\n", "sites.csv", only_given=True)
    assert [problem.code for problem in unclear.rejected] == ["period-unclear"]


@pytest.mark.parametrize(
    ("row", "code", "like"),
    [
        ("S1,Світло,b", "name-for-id", "P"),
        ("S1,Р,b", "id-respelt", "P"),
        ("S1,ENERG-1,b", "id-mistyped", "ENERGO-1"),
        ("S1,ТОВ Невідомий,b", "id-like-a-name", ""),
        ("Е1,P,b", "id-respelt", "E1"),
        ("4512,P,b", "id-respelt", "004512"),
        ("62Z040840301769K,P,b", "id-mistyped", EIC),
        ("62Z04084031768K,P,b", "id-mistyped", EIC),
        ("Пекарня Колос,P,b", "name-for-id", "S1"),
        ("004513,P,b", "", ""),
    ],
)
def test_new_id_that_looks_like_a_known_one_is_pointed_out(grid, row, code, like):
    outcome = preview(grid, f"site,supplier,group\n{row}\n".encode())
    assert [(new.code, new.like) for new in outcome.newcomers] == [(code, like)]


def test_readings_are_new_changed_or_the_same_and_late_only_if_they_change_something(grid):
    grid.send("readings", reading("E1", DAY, 1), reading("W1", DAY, 1))
    outcome = preview(grid, table(E1=2, W1=1, GRID=5, T9=1), "readings.csv")
    assert counted(outcome, "readings") == {"new": 2, "changed": 1, "same": 1, "late": 3}
    first = outcome.changes[0]
    assert (first.key["point"], first.before, first.after, first.hours) == ("E1", "24", "48", 24)
    assert [new.id for new in outcome.newcomers] == ["T9"]
    theirs = preview(grid, table(E1=2, W1=3), "readings.csv", by=EAST)
    assert (counted(theirs, "readings"), theirs.changes) == ({"changed": 1, "late": 1}, [])


def test_reading_that_loses_to_a_later_one_is_not_counted_as_a_change(grid):
    take(grid, table(E1=1))
    assert counted(preview(grid, table(E1=2), "readings.csv", in_time=True), "readings") == {"losing": 1}


@pytest.mark.parametrize(
    ("kind", "row", "column"),
    [
        ("parties", {"party": "Z", "name": "1"}, "name"),
        ("points", {"point": "T", "site": "S1", "metering_operator": "1"}, "metering_operator"),
        ("switches", {"site": "S1", "from": DAY, "supplier": "1"}, "supplier"),
        ("volumes", {"site": "S1", "month": "2026-02", "kwh": "1"}, "kwh"),
        ("coefficients", {"period": "2026-03", "coefficient": "0.1"}, "coefficient"),
        (
            "declarations",
            {"supplier": "P", "month": "2026-04", "registered_on": DAY, "group_b_kwh": "1"},
            "group_b_kwh",
        ),
        ("incentive", {"year": "2026", "hour": "1", "coefficient": "1"}, "coefficient"),
        ("prices", {"day": DAY, "hour": "1", "uah_per_mwh": "1"}, "uah_per_mwh"),
        ("excuses", {"site": "E1", "day": DAY, "reason": "1"}, "reason"),
        ("confirmations", {"site": "E1", "month": "2026-04", "act": "1"}, "act"),
    ],
)
def test_each_table_is_compared_with_what_is_stored(grid, kind, row, column):
    text = f"{','.join(row)}\n{','.join(row.values())}"
    assert take(grid, text.encode(), f"{kind}.csv").accepted == 1
    assert counted(preview(grid, f"{text}\n".encode(), f"{kind}.csv"), kind) == {"same": 1}
    changes = preview(grid, f"{text}2".encode(), f"{kind}.csv").changes
    assert [(c.what, c.field, c.before, c.after) for c in changes] == [
        ("changed", column, row[column], row[column] + "2")
    ]


def test_every_row_is_counted_and_only_the_first_are_listed(grid):
    outcome = preview(grid, b"site,supplier,group\n" + b"".join(b"N%d,P,b\n" % n for n in range(4100)))
    assert (outcome.counts["sites"].new, len(outcome.changes)) == (4100, LISTED_CHANGES)
    assert len(outcome.newcomers) == LISTED_NEWCOMERS
