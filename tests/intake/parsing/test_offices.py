"""Headers, registers and formats as offices and metering systems keep them, and layouts that a sender states."""

import io
from datetime import date
from decimal import Decimal
from email.message import EmailMessage

import pytest
import xlsxwriter

from oblik.intake.chunks import UnreadableFile
from oblik.intake.first_rows import first_rows
from tests.intake.parsing.resave import as_workbook
from tests.intake.parsing.support import EIC, read, run
from tests.intake.parsing.test_evidence import BY_POINT, OTHER, USE, VALUES, WH, rows

HOURS = run(1, 24, ";")
SUPPLIER = "62X375322404876J"
MAKET = f"((//30817:0315:57:++\n(1):150:{VALUES.replace(';', ':')}:\n==))\n"


@pytest.mark.parametrize(
    ("header", "lead"),
    [
        (f"Точка;Дата;Обсяг, кВт·год\n;;{HOURS}", "M;15.03.2026"),
        (f"Точка;Дата;Обсяг, кВт·год\nТочка;Дата;{HOURS}", "M;15.03.2026"),
        (f"Точка;Дата;Активна енергія\n;;Години доби\n;;{HOURS}", "M;15.03.2026"),
        (f"Точка;Дата;{HOURS}\nА;Б;{HOURS}", "M;15.03.2026"),
        (f"Точка;Дата;День;{HOURS}", "M;15.03.2026;Нд"),
        (f"Point;Day;Date;{HOURS}", "M;Sun;2026-03-15"),
        ("Точка;Дата;" + ";".join(f"Інт.{n}" for n in range(1, 25)), "M;15.03.2026"),
        (f"за 15.03.2026\nТочка;Клас;{HOURS}", "M;2"),
    ],
)
def test_header_of_a_grid_in_any_form(header, lead):
    got = read(f"{header}\n{lead};{VALUES}\n")
    assert (got.channels, got.wh) == ([("M", "2026-03-15", "in")], [WH])


@pytest.mark.parametrize(
    "header",
    [
        "Дата;Година;Обсяг, МВт·год;\n;;A+;A-",
        "Дата;Година;Прийом;Віддача\n;;МВт·год;МВт·год",
        ";;Прийом;Віддача\nДата;Година;Обсяг, МВт·год;Обсяг, МВт·год",
        "Дата;Час;Активная энергия, МВт·ч;;Реактивная энергия\n;;прием;отдача;прием;отдача",
    ],
)
def test_merged_header_speaks_of_each_column_under_it(header):
    got = read(f"{header}\n15.03.2026;1;1;2{';3;4' if 'Реакт' in header else ''}\n", point="M")
    assert [(r.direction, wh[0]) for r, wh in zip(got.readings, got.wh, strict=True)] == [
        ("in", 10**6),
        ("out", 2 * 10**6),
    ]


def test_points_may_stand_over_their_directions():
    got = read(f"Дата;Година;{EIC};;{OTHER};\n;;A+;A-;A+;A-\n15.03.2026;1;1;2;3;4\n")
    assert [(r.point, r.direction, r.wh[0]) for r in got.readings] == [
        (EIC, "in", 1000),
        (EIC, "out", 2000),
        (OTHER, "in", 3000),
        (OTHER, "out", 4000),
    ]


def test_month_may_come_in_two_halves():
    halves = (
        f"Година;{run(*days, ';')}\n" + "".join(f"{n}{f';{kwh}' * 15}\n" for n, kwh in enumerate(USE, 1))
        for days in ((1, 15), (16, 30))
    )
    got = read("квітень 2025\n" + "\n".join(halves), point="M")
    assert ([r.day.day for r in got.readings], got.wh) == (list(range(1, 31)), [WH] * 30)


def test_day_in_two_blocks_of_hours_is_refused():
    with pytest.raises(UnreadableFile, match="in one row, not 12"):
        read(f"Дата;{run(1, 12, ';')}\n15.03.2026;{run(1, 12, ';')}\nДата;{run(13, 24, ';')}\n", point="M")


def test_end_of_the_day_in_a_workbook_of_1904():
    data = io.BytesIO()
    with xlsxwriter.Workbook(data, {"date_1904": True}) as book:
        sheet = book.add_worksheet()
        sheet.write_row(0, 0, ["point", "day"])
        sheet.write_row(0, 2, [hour / 24 for hour in range(1, 25)], book.add_format({"num_format": "hh:mm"}))
        sheet.write_row(1, 0, ["M", "2026-03-15", *USE])
    assert read(data.getvalue()).wh == [WH]


