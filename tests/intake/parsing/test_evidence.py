"""What a file says of its values, wherever it says it, is used or refuses the table."""

import pytest

from oblik.i18n.translation import translate
from oblik.intake.chunks import UnreadableFile
from tests.intake.parsing.resave import as_workbook
from tests.intake.parsing.support import EIC, read, run

USE = [7, 5, 9, 4] * 6
VALUES = ";".join(map(str, USE))
WH = [1000 * kwh for kwh in USE]
BY_POINT = f"Точка обліку;Дата;{run(1, 24, ';')}\n{EIC};15.03.2026;{VALUES}\n"
BY_DAY = f"Число;{run(1, 24, ';')}\n15;{VALUES}\n"
HALF_HOURS = f"Точка обліку;Дата;{run(1, 48, ';')}\n{EIC};15.03.2026;{VALUES};{VALUES}\n"
OTHER = "62Z0000000000017"


def rows(text):
    return [line.split(";") for line in text.splitlines()]


def around(words, place, table=BY_POINT, **sender):
    if place == "sheet":
        return read(as_workbook({words: rows(table)}), "readings.xlsx", **sender)
    if place == "file":
        return read(table, f"readings_{words}.csv", **sender)
    return read(f"{words}\n{table}" if place == "title" else f"{table}\n{words}\n", **sender)


@pytest.mark.parametrize("place", ["title", "note"])
@pytest.mark.parametrize(
    "words",
    [
        "Договірна потужність 150 кВт",
        "Дозволена потужність, кВт:;1 500",
        "Договірна потужність, МВт: ____",
        "Приєднана потужність – 2,5 МВт, категорія надійності ІІ",
        "Максимальна потужність: 0,8 МВт",
        "Потужність: 2 МВт",
        "СЕС 1,2 МВт",
        "ПС 110/10 кВ, трансформатор 2,5 МВА, ТС 200/5",
        "Додаток до договору № 12/2025-03 від 01.01.2025",
        "Договор № 5 от 12 января 2024 г., разрешенная мощность 670 кВт",
        "Contract No. 17 dated 2024-05-01, permitted capacity 3 MW",
        "Тариф 1 850,25 грн/МВт·год без ПДВ, діє з 01.01.2026",
        "Ціна за 1 МВт·год: 5 100 грн",
        "Тариф на січень 2026",
        "Вартість, тис. грн: 12",
        "Договірний обсяг 120 МВт·год",
        "Плановий обсяг на місяць: 12 тис. кВт·год",
        "Акт прийому-передачі електричної енергії",
        "ТОВ «Прогноз-Генерація», цех 2",
        "Western Power Company Ltd",
        "Коефіцієнт потужності 0,95; коефіцієнт втрат 1,02",
        "Коефіцієнт трансформації: 1",
        "Розрахунковий коефіцієнт 40. Дані з урахуванням коефіцієнта трансформації",
        "Сформовано 02.04.2026 06:00 UTC",
        "Дата повірки лічильника: 11.2023",
        "Час київський (UTC+2)",
        "Віддача відсутня",
        "Реактивна енергія не враховується",
        "Фактичне погодинне споживання активної електроенергії за березень 2026 р.",
        "Погодинні показання лічильника",
        "Графік навантаження",
        "Data export",
        "Головний енергетик;;;І. Петренко;05.04.2026",
        "Склав;05.04.2026",
        "Споживач;________;Іваненко І.І.;ОСР;________;М.П.",
    ],
)
def test_harmless_words_change_nothing(words, place):
    got = around(words, place)
    assert (got.channels, got.wh) == ([(EIC, "2026-03-15", "in")], [WH])


@pytest.mark.parametrize("place", ["title", "note", "file"])
@pytest.mark.parametrize(
    "words",
    [
        "МВт·год",
        "Обсяги, МВт",
        "у тисячах кВт·год",
        "тыс. кВт.ч",
        "* Значення наведено в мегават-годинах",
        "All values in MWh",
        "thousands of kWh",
        "Одиниця виміру МВтг",
        "за березень 2026 МВт.год",
        "Споживання, МВт·год. Договірна потужність 150 кВт",
    ],
)
def test_unit_counts_wherever_it_stands(words, place):
    assert around(words, place).wh == [[1000 * wh for wh in WH]]


