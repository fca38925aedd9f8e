import csv
import io
import json
import re
import tracemalloc
import zipfile
from datetime import UTC, date, datetime
from decimal import Decimal
from xml.etree import ElementTree

import pytest
from python_calamine import CalamineWorkbook

from oblik.i18n.document_words import in_month, in_quarter, month_name, uah_in_figures, uah_in_words
from oblik.reports.workbook.writer import (
    DATE,
    ENERGY,
    MOMENT,
    Column,
    ReportTable,
    Sheet,
    Signature,
    party,
    to_csv,
    to_xlsx,
    write_csv_and_json,
    write_xlsx,
)

COLUMNS = [Column("site", "Площадка"), Column("kwh", "Обсяг", ENERGY, total=True)]
TEXTS = ["=1+1", "{=A1}", "+380", "-1", "@a", " =1", "http://example.test", "mailto:a@b", "007", "<r><t>x</t></r>"]


def sheets_of(data):
    book = CalamineWorkbook.from_filelike(io.BytesIO(data))
    return {name: book.get_sheet_by_name(name).to_python() for name in book.sheet_names}


def to_json(table):
    write_csv_and_json(table, io.BytesIO(), out := io.BytesIO())
    return out.getvalue()


def part(data, name="xl/worksheets/sheet1.xml"):
    return zipfile.ZipFile(io.BytesIO(data)).read(name).decode()


def test_document_has_title_codes_table_totals_and_signature():
    table = ReportTable(COLUMNS, [["S1", Decimal("0.1")], ["S2", Decimal("0.2")], ["S3", None]])
    heading = [party("Оператор", "АТ «Мережі»", "62X1", "00130926")]
    rows = sheets_of(to_xlsx([Sheet("Звіт", "ЗВІТ", heading, table, [Signature("Керівник")])]))["Звіт"]
    assert [row[0] for row in rows[:2]] == ["ЗВІТ", "Оператор: АТ «Мережі», код EIC 62X1, код ЄДРПОУ 00130926"]
    # In floats the sum would be 0.30000000000000004.
    assert [row[:2] for row in rows[3:7]] == [["S1", 0.1], ["S2", 0.2], ["S3", ""], ["Усього", 0.3]]
    assert (rows[7][0], rows[8][1]) == ("Керівник", "(підпис)")


def test_header_cells_merge_across_and_down_and_repeat_on_a4_pages():
    columns = [
        Column("site", "Площадка", number="А"),
        Column("a", ("Група", "а"), unit="кВт·год"),
        Column("b", ("Група", "б")),
        Column("x", "Разом"),
        Column("y", "Разом"),
    ]
    data = to_xlsx([Sheet("S", table=ReportTable(columns, []), landscape=True)])
    assert sheets_of(data)["S"] == [
        ["Площадка", "Група", "", "Разом", "Разом"],
        ["", "а", "б", "", ""],
        ["", "кВт·год", "", "", ""],
        ["А", "", "", "", ""],
    ]
    assert set(re.findall(r'mergeCell ref="(.*?)"', part(data))) == {"A1:A2", "B1:C1", "D1:D2", "E1:E2"}
    assert '<pageSetup paperSize="9" fitToHeight="0" orientation="landscape"' in part(data)
    assert "Сторінка &amp;P з &amp;N" in part(data)
    assert "S!$1:$4" in part(data, "xl/workbook.xml")


@pytest.mark.parametrize("text", TEXTS)
def test_text_is_never_a_formula_or_a_link(text):
    table = ReportTable([Column("t", text)], [[text]])
    data = to_xlsx([Sheet("S", text, [text], table, [Signature(text, text)], corner=text)])
    assert sum(row.count(text) for row in sheets_of(data)["S"]) == 7
    assert not re.search("<f[ >]|<hyperlink", part(data))


@pytest.mark.parametrize(
    ("text", "stored"),
    [("R&D", "R&&D"), ("P&G", "P&&&B&BG"), ("&[Page]", "&&&B&B[Page]"), ("&" * 300, "&&" * 109 + "…"), ("a\0b", "a b")],
)
def test_page_header_shows_text_and_obeys_no_command_in_it(text, stored):
    header = ElementTree.fromstring(part(to_xlsx([Sheet("S", page_header=text)]))).find(".//{*}oddHeader")
    assert header.text == f'&L&9&"Times New Roman,Regular"{stored}'


def test_any_text_makes_a_sheet_name():
    names = ["a/b:[c]", "'x'", "", "Я" * 40, "я" * 40, "History", "a\x01😀"]
    expected = ["a b  c", "x", "Аркуш", "Я" * 31, "я" * 27 + " (2)", "History (2)", "a"]
    assert list(sheets_of(to_xlsx(Sheet(name, "t") for name in names))) == expected


