"""Makets, read and written."""

from datetime import date

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from oblik.intake.chunks import Context
from oblik.intake.reader import read_file
from oblik.reports.makets import write_maket
from oblik.rules.time.days import hours_in
from oblik_schemas.senders import Sender
from tests.intake.parsing.support import EIC, TODAY, Read, kwh, read, run

DAY = run(1, 24, ":")


def maket(*rows, number=30817, stamp="0315", **sender):
    return read("\r\n".join([f"((//{number}:{stamp}:000057:++", *rows, "==))"]), "mail", **sender)


@settings(max_examples=100, derandomize=True, deadline=None, database=None)
@given(
    st.sampled_from(["30817", "30900"]),
    st.sampled_from([date(2025, 10, 26), date(2026, 3, 29)]) | st.dates(date(2025, 6, 15), TODAY),
    st.data(),
)
def test_written_maket_reads_back(number, day, data):
    values = st.none() | st.integers(-(10**9) if number == "30817" else 0, 10**9).map(lambda kwh: 1000 * kwh)
    graph = st.lists(values, min_size=hours_in(day), max_size=hours_in(day))
    graphs = data.draw(st.dictionaries(st.sampled_from([EIC, "007", "7", "ТП-1", "3.1.1x y"]), graph))
    got = read(write_maket(number, day, "57", graphs), autumn_hour="fifth")
    net = {}
    for r in got.readings:
        sign, before = 1 if r.direction == "in" else -1, net.get(r.point, [0] * len(r.wh))
        net[r.point] = [None if wh is None else other + sign * wh for other, wh in zip(before, r.wh, strict=True)]
    assert (net, got.rejected) == (graphs, [])
    assert {r.day for r in got.readings} <= {day}


def test_written_maket_is_in_whole_kwh_and_keeps_the_total():
    text = write_maket("30900", date(2026, 3, 15), "57", {"9": [400] * 23 + [None]}).decode()
    assert text == f"((//30900:260315:57:++\r\n(9):9:{'0:1:0:1:0:' * 4}0:1:0::\r\n==))\r\n"


@pytest.mark.parametrize(("code", "wh"), [("a):1", [0] * 24), ("a", [0] * 23), ("a", [-1000] * 24)])
def test_writer_refuses_what_a_maket_cannot_hold(code, wh):
    with pytest.raises(ValueError, match=r"^'?a"):
        write_maket("30900", date(2026, 3, 15), "57", {code: wh})


@pytest.mark.parametrize(
    "text",
    [
        f"Привіт (1):\n((//30817:0315:57:++\n(007):300:{DAY}:==))\nБувайте",
        f"((//30817 : 0315 : 57 : ++\r(007) : 300 : {run(1, 24, ' : ')} : \r=))",
        f"((//30817:0315:57:x:++(007):300,0:{DAY}==))",
        f"((//30817:0315:57:++\n(007):300:{run(1, 10, ':')}:\n{run(11, 24, ':')}:\n\n==))",
    ],
)
@pytest.mark.parametrize("encoding", ["cp1251", "utf-8-sig", "utf-16"])
def test_makets_as_seen_in_the_wild(text, encoding):
    got = read(text.encode(encoding))
    assert (got.channels, got.wh) == ([("007", "2026-03-15", "in")], [kwh(1, 24)])


def test_empty_value_is_missing():
    assert maket(f"(1):275::{run(2, 23, ':')}::").wh == [[None, *kwh(2, 23), None]]


def test_wrong_total_rejects_only_its_row():
    got = maket(f"(1):400:{DAY}:", f"(2):301:{DAY}:")
    assert (got.fault.row, got.fault.cause) == (2, "the total is 400, but the values sum to 300")
    assert (got.lines, got.warned("rounding")) == ([3], True)


def test_30917_has_half_hours_and_the_direction_in_its_code():
    got = maket(
        *(f"(123{n}):24:{'0,5:' * 48}" for n in (1, 2, 3, 4)), f"(91):300:{DAY}:", number=30917, codes={"0123": EIC}
    )
    assert [(r.point, r.direction) for r in got.readings] == [(EIC, "in"), (EIC, "out"), ("9", "in")]
    assert got.wh == [[1000] * 24, [1000] * 24, kwh(1, 24)]