@pytest.mark.parametrize(
    ("words", "place"),
    [
        ("А-", "sheet"),
        ("Отдача", "sheet"),
        ("березень А-", "file"),
        ("Віддача в мережу", "title"),
        ("Споживання (А-)", "title"),
        ("Active export", "title"),
        ("Напрям: віддача", "note"),
    ],
)
def test_stated_direction_outweighs_a_general_title(words, place):
    assert around(words, place, f"Погодинне споживання\n{BY_POINT}").channels == [(EIC, "2026-03-15", "out")]


@pytest.mark.parametrize(
    ("words", "setting"),
    [
        ("Обсяги, кВт·год × 1000", "unit"),
        ("Обсяги у тисячах", "unit"),
        ("Всього за місяць 0,15 МВт·год", "unit"),
        ("Генерація СЕС", "direction"),
        ("Споживання та віддача", "direction"),
        ("Сальдо перетоків", "direction"),
        ("Hourly energy export", "direction"),
        ("Дані наростаючим підсумком", "quantity"),
        ("Максимальна потужність, кВт", "quantity"),
        ("Вторичные значения", "quantity"),
        ("Ктт = 200/5", "quantity"),
        ("Multiplier: 40", "quantity"),
        ("Коефіцієнт трансформації не враховано", "quantity"),
        ("Прогнозний графік споживання", "overrule"),
        ("Обсяги за лютий 2026", "date_from"),
    ],
)
@pytest.mark.parametrize("place", ["title", "note"])
def test_words_that_leave_a_doubt_refuse_the_table_until_a_setting_settles_it(words, setting, place):
    with pytest.raises(UnreadableFile, match=f"cell A[14].*`{setting}"):
        around(words, place)
    settled = {"unit": "kWh", "direction": "in", "quantity": "energy", "overrule": ["quantity"], "date_from": "cells"}
    assert around(words, place, **{setting: settled[setting]}).wh == [WH]


@pytest.mark.parametrize(
    ("text", "name", "places"),
    [
        (f"МВт·год\n{BY_POINT}Усі значення в кВт·год\n", "readings.csv", "cell A1.*cell A4.*`unit`"),
        (f"Прийом\n{BY_POINT}", "readings А-.csv", "cell A1.*file name.*`direction`"),
        (f"{EIC}\nберезень 2026\n{BY_DAY}", f"readings_{OTHER}.csv", "cell A1.*file name.*`point`"),
        (f"{EIC}\nберезень 2026\n{BY_DAY}", "readings_2026_02.csv", "cell A2.*file name.*`date_from`"),
        (f"Точка обліку: {OTHER}\n{BY_POINT}", "readings.csv", "column A.*cell A1.*`point`"),
        ("Час київський\npoint;start (UTC);kwh\nM;15.03.2026 00:00;1\n", "readings.csv", "B2.*A1.*`time_zone`"),
        (f"Потужність, кВт\n{HALF_HOURS}Значення в кВт·год\n", "readings.csv", "A1.*A4.*`quantity`"),
    ],
)
def test_disagreement_names_both_places_and_the_setting(text, name, places):
    with pytest.raises(UnreadableFile, match=places):
        read(text, name)


def test_setting_goes_against_the_strongest_statement_only_if_it_overrules():
    text = f"МВт·год\n{BY_POINT}Усі значення в кВт·год\n"
    assert read(text, unit="MWh").wh == [[1000 * wh for wh in WH]]
    with pytest.raises(UnreadableFile, match="`overrule`"):
        read(text, unit="kWh")
    assert read(text, unit="kWh", overrule=["unit"]).wh == [WH]


def test_note_under_a_long_table_refuses_it_before_any_row_is_taken():
    body = "".join(f"P{number};15.03.2026;{VALUES}\n" for number in range(400))
    with pytest.raises(UnreadableFile, match=r"cell A1.*cell A404"):
        read(f"кВт·год\n{BY_POINT}{body}Дані в МВт·год\n")


@pytest.mark.parametrize("words", ["Середня потужність, кВт", "Профиль мощности", "Load profile, kW"])
def test_half_hours_of_power_are_halved(words):
    assert around(words, "title", HALF_HOURS).wh == [[6000, 6500] * 12]