def test_cell_shown_as_a_percentage_is_not_divided_twice():
    data = io.BytesIO()
    with xlsxwriter.Workbook(data) as book:
        sheet = book.add_worksheet()
        sheet.write_column(0, 0, ["Період", "2026-02", "2026-03"])
        sheet.write_column(0, 1, ["Коефіцієнт, %", 10.29])
        sheet.write(2, 1, 0.1029, book.add_format({"num_format": "0.00%"}))
    assert [row.coefficient for row in read(data.getvalue(), "coefficients.xlsx").rows] == [Decimal("0.1029")] * 2


@pytest.mark.parametrize(
    ("header", "cells"),
    [
        ("Постачальник;Код постачальника", f"ТОВ «Світло»;{SUPPLIER}"),
        ("EIC-код постачальника;Назва постачальника", f"{SUPPLIER};ТОВ «Світло»"),
        ("Постачальник", f"ТОВ «Світло» ({SUPPLIER})"),
        ("Постачальник;\n;;;;Назва;Код", f"ТОВ «Світло»;{SUPPLIER}"),
    ],
)
def test_register_with_a_suppliers_name_and_an_open_contract(header, cells):
    text = f"Площадка;Група;Дата початку договору;Дата закінчення договору;{header}\nS;б;01.02.2026;безстроково;{cells}"
    (site,) = read(text, "sites.csv").rows
    assert (site.supplier, site.start, site.end) == (SUPPLIER, date(2026, 2, 1), None)


def test_supplier_spelt_in_two_ways_is_not_made_two():
    assert "ТОВ «Світло»" in read('site;supplier;group\nA;ТОВ «Світло»;a\nB;ТОВ "Світло";a\n', "sites.csv").fault.cause


@pytest.mark.parametrize(
    "header",
    [
        "Обсяги, МВт·год\nПлощадка;01.2026;02.2026;03.2026;Разом",
        "Обсяги за 2026 рік, тис. кВт·год\nПлощадка;Січень;Лютий;Березень;Всього",
        "Площадка;січень 2026, МВт·год;лютий 2026, МВт·год;березень 2026, МВт·год;Разом",
    ],
)
def test_volumes_with_a_column_for_each_month(header):
    got = read(f"{header}\nA;1;;0;1\nB;1;2;3;60\nРазом;2;2;3;7\n", "volumes.csv")
    assert [(row.site, row.month, row.kwh) for row in got.rows] == [("A", "2026-01", 1000), ("A", "2026-03", 0)]
    assert got.fault.field == "total"


@pytest.mark.parametrize("text", ["Площадка;Січень;Лютий", "за 2026 рік\nПлощадка;Грудень;Січень"])
def test_months_whose_year_is_in_doubt_are_refused(text):
    with pytest.raises(UnreadableFile, match="year"):
        read(f"{text}\nA;1;2\n", "volumes.csv")


@pytest.mark.parametrize(
    "text",
    [
        "site;month;Обсяг;Од. виміру\nA;2026-03;2;МВт·год\n",
        "site;month;Обсяг\nA;2026-03;2\n* у тисячах кВт·год\n",
        "Обсяги за березень 2026, МВт·год\nПлощадка;Обсяг\nA;2\n",
    ],
)
def test_volumes_are_weighed_as_readings_are(text):
    assert [(row.month, row.kwh) for row in read(text, "volumes.csv").rows] == [("2026-03", 2000)]


def test_second_table_of_volumes_in_another_unit_is_refused():
    with pytest.raises(UnreadableFile, match="`unit`"):
        read("site;month;Обсяг\nA;2026-03;2\nВеликі споживачі, МВт·год\nB;2026-03;2\n", "volumes.csv")


