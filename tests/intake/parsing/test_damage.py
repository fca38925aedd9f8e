"""Damaged and oversized files end in rows, problems or UnreadableFile: never in a crash or a hang."""

import json
import os
import tracemalloc
from datetime import date
from decimal import Decimal

import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from oblik.intake import limits
from oblik.intake.chunks import UnreadableFile
from oblik.rules.time.days import hours_in
from oblik_schemas.inputs import ReadingIn
from tests.intake.parsing import layouts
from tests.intake.parsing.resave import as_csv, as_workbook, as_zip
from tests.intake.parsing.support import EIC, read

ROUNDS = int(os.getenv("OBLIK_FUZZ_ROUNDS", "1"))
SITES = "site,supplier,group\nS,P,a\n"
READINGS = [
    layouts.Reading(EIC, day, "in", "2026-04-01T06:00", [Decimal(n) / 8 for n in range(hours_in(day))])
    for day in (date(2025, 10, 26), date(2026, 3, 29), date(2026, 3, 30))
]
SAMPLES = [layout(READINGS)[0] for layout in (layouts.TIMED | layouts.UNTIMED).values()]
MAKETS = [sample.encode() for sample in SAMPLES if isinstance(sample, str)]
TABLES = [
    *(as_csv(sample) for sample in SAMPLES if isinstance(sample, list)),
    *(as_csv(sample["Аркуш1"], "cp1251", ";") for sample in SAMPLES if isinstance(sample, dict)),
    f'site;supplier;group;from;mandatory;capacity_kw;voltage_class;consumer\n{EIC};P;б;1.3.2026;так;1,5;2;"a"'.encode(),
    b"period,coefficient\n2026-03,0.1\n2026-03-01,1.2\n",
    b"site,month,kwh\nS,2026-03,1\n",
    b"point,day,start,end,A+,A-\nM,2025-10-26,03:00,03:30,1,2\n",
]
PIECES = [
    *'",;:\t\r\n()=-.0 \0',
    *(
        "",
        "==))",
        "((//30917:",
        "9999-12-31",
        "0001-01-01",
        "24:00",
        "1e99",
        "9" * 70,
        "+23:59",
        "²",
        "МВт·год",
        "Разом",
    ),
    *("h0", "time", "minutes", "hour", "direction", "3.1.1", "0229", "\n\n", "день"),
]
SENDERS = [{}, {"stamp": "start", "autumn_hour": "last", "point": "M"}, {"stamp": "end", "minutes": 30, "unit": "MWh"}]


@st.composite
def damaged(draw, samples):
    data, dice = draw(st.sampled_from(samples)), draw(st.randoms(use_true_random=False))
    for _ in range(dice.randint(1, 5)):
        at = dice.randint(0, min(len(data), dice.choice([60, 300, len(data)])))
        piece = draw(st.sampled_from(PIECES).map(str.encode) | st.binary(max_size=3))
        data = data[:at] + piece + data[at + dice.choice([0, 0, 1, 2, 10, 200]) :]
    return data


def fuzzed(examples):
    quiet = list(HealthCheck)
    return settings(
        max_examples=examples * ROUNDS, derandomize=True, deadline=None, database=None, suppress_health_check=quiet
    )


def survives(data, name="x", **sender):
    try:
        got = read(data, name, **sender)
    except UnreadableFile as error:
        return bool(str(error))
    for reading in got.readings:
        ReadingIn(point=reading.point, day=reading.day, direction=reading.direction)
        assert len(reading.wh) == hours_in(reading.day)
        assert all(wh is None or (type(wh) is int and wh >= 0) for wh in reading.wh)
    assert len(got.lines) == len(got.readings) + len(got.rows)
    return all(problem.cause and json.dumps(problem.content) for problem in got.rejected)


@fuzzed(400)
@given(damaged(MAKETS), st.sampled_from(SENDERS))
def test_damaged_maket_never_crashes(data, sender):
    assert survives(data, **sender)


@fuzzed(400)
@given(damaged(TABLES), st.sampled_from(SENDERS))
def test_damaged_table_never_crashes(data, sender):
    assert survives(data, **sender)


@fuzzed(30)
@given(
    damaged([as_zip({"sites.csv": SITES}), as_workbook({"sites": [["site", "supplier", "group"], ["S", "P", "a"]]})])
)
def test_damaged_archive_or_workbook_never_crashes(data):
    assert survives(data)


@pytest.mark.parametrize("piece", ["(", "=", "((//", '"', '",', "1,", " ", "1 ", ":", "а", "(1):\n1", "x\n"])
@pytest.mark.parametrize("start", ["", "((//30817:0315:57:++\n", "point,day,h1\n"])
def test_long_run_of_one_piece_never_hangs(start, piece):
    assert survives(start + piece * (3_000 if "\n" in piece else 20_000), "readings")


def test_zip_bomb_is_refused_without_being_unpacked():
    bomb = as_zip({"readings.csv": b"0" * (limits.PACKING_FLOOR_BYTES + 1)})
    tracemalloc.start()
    try:
        for data in (bomb, as_zip({"inner.zip": bomb})):
            with pytest.raises(UnreadableFile, match="unpacks to 32 MiB"):
                read(data)
        assert tracemalloc.get_traced_memory()[1] < 2 * limits.MIB
    finally:
        tracemalloc.stop()


@pytest.mark.parametrize("height", [5_000, 100_000])
def test_stray_cell_in_the_far_corner_does_not_take_the_process_down(height):
    rows = [["site", "supplier", "group"], *[[]] * height, [None] * 16_000 + ["x"]]
    with pytest.raises(UnreadableFile, match="stray cells"):
        read(as_workbook({"sites": rows}))


@pytest.mark.parametrize(
    ("limit", "value", "data"),
    [
        ("FILE_BYTES", 10, SITES),
        ("ROWS", 1, SITES),
        ("ROWS", 1, as_workbook({"a": [["site", "supplier", "group"], ["S", "P", "a"]]})),
        ("LINE_CHARACTERS", 10, SITES),
        ("UNPACKED_BYTES", 10, as_zip({"a": SITES})),
        ("ARCHIVE_FILES", 1, as_zip({"a": SITES, "b": SITES})),
        ("ARCHIVE_DEPTH", 1, as_zip({"a": as_zip({"a": SITES})})),
    ],
    ids=lambda value: value if str(value).isupper() else "",
)
def test_file_past_a_limit_is_refused(limit, value, data, monkeypatch):
    assert read(data, "sites").rows
    monkeypatch.setattr(limits, limit, value)
    with pytest.raises(UnreadableFile, match="limit"):
        read(data, "sites")


def test_warnings_past_the_limit_are_counted():
    got = read(SITES + "S,P,a\n" * (limits.WARNINGS + 5), "sites")
    assert (len(got.warnings), got.warnings[-1].cause) == (limits.WARNINGS + 1, "5 more warnings are not listed")
