"""From an empty folder to a right day and a supplier's download, in Chromium, with no command but `oblik up`."""

import csv
import os
import re
from datetime import date
from decimal import Decimal
from pathlib import Path

import pytest
from python_calamine import CalamineWorkbook
from xlsxwriter import Workbook

from oblik.reports.editions import reports_folder
from oblik.rules.time.days import days_between, days_of, hours_in
from oblik.tables.registry import STANDINGS
from oblik_cli.stack.folder_settle import settle_folder
from tests.harness.live import Live, kyiv
from tests.harness.ports import eventually
from tests.services.gateway.console.serving import chromium

pytestmark = pytest.mark.browser
# The clock is a rehearsal's, so today's date does not matter.
NOW = "2026-05-20T12:00"
YESTERDAY = date(2026, 5, 19)
DAYS = days_between(date(2026, 3, 1), YESTERDAY)
PASSWORD = "три високі опори"
# Names of products and formats, which Ukrainian writes in Latin letters too. The last is the link to English.
NAMES = {"Oblik", "Excel", "CSV", "EIC", "xlsx", "zip", "JSON", "SHA", "English"}


def hourly_kwh(point, day):
    base = {"ПС-1": 100, "Завод": 30}[point]
    return [base + (hour + 1) * day.toordinal() % 97 % 11 for hour in range(hours_in(day))]


def volumes():
    for month in ("2026-01", "2026-02", "2026-03", "2026-04"):
        yield ["Завод", month, sum(sum(hourly_kwh("Завод", day)) for day in days_of(month))]
        yield ["Селище", month, 30_000]
        yield ["Хутір", month, 12_000]


def tables():
    """By the kind of table: its file's name, and its rows."""
    readings = [[point, day, *hourly_kwh(point, day)] for day in DAYS for point in ("ПС-1", "Завод")]
    sites = [["Завод", "П-1", "а", "Цегельний завод"], ["Селище", "П-1", "б", "Селище"], ["Хутір", "П-2", "б", "Хутір"]]
    return {
        "parties": ("Учасники", [["Учасник", "Назва"], ["П-1", "ТОВ «Промінь»"], ["П-2", "ТОВ «Квазар»"]]),
        "points": ("Точки на межі", [["Точка", "Межа", "Назва"], ["ПС-1", "ОСП", "Підстанція Північна"]]),
        "sites": ("Реєстр площадок", [["Площадка", "Постачальник", "Група", "Споживач"], *sites]),
        "volumes": ("Обсяги", [["Площадка", "Місяць", "Обсяг, кВт·год"], *volumes()]),
        "readings": ("Погодинні дані", [["Точка", "Дата", *range(1, 25)], *readings]),
        "coefficients": ("Коефіцієнти", [["Період", "Коефіцієнт"], *([f"2026-0{month}", 0.1] for month in (3, 4, 5))]),
    }


def save(path, rows):
    path.parent.mkdir(exist_ok=True)
    with Workbook(path, {"default_date_format": "dd.mm.yyyy"}) as book:
        sheet = book.add_worksheet("Аркуш1")
        for place, row in enumerate(rows):
            sheet.write_row(place, 0, row)
    return path


def rows_in(path):
    return CalamineWorkbook.from_path(path).get_sheet_by_index(0).to_python()


def settled_by_the_command(folder):
    """Each hour of yesterday, by series and supplier. `oblik settle` finds files by their English names."""
    for kind, (_, rows) in tables().items():
        save(folder / f"{kind}.xlsx", rows)
    (folder / "settings.toml").write_text(
        'operator = "ОСР"\nname = "Мережі"\nfirst_month = "2026-03"\n'
        'adjustment = "substituted-first"\nexport_profile = "measured"\n'
    )
    settle_folder(folder, kyiv(NOW), folder / "out", lambda doing: None)
    with (folder / "out" / "daily.csv").open(encoding="utf-8-sig") as file:
        rows = [row for row in csv.reader(file) if row[0] == str(YESTERDAY)]
    return {(row[1], row[2]): [Decimal(cell) for cell in row[3:] if cell] for row in rows}


class Reader:
    """A browser tab that notes any English. With OBLIK_TEST_SHOTS, a folder, it keeps a picture of each page."""

    def __init__(self, browser):
        self.page = browser.new_context(viewport={"width": 1366, "height": 768}, locale="uk-UA").new_page()
        self.english = set()
        self.page.set_default_timeout(180_000)

    def read(self, name=""):
        self.page.wait_for_load_state()
        text = self.page.evaluate(
            """() => {
                const body = document.body.cloneNode(true);
                body.querySelectorAll('#secret').forEach(secret => secret.remove());
                const hints = [...body.querySelectorAll('[placeholder], [aria-label]')];
                const nodes = [...body.querySelectorAll('*')].flatMap(part => [...part.childNodes]);
                const texts = nodes.filter(node => node.nodeType == Node.TEXT_NODE).map(node => node.data);
                return [document.title, ...texts, ...hints.map(hint => hint.placeholder || hint.ariaLabel)].join(' ');
            }"""
        )
        if name and (folder := os.environ.get("OBLIK_TEST_SHOTS")):
            self.page.screenshot(path=Path(folder) / f"{name}.png", full_page=True)
        self.english |= {(word, self.page.url) for word in re.findall("[A-Za-z]{2,}", text) if word not in NAMES}

    def press(self, label, role="button", within="body", name=""):
        with self.page.expect_navigation():
            self.page.locator(within).get_by_role(role, name=label).first.click()
        self.read(name)

    def follow(self, label, within="body", name=""):
        self.press(label, "link", within, name)

    def join(self, link, **fields):
        self.page.goto(link)
        self.read()
        self.fill(**fields, password=PASSWORD, again=PASSWORD)
        self.press("Зберегти й увійти")

    def fill(self, **fields):
        for field, value in fields.items():
            self.page.fill(f"#{field}", value)


