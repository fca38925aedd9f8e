"""An operator's morning and a supplier's visit, in Chromium."""

import pytest

from tests.harness.ports import eventually
from tests.harness.rig import reading
from tests.intake.support import kwh
from tests.intake.test_teaching import odd
from tests.services.gateway.console.serving import chromium, served
from tests.services.gateway.console.world import ODD_ID, SCRIPT, YESTERDAY

pytestmark = pytest.mark.browser


@pytest.fixture(scope="module")
def expect():
    from playwright.sync_api import expect

    expect.set_options(timeout=60_000)
    return expect


@pytest.fixture(scope="module")
def browser(world):
    with served(world.app) as address, chromium() as opened:
        yield opened, address


@pytest.fixture
def sign_in(world, browser):
    """Any error of a script, and anything that the security policy blocks, fails the test."""
    opened, address = browser
    context, errors = opened.new_context(base_url=address, viewport={"width": 1366, "height": 768}), []
    context.set_default_timeout(60_000)
    context.on("console", lambda message: errors.append(message.text) if message.type == "error" else None)
    context.on("weberror", lambda error: errors.append(error.error))

    def enter(role):
        page = context.new_page()
        page.goto("/")
        page.get_by_text("Увійти за ключем доступу").click()
        page.get_by_label("Ключ доступу").fill(world.tokens[role])
        page.get_by_label("Ключ доступу").press("Enter")
        return page

    yield enter
    context.close()
    assert errors == []


def test_morning_check_finds_a_missing_site_and_an_upload_mends_it(sign_in, expect):
    page = sign_in("operator")
    expect(page.locator("#figures")).to_contain_text("3 з 5 площадок")
    expect(page.locator("#balance .bar")).to_have_count(24)
    expect(page.locator("#missing tbody tr").first).to_contain_text("mine-bakery")
    page.locator("#senders").get_by_role("link", name="M", exact=True).click()
    expect(page.locator("tbody tr")).to_have_count(1)

    page.get_by_role("link", name="Завантаження").click()
    header = ";".join(f"h{n}" for n in range(1, 25))
    rows = f"point;day;{header}\nmine-silent;{YESTERDAY}{';10,5' * 24}\nmine-small;{YESTERDAY}{';-1' * 24}\n"
    page.locator("#file").set_input_files({"name": "виміри.csv", "mimeType": "text/csv", "buffer": rows.encode()})
    page.get_by_role("button", name="Переглянути").click()
    expect(page.locator("main")).to_contain_text("від’ємне")
    page.get_by_label("Підстава").fill("Лист оператора обліку")
    page.get_by_role("button", name="Прийняти файл").click()
    expect(page.get_by_role("status")).to_have_text("Збережено.")

    page.get_by_role("link", name="Сьогодні").click()
    expect(page.locator("#figures")).to_contain_text("4 з 5 площадок")
    page.get_by_role("link", name="Журнал дій").click()
    expect(page.locator("tbody tr").first).to_contain_text("Лист оператора обліку")


def test_layout_is_taught_once_and_the_second_file_needs_no_help(world, sign_in, expect):
    def upload(name, data):
        page.get_by_role("link", name="Завантаження", exact=True).click()
        page.locator("#file").set_input_files({"name": name, "mimeType": "text/csv", "buffer": data})
        page.get_by_role("button", name="Переглянути").click()

    def take():
        page.get_by_label("Підстава").fill("Відомість оператора обліку")
        page.get_by_role("button", name="Прийняти файл").click()
        expect(page.get_by_role("status")).to_have_text("Збережено.")

    page = sign_in("operator")
    upload("схід 01.04.2026.csv", odd("01.04.2026", "mine-rising", "0,003"))
    page.get_by_role("link", name="Навчити читати").click()
    expect(page.get_by_label("Рядок 2 — заголовок")).to_be_checked()
    expect(page.locator("#result")).to_contain_text("Поки що не читається")
    hours = "Години: перша й остання"
    for letter, role in {"A": "Дата", "B": "Точка обліку", "C": hours, "Z": hours, "AA": "Не читати"}.items():
        page.get_by_label(f"Стовпець {letter}", exact=True).select_option(label=role)
    expect(page.locator("#result")).to_contain_text("0,003 · 0,003")
    page.get_by_label("Одиниця значень").select_option("MWh")
    expect(page.locator("#result")).to_contain_text("3 · 3 · 3")
    page.get_by_label("Підстава").fill("Так пише їхня АСКОЕ")
    page.get_by_role("button", name="Зберегти будову").click()
    expect(page.locator("#consequences").get_by_role("row", name="mine-rising")).to_contain_text("72")
    take()

    upload("схід 02.04.2026.csv", odd("02.04.2026", "mine-rising", "0,004", title="Відомість за квітень 2026"))
    expect(page.locator("main")).to_contain_text("Прочитано за вивченою будовою")
    take()
    eventually(lambda: kwh(world.rig, "mine-rising", YESTERDAY) == 4)


