"""Tables other than readings, as people save them."""

import io
import random
import zipfile
from datetime import date
from decimal import Decimal

import pytest
import xlsxwriter
from stdnum.eu import eic

from oblik.intake.chunks import Context, UnreadableFile
from oblik.intake.reader import folder_files, read_file, read_table
from oblik.intake.settings_file import read_settings
from oblik_schemas.ids import eic_warning
from oblik_schemas.inputs import Row, Site
from oblik_schemas.senders import Sender
from tests.intake.parsing.resave import as_workbook, as_zip
from tests.intake.parsing.support import EIC, TODAY, Read, read

SITES = "site,supplier,group\nS,P,a\n"
SETTINGS = 'operator = "OP"\nname = "Мережі"\nfirst_month = "2026-02"\n'


def volumes(*cells, header="kwh", **sender):
    rows = "".join(f"S{n};2026-03;{cell}\n" for n, cell in enumerate(cells))
    return read(f"site;month;{header}\n{rows}", "volumes.csv", **sender)


def test_id_rounded_by_a_spreadsheet_refuses_only_its_row():
    got = read("site;supplier;group;from\n2,31282E+13;P;Б;31.03.2026\nS;P;a;\n", "sites.csv")
    assert [row.site for row in got.rows] == ["S"]
    assert (got.fault.row, got.fault.field, got.fault.kind) == (2, "site", "sites")
    assert "lost its digits" in got.fault.cause
    assert got.fault.content == {"site": "2,31282E+13", "supplier": "P", "group": "b", "from": "2026-03-31"}
    assert Site.model_validate(got.fault.content | {"site": "23128200000001"}).start == date(2026, 3, 31)


def test_numeric_id_in_a_workbook_is_kept_unless_it_lost_digits():
    rows = [["site", "supplier", "group"], [23128212345678, "P", "a"], [1234567890123456789, "P", "a"]]
    got = read(as_workbook({"1": rows}), "sites.xlsx")
    assert [row.site for row in got.rows] == ["23128212345678"]
    assert "lost its digits" in got.fault.cause


def test_site_with_two_contract_periods_is_two_rows():
    got = read("site,supplier,group,from,to\nS,P,a,,2026-03-15\nS,Q,a,2026-03-16,\n", "sites.csv")
    assert [(row.supplier, row.start) for row in got.rows] == [("P", None), ("Q", date(2026, 3, 16))]
    assert got.warnings == []


def test_row_that_replaces_another_is_warned_of():
    assert read(f"{SITES}S,Q,a\n", "sites.csv").warned("this one replaces it")


def test_eic_check_agrees_with_stdnum():
    dice, letters = random.Random(1), "0123456789ABCDEFGHIJKLMNOPQRSTUVWXYZ"
    codes = ["62Z" + "".join(dice.choices(letters, k=13)) for _ in range(3000)]
    assert [eic_warning(code) is None for code in codes] == [eic.is_valid(code) for code in codes]
    assert eic_warning("12345") is eic_warning("1234567890123456") is None


def test_bad_check_character_is_a_warning():
    got = read(f"site,supplier,group\n{EIC[:-1]}C,P,a\n", "sites.csv")
    assert (len(got.rows), got.warned("check character is B")) == (1, True)


def test_look_alike_letters_are_mended_only_in_an_eic_code():
    assert [row.site for row in read("site,supplier,group\n62z475047643670В,P,a\nСВ-1,P,a", "sites").rows] == [
        EIC,
        "СВ-1",
    ]


@pytest.mark.parametrize(
    ("cells", "kwh"),
    [
        (["1 234,5"], "1234.5"),
        (["1.234,5"], "1234.5"),
        (["1,234.5"], "1234.5"),
        (["1,234"], "1.234"),
        (["1,234", "2,000.5"], "1234"),
        (["1.234", "1.000.000"], "1234"),
        (["−1,5E+03"], "-1500"),
    ],
)
def test_numbers_are_read_as_the_file_writes_them(cells, kwh):
    assert volumes(*cells).rows[0].kwh == Decimal(kwh)


def test_doubtful_number_names_the_setting():
    assert "`decimal`" in volumes("1.234", "2,5").fault.cause
    assert volumes("1.234", "2,5", decimal=",").rows[0].kwh == 1234


@pytest.mark.parametrize("cell", ["12 5", "1,2,3", "NaN", "1e999", "1_000", "٣", "#DIV/0!", "1.234.5"])
def test_what_is_not_a_number_is_refused(cell):
    assert volumes(cell).fault.field == "kwh"


@pytest.mark.parametrize(
    ("header", "sender", "kwh"),
    [
        ("MWh", {}, 2000),
        ("Обсяг, тис. кВт·год", {}, 2000),
        ("Обсяг (Вт*год)", {}, "0.002"),
        ("обсяг", {"unit": "MWh"}, 2000),
        ("kwh", {"unit": "MWh"}, 2),
    ],
)
def test_volumes_in_other_units_become_kwh(header, sender, kwh):
    assert volumes("2", header=header, **sender).rows[0].kwh == Decimal(kwh)


