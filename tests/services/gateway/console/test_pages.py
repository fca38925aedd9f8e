"""Every page, with every role."""

import re
from datetime import date
from typing import get_args
from urllib.parse import parse_qsl, urlsplit

import pytest

from oblik.delivery import subscriptions
from oblik.intake.reader import KINDS as FILE_KINDS
from oblik.plan.computing import PLAN_INPUTS
from oblik.plan.inputs import take_plan_rows
from oblik.queries.alerts import MESSAGES
from oblik.reports.editions import Recipient, list_reports
from oblik.rules.groups.moves import Reason
from oblik.rules.time.duties import KINDS as DUTIES
from oblik.runtime.topology import WORKERS
from oblik_gateway.app import create_app
from oblik_gateway.console.labels import CODES
from oblik_gateway.console.pages import ROUTERS
from oblik_gateway.console.pages.acting import ACTIONS
from oblik_schemas.results import SubstitutionNotice
from tests.harness.rig import days, reading, site
from tests.services.gateway.console.world import ODD_ID, SCRIPT, YESTERDAY, Visitor, links, text

OPERATOR, STAFF = {"operator"}, {"operator", "viewer"}
SUPPLIER, METERING = STAFF | {"supplier"}, STAFF | {"metering"}
MARCH = {"month": "2026-03"}
# Each page's parameters, and who may see it. Those that need an id from the data are reached by their links.
PAGES = {
    "": ({}, STAFF | {"supplier", "metering"}),
    "missing": ({}, STAFF),
    "alerts": (MARCH, STAFF),
    "suppliers": ({}, STAFF),
    "supplier": ({"id": "P", "day": "2026-03-29"}, SUPPLIER),
    "forecast": ({}, STAFF),
    "supplier/forecast": ({"id": "P"}, SUPPLIER),
    "supplier/month": ({"id": "P", **MARCH}, SUPPLIER),
    "supplier/hour": ({"id": "P", "day": "2026-04-01", "hour": 5}, SUPPLIER),
    "supplier/sites": ({"id": "P"}, SUPPLIER),
    "supplier/consumers": ({"id": "P"}, SUPPLIER),
    "supplier/site": ({"id": "P", "site": ODD_ID, **MARCH}, SUPPLIER),
    "supplier/declarations": ({"id": "P"}, SUPPLIER),
    **dict.fromkeys(("setup", "settings", "parameters", "parties", "points", "senders"), ({}, STAFF)),
    "point": ({"id": "GRID", **MARCH}, STAFF),
    "subscriptions": ({}, OPERATOR),
    "people": ({}, OPERATOR),
    "tokens": ({}, OPERATOR),
    "password": ({}, SUPPLIER | METERING),
    "supplier/notices": ({"id": "P", "day": "2026-04-01"}, SUPPLIER),
    "supplier/agreement": ({"id": "P", **MARCH}, SUPPLIER),
    "supplier/reports": ({"id": "P"}, SUPPLIER),
    "supplier/plan": ({"id": "P"}, SUPPLIER),
    "registry": ({"show": "rising"}, STAFF),
    "sites": ({}, STAFF),
    "site": ({"id": ODD_ID, **MARCH}, STAFF),
    "site/day": ({"id": ODD_ID, "day": "2026-03-29"}, SUPPLIER),
    "uploads": ({}, METERING),
    "layouts": ({}, STAFF),
    "layouts/teach": ({}, OPERATOR),
    "rejected": ({}, METERING),
    "coefficients": ({}, STAFF),
    "months": ({}, STAFF),
    "month": (MARCH, STAFF),
    "duties": ({"month": "2026-04"}, STAFF),
    "reports": ({}, STAFF),
    "plan": ({}, STAFF),
    "plan/upload": ({}, OPERATOR),
    "compensation": ({}, OPERATOR),
    "actions": ({}, STAFF),
    "undo": ({"id": "unknown"}, OPERATOR),
    "inputs": ({"kind": "readings", "id": ODD_ID, "day": YESTERDAY}, STAFF),
    "do/site": ({"site": ODD_ID}, OPERATOR),
}
ELSEWHERE = {
    "uploads/template",
    "invitation",
    "month/preview",
    "sign-in",
    "language",
    "report",
    "receipt",
    "compensation/forms",
    "do/{name}",
}


@pytest.fixture(scope="module", autouse=True)
def _reports(world):
    world.rig.send("readings", reading("secret-a", YESTERDAY, -1), expect_rejected=1)
    world.rig.tick(duties=True)


def test_no_page_is_left_out_of_these_tests():
    served = {route.path[1:] for router in ROUTERS for route in router.routes if "GET" in route.methods}
    assert served - ELSEWHERE == PAGES.keys() - {"do/site"}


