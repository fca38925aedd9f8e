"""What a supplier finds and does by itself."""

import re

from oblik.tables.ledger import DECLARATIONS
from tests.services.gateway.console.world import text


def test_supplier_finds_its_consumers_of_group_b(world):
    found = text(world.visitor("supplier").page("supplier/consumers", group="b", month="2026-03"))
    assert re.findall(r"mine-(?!supplier)\w+|secret", found) == ["mine-b", "mine-rising"]


def test_supplier_sees_a_sites_month_only_while_it_supplied_it(world):
    visitor = world.visitor("supplier")
    march, april = (text(visitor.page("supplier/site", site="mover", month=month)) for month in ("2026-03", "2026-04"))
    assert "Total 14,860.000 0.000 0.000 14,860.000" in march
    assert "did not supply" in april
    assert "secret" not in march + april
    assert [visitor.page("supplier/site", site=site).status_code for site in ("secret-a", "none")] == [404, 404]


def test_supplier_declares_its_own_volumes_and_no_others(world):
    visitor = world.visitor("supplier", "uk")
    volumes = {"month": "2026-05", "group_b_kwh": "1 200,5", "reason": "", "back": "/console/supplier"}
    assert visitor.act("declare", supplier="Q-secret", **volumes).status_code == 422
    assert visitor.act("declare", supplier="P", **volumes).status_code == 200
    assert [(entry.supplier, entry.group_b_wh) for entry in world.rig.view.get(DECLARATIONS, "2026-05")] == [
        ("P", 1_200_500)
    ]
    assert "1 200,500" in text(visitor.page("supplier/declarations"))


def test_hours_explanation_is_in_kwh_and_in_words(world):
    page = text(world.visitor("supplier", "uk").page("supplier/hour", day="2026-03-10", hour=5))
    assert "1 000,000) × 0,1 × 1" in page
    assert not re.search(r"[a-z]+_[a-z]+|round|max|\d/\d|Вт·год(?<!кВт·год)", page)


def test_volume_entered_on_a_sites_month_is_for_that_month(world):
    page = world.visitor("operator").page("site", id="mine-b", month="2026-03")
    assert re.search(r'do/volume\?[^"]*&amp;month=([0-9-]+)', page.text)[1] == "2026-03"
