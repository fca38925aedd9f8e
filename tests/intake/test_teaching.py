"""A taught layout reads the files of its shape, and no others."""

from datetime import UTC, datetime

import pytest

from oblik.intake import files
from oblik.intake.first_rows import first_rows
from oblik.intake.teaching import layouts, samples
from oblik.intake.teaching.layouts import TaughtLayout
from oblik.intake.teaching.shapes import ShownSheet, name_pattern, shape_of
from oblik_schemas.senders import Sender
from tests.intake.support import EAST, WEST, arrival, kwh, set_senders, start, table, take

MARKS = {"column_letters": {"A": "day", "B": "point", "C:Z": "hours", "AA": "ignore"}, "header_rows": [2]}
IN_MWH = {"unit": "MWh", "overrule": ["unit"]}


def odd(day="10.03.2026", point="E1", value=2, title="Відомість", hours=24, names="Коли;Хто"):
    header = ";".join([names, *(f"Зріз №{n}" for n in range(1, hours + 1)), "Черга"])
    return f"{title}\n{header}\n{day};{point}{f';{value}' * hours};7\n".encode()


def teach(rig, data, marks, name="odd.csv", **whose):
    shown = first_rows(name, data)[0]
    marks = Sender.model_validate({"table": "readings"} | marks)
    layout = TaughtLayout(
        name=whose.get("sender", "Odd"),
        shape=shape_of(ShownSheet(name, shown.sheet, shown.rows), marks),
        marks=marks,
        sample_name=name,
        sample_sha256="",
        author="test",
        reason="test",
        at=datetime.now(UTC),
        **whose,
    )
    rig.installation.write(layouts.BOOK, {layout.id: layout}, "test")
    rig.drain()
    return layout


@pytest.mark.parametrize(("way", "by"), [("upload", None), ("import", None), ("folder", None), ("mail", EAST)])
def test_next_file_needs_no_help_by_any_way_in_and_after_new_settings(rig, way, by):
    assert take(start(rig), odd(), "odd.csv").status == "unreadable"
    teach(rig, odd(), MARKS | IN_MWH, sender="east")
    set_senders(rig, {"east": {"metering_operator": "EAST"}})
    later = odd("09.03.2026", value=3, title="ТОВ «Схід»\nВідомість за 09.03.2026")
    receipt = take(rig, later, "інша назва.txt", way=way, **({"by": by} if by else {}))
    assert (receipt.layouts, kwh(rig, day="2026-03-09")) == (["east"], 3000)


def test_refused_file_that_is_read_again_counts_as_received_when_it_first_came(rig):
    take(start(rig), odd(), "odd.csv", EAST, way="mail")
    rig.tick("2026-03-12T12:00+02:00")
    teach(rig, odd(), MARKS)
    seen = files.preview(rig.installation, arrival(rig, "odd.csv"), odd()).consequences.counts["readings"]
    assert (seen.new, seen.late) == (1, 0)


def test_columns_after_the_hours_move_with_the_25th(rig):
    teach(start(rig, "2026-10-26T08:00+02:00"), odd(), MARKS | {"autumn_hour": "last"})
    receipt = files.preview(rig.installation, arrival(rig, "a.csv"), odd("25.10.2026", hours=25))
    assert receipt.tables[0].first_rows[0]["kwh"] == ["2"] * 25


@pytest.mark.parametrize(
    "changed", [odd(names="Хто;Коли"), odd(title="Відомість, кВт·год"), odd(hours=48), odd(names="Коли;Хто;Ще")]
)
def test_senders_file_of_another_shape_is_refused(rig, changed):
    teach(start(rig), odd(), MARKS | IN_MWH, sender="east")
    receipt = take(rig, changed, "odd.csv", EAST)
    assert (receipt.status, receipt.layouts, "has changed" in receipt.cause, kwh(rig)) == ("unreadable", [], True, None)


def test_layout_of_a_common_header_is_kept_to_its_sender_or_its_names(rig):
    teach(start(rig), table(E1=1), IN_MWH | {"header_rows": [1]}, "east_1.csv", sender="east", files="east_*.csv")
    assert (take(rig, table(W1=1), "east_2.csv", WEST).warnings, kwh(rig, "W1")) == ([], 1)
    assert (take(rig, table(E1=2), "east_2.csv").layouts, kwh(rig)) == (["east"], 2000)
    other = take(rig, table(E1=3), "readings.csv")
    assert ([warning.code for warning in other.warnings], kwh(rig)) == (["layout-not-used"], 3)
    assert (take(rig, table(E1=4), "readings.csv", EAST).layouts, kwh(rig)) == (["east"], 4000)


def test_two_layouts_that_disagree_need_the_sender(rig):
    teach(start(rig), odd(), MARKS, sender="east")
    teach(rig, odd(), MARKS | IN_MWH, sender="WEST")
    assert take(rig, odd(), "odd.csv").code == "layouts-ambiguous"
    assert (take(rig, odd(), "odd.csv", sender="east").accepted, kwh(rig)) == (1, 2)


def test_marked_point_is_not_given_to_a_file_with_another_title(rig):
    marks = MARKS | {"column_letters": MARKS["column_letters"] | {"B": "ignore"}, "point": "E1"}
    teach(start(rig), odd(title="Цех 1, березень 2026"), marks, sender="east", files="odd*")
    assert take(rig, odd(title="Цех 2, березень 2026"), "odd.csv", EAST).status == "unreadable"
    assert take(rig, odd(title="Цех 1, 10.03.2026"), "odd.csv", EAST).accepted == 1


def test_table_that_came_by_mail_is_at_hand_to_teach_on(rig):
    receipt = take(start(rig), table(E1=1), by=EAST, way="mail")
    files.tidy(rig.installation)
    assert samples.sample_path(rig.installation, receipt.sha256).read_bytes() == table(E1=1)


@pytest.mark.parametrize(
    ("name", "pattern"),
    [
        ("East_10.03.2026.csv", "east_*.csv"),
        ("Цех 2 березень 2026.xlsx", "цех 2 *.xlsx"),
        ("a_20260310.csv", "a_*.csv"),
        ("62Z040840301768K 2026-03.xls", "62z040840301768k *.xls"),
    ],
)
def test_suggested_pattern_leaves_only_the_date_open(name, pattern):
    assert name_pattern(name) == pattern
