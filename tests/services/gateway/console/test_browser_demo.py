"""The demo's one planted fault is found in the worklist and fixed, in Chromium."""

from datetime import date, datetime

import pytest

from oblik.rules.time.days import stamp
from oblik_cli.demo.sample import WRONG_HOUR, planted_fault, write_sample
from oblik_cli.demo.sample_grid import Grid
from oblik_cli.stack.folder_run import FolderRun
from tests.services.gateway.console.serving import chromium, served

pytestmark = pytest.mark.browser
TODAY = date(2026, 6, 20)


def test_planted_fault_is_the_only_alert_and_a_correction_ends_it(rig, tmp_path):
    from playwright.sync_api import expect

    expect.set_options(timeout=60_000)
    write_sample(tmp_path / "sample", TODAY)
    rig.set_clock(f"{TODAY}T09:00")
    FolderRun(rig.installation, rig.stack, stamp(datetime.fromisoformat(f"{TODAY}T09:00"))).run(tmp_path / "sample")
    grid = Grid(TODAY, 1)
    point, day = planted_fault(grid)
    true_wh = grid.meters(day)[point, "in"][WRONG_HOUR]
    assert rig.balance(str(day)).inflow.doubtful == [point]
    token = rig.token("operator")
    with rig.serving() as api, served(api.app) as address, chromium() as browser:
        page = browser.new_page(base_url=address, viewport={"width": 1366, "height": 768})
        page.goto("/")
        page.get_by_text("Увійти за ключем доступу").click()
        page.get_by_label("Ключ доступу").fill(token)
        page.get_by_label("Ключ доступу").press("Enter")
        page.locator("#alerts").get_by_role("link", name="Затримують закриття").click()
        page.get_by_role("link", name="Відкриті").click()
        expect(page.locator("tbody tr")).to_have_count(1)
        expect(page.locator("tbody tr")).to_contain_text(point)
        expect(page.locator("tbody tr")).to_contain_text("Сплеск")
        page.get_by_role("link", name="Виправити").click()
        page.get_by_label("18:00–19:00").fill(str(true_wh // 1000))
        page.get_by_label("Підстава").fill("Зсунута кома")
        page.get_by_role("button", name="Внести виміри").click()
        expect(page.get_by_role("status")).to_have_text("Збережено.")
        expect(page.locator("#worklist")).to_contain_text("Усе спокійно")
    assert rig.balance(str(day)).inflow.doubtful == []