def link_in(live):
    return re.findall(r"http://\S+/console/invitation\S+", live.log.read_text())[-1]


def set_up(operator, folder):
    from playwright.sync_api import expect

    page = operator.page
    expect(page.locator("#first_month")).to_have_value("2026-05")
    operator.fill(operator="ОСР", name="Мережі", first_month="2026-03")
    operator.press("Почати налаштування", name="begin")
    expect(page.get_by_role("alert").last).to_contain_text("уже минув")
    page.check("#earlier_confirmed")
    operator.press("Почати налаштування", name="checklist-empty")
    for kind, (name, rows) in tables().items():
        page.locator(f"#step-{kind} input[type=file]").set_input_files(save(folder / f"{name}.xlsx", rows))
        operator.press("Переглянути", within=f"#step-{kind}", name=f"preview-{kind}")
        operator.press("Прийняти файл")
        operator.follow("Продовжити налаштування")


def test_engineer_reaches_a_right_day_and_a_supplier_downloads_its_month(tmp_path):
    from playwright.sync_api import expect

    expect.set_options(timeout=180_000)
    settled = settled_by_the_command(tmp_path / "files")
    with Live(tmp_path / "data", rehearse_from=NOW, partitions=1) as live, chromium() as browser:
        operator = Reader(browser)
        page = operator.page
        operator.join(link_in(live), name="Інженер обліку", login="інженер")
        set_up(operator, tmp_path / "workbooks")
        expect(page.locator("#outcome")).to_contain_text("Баланс за 19.05.2026 зведено")
        expect(page.locator(".badge.warn")).to_have_count(0)
        live.wait()
        operator.read("checklist")
        for tab in ("Пороги та строки", "Відправники", "Розсилки", "Учасники", "Точки на межі"):
            operator.follow(tab, ".tabs", name=tab)
        operator.follow("Підстанція Північна", name="point")
        operator.follow("Редагувати", name="point-form")
        for path in ("settings", "do/settings", "do/amendment?term=plan_due"):
            page.goto(f"{live.address}/console/{path}")
            operator.read(re.sub(r"\W", "-", path))
        operator.follow("Сьогодні", "#menu", name="today")

        view = live.installation.view
        for month in ("2026-03", "2026-04", "2026-05"):
            standing = view.get(STANDINGS, "Завод", month)
            assert (standing.group, list(standing.bad_days)) == ("a", []), month
        for supplier in ("П-1", "П-2"):
            graph = live.http.get(f"/v1/suppliers/{supplier}/graphs/{YESTERDAY}").json()
            total, *hours = settled["total", supplier]
            assert total > 0
            assert [hour["total_wh"] for hour in graph["hours"]] == [1000 * hour for hour in hours]
        assert live.http.get("/v1/reports").json()["items"] == []
        assert live.http.get("/v1/status").json()["closed"] == {}

        operator.follow("Дозволити звіти за минуле", name="go-live")
        operator.fill(live_from=str(YESTERDAY), reason="Історію перевірено")
        operator.press("Дозволити звіти за минуле")
        live.move_clock("2026-05-20T13:00")
        query = {"kind": "daily-graph", "party": "П-1", "recipient": "supplier"}
        eventually(lambda: live.http.get("/v1/reports", params=query).json()["items"], "yesterday's report")
        live.wait()
        [report] = live.http.get("/v1/reports", params=query).json()["items"]
        assert report["period"] == str(YESTERDAY)
        [book] = reports_folder(view).rglob(f"{report['report']}*.xlsx")
        cells = {cell for row in rows_in(book) for cell in row}
        assert {float(hour) for hour in settled["total", "П-1"][1:]} <= cells

        operator.follow("Налаштування", "#menu")
        operator.follow("Запросити постачальника")
        operator.fill(name="Аналітик", login="аналітик", party="П-1")
        operator.press("Створити запрошення")
        supplier = Reader(browser)
        supplier.join(page.input_value("#secret"))
        with supplier.page.expect_navigation():
            supplier.page.click("#menu a[href$='/supplier/month']")
        supplier.read()
        with supplier.page.expect_download() as download:
            supplier.page.locator("p.downloads").get_by_text("Excel").first.click()
        download.value.save_as(tmp_path / "month.xlsx")
        rows = rows_in(tmp_path / "month.xlsx")
        [row] = [row for row in rows if str(row[0]).startswith(str(YESTERDAY))]
        assert float(settled["total", "П-1"][0]) in row
    assert sorted(operator.english | supplier.english) == []
