"""Values are held against what their file proves: totals, growth, statuses, steps, and the same day twice."""

import pytest

from oblik.intake.chunks import Context, SeenDays, UnreadableFile
from oblik.intake.reader import read_file
from tests.intake.parsing.resave import as_workbook, as_zip
from tests.intake.parsing.support import TODAY, Read, read, run
from tests.intake.parsing.test_evidence import BY_POINT, USE, VALUES, WH, rows

HOURS = run(1, 24, ";")


def listed(values, header="кВт·год", day="15.03.2026"):
    return f"Точка;Дата;Година;{header}\n" + "".join(f"M;{day};{n};{value}\n" for n, value in enumerate(values, 1))


@pytest.mark.parametrize("name", ["Разом", "Всього за добу", "Итого, кВт.ч", "Daily total"])
def test_row_that_does_not_add_up_is_rejected(name):
    got = read(f"Точка;Дата;{HOURS};{name}\nA;15.03.2026;{VALUES};151\nB;15.03.2026;{VALUES};250\n")
    assert ([r.point for r in got.readings], got.fault.cause) == (["A"], "the total is 250, but the values sum to 150")


@pytest.mark.parametrize(("total", "times"), [("150", 1000), ("0,15", 1)])
def test_unit_of_a_total_shows_that_of_its_values(total, times):
    assert read(f"Точка;Дата;{HOURS};Разом, МВт·год\nM;15.03.2026;{VALUES};{total}\n").wh == [[times * n for n in WH]]
    assert read(f"{listed(USE, 'Обсяг')}Разом, МВт·год;;;{total}\n").wh == [[times * wh for wh in WH]]


def test_money_is_no_total():
    assert read(f"Точка;Дата;{HOURS};Ціна, грн/кВт·год;Сума\nM;15.03.2026;{VALUES};5;750\n").wh == [WH]


def test_list_that_does_not_add_up_is_refused():
    with pytest.raises(UnreadableFile, match="D26: the total is 250, but the values sum to 150"):
        read(f"{listed(USE)}Разом;;;250\n")


def test_subtotals_and_their_total_add_up():
    second = listed(USE, day="16.03.2026").partition("\n")[2]
    assert read(f"{listed(USE)}Разом за добу;;;150\n{second}Разом за добу;;;150\nВсього;;;300\n").wh == [WH, WH]


def test_one_day_of_a_grid_that_does_not_add_up_refuses_it():
    body = "".join(f"{hour};{kwh};{kwh}\n" for hour, kwh in enumerate(USE, 1))
    with pytest.raises(UnreadableFile, match="C26"):
        read(f"Година;15.03.2026;16.03.2026\n{body}Разом;150;190\n", point="M")


def test_values_that_only_grow_are_a_registers():
    assert "never fall" in read(listed(range(5000, 5240, 10))).fault.cause
    assert "cell D1" in read(listed([510] * 24, "Показання A+, кВт·год")).fault.cause
    with pytest.raises(UnreadableFile, match="never fall"):
        read(listed(range(1, 25)) + listed(range(25, 49), day="16.03.2026").partition("\n")[2])
    assert read(listed(range(5000, 5240, 10)), quantity="energy").wh[0][0] == 5_000_000


@pytest.mark.parametrize("header", ["Показання A+, кВт·год", "Прогноз, кВт·год", "Потужність, кВт"])
def test_energy_is_taken_from_beside_registers_forecasts_and_power(header):
    assert read(listed((f"900;{kwh}" for kwh in USE), f"{header};Споживання, кВт·год")).wh == [WH]


@pytest.mark.parametrize(
    ("header", "good", "bad"),
    [("Статус", "достовірні", "недостовірні"), ("Quality", "OK", "No data"), ("Примечание", "", "нет данных")],
)
def test_zero_with_a_status_of_no_data_is_missing(header, good, bad):
    assert read(listed([f"0;{good}", f"0;{bad}", f"3;{good}"], f"kwh;{header}")).wh[0][:3] == [0, None, 3000]


def test_status_that_is_not_known_needs_the_setting_unless_all_rows_share_it():
    text = listed(["1;V", "0;E"], "kwh;Status")
    assert [problem.field for problem in read(text).rejected] == ["status", "status"]
    assert read(text, statuses={"V": "good", "E": "missing"}).wh[0][:2] == [1000, None]
    assert read(listed(["1;V", "0;V"], "kwh;Status")).wh[0][:2] == [1000, 0]


@pytest.mark.parametrize("order", [1, -1])
def test_midnight_under_the_same_date_ends_that_day(order):
    lines = [f"M;{day}.03.2026;{hour % 24:02}:00;{kwh}\n" for day in (15, 16) for hour, kwh in enumerate(USE, 1)]
    assert read("point;day;time;kwh\n" + "".join(lines[::order])).wh == [WH, WH]
    with pytest.raises(UnreadableFile, match="00:00"):
        read("point;day;start;kwh\n" + "".join(lines[::order]))