def test_negative_value_is_the_opposite_direction_only_in_30817():
    row = f"(1):0,5:-1,5:2:{'0:' * 22}"
    assert [wh[:2] for wh in maket(row, unit="MWh").wh] == [[0, 2_000_000], [1_500_000, 0]]
    assert "negative" in maket(row, number=30900).fault.cause


def test_signed_code_gives_both_directions_every_day():
    assert maket(f"(1):300:{DAY}:", codes={"1": {"point": "M", "signed": True}}).wh == [kwh(1, 24), [0] * 24]


def test_line_types_of_one_point_do_not_overwrite_each_other():
    rows = f"(3.1.1):300:{DAY}:77:", f"(3.1.2):300:{DAY}:77:"
    assert "`codes`" in maket(*rows, number=30900).fault.cause
    got = maket(*rows, number=30900, codes={"3.1.2/77": {"point": "77", "direction": "out"}})
    assert [(r.point, r.direction) for r in got.readings] == [("77", "in"), ("77", "out")]


def test_point_of_a_line_type_may_end_the_header():
    assert read(f"((//30900:260315:57:77:++\n(3.1.1):300:{DAY}:\n==))").channels == [("77", "2026-03-15", "in")]


def test_code_given_twice_warns_and_keeps_its_order():
    got = maket(f"(1):300:{DAY}:", f"(1):24:{'1:' * 24}")
    assert (got.wh, got.warned("given twice")) == ([kwh(1, 24), [1000] * 24], True)


@pytest.mark.parametrize(
    ("stamp", "order", "day"),
    [
        ("0409", None, "2026-04-09"),
        ("0410", None, "2025-04-10"),
        ("0229", None, "2024-02-29"),
        ("260315", None, "2026-03-15"),
        ("031526", None, "2026-03-15"),
        ("030126", "MMDDYY", "2026-03-01"),
        ("150326", "DDMMYY", "2026-03-15"),
    ],
)
def test_date_of_a_maket(stamp, order, day):
    assert maket(f"(1):300:{DAY}:", stamp=stamp, maket_date=order).channels == [("1", day, "in")]


def test_doubtful_date_names_the_setting():
    assert "`maket_date`" in maket(f"(1):300:{DAY}:", stamp="030126").fault.cause


def test_spring_has_23_values_or_a_zero_fourth():
    assert (
        maket(f"(1):276:{run(1, 23, ':')}:", f"(2):276:1:2:3:0:{run(4, 23, ':')}:", stamp="0329").wh == [kwh(1, 23)] * 2
    )
    assert maket(f"(1):300:{DAY}:", stamp="0329").fault.field == "h24"


def test_zero_may_keep_the_place_of_the_repeated_hour_all_year():
    assert "`autumn_hour`" in maket(f"(1):300:{DAY}:0:").fault.cause
    assert maket(f"(1):300:{DAY}:0:", autumn_hour="last").wh == [kwh(1, 24)]


def test_autumn_order_is_a_setting():
    row = f"(1):325:{run(1, 25, ':')}:"
    assert "`autumn_hour`" in maket(row, stamp="1026").fault.cause
    assert maket(row, stamp="1026", autumn_hour="fifth").wh == [kwh(1, 25)]
    assert maket(row, stamp="1026", autumn_hour="last").wh == [[*kwh(1, 4), 25000, *kwh(5, 24)]]
    assert maket(f"(1):300:{DAY}:", stamp="1026").warned("24 values on a 25-hour day")


def test_each_envelope_has_its_own_sender():
    data = "".join(f"((//30817:0315:{code}:++\n(1):300:{DAY}:\n==))\n" for code in ("0057", "58")).encode()
    got = Read(list(read_file("mail", data, Context(TODAY, {"57": Sender(unit="Wh")}))))
    assert [wh[0] for wh in got.wh] == [1, 1000]


def test_nothing_in_a_damaged_maket_is_dropped_silently():
    got = read(f"((//30817:0315:57:++\n(1):300:{DAY}:\n2):300:{DAY}:\n(3):300:1:2:3")
    assert (got.lines, [problem.row for problem in got.rejected]) == ([2], [3, 4, 4])
    assert "30819" in maket(f"(1):300:{DAY}:", number=30819).fault.cause
