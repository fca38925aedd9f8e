"""Readings in tables of every layout."""

import io
from datetime import date, datetime
from decimal import Decimal

import pytest
import xlsxwriter
from hypothesis import given, settings
from hypothesis import strategies as st

from oblik.intake.chunks import UnreadableFile
from oblik.rules.daily.readings import to_hours
from oblik_schemas.inputs import ReadingIn
from tests.intake.parsing.resave import as_workbook
from tests.intake.parsing.support import EIC, HOURS, kwh, read, run

DAY, SPRING, AUTUMN = "2026-03-15", "2026-03-29", "2025-10-26"


def wide(day, values, **sender):
    return read(f"point,day,{HOURS}\nM,{day},{values}\n", **sender)


def long(day, clocks, **sender):
    """The values are 1, 2, 3 kWh."""
    return read("point,time,kwh\n" + "".join(f"M,{day} {at},{n}\n" for n, at in enumerate(clocks, 1)), **sender)


def clock(*hours):
    return [f"{hour:02}:00" for hour in hours]


@settings(max_examples=150, derandomize=True, deadline=None, database=None)
@given(
    st.lists(st.none() | st.integers(0, 10**12), max_size=24),
    st.sampled_from([3, 3, 4, 9]),
    st.sampled_from(["kWh", "Wh"]),
)
def test_every_value_is_exact_to_the_wh(digits, places, unit):
    values = [None if number is None else Decimal(number).scaleb(-places) for number in digits]
    cells = ["" if value is None else f"{value.scaleb(3 * (unit == 'Wh')):f}" for value in values]
    assert wide(DAY, ",".join(cells), unit=unit).wh == [to_hours(date(2026, 3, 15), values)]


def test_half_a_wh_rounds_up_and_just_less_does_not():
    assert wide(DAY, "0.0005,1.0005,0.00049999999999999999999999").wh[0][:3] == [1, 1001, 0]


@pytest.mark.parametrize("gap", ["", "-", "MISSING", "н/д", " "])
def test_gap_is_missing_and_never_zero(gap):
    assert wide(DAY, f"0,{gap},{run(3, 24)}").wh == [[0, None, *kwh(3, 24)]]


@pytest.mark.parametrize("value", ["-1", "x", "null5", "true", "1e99", "1;2", "[1]"])
def test_bad_value_rejects_the_reading_and_names_the_hour(value):
    got = wide(DAY, f"1,{value},3")
    assert (got.readings, got.fault.field, got.fault.row) == ([], "h2", 2)


def test_rejected_reading_can_be_mended_and_sent_again():
    content = read(
        "Точка;Дата;Напрям;Отримано;h1;h2\nM;15.03.2026;A-;16.03.2026 07:00;1,5;x\n", unit="MWh"
    ).fault.content
    assert content["kwh"] == ["1500", "x"]
    mended = ReadingIn.model_validate(content | {"kwh": ["1500", "2"]})
    assert (str(mended.day), mended.direction, mended.received_at.isoformat()) == (
        DAY,
        "out",
        "2026-03-16T07:00:00+02:00",
    )


def test_24_values_on_a_25_hour_day_warn():
    got = wide(AUTUMN, run(1, 24))
    assert (got.wh, got.warned("24 values on a 25-hour day")) == ([[*kwh(1, 24), None]], True)


def test_24_values_on_a_23_hour_day_are_refused_unless_the_setting_explains_them():
    assert "`spring_hour`" in wide(SPRING, f"1,2,3,0,{run(4, 23)}").fault.cause
    assert wide(SPRING, f"1,2,3,0,{run(4, 23)}", spring_hour="fourth").wh == [kwh(1, 23)]
    assert wide(SPRING, f"{run(1, 23)},0", spring_hour="last").wh == [kwh(1, 23)]
    assert wide(SPRING, run(1, 24), spring_hour="fourth").fault.field == "h24"


def test_export_does_not_overwrite_import():
    got = read(f"point,day,Вид,h1\nM,{DAY},A+,1\nM,{DAY},А-,2\nM,{DAY},R+,3\n")
    assert [(r.direction, r.wh[0]) for r in got.readings] == [("in", 1000), ("out", 2000)]
    got = read(f"point,day,register,h1\nM,{DAY},1.8.0,1\nM,{DAY},2.8.0,2\n")
    assert ([r.wh[0] for r in got.readings], got.fault.field) == ([1000], "direction")
    got = read(f"point,time,kwh\nM,{DAY} 00:00,1\nM,{DAY} 00:00,2\n", stamp="start")
    assert (got.readings, "lines 2 and 3" in got.fault.cause) == ([], True)