def test_bare_kilowatts_on_half_hours_may_be_either():
    with pytest.raises(UnreadableFile, match="energy or mean power"):
        around("Споживання, кВт", "title", HALF_HOURS)
    assert around("Споживання, кВт", "title", HALF_HOURS, quantity="energy").wh == [[12000, 13000] * 12]


@pytest.mark.parametrize(
    ("title", "name"),
    [
        ("за березень місяць 2026 р.", "readings.csv"),
        ("за март 2026 г., договор от 15.01.2025", "readings.csv"),
        ("Період: з 01.03.2026 по 31.03.2026", "readings_2026-04-02.csv"),
        ("Звіт від 02.04.2026", "readings_березень_2026.csv"),
    ],
)
def test_month_is_the_tables_and_not_a_documents(title, name):
    assert read(f"{title}\n{EIC}\n{BY_DAY}", name).channels == [(EIC, "2026-03-15", "in")]


def test_day_in_a_files_name_may_be_the_day_it_was_sent():
    text = f"Точка обліку;{run(1, 24, ';')}\nM;{VALUES}\n"
    with pytest.raises(UnreadableFile, match="`date_from`"):
        read(text, "readings_15.03.2026.csv")
    assert read(text, "readings_15.03.2026.csv", date_from="file").channels == [("M", "2026-03-15", "in")]


@pytest.mark.parametrize(("words", "hour"), [("Час: UTC", 2), ("GMT+1", 1), ("Times are CET", 1), ("EET", 0)])
def test_time_zone_moves_the_hours(words, hour):
    assert read(f"{words}\npoint;start;kwh\nM;15.03.2026 00:00;1\n").wh[0].index(1000) == hour
    days = read(f"{words}\n{BY_POINT}").wh
    assert [wh for day in days for wh in day][hour : hour + 24] == WH


def test_utc_plus_2_in_a_summer_title_may_be_only_a_name_for_kyiv_time():
    text = "UTC+2\npoint;start;kwh\nM;01.04.2026 00:00;1\n"
    with pytest.raises(UnreadableFile, match="`time_zone`"):
        read(text)
    assert [read(text, time_zone=zone).wh[0].index(1000) for zone in ("Kyiv", "UTC+2")] == [0, 1]


@pytest.mark.parametrize("marks", [("реактивна", "активна"), ("план", "факт"), ("R+, кВАр·год", "A+, кВт·год")])
def test_rows_that_are_not_metered_active_energy_are_left_out(marks):
    text = f"point;day;Вид;h1\nM;2026-03-15;{marks[0]};1\nM;2026-03-15;{marks[1]};2\nM;2026-03-15;{marks[0]};3\n"
    got = read(text)
    assert ([wh[0] for wh in got.wh], got.warned("skipped")) == ([2000], True)


def test_names_in_an_unknown_column_are_no_evidence():
    assert read("point;day;Назва;h1\nM;2026-03-15;Генерація Плюс, СЕС 2 МВт;2\n").wh[0][0] == 2000


def test_later_table_with_a_unit_casts_doubt_on_an_earlier_one_without():
    with pytest.raises(UnreadableFile, match=r"cell A5.*`unit`"):
        read(f"березень 2026\n{EIC}\n{BY_DAY}{OTHER}, МВт·год\n{BY_DAY}")


def test_unit_in_the_text_around_a_maket_needs_the_setting():
    text = f"Дані в МВт·год\n((//30817:0315:57:++\n(1):150:{VALUES.replace(';', ':')}:\n==))\n"
    assert "`unit`" in read(text).fault.cause
    assert read(text, unit="MWh").wh == [[1000 * wh for wh in WH]]


def test_account_gives_each_finding_its_place_in_both_languages():
    book = as_workbook({"А+": rows(f"Обсяги, МВт·год\nберезень 2026\n{BY_DAY}")})
    (chunk,) = read(book, point="M").chunks
    assert chunk.read_as == (
        "hourly energy, MWh (cell A1), import (sheet name), point M (sender's settings), March 2026 (cell A2)"
    )
    assert translate(chunk.read_as, "uk") == (
        "погодинна енергія, МВт·год (клітинка A1), прийом (назва аркуша), точка M (налаштування відправника), "
        "березень 2026 (клітинка A2)"
    )
