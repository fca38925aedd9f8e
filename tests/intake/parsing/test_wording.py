"""Evidence in other words and in far places is used, or refuses the table until a setting settles it."""

from email.message import EmailMessage

import pytest

from oblik.intake.chunks import UnreadableFile
from tests.intake.parsing.resave import as_workbook
from tests.intake.parsing.support import read
from tests.intake.parsing.test_evidence import BY_POINT, USE, WH, around, rows


def stamped(header="start;kwh", after=""):
    return f"point;{header}\n" + "".join(f"M;15.03.2026 {hour:02}:00;{kwh}{after}\n" for hour, kwh in enumerate(USE))


@pytest.mark.parametrize(
    ("words", "setting", "value"),
    [
        *((words, "direction", "in") for words in ("Виробіток СЕС", "Відпущено в мережу", "Зворотній напрямок")),
        *((words, "quantity", "energy") for words in ("Напруга, В", "kVAh", "КТ 120", "К=40", "Коеф. обліку;2400")),
        *((words, "quantity", "energy") for words in ("Вартість, грн", "Hourly cost (UAH)")),
        ("Europe/London", "time_zone", "Kyiv"),
    ],
)
def test_title_refuses_the_table_until_the_setting_that_it_names_is_set(words, setting, value):
    with pytest.raises(UnreadableFile, match=f"`{setting}`"):
        around(words, "title")
    assert around(words, "title", **{setting: value}).wh == [WH]


@pytest.mark.parametrize(
    "words", ["Відпуск електроенергії споживачу", "Напруга, кВ: 10", "Дата видачі: 02.04.2026", "Вартість: 1200 грн"]
)
def test_title_about_something_else_changes_nothing(words):
    got = around(words, "title")
    assert (got.wh, got.readings[0].direction) == ([WH], "in")


@pytest.mark.parametrize(("words", "place"), [("2.8.0", "title"), ("viddacha", "file")])
def test_export_by_its_code_or_in_latin_letters(words, place):
    assert around(words, place).readings[0].direction == "out"


def test_weekday_after_a_date_changes_nothing():
    assert read(BY_POINT.replace("2026", "2026 (нд)")).wh == [WH]


def test_watt_hours_in_words():
    assert around("у ват-годинах", "title").wh == [USE]


@pytest.mark.parametrize(("text", "shift"), [(f"Europe/Warsaw\n{stamped()}", 1), (stamped("start;kwh;tz", ";UTC"), 2)])
def test_time_zone_by_its_city_or_in_a_column(text, shift):
    assert read(text).wh[0] == [None] * shift + WH[:-shift]


def test_title_says_that_times_mark_ends():
    assert read(f"Мітка часу - кінець інтервалу\n{stamped('time;kwh')}").wh[1] == [*WH[1:], None]


def test_unit_on_a_cover_a_sheet_of_notes_or_in_a_subject_needs_the_setting():
    mail = EmailMessage()
    mail["From"] = "meters@example.org"
    mail["To"] = "operator@example.org"
    mail["Subject"] = "Дані у МВт·год"
    mail.add_attachment(BY_POINT.encode(), maintype="text", subtype="csv", filename="дані.csv")
    covered = as_workbook({"Титул": [["Дані у МВт·год"]], "Дані": rows(BY_POINT)})
    with_notes = as_workbook({"Дані": rows(BY_POINT), "Примітки": [["Дані у МВт·год"]]})
    for data in (bytes(mail), covered, with_notes):
        with pytest.raises(UnreadableFile, match="`unit`"):
            read(data, "readings")
        assert read(data, "readings", unit="MWh").wh == [[1000 * wh for wh in WH]]