def test_import_and_export_side_by_side():
    got = read(f'point,start,"Прийом, кВт·год",export_mwh,R+\nM,{DAY} 00:00,1,2,3\n')
    assert [(r.direction, r.wh[0]) for r in got.readings] == [("in", 1000), ("out", 2_000_000)]


@pytest.mark.parametrize("names", [("Прийом", "Віддача"), ("Import", "Export")])
def test_sheets_named_by_direction_stay_apart(names):
    rows = [["point", "day", "h1"], ["M", DAY, 1]]
    assert [r.direction for r in read(as_workbook(dict.fromkeys(names, rows))).readings] == ["in", "out"]


def test_title_about_a_file_export_is_no_direction():
    assert read(f"Export of readings\npoint,day,h1\nM,{DAY},1\n").channels == [("M", DAY, "in")]


def test_file_named_export_is_read_as_import_with_a_warning():
    got = read(f"point,day,h1\nM,{DAY},1\n", "readings_export.csv")
    assert (got.channels, got.warned("`direction`")) == ([("M", DAY, "in")], True)


@pytest.mark.parametrize("title", ["Генерація", "Export"])
def test_title_that_may_be_either_direction_names_the_setting(title):
    text = f"{title}\npoint,day,h1\nM,{DAY},1\n"
    with pytest.raises(UnreadableFile, match="`direction`"):
        read(text)
    assert read(text, direction="out").channels == [("M", DAY, "out")]


def test_unit_may_be_a_column():
    got = read(f"point,day,Од. виміру,h1\nA,{DAY},МВт·год,2\nB,{DAY},Wh,2\nC,{DAY},шт.,2\n")
    assert ([r.wh[0] for r in got.readings], got.fault.field) == ([2_000_000, 2], "unit")


def test_hour_with_a_part_missing_is_missing():
    assert read(f"point,day,{run(1, 48)}\nM,{DAY},1,,{run(3, 48)}\n").wh[0][:2] == [None, 7000]


def test_24_values_under_48_headers_need_their_length():
    assert read(f"point,day,{run(1, 48)}\nM,{DAY},{run(1, 24)}\n").fault.field == "minutes"
    half_a_day = read(f"point,day,{run(1, 48)}\nM,{DAY},{run(1, 24)}\nM,2026-03-14,{run(1, 48)}\n")
    assert half_a_day.wh[0][11:13] == [47000, None]
    assert read(f"point,day,{run(1, 48)}\nM,{DAY},{',' * 22}1,2\n").wh[0][11] == 3000


@pytest.mark.parametrize(
    "labels",
    [
        run(0, 23),
        ",".join(clock(*range(24))),
        ",".join(clock(*range(1, 24), 0)),
        ",".join(f"{n}-{n + 1}" for n in range(24)),
    ],
)
def test_hours_labelled_in_any_way(labels):
    assert read(f"point,day,{labels}\nM,{DAY},{run(1, 24)}\n").wh == [kwh(1, 24)]


def test_order_of_hour_columns_is_free():
    assert read(f"h3,day,h1,point\n3,{DAY},1,M\n").wh[0][:4] == [1000, None, 3000, None]


def test_header_of_two_rows():
    text = f"Точка;Дата;Години, МВт·год\n;;{run(1, 24, ';')}\nM;15.03.2026;{run(1, 24, ';')}\n"
    assert read(text).wh == [[1000 * wh for wh in kwh(1, 24)]]


def test_stamp_is_a_setting_unless_whole_days_show_it():
    with pytest.raises(UnreadableFile, match="`stamp`"):
        long(DAY, clock(1, 2))
    assert long(DAY, clock(1, 2), stamp="start").wh[0][:3] == [None, 1000, 2000]
    assert long(DAY, clock(1, 2), stamp="end").wh[0][:3] == [1000, 2000, None]
    for hours in (range(24), range(1, 25)):
        got = long(DAY, clock(*hours))
        assert (got.wh, got.warned("`stamp`")) == ([kwh(1, 24)], True)


def test_stamp_is_snapped_by_a_minute_at_most():
    assert long(DAY, ["00:00:07", "00:59:55"], stamp="start").wh[0][:2] == [1000, 2000]
    got = long(DAY, ["00:00", "00:10", "00:20"], stamp="start")
    assert (got.readings, got.fault.field) == ([], "time")


@pytest.mark.parametrize(
    ("stamp", "hours"),
    [("start", [0, 1, 2, 3, *range(3, 24)]), ("end", [1, 2, 3, *range(3, 25)]), ("end", [1, 2, 3, 4, *range(4, 25)])],
)
def test_repeated_autumn_hour_is_neither_lost_nor_doubled(stamp, hours):
    assert long(AUTUMN, clock(*hours), stamp=stamp).wh == [kwh(1, 25)]
    assert read(f"point,day,{','.join(clock(*hours))}\nM,{AUTUMN},{run(1, 25)}\n").wh == [kwh(1, 25)]


