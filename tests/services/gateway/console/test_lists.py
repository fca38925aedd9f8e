"""Every list downloads, whole and with its page's filters."""

import base64
import csv
import io
import re
from datetime import date
from decimal import Decimal
from pathlib import Path
from urllib.parse import parse_qs, urlsplit

import pytest
from python_calamine import CalamineWorkbook

from oblik_gateway import console
from oblik_gateway.console import page_request
from oblik_gateway.console.lists.cells import RowReader
from tests.harness.rig import site
from tests.services.gateway.console.test_pages import PAGES
from tests.services.gateway.console.world import ODD_ID, SCRIPT, links

CONSOLE = Path(console.__file__).parent


def downloads(page, ending="csv"):
    """The addresses of a page's downloads, by the list's label."""
    found = (link for link in links(page) if f"download={ending}" in link)
    return {parse_qs(urlsplit(link).query)["list"][0]: link for link in found}


def table(visitor, address, delimiter=","):
    answer = visitor.get(address)
    assert answer.headers["content-type"].startswith("text/csv"), address
    return list(csv.reader(io.StringIO(answer.content.decode("utf-8-sig")), delimiter=delimiter))


def test_no_list_is_made_or_cut_short_in_a_way_that_its_download_would_miss():
    faults = []
    # That page is a form around the first rows of the user's own file.
    for path in set((CONSOLE / "templates").rglob("*.html")) - {CONSOLE / "templates" / "layout" / "teach.html"}:
        source = re.sub(r"(?s){% macro (table|list)\(.*?{% endmacro %}", "", path.read_text())
        faults += ((path.name, found) for found in re.findall(r'<table|<[uo]l class="(?:list|steps)', source))
        faults += ((path.name, loop) for loop in re.findall(r"{%-? for [^%]*\[:\d+\]|\([\w.]+\[:\d+\],", source))
    for path in (CONSOLE / "pages").glob("*.py"):
        faults += ((path.name, name) for name in re.findall(r"\bPAGE_SIZE\b", path.read_text()))
    assert faults == []


def test_every_list_of_every_page_downloads_with_at_least_the_rows_shown(world):
    visitor = world.visitor("operator", "uk")
    checked = 0
    for path, (query, _) in PAGES.items():
        page = visitor.page(path, **query)
        lists = re.findall(
            r'(?s)<table.*?</table>|<ul class="(?:list|steps).*?</ul>\s*(?=<p class="downloads")', page.text
        )
        addresses = [link for link in links(page) if "download=csv" in link]
        assert len(lists) == len(addresses), path
        for markup, address in zip(lists, addresses, strict=True):
            headings, *rows = table(visitor, address, ";")
            assert len(rows) >= len(RowReader(markup).rows) > 0, address
            assert not re.search("[a-z]{4}", " ".join(headings)), address
            checked += 1
    assert checked > 20


@pytest.mark.parametrize(("path", "query"), [("sites", {}), ("supplier/consumers", {"id": "MANY", "group": "b"})])
def test_download_has_all_pages_and_only_what_the_search_finds(world, monkeypatch, path, query):
    monkeypatch.setattr(page_request, "DOWNLOAD_PAGE_SIZE", 40)
    names = [f"many-{number:03}" for number in range(110)]
    world.rig.send("sites", *(site(name, "MANY", "b") for name in [*names, "other"]))
    visitor = world.visitor("viewer")
    second = visitor.page(path, q="many-", page=2, after="many-049", **query)
    (address,) = downloads(second).values()
    assert [row[0] for row in table(visitor, address)[1:]] == names


def test_workbook_has_exact_numbers_days_and_ids_in_columns_of_their_own(world):
    visitor = world.visitor("viewer", "uk")
    world.rig.send("readings", {"point": ODD_ID, "day": "2026-04-02", "kwh": [0.001] * 24})

    def sheet(path, **query):
        (address,) = downloads(visitor.page(path, **query), "xlsx").values()
        headings, *rows = (
            CalamineWorkbook.from_filelike(io.BytesIO(visitor.get(address).content)).get_sheet_by_index(0).to_python()
        )
        return [dict(zip(headings, row, strict=True)) for row in rows]

    (supplier,) = sheet("suppliers", q="mine", day="2026-04-02")
    total_wh = sum(world.rig.balance("2026-04-02").suppliers["P"].total)
    assert total_wh % 1000
    assert (supplier["Постачальник: код"], supplier["Разом, кВт·год"]) == ("P", total_wh / 1000)
    (consumer,) = sheet("supplier/consumers", id="P", q="mine/1")
    assert {SCRIPT, ODD_ID, date(2026, 4, 1)} <= set(consumer.values())


def test_download_has_the_rights_of_its_page(world):
    (address,) = downloads(world.visitor("viewer").page("supplier/consumers", id="Q-secret")).values()
    assert world.visitor("supplier").get(address).status_code == 403
    assert world.visitor().get(address).url.path == "/console/sign-in"


def test_list_in_the_answer_to_a_form_downloads_too(world):
    preview = world.visitor("operator").submit(
        "uploads", files={"file": ("sites.csv", b"site,supplier,group\nnew-one,P,b\n")}
    )
    files = re.findall(r'href="data:text/csv;base64,([^"]+)"', preview.text)
    assert any(b"new-one" in base64.b64decode(content) for content in files)


def test_cells_that_span_keep_the_columns_in_place_and_controls_are_left_out():
    markup = """<table><thead><tr><th>x</th></tr></thead>
    <tr><th rowspan="2">P</th><td colspan="2"></td><td><data class='energy' value='1.500'>1,5</data></td></tr>
    <tr><td class="n">7</td><td class="n"><a href="/x">12</a></td>
    <td>a<small>b</small><a href="/console/do/x">Do</a></td></tr>
    <tr><td>Q</td></tr></table>"""
    assert RowReader(markup).rows == [
        {(0, "value"): "P", (3, "value"): Decimal("1.5")},
        {(0, "value"): "P", (1, "value"): 7, (2, "value"): "12", (3, "value"): "a", (3, "note"): "b"},
        {(0, "value"): "Q"},
    ]