@pytest.mark.parametrize("language", ["uk", "en"])
@pytest.mark.parametrize("role", ["operator", "viewer", "supplier", "metering"])
def test_each_role_gets_its_pages_in_its_language_and_no_others(world, role, language):
    visitor = world.visitor(role, language)
    for path, (query, roles) in PAGES.items():
        page = visitor.page(path, **query)
        assert page.status_code == (200 if role in roles else 403), path
        assert f'<html lang="{language}">' in page.text
        assert bool(re.search("[а-яії]", text(page))) == (language == "uk"), path
        assert "<script>" not in page.text, path
        assert "default-src 'none'" in page.headers["content-security-policy"]
        if role == "viewer":
            assert not [link for link in links(page) if link.startswith("/console/do/")], path
        if role not in STAFF:
            assert "secret" not in page.text, path


def test_stranger_is_sent_to_sign_in_from_every_page(world):
    visitor = world.visitor()
    for path in (*PAGES, "report", "receipt", "compensation/forms"):
        answer = visitor.get(f"/console/{path}", follow_redirects=False)
        assert (answer.status_code, urlsplit(answer.headers["location"]).path) == (303, "/console/sign-in"), path


@pytest.mark.parametrize("role", ["operator", "supplier"])
def test_links_lead_to_pages_that_the_role_may_see(world, role):
    """One link for each page and set of parameter names."""
    visitor, seen, queue = world.visitor(role), set(), ["/console/", f"/console/supplier?id=P&day={YESTERDAY}"]
    while queue:
        address = urlsplit(queue.pop())
        if (shape := (address.path, *sorted(dict(parse_qsl(address.query))))) not in seen:
            seen.add(shape)
            page = visitor.get(address.geturl())
            assert page.status_code == 200, address
            assert role == "operator" or b"secret" not in page.content, address
            queue += (link for link in links(page) if not link.startswith("/console/language"))
    assert {"/console/report", "/console/supplier/hour", "/console/site/day"} <= {path for path, *_ in seen}


def test_supplier_gets_nothing_of_another(world):
    visitor, staff = world.visitor("supplier"), world.visitor("viewer")
    for path, (query, _) in PAGES.items():
        if query.get("id") == "P":
            assert visitor.page(path, **query | {"id": "Q-secret"}).status_code == 403, path
    assert visitor.page("site/day", id="secret-a").status_code == 404
    for recipient in (Recipient("supplier", "Q-secret"), Recipient("operator")):
        report = list_reports(world.rig.view, recipient)[0]
        file = {"id": report.report, "name": report.files[0].name}
        assert (visitor.page("report", **file).status_code, staff.page("report", **file).status_code) == (404, 200)


def test_supplier_sees_a_site_only_as_it_was_before_it_left(world):
    visitor = world.visitor("supplier")
    before = visitor.page("site/day", id="mover", day="2026-03-31")
    assert "mine-tenant" in before.text
    assert "secret" not in before.text
    assert visitor.page("site/day", id="mover", day="2026-04-01").status_code == 404
    assert "mover" in text(visitor.page("supplier/sites", day="2026-03-31"))
    assert "mover" not in text(visitor.page("supplier/sites", day="2026-04-01"))
    for path in ("supplier/sites", "supplier/agreement"):
        assert "mover" not in text(visitor.page(path, day="2026-03-31", month="2026-03", q="secret"))


@pytest.mark.parametrize(
    "bad",
    [
        {"day": "2026-02-30", "month": "2026-13", "page": "0"},
        {"day": "2000-01-01", "month": "2000-01", "page": "999999", "version": "99999", "before": "1", "hour": "25"},
        {"day": "2099-12-31", "month": "2099-12", "period": "2099-12/../..", "final": "true"},
        dict.fromkeys(("id", "site", "q", "after", "kind", "code", "sender", "name"), "\0\n%ff{}[(*../" + SCRIPT),
    ],
)
def test_bad_parameters_get_a_page_and_no_server_error(world, bad):
    visitor = world.visitor("operator")
    for path, (query, _) in (PAGES | {"report": ({}, STAFF), "receipt": ({}, STAFF), "x/../%00": ({}, STAFF)}).items():
        page = visitor.page(path, **query | bad)
        assert page.status_code in (200, 400, 404), path
        assert "<h1>" in page.text
        assert "<script>" not in page.text


def test_today_lists_who_has_not_sent_with_the_largest_first(world):
    page = text(world.visitor("viewer").page())
    assert re.search(r"Time to the cutoff 0 h [23]\d min readings of 2026-04-02, by 08:30", page)
    assert "60.0% 3 of 5 in group a" in page
    assert "mine-bakery mine-silent M 240 24 mine-kiosk mine-small N 24 24" in page
    assert "M 1 / 2" in page
    assert "Inflow 24,000 kWh" in page