def test_volumes_that_differ_in_an_unknown_column_do_not_replace_each_other():
    got = read("site;month;Тариф;kwh\nA;2026-03;Т1;700\nA;2026-03;Т2;300\n", "volumes.csv")
    assert ([row.kwh for row in got.rows], "`zone`" in got.fault.cause) == ([700], True)


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("prices_15.03.2026.csv", "Година;Ціна, грн/МВт.год\n" + "".join(f"{n:02}:00;{n}\n" for n in range(1, 25))),
        ("prices.csv", "Дата;Година;Ціна\n" + "".join(f"15.03.2026;{n:02}:00;{n + 1}\n" for n in range(24))),
        ("prices.csv", f"Ціни РДН за 03.2026\nДень;{HOURS}\n{';грн/МВт.год' * 24}\n15;{HOURS}\n"),
    ],
)
def test_prices_as_the_market_operator_gives_them(name, text):
    got = [(row.day.day, row.hour, row.uah_per_mwh) for row in read(text, name).rows]
    assert got == [(15, hour, hour) for hour in range(1, 25)]


def test_prices_by_the_clock_on_a_day_of_23_hours_are_in_time_order():
    text = "".join(f"29.03.2026;{hour:02}:00-{hour + 1:02}:00;5\n" for hour in range(24) if hour != 3)
    assert [row.hour for row in read(f"day;hour;price\n{text}", "prices.csv").rows] == list(range(1, 24))


def test_24th_price_in_a_grid_is_skipped_on_a_day_of_23_hours():
    got = read(f"День;{HOURS}\n29.03.2026;{HOURS}\n", "prices.csv")
    assert ([row.hour for row in got.rows], got.warned("24th price")) == (list(range(1, 24)), True)


def test_saved_email_is_read_as_its_attachments():
    mail = EmailMessage()
    mail["From"] = "a@example.org"
    mail.set_content("Добрий день")
    mail.add_attachment(BY_POINT.encode("cp1251"), "text", "csv", filename="дані.csv")
    assert read(mail.as_bytes(), "readings.eml").wh == [WH]


@pytest.mark.parametrize(
    ("data", "name"),
    [
        (b'[\n {"point": "M"}]', "JSON"),
        (b"\x03\x7e\x03\x01\x01" + bytes(27) + b"POINT", "DBF"),
        (b"<html>", "web page"),
    ],
)
def test_format_that_is_not_read_is_named(data, name):
    with pytest.raises(UnreadableFile, match=name):
        read(data, "readings.xls")


def test_maket_may_be_dated_the_day_after_its_data():
    assert read(MAKET, maket_dated="day_after").channels == [("1", "2026-03-14", "in")]


def test_withdrawn_row_takes_back_its_day_whatever_its_hours_hold():
    got = read("point,day,withdrawn,h1\nM,2026-03-15,,1\nM,2026-03-15,так,x\n")
    assert [(r.withdrawn, wh[0]) for r, wh in zip(got.readings, got.wh, strict=True)] == [(False, 1000), (True, None)]
    assert read("point,day,withdrawn\nM,2026-03-15,yes\n").readings[0].withdrawn
    assert read("point,day,withdrawn\nM,2026-13-15,yes\n").fault.content["withdrawn"]


@pytest.mark.parametrize(("top", "header_rows"), [("", [0]), (f"Звіт\nхто;коли;x{';v' * 24}\n", [2])])
def test_sender_may_state_its_header_and_each_column(top, header_rows):
    letters = {"A": "point", "B": "day", "C": "ignore", "D:AA": "hours"}
    got = read(f"{top}M;15.03.2026;99;{VALUES}\n", header_rows=header_rows, column_letters=letters)
    assert (got.channels, got.wh, got.warnings) == ([("M", "2026-03-15", "in")], [WH], [])


def test_sender_may_give_each_column_its_direction():
    letters = {"A": "end", "B": "out", "C": "in"}
    got = read("t;к1;к2\n15.03.2026 01:00;1;2\n", header_rows=[1], column_letters=letters, point="M")
    assert [(r.direction, r.wh[0]) for r in got.readings] == [("out", 1000), ("in", 2000)]


@pytest.mark.parametrize("sender", [{"sheets": ["факт*"]}, {"skip_sheets": ["Прогноз"]}])
def test_sender_may_choose_its_sheets(sender):
    assert read(as_workbook({"Прогноз": rows(BY_POINT), "Факт 1": rows(BY_POINT)}), **sender).wh == [WH]


def test_first_rows_keep_the_sheets_own_numbers_and_letters():
    (sheet,) = first_rows("x.xlsx", as_workbook({"Дані": [[], [None, "a"], [None, 1, 2], [None, 3]]}), count=2)
    assert (sheet.sheet, sheet.rows) == ("Дані", [(2, ["", "a", ""]), (3, ["", "1", "2"])])