def test_step_that_changes_within_a_day_is_rejected():
    times = ["00:00", "01:00", "02:00", "03:00", "03:30", "04:00", "04:30"]
    got = read("point;start;kwh\n" + "".join(f"M;15.03.2026 {time};1\n" for time in times))
    assert (got.readings, "the step is 60 minutes" in got.fault.cause) == ([], True)


CORRECTED = BY_POINT.replace(";7;5;", ";8;5;")


def test_later_sheet_does_not_replace_an_earlier_one():
    got = read(as_workbook({"1": rows(BY_POINT), "2": rows(CORRECTED)}), "readings")
    assert ([r.wh for r in got.readings], got.fault.file) == ([WH], "readings/2")
    assert "readings/1, line 2 gives other values" in got.fault.cause


def test_later_member_corrects_an_earlier_one_and_says_so_each_time():
    got = read(as_zip({"1": BY_POINT, "2": CORRECTED, "3": BY_POINT}), "readings")
    assert [wh[0] for wh in got.wh] == [7000, 8000, 7000]
    assert got.warned("readings/1, line 2 gives other values")
    assert got.warned("readings/2, line 2 gives other values")


def test_workbook_that_corrects_a_file_may_not_contradict_itself():
    workbook = as_workbook({"1": rows(CORRECTED), "2": rows(BY_POINT)})
    got = read(as_zip({"a.csv": BY_POINT, "b.xlsx": workbook}), "readings")
    assert ([r.wh[0] for r in got.readings], got.fault.file) == ([7000, 8000], "readings/b.xlsx/2")


def test_file_named_as_export_does_not_replace_import():
    assert read(as_zip({"a_in.csv": BY_POINT, "a_out.csv": CORRECTED}), "readings").fault.file == "readings/a_out.csv"


def test_corrected_maket_wins():
    makets = {f"{kwh}.txt": f"((//30817:0315:770001:++\n(51):{24 * kwh}:{f'{kwh}:' * 24}\n==))" for kwh in (1, 2)}
    got = read(as_zip(makets), "readings", codes={"51": "M"})
    assert ([wh[0] for wh in got.wh], got.warned("this one wins")) == ([1000, 2000], True)


def test_volumes_that_do_not_add_up_are_read_with_a_warning():
    got = read("site;month;kwh\nA;2026-03;5\nB;2026-03;6\nРазом;;20\n", "volumes.csv")
    assert (len(got.rows), got.warned("C4: the total is 20, but the values sum to 11")) == (2, True)


def test_row_of_totals_under_a_column_of_totals_is_no_header():
    assert read(f"Точка;Дата;{HOURS};Разом\nM;15.03.2026;{VALUES};150\nРазом;;{VALUES};150\n").wh == [WH]


def test_parts_of_a_total_and_statistics_are_no_readings():
    assert read(f"{listed(USE)}Разом;;;150\nу т.ч. ніч;;;50\nпік;;;100\nМаксимум;;;9\n").wh == [WH]


def test_other_mark_far_down_a_table_needs_the_setting(monkeypatch):
    monkeypatch.setattr("oblik.intake.limits.SAMPLE_ROWS", 2)
    assert read(listed(["1;V", "2;V", "0;E"], "kwh;Status")).fault.field == "status"


def test_remark_that_a_value_was_calculated_needs_the_setting():
    assert read(listed(["5;розрахункове значення", "1;"], "kwh;Примітка")).fault.field == "status"
    assert read(listed(["5;розрахунковий лічильник", "1;"], "kwh;Примітка")).wh[0][:2] == [5000, 1000]


def test_total_with_a_long_label_is_checked():
    assert read(f"{listed(USE)}Всього спожито за добу;;;150\n").wh == [WH]
    with pytest.raises(UnreadableFile, match="the total is 250"):
        read(f"{listed(USE)}Всього спожито за добу;;;250\n")


def test_mark_on_a_few_rows_needs_the_setting():
    assert read(listed(["0;?", "1;", "2;"], "kwh;Flag")).fault.field == "status"


def folder(*texts):
    context = Context(TODAY, seen=SeenDays())
    return Read([c for n, text in enumerate(texts) for c in read_file(f"readings_{n}.csv", text.encode(), context)])


def test_files_of_a_folder_may_repeat_or_complete_each_other():
    assert len(folder(BY_POINT, BY_POINT).wh) == 2
    assert len(folder(listed([1, ""]), listed(["", 2])).wh) == 2
    assert folder(listed([1, ""]), listed(["", 2]), listed([1, 3])).warned("readings_1.csv, line 2 gives other values")


def test_in_our_own_layout_the_later_file_wins_and_says_so():
    got = folder("point,day,h1\nM,2026-03-15,1\n", "point,day,h1\nM,2026-03-15,2\n")
    assert ([wh[0] for wh in got.wh], got.warned("readings_0.csv, line 2 gives other values")) == ([1000, 2000], True)


def test_row_of_totals_that_only_numbers_the_columns_warns():
    table = f"Точка;Дата;{HOURS}\nM;15.03.2026;{';'.join(['9'] * 24)}\nРазом;;"
    got = read(table + "1")
    assert (got.wh, got.warned("the total is 1")) == ([[9000] * 24], True)
    with pytest.raises(UnreadableFile, match="the total is 2"):
        read(table + "2")