@pytest.mark.parametrize("header", ["Обсяг, тис.", "Обсяг, MBт·год", "Обсяг (віддача)"])
def test_volume_under_a_doubtful_header_is_refused(header):
    with pytest.raises(UnreadableFile, match="Обсяг"):
        volumes("2", header=header)


def test_header_may_be_repeated_but_not_changed():
    assert len(read(f"{SITES}Site,supplier,group\nT,P,a\n", "sites.csv").rows) == 2
    with pytest.raises(UnreadableFile, match="line 3 is a header with other columns"):
        read(f"{SITES}supplier,site,group\nP,T,a\n", "sites.csv")


def test_price_per_kwh_becomes_price_per_mwh():
    assert read("Дата;Година;Ціна, грн/кВт·год\n01.02.2026;1;5,6", "prices.csv").rows[0].uah_per_mwh == 5600


@pytest.mark.parametrize(
    "month",
    ["03.2026", "01.03.2026", "березень 2026", "Mar-26", "3/1/2026", "01/03/2026", "бер.26", "2026-03-01 00:00:00"],
)
def test_month_in_any_spelling(month):
    assert read(f"site,month,kwh\nS,{month},1", "volumes.csv").rows[0].month == "2026-03"


def test_month_that_became_a_day_is_still_k_month():
    got = read("period;coefficient\n01.03.2026;10,29%\n01.03.2026;0,9\n", "coefficients.csv")
    assert [(row.period, str(row.coefficient)) for row in got.rows] == [("2026-03", "0.1029"), ("2026-03-01", "0.9")]


def test_date_with_slashes_needs_a_sign_of_its_order():
    text = "supplier,from\nP,03/04/2026\n"
    assert "`date_order`" in read(text, "defaults.csv").fault.cause
    assert read(text, "defaults.csv", date_order="DMY").rows[0].start == date(2026, 4, 3)
    assert read(f"{text}Q,03/14/2026", "defaults.csv").rows[0].start == date(2026, 3, 4)


def test_stray_quote_swallows_no_rows():
    text = 'site,supplier,group,consumer\nA,P,a,"Ромашка\nB,P,a,"Сад" ТОВ\nC,P,a,"два\nрядки"\nD,P,x,Цех"\n'
    got = read(text, "sites.csv")
    assert [row.consumer for row in got.rows] == ['"Ромашка', '"Сад" ТОВ', "два\nрядки"]
    assert (got.lines, got.fault.row, got.fault.field) == ([2, 3, 4], 6, "group")


def test_unquoted_decimal_comma_is_not_cut_off():
    assert "more cells" in read("site,month,kwh\nS,2026-03,12,5\n", "volumes.csv").fault.cause


def test_form_with_numbered_columns_totals_and_signature():
    text = "Обсяги, МВт·год\n№ з/п;Площадка;Місяць;Обсяг\n1;2;3;4\n1;S;03.2026;2\n;Разом;03.2026;2\nДиректор ______\n"
    got = read(text, "x.csv")
    assert ([row.kwh for row in got.rows], got.rejected) == ([2000], [])
    assert got.warned("'№ з/п' is not known")


def test_missing_or_doubled_column_refuses_the_file():
    with pytest.raises(UnreadableFile, match="line 1 needs a column `group`"):
        read("site,supplier,from,consumer\nS,P,2026-01-01,X\n", "export.csv")
    with pytest.raises(UnreadableFile, match="a single column `supplier`"):
        read("site,supplier,group,Supplier\n", "sites.csv")


def test_sender_may_name_its_own_columns():
    assert read("ОР,supplier,group\n7,P,a", "sites.csv", columns={"ор": "site"}).rows[0].site == "7"


def test_other_code_page_needs_the_setting():
    data = "site,supplier,group,consumer\nS,P,a,Завод Маяк\n".encode("cp866")
    with pytest.raises(UnreadableFile, match="`encoding`"):
        read(data, "sites.csv")
    assert read(data, "sites.csv", encoding="cp866").rows[0].consumer == "Завод Маяк"


def test_merged_cell_belongs_to_each_of_its_rows():
    data = io.BytesIO()
    with xlsxwriter.Workbook(data) as book:
        sheet = book.add_worksheet()
        for number, row in enumerate([["site", "group", "supplier"], ["A", "a"], ["B", "b"], ["C", "b"]], 2):
            sheet.write_row(number, 1, row)
        sheet.merge_range("D4:D5", "P")
    got = read(data.getvalue(), "sites.xlsx")
    assert ([row.supplier for row in got.rows], got.lines, got.fault.row) == (["P", "P"], [4, 5], 6)


