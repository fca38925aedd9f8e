"""The page for browsing the API."""

import re

import pytest
from fastapi.testclient import TestClient

from oblik.installation.tokens import Principal, issue
from oblik_gateway.app import create_app
from tests.services.gateway.console.serving import chromium, served


def test_page_and_all_that_it_loads_come_from_the_gateway_with_no_token(installation):
    http = TestClient(create_app(installation))
    page = http.get("/docs")
    assert "default-src 'none'" in page.headers["content-security-policy"]
    paths = re.findall(r'(?:src|href)="(?!data:)([^"]+)"', page.text)
    assert [(path[0], http.get(path).status_code) for path in paths] == [("/", 200)] * 4
    assert http.get("/docs/__init__.py").status_code == 404


@pytest.mark.browser
def test_route_is_tried_with_a_token_and_no_request_leaves_the_gateway(rig):
    from playwright.sync_api import expect

    rig.start("2026-03-03T08:31")
    token, _ = issue(rig.installation, Principal(name="Reader", role="viewer"), "test")
    rig.drain()
    requests = []
    errors = []
    with served(create_app(rig.installation)) as address, chromium() as browser:
        page = browser.new_page()
        page.on("request", lambda request: requests.append(request.url))
        page.on("console", lambda message: errors.append(message.text) if message.type == "error" else None)
        page.on("pageerror", lambda error: errors.append(error.message))
        page.goto(f"{address}/docs")
        page.get_by_role("button", name="Authorize", exact=True).click()
        page.locator(".modal-ux input").fill(token)
        page.locator(".modal-ux button.authorize").click()
        page.locator(".modal-ux .close-modal").click()
        route = page.locator(".opblock-get", has=page.locator("[data-path='/v1/settings']"))
        route.locator(".opblock-summary-control").click()
        route.get_by_role("button", name="Try it out").click()
        route.get_by_role("button", name="Execute").click()
        expect(route.locator(".live-responses-table")).to_contain_text('"first_month": "2026-03"', timeout=60_000)
    assert [url for url in requests if not url.startswith((f"{address}/", "data:"))] == []
    assert errors == []