def test_bytes_do_not_depend_on_the_clock_or_the_target(tmp_path):
    sheet = Sheet("S", "ЗВІТ", table=ReportTable(COLUMNS, [["S1", 1]]))
    write_xlsx([sheet], tmp_path / "r.xlsx")
    data = to_xlsx([sheet])
    assert data == (tmp_path / "r.xlsx").read_bytes()
    assert {entry.date_time[0] for entry in zipfile.ZipFile(io.BytesIO(data)).infolist()} == {1980}
    assert set(re.findall(r">(\d{4})-", part(data, "docProps/core.xml"))) == {"2000"}


def test_long_table_continues_on_next_sheets_with_one_total():
    out = io.BytesIO()
    write_xlsx([Sheet("S", table=ReportTable(COLUMNS, ([f"S{n}", n] for n in range(1, 8))))], out, max_rows=5)
    sheets = sheets_of(out.getvalue())
    assert {name: [row[1] for row in rows] for name, rows in sheets.items()} == {
        "S": ["Обсяг", 1, 2, 3],
        "S (2)": ["Обсяг", 4, 5, 6],
        "S (3)": ["Обсяг", 7, 28],
    }


def test_memory_does_not_grow_with_rows(tmp_path):
    def peak(count):
        tracemalloc.start()
        rows = ([f"{n:01000}", n] for n in range(count))
        write_xlsx([Sheet("S", table=ReportTable(COLUMNS, rows))], tmp_path / "r.xlsx")
        size = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return size

    # The 2,000 more rows hold 2 MB of text.
    assert peak(3500) - peak(1500) < 1_000_000


def test_moments_are_shown_in_kyiv_time():
    columns = [Column("day", "День", DATE), Column("at", "Час", MOMENT)]
    table = ReportTable(columns, [[date(2026, 7, 1), datetime(2026, 7, 1, 5, 30, tzinfo=UTC)]])
    day, moment = sheets_of(to_xlsx([Sheet("S", table=table)]))["S"][1]
    assert (day, moment.isoformat()) == (date(2026, 7, 1), "2026-07-01T08:30:00")


def test_csv_disarms_text_and_leaves_negative_numbers():
    rows = list(csv.reader(io.StringIO(to_csv(ReportTable(COLUMNS, [[t, Decimal("-1.50")] for t in TEXTS])).decode())))
    assert [row[0] for row in rows[1:]] == ["'=1+1", "{=A1}", "'+380", "-1", "'@a", "' =1", *TEXTS[6:]]
    assert {row[1] for row in rows[1:]} == {"-1.50"}


def test_json_keeps_every_digit_across_chunks():
    rows = [["=a", Decimal("12345678901234567890.123")], ["b", Decimal("1E+3")], *[["c", None]] * 2500]
    parsed = json.loads(to_json(ReportTable(COLUMNS, rows)))
    assert parsed[:2] == [{"site": "=a", "kwh": "12345678901234567890.123"}, {"site": "b", "kwh": "1000"}]
    assert len(parsed) == 2502
    assert to_json(ReportTable(COLUMNS, [])) == b"[]"


@pytest.mark.parametrize("write", [to_csv, to_json, lambda table: to_xlsx([Sheet("S", table=table)])])
def test_floats_and_ragged_rows_are_refused(write):
    with pytest.raises(TypeError, match="not float"):
        write(ReportTable(COLUMNS, [["S1", 0.1]]))
    with pytest.raises(ValueError, match="row 1 has 1 cells for 2 columns"):
        write(ReportTable(COLUMNS, [["S1"]]))


def test_text_too_long_for_a_cell_is_refused_not_cut():
    with pytest.raises(ValueError, match="32767 characters"):
        to_xlsx([Sheet("S", table=ReportTable(COLUMNS, [["x" * 40_000, 1]]))])


@pytest.mark.parametrize(
    ("uah", "words"),
    [
        ("0", "нуль гривень 00 копійок"),
        ("21.01", "двадцять одна гривня 01 копійка"),
        ("112.14", "сто дванадцять гривень 14 копійок"),
        ("2002002.22", "два мільйони дві тисячі дві гривні 22 копійки"),
        ("1001000", "один мільйон одна тисяча гривень 00 копійок"),
        ("-0.05", "мінус нуль гривень 05 копійок"),
    ],
)
def test_sum_in_words_agrees_in_gender_and_number(uah, words):
    assert uah_in_words(Decimal(uah)) == words


def test_figures_and_periods_read_as_in_ukrainian():
    assert uah_in_figures(Decimal("-1234567.5")) == "−1\u00a0234\u00a0567,50"
    assert (month_name("2018-02"), in_month("2018-02")) == ("лютий 2018 року", "у лютому 2018 року")
    assert in_quarter("2018-Q4") == "у IV кварталі 2018 року"