def test_error_or_unsaved_formula_in_a_workbook_is_not_an_empty_cell():
    data = io.BytesIO()
    with xlsxwriter.Workbook(data) as book:
        sheet = book.add_worksheet()
        sheet.write_row(0, 0, ["site", "supplier", "group", "capacity_kw"])
        for number, value in enumerate(["#REF!", 777, 5], 1):
            sheet.write_row(number, 0, [f"S{number}", "P", "a"])
            sheet.write_formula(number, 3, "=Z1", None, value)
    with zipfile.ZipFile(data) as archive:
        parts = {name: archive.read(name).replace(b"<v>777</v>", b"<v></v>") for name in archive.namelist()}
    got = read(as_zip(parts), "sites.xlsx")
    assert [problem.content["capacity_kw"] for problem in got.rejected] == ["#REF!", "#FORMULA_WITH_NO_VALUE!"]
    assert [row.capacity_kw for row in got.rows] == [5]


@pytest.mark.parametrize("byte", [b"\xe9", b"\0"])
def test_stray_byte_rejects_only_its_row(byte):
    got = read("site,supplier,group,consumer\nA,P,a,Завод\xa01\nB,P,a,x".encode() + byte + b"y\n", "sites.csv")
    assert ([row.consumer for row in got.rows], got.fault.row, got.fault.field) == (["Завод 1"], 3, "consumer")


def test_workbook_may_hold_several_tables_and_notes():
    book = {
        "Реєстр": [["site", "supplier", "group"], ["S", "P", "a"]],
        "defaults": [["supplier", "from"], ["P", TODAY]],
    }
    got = read(as_workbook({**book, "Довідка": [["Заповнюйте уважно"]]}), "дані.xlsx")
    assert [(chunk.file, chunk.kind) for chunk in got.chunks if chunk.rows] == [
        ("дані.xlsx/Реєстр", "sites"),
        ("дані.xlsx/defaults", "defaults"),
    ]
    assert (got.rejected, got.warned("skipped")) == ([], True)


def test_archive_is_read_in_load_order_past_a_broken_file():
    files = {"a/volumes.csv": "site,month,kwh\nS,2026-03,1", "points.csv": "x", "z/sites.csv": SITES, "act.pdf": "%PDF"}
    got = read(as_zip(files), "all.zip")
    assert [chunk.file for chunk in got.chunks if chunk.rows] == ["all.zip/z/sites.csv", "all.zip/a/volumes.csv"]
    assert (got.fault.file, got.warned("PDF")) == ("all.zip/points.csv", True)


def test_chunks_hold_two_thousand_rows():
    got = read("site,supplier,group\n" + "".join(f"S{n},P,b\n" for n in range(4001)), "sites.csv")
    assert [len(chunk.rows) for chunk in got.chunks] == [2000, 2000, 1]
    assert got.lines == list(range(2, 4003))


def test_stated_kind_wins_over_the_name():
    (chunk,) = read_file("sites.csv", b"supplier,from\nP,2026-01-01", Context(TODAY, kind="defaults"))
    assert (chunk.kind, len(chunk.rows)) == ("defaults", 1)


def test_sender_is_the_stated_one_then_by_file_then_the_default():
    senders = {"a": Sender(unit="Wh"), "b": Sender(unit="MWh", files=("VOLUMES_b*",)), "default": Sender(unit="kWh")}

    def kwh(name, sender=None):
        return next(read_file(name, b"site,month,value\nS,2026-03,1000", Context(TODAY, senders, sender))).rows[0].kwh

    assert (kwh("volumes_b", "a"), kwh("volumes_b"), kwh("volumes", "unknown")) == (1, 10**6, 1000)


def test_any_model_is_read_as_tolerantly():
    class Claim(Row):
        consumer: str
        voltage_class: int
        mwh: Decimal

    data = "Споживач;Клас напруги;Обсяг, кВт·год\nЗавод;ІІ;1 500\n".encode("cp1251")
    got = Read(list(read_table("x", data, Claim, Context(TODAY))))
    assert got.rows == [Claim(consumer="Завод", voltage_class=2, mwh=Decimal("1.5"))]


def test_folder_gives_its_inputs_in_load_order(tmp_path):
    inputs = ["Sites.xlsx", "points.csv", "readings.30917", "readings_2.csv"]
    for name in [*inputs, "~$Sites.xlsx", "readings_2.csv.bak", "sites_notes.docx", "settings.toml", "notes.csv"]:
        (tmp_path / name).touch()
    assert [path.name for path in folder_files(tmp_path)] == inputs


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "cp1251"])
def test_settings_as_windows_saves_them(encoding):
    assert read_settings(SETTINGS.replace("\n", "\r\n").encode(encoding)).name == "Мережі"


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ('rule = "x"', "rule: there is no such field"),
        ('rules = "new"', "rules: 'new' is not one of 'in-force'"),
        ("rules = “in-force”", "line 4.*straight quotes"),
        ("edrpou = 123", "edrpou: '123' is not text"),
        ('[senders.x]\nunit = "kW"', "senders.x.unit: 'kW' is not one of"),
    ],
)
def test_bad_settings_name_the_cause(line, message):
    with pytest.raises(UnreadableFile, match=message):
        read_settings((SETTINGS + line).encode())