def test_missing_site_is_found_by_its_consumer(world):
    page = text(world.visitor("viewer").page("missing", q="BAKERY"))
    assert "Sites: 1" in page
    assert "mine-bakery mine-silent M 240 24" in page


def test_ukrainian_numbers_have_spaces_and_a_decimal_comma(world):
    assert "24\u00a0000,000" in world.visitor("viewer", "uk").page().text


def test_site_is_found_by_part_of_its_name_or_by_its_whole_code(world):
    world.rig.send("sites", site("62Z1000000000000", group="b", consumer="mine-Forge"))
    for wanted in ("FORGE", " 62Z1000000000000 "):
        found = [link for link in links(world.visitor("viewer").page("sites", q=wanted)) if "site?" in link]
        assert found == ["/console/site?id=62Z1000000000000"]


def test_calendar_counts_good_and_bad_days(world):
    assert "good: 22 bad: 9" in text(world.visitor("viewer").page("site", id="mine-silent", **MARCH))


def test_console_is_the_front_page_and_no_part_of_the_api(world):
    visitor = world.visitor()
    assert visitor.get("/").url.path == visitor.get("/console").url.path == "/console/sign-in"
    assert all(path.startswith("/v1/") for path in visitor.get("/v1/openapi.json").json()["paths"])


def test_every_code_has_both_languages():
    codes = {
        "alert": MESSAGES,
        "alert-effect": ("large-correction", "withheld-value", "withheld-late", "no-average-day", "parent-cycle"),
        "duty": DUTIES,
        "kind": FILE_KINDS,
        "move": get_args(Reason),
        "notice": get_args(SubstitutionNotice.model_fields["reason"].annotation),
        "service": WORKERS,
        "plan-input": PLAN_INPUTS,
        "action": ACTIONS,
        "field": [field.name for action in ACTIONS.values() for field in action.fields],
    }
    assert {kind: lacking for kind, own in codes.items() if (lacking := set(own) - CODES[kind].keys())} == {}


def test_plan_is_shown_against_the_actual_once_its_month_is_closed(rig):
    rig.start("2026-03-15T09:00", close="manual", duties_from="2026-03-15")
    rig.send("sites", site("mine"), site("secret", "Q-secret"))
    hourly_kwh = {"GRID": 100, "mine": 10, "secret": 20}
    rig.send(
        "readings", *(reading(p, day, kwh) for day in days("2026-03-01", "2026-03-14") for p, kwh in hourly_kwh.items())
    )
    take_plan_rows(rig.installation, "forecast", [{"month": "2026-04", "kwh": 30_000}], "test")
    rig.tick("2026-03-15T11:00", duties=True)
    # The weeks between need no reports.
    rig.installation.configure(
        rig.installation.situation().settings.model_copy(update={"duties_from": date(2026, 5, 15)}), "test"
    )
    rig.tick("2026-05-15T09:00")
    rig.send("volumes", {"site": "mine", "month": "2026-04", "kwh": 7500})
    rig.close("2026-03")
    rig.close("2026-04")
    rig.tick(duties=True)
    page = text(
        Visitor(create_app(rig.installation), rig.token("supplier", "P")).page("supplier/plan", month="2026-04")
    )
    # The plan is 30 days of 240 kWh. The site then fell silent, and so spent April in group b.
    assert "plan 7,200 0 7,200 0 7,200 actual 0 7,500 7,500 0 7,500 difference −7,200 +7,500 +300 0 +300" in page
    assert "secret" not in page


def test_failing_delivery_is_listed_without_its_address(world):
    """This one has no record of its progress, which is a failure that needs no receiver."""
    hook = {"kind": "webhook", "recipient": "supplier", "party": "P", "address": "http://127.0.0.1/hidden"}
    lost = subscriptions.Subscription(**hook, id="0" * 12, created_at="2026-04-03T07:00+03:00")
    world.rig.installation.write(subscriptions.BOOK, {lost.id: lost}, "test")
    world.rig.drain()
    page = world.visitor("viewer").page("rejected", show="deliveries")
    assert "Failed deliveries: 1" in text(page)
    assert "mine-supplier webhook" in text(page)
    assert "127.0.0.1" not in page.text
    assert world.visitor("metering").page("rejected", show="deliveries").status_code == 403


@pytest.mark.parametrize("settings", [None, {"first_month": "2026-04"}, {"residual": False, "rules": "draft-2023"}])
def test_installation_with_no_data_has_its_pages(rig, settings):
    if settings:
        rig.start("2026-03-02T09:00", **settings).tick()
    visitor = Visitor(create_app(rig.installation), rig.token("operator"))
    assert ("The largest missing sites" if settings else "Begin the set-up") in text(visitor.home)
    for path, (query, _) in PAGES.items():
        assert visitor.page(path, **query).status_code in (200, 404, 409), path