def test_autumn_hour_given_once_leaves_the_other_missing():
    got = long(AUTUMN, clock(*range(24)), stamp="start")
    assert (got.wh, got.warned("repeated hour is missing")) == ([[*kwh(1, 4), None, *kwh(5, 24)]], True)


@pytest.mark.parametrize(
    ("stamp", "hours"),
    [("start", [0, 1, 2, *range(4, 24)]), ("end", [1, 2, *range(4, 25)]), ("end", [1, 2, 3, *range(5, 25)])],
)
def test_spring_day_has_23_hours(stamp, hours):
    assert long(SPRING, clock(*hours), stamp=stamp).wh == [kwh(1, 23)]
    assert read(f"point,day,{','.join(clock(*hours))}\nM,{SPRING},{run(1, 23)}\n").wh == [kwh(1, 23)]


def test_energy_in_the_absent_spring_hour_is_refused():
    assert "never showed" in long(SPRING, clock(*range(24)), stamp="start").fault.cause


def test_parts_of_an_hour_received_apart_make_the_hour_with_the_last():
    got = read(f"point,start,kwh,received_at\nM,{DAY} 00:00,1,{DAY} 00:31\nM,{DAY} 00:30,2,{DAY} 01:01\n")
    assert [wh[0] for wh in got.wh] == [None, 3000]


def test_interval_may_end_when_the_clock_goes_back():
    rows = "".join(f"M,{AUTUMN} 03:00,{AUTUMN} {end},{n}\n" for n, end in enumerate(clock(3, 4), 1))
    assert read(f"point,start,end,kwh\n{rows}").wh[0][3:5] == [1000, 2000]


def test_header_may_put_times_in_utc():
    got = read(f"point,time (UTC),kwh\nM,{DAY} 00:00,1\n", stamp="start")
    assert got.wh[0][:3] == [None, None, 1000]


def test_midnight_in_a_workbook_is_a_time():
    rows = [["M", datetime.fromisoformat(f"{DAY} {hour:02}:00"), hour + 1] for hour in range(24)]
    assert read(as_workbook({"a": [["point", "time", "kwh"], *rows]})).wh == [kwh(1, 24)]


@pytest.mark.parametrize("form", ["hh:mm", "[h]:mm"])
@pytest.mark.parametrize("first", [0, 1])
def test_hours_as_time_cells(form, first):
    data = io.BytesIO()
    with xlsxwriter.Workbook(data) as book:
        sheet = book.add_worksheet()
        sheet.write_row(0, 0, ["point", "day"])
        sheet.write_row(0, 2, [(hour + first) / 24 for hour in range(24)], book.add_format({"num_format": form}))
        sheet.write_row(1, 0, ["M", DAY, *range(1, 25)])
    assert read(data.getvalue()).wh == [kwh(1, 24)]


def test_lone_quarter_hour_is_not_an_hour():
    assert read(f"point,start,end,kwh\nM,{DAY} 00:00,{DAY} 00:15,1\n").wh[0][0] is None


def test_column_for_each_point():
    got = read(f"Дата;Час;{EIC};7\n15.03.2026;00:00-01:00;1;2\n", codes={"7": "M"})
    assert [(r.point, r.wh[0]) for r in got.readings] == [(EIC, 1000), ("M", 2000)]


def test_each_table_of_a_sheet_has_its_own_point():
    table = f"День;{run(1, 24, ';')}\n15;{run(1, 24, ';')}\n"
    got = read(f"Віддача за березень 2026\n{EIC}\n{table}\nТочка обліку: 77, прийом\n{table}")
    assert (got.channels, got.wh) == ([(EIC, DAY, "out"), ("77", DAY, "in")], [kwh(1, 24)] * 2)
    with pytest.raises(UnreadableFile, match=r"Віддача.*A1.*`direction`"):
        read(f"Віддача за березень 2026\n{EIC}\n{table}\nТочка обліку: 77\n{table}")


def test_sheet_with_no_point_names_the_setting():
    text = "Година;15.03.2026;16.03.2026\n" + "".join(f"{n};{n};\n" for n in range(1, 25))
    with pytest.raises(UnreadableFile, match="`point`"):
        read(text)
    assert read(text, point="M").wh == [kwh(1, 24)]


def test_day_may_stand_in_the_title():
    got = read(f"Дані за 15.03.2026, сформовано 16.03.2026\nТКО;{run(1, 24, ';')}\nM;{run(1, 24, ';')}\n")
    assert got.channels == [("M", DAY, "in")]