def test_correction_shows_up_without_a_reload_and_keeps_the_focus(world, sign_in, expect):
    page = sign_in("viewer")
    page.get_by_text("Таблиця за годинами").click()
    expect(page.locator("#figures")).to_contain_text("24 000 кВт·год")
    page.evaluate("window.sameDocument = true")
    world.rig.send("readings", reading("GRID", YESTERDAY, [1500]))
    expect(page.locator("#figures")).to_contain_text("24 500 кВт·год")
    expect(page.locator("#balance").get_by_role("cell", name="1 500,000")).to_be_visible()
    expect(page.locator("#balance summary")).to_be_focused()
    assert page.evaluate("window.sameDocument")


def test_cells_pasted_from_a_spreadsheet_correct_their_hours(sign_in, expect):
    page = sign_in("operator")
    page.goto(f"/console/site/day?id=mover&day={YESTERDAY}")
    page.get_by_role("link", name="Виправити").click()
    page.get_by_label("02:00–03:00").evaluate(
        """input => {
            const clipboardData = new DataTransfer();
            clipboardData.setData("text", "21,5\\t22\\r\\n");
            input.dispatchEvent(new ClipboardEvent("paste", {clipboardData, bubbles: true, cancelable: true}));
        }"""
    )
    page.get_by_label("Підстава").fill("Акт перевірки")
    page.get_by_role("button", name="Внести виміри").click()
    expect(page.get_by_role("status")).to_have_text("Збережено.")
    eventually(lambda: page.reload() and page.get_by_role("heading", name="483,500").count())
    expect(page.get_by_role("row", name="03:00–04:00")).to_contain_text("22,000")


def test_supplier_signs_in_on_a_phone_explains_an_hour_and_agrees(sign_in, expect):
    page = sign_in("supplier")
    page.set_viewport_size({"width": 390, "height": 800})
    expect(page.get_by_role("heading", level=1)).to_have_text("mine-supplier")
    expect(page.locator("html")).to_have_js_property("scrollWidth", 390)
    page.locator("a.bar").nth(8).click()
    expect(page.get_by_role("heading", name="Чому")).to_contain_text("08:00–09:00")
    page.get_by_role("button", name="Меню").click()
    page.get_by_role("link", name="Погодження").click()
    page.get_by_role("link", name="Погодити обсяги").click()
    page.get_by_role("button", name="Погодити обсяги").click()
    expect(page.get_by_role("heading", name="Погодження обсягів")).to_contain_text("погоджено")
    page.get_by_role("button", name="Меню").click()
    page.get_by_role("button", name="Вийти").click()
    page.goto("/console/supplier")
    expect(page.get_by_label("Логін")).to_be_visible()


def test_month_is_closed_after_its_dry_run(world, sign_in, expect):
    page = sign_in("operator")
    page.get_by_role("link", name="English").click()
    page.get_by_role("link", name="Month close").click()
    page.get_by_role("row", name="March 2026").get_by_role("link", name="Dry run").click()
    # March has 743 hours.
    expect(page.locator(".figures")).to_contain_text("743,000 kWh")
    page.get_by_role("link", name="Close the month").click()
    page.get_by_label("Reason").fill("All volumes are in")
    page.get_by_role("button", name="Close the month").click()
    expect(page.locator("main")).to_contain_text("Run 1, of")
    assert world.rig.installation.situation().calendar.runs == {"2026-03": 1}


def test_consumer_named_as_a_script_stays_text(sign_in, expect):
    page = sign_in("operator")
    page.get_by_role("link", name="Площадки", exact=True).click()
    page.get_by_role("searchbox").fill("<script>")
    page.keyboard.press("Enter")
    expect(page.locator("tbody tr")).to_have_count(1)
    page.get_by_role("link", name=SCRIPT).click()
    expect(page.get_by_role("heading", level=1)).to_have_text(SCRIPT)
    assert page.locator("main script, main img").count() == 0
    page.get_by_role("link", name="Редагувати").click()
    expect(page.locator("#consumer")).to_have_value(SCRIPT)
    expect(page.locator("#site")).to_have_value(ODD_ID)
