"""Signing in, forms, and what each action does."""

import io
import re
import zipfile
from datetime import date
from decimal import Decimal

import pytest

from oblik.compensation.sample import SAMPLE_QUARTER, write_sample
from oblik.installation import tokens
from oblik.intake import rejected
from oblik.plan.computing import plan_inputs
from oblik.tables.ledger import coefficient
from oblik.tables.registry import DOSSIERS
from oblik.tables.runs import month_run
from oblik_gateway.app import create_app
from oblik_gateway.console import journal
from oblik_gateway.console.pages import ROUTERS
from oblik_gateway.console.pages.acting import ACTIONS
from tests.harness.ports import eventually
from tests.harness.rig import reading
from tests.services.gateway.console.world import ODD_ID, SCRIPT, YESTERDAY, Visitor, hidden_fields, links, text

SETTINGS = {"group_changes": "confirmed"}
POSTS = [route.path for router in ROUTERS for route in router.routes if "POST" in route.methods]
EXCUSE = {"site": "mine-silent", "day": "2026-03-23", "reason": "an outage"}


@pytest.fixture(scope="module")
def operator(world):
    return world.visitor("operator")


def facts_end(world):
    return world.rig.installation.bus.end(world.rig.installation.store.topology.facts)


def readings_file(point, day, kwh):
    header = ",".join(f"h{n}" for n in range(1, 25))
    return {"file": ("readings.csv", f"point,day,{header}\n{point},{day}{f',{kwh}' * 24}\n".encode())}


def test_wrong_token_is_refused(world):
    answer = world.visitor().submit("sign-in", token="oblik_wrong")
    assert (answer.status_code, "oblik_wrong" in answer.text) == (401, False)


def test_session_cookie_is_new_private_and_not_the_token(world):
    visitor = world.visitor()
    before = visitor.cookies["oblik_session"]
    cookie = visitor.submit("sign-in", token=world.tokens["viewer"]).history[0].headers["set-cookie"]
    assert "HttpOnly" in cookie
    assert "SameSite=lax" in cookie
    assert before not in cookie
    assert world.tokens["viewer"] not in cookie


def test_session_works_on_another_gateway_until_signing_out(world):
    first, second = world.visitor("viewer"), Visitor(create_app(world.rig.installation))
    second.cookies = dict(first.cookies)
    assert second.page("sites").url.path == "/console/sites"
    first.submit("sign-out")
    assert second.page("sites").url.path == "/console/sign-in"


def test_revoking_a_token_ends_its_session(world):
    visitor = Visitor(world.app, token := world.rig.token("viewer"))
    assert visitor.home.url.path == "/console/"
    tokens.revoke(world.rig.installation, tokens.grant_of(world.rig.installation, token).id, "test")
    world.rig.drain()
    assert visitor.page("sites").url.path == "/console/sign-in"


@pytest.mark.parametrize(
    "back", ["//elsewhere.invalid/", "https://elsewhere.invalid/console/", "/console/../v1/status"]
)
def test_going_back_never_leaves_the_console(world, back):
    answer = world.visitor().get("/console/language", params={"to": "uk", "back": back}, follow_redirects=False)
    assert answer.headers["location"] == "/console/"


@pytest.mark.parametrize("path", POSTS)
def test_form_without_its_sessions_token_or_from_another_site_does_nothing(world, operator, path):
    address, end = "/console" + path.format(name="excuse"), facts_end(world)
    forgeries = [({}, {}), ({"csrf": world.visitor().csrf}, {}), ({"csrf": "ї"}, {})]
    forgeries += [({"csrf": operator.csrf}, {"Sec-Fetch-Site": site}) for site in ("cross-site", "same-site")]
    for token, headers in forgeries:
        answer = operator.post(address, data=EXCUSE | token, headers=headers)
        assert (answer.status_code, "The form is out of date" in answer.text) == (403, True)
    assert facts_end(world) == end


@pytest.mark.parametrize("role", ["viewer", "supplier", "metering"])
def test_role_takes_only_its_own_actions(world, role):
    own = {
        "supplier": {"agree", "object", "declare"},
        "metering": {"retry", "dismiss", "retry-all", "dismiss-all", "uploads", "uploads/take"},
    }.get(role, ())
    visitor, end = world.visitor(role), facts_end(world)
    token = {"csrf": visitor.csrf}
    for name in (*ACTIONS, "uploads", "uploads/take", "plan/upload", "compensation"):
        answer = visitor.post(f"/console/do/{name}" if name in ACTIONS else f"/console/{name}", data=EXCUSE | token)
        assert (answer.status_code == 403) == (name not in own), name
    assert facts_end(world) == end


@pytest.mark.parametrize("value", ["", "\0" + SCRIPT * 9, "1e999"])
def test_nonsense_in_any_form_stores_nothing(world, operator, value):
    end, supplier = facts_end(world), world.visitor("supplier")
    for name, action in ACTIONS.items():
        # All of a party's fields are free text.
        if (name, value) == ("party", "1e999"):
            continue
        visitor = supplier if action.roles == ("supplier",) else operator
        answer = visitor.act(name, **{field.name: value for field in action.fields})
        assert answer.status_code in (404, 422), name
        assert "<script>" not in answer.text
    assert facts_end(world) == end


def test_excusing_a_day_needs_a_reason_and_is_journalled(world, operator):
    assert operator.act("excuse", **EXCUSE | {"reason": " "}).status_code == 422
    assert world.rig.standing("mine-silent", "2026-03").bad.bit_count() == 9
    assert "Saved." in text(operator.act("excuse", **EXCUSE))
    eventually(lambda: world.rig.standing("mine-silent", "2026-03").bad.bit_count() == 8)
    entry = r"2026-04-03 08:\d\d operator operator Excuse the day mine-silent Day: 2026-03-23 an outage"
    assert re.search(entry, text(world.visitor("viewer").page("actions", q="outage")))


def test_journal_keeps_only_its_latest_entries(world, operator, monkeypatch):
    monkeypatch.setattr(journal, "KEPT", 2)
    for reason in ("first", "second", "third"):
        operator.act("declared-losses", month="2026-06", kwh="1", reason=reason)
    assert [
        entry.reason for _, entry in sorted(world.rig.installation.entries(journal.BOOK, journal.JournalEntry).items())
    ] == [
        "second",
        "third",
    ]


def test_refused_coefficient_comes_back_in_its_form_with_the_cause(world):
    visitor = world.visitor("operator", "uk")
    answer = visitor.act("k-day", period="2026-04-01", coefficient="1,9")
    assert "добовий коефіцієнт має бути від 0.7 до 1.5" in text(answer)
    assert 'value="1,9"' in answer.text
    visitor.act("k-day", period="2026-04-01", coefficient="1,2")
    assert coefficient(world.rig.view, "2026-04-01") == Decimal("1.2")


def test_editing_a_site_keeps_what_was_not_changed(world, operator):
    before = world.rig.view.get(DOSSIERS, "mine-rising").periods[0]
    form = operator.page("do/site", site="mine-rising").text
    shown = {name: value for value, name in re.findall(r'value="([^"]*)" maxlength="500" id="(\w+)"', form)}
    shown |= dict(re.findall(r'<select id="(\w+)"(?:(?!</select).)*?value="(\w*)" selected', form))
    shown |= dict.fromkeys(re.findall(r'type="checkbox" value="yes" id="(\w+)"[^>]* checked', form), "yes")
    operator.act("site", **shown | {"capacity_kw": "12.5"})
    after = eventually(lambda: (own := world.rig.view.get(DOSSIERS, "mine-rising").periods[0]).capacity_w and own)
    before.at, before.capacity_w = after.at, 12_500
    assert after == before


def test_empty_field_of_a_correction_leaves_its_hour_alone(world, operator):
    channel = {"point": "mover", "day": YESTERDAY, "direction": "in"}
    for doubtful in ("1,000", "1 2"):
        assert "is not a number" in text(operator.act("reading", **channel, kwh=[doubtful]))
    world.visitor("operator", "uk").act("reading", **channel, kwh=["", "21,5", "", "1 000"])
    eventually(lambda: world.rig.graph("mover", YESTERDAY).wh[:5] == [20_000, 21_500, 20_000, 1_000_000, 20_000])


def test_value_above_capacity_is_accepted_from_its_alert(world, operator):
    world.rig.send("readings", reading(ODD_ID, YESTERDAY, [900]))
    day = next(link for link in links(operator.page("alerts", code="withheld-value")) if "site/day" in link)
    form = operator.get(next(link for link in links(operator.get(day)) if "do/accept" in link))
    operator.act("accept", **dict(form.url.params))
    eventually(lambda: world.rig.graph(ODD_ID, YESTERDAY).wh[0] == 900_000)


def test_confirming_a_move_makes_it(world, operator):
    world.rig.send("sites", {"site": "entrant", "supplier": "P", "group": "b", "hourly_from": "2026-03-01"})
    world.rig.send("readings", *(reading("entrant", f"2026-03-{day}") for day in range(18, 32)))
    form = operator.get(next(link for link in links(operator.page("registry", show="moved")) if "do/confirm" in link))
    assert world.rig.standing("entrant", "2026-04").group == "b"
    assert "entrant b → a enough good days to enter" in text(operator.page("supplier/notices", id="P"))
    assert "entrant" not in text(operator.page("supplier/notices", id="Q-secret"))
    operator.act("confirm", **dict(form.url.params), act="No 7")
    eventually(lambda: world.rig.standing("entrant", "2026-04").group == "a")


def test_upload_stores_nothing_until_it_is_confirmed(world):
    visitor, end = world.visitor("metering"), facts_end(world)
    preview = visitor.submit("uploads", files=readings_file("mine-silent", YESTERDAY, 11))
    assert "Rows to accept 1 To be rejected 0" in text(preview)
    assert facts_end(world) == end
    receipt = visitor.submit("uploads/take", **hidden_fields(preview), reason="by hand")
    assert "Rows accepted 1" in text(receipt)
    eventually(lambda: (graph := world.rig.graph("mine-silent", YESTERDAY)) and graph.wh[0] == 11_000)
    other = Visitor(world.app, world.rig.token("metering", "N"))
    assert other.get(receipt.url).status_code == 404
    assert "No files yet" in text(other.page("uploads"))


def test_confirming_takes_only_the_file_that_was_previewed(world, operator):
    first = operator.submit("uploads", files=readings_file("secret-a", YESTERDAY, 31))
    operator.submit("uploads", files=readings_file("secret-a", YESTERDAY, 32))
    end = facts_end(world)
    assert operator.submit("uploads/take", **hidden_fields(first), reason="late").status_code == 422
    assert facts_end(world) == end


def test_rejected_row_is_mended_by_the_operator_and_hidden_from_other_senders(world, operator):
    world.rig.send("readings", reading("mine-small", YESTERDAY, [-3]), expect_rejected=1)
    (entry,) = rejected.listed(world.rig.installation)
    assert world.visitor("metering").act("dismiss", entry=entry.id).status_code == 404
    assert 'name="kwh" value="-3"' in operator.page("do/retry", entry=entry.id).text
    row = {"entry": entry.id, "point": "mine-small", "day": YESTERDAY}
    assert "is negative" in text(operator.act("retry", **row, kwh=["-3"]))
    operator.act("retry", **row, kwh=["3,0010"])
    assert list(rejected.listed(world.rig.installation)) == []
    eventually(lambda: (graph := world.rig.graph("mine-small", YESTERDAY)) and graph.wh[0] == 3001)


def test_plan_takes_its_inputs_from_a_form_and_from_a_file(world, operator):
    operator.act("forecast", month="2026-05", kwh="700 000")
    file = {"file": ("k.csv", b"supplier,month,k\nP,2026-05,0.6\nP,2026-06,7\n")}
    answer = operator.submit("plan/upload", files=file, kind="agreed-k", reason="agreed")
    assert "Rows accepted: 1" in text(answer)
    assert "row 3 k '7' is above the most allowed, 1" in text(answer)
    world.rig.drain()
    inputs = plan_inputs(world.rig.view, "2026-05")
    assert (inputs.forecast.kwh, inputs.agreed_k[0].k) == (700_000, Decimal("0.6"))


def test_compensation_shows_its_sum_and_gives_its_forms(operator, tmp_path):
    write_sample(path := tmp_path / "zones.csv")
    files = {"volumes": (path.name, path.read_bytes())}
    assert "is not a quarter" in text(operator.submit("compensation", files=files, quarter="soon"))
    page = text(operator.submit("compensation", files=files, quarter=SAMPLE_QUARTER))
    archive = zipfile.ZipFile(io.BytesIO(operator.page("compensation/forms").content))
    total = sum(Decimal(line.split(",")[3]) for line in archive.read("compensation.csv").decode().splitlines()[1:])
    assert f"The quarter's claim {total:,} UAH" in page
    assert "form-4.xlsx" in archive.namelist()


def test_month_is_objected_to_closed_and_run_again_once(world, operator):
    supplier, view = world.visitor("supplier"), world.rig.view
    # A supplier may be shown a draft up to a minute old, and earlier tests have changed the month.
    operator.page("month", month="2026-03")
    form = supplier.get(next(link for link in links(supplier.page("supplier/agreement")) if "do/object" in link))
    assert "objected" in text(supplier.submit("do/object", **hidden_fields(form), reason=SCRIPT))
    assert f"mine-supplier objected {SCRIPT}" in text(operator.page("month", month="2026-03"))
    assert "has not passed its cutoff" in text(operator.act("close", month="2026-04"))
    operator.act("close", month="2026-03")
    eventually(lambda: "2026-03" in world.rig.installation.situation().calendar.runs and month_run(view, "2026-03"))
    operator.act("volume", site="mine-b", month="2026-03", kwh="28000")
    eventually(lambda: "Held facts: 1" in text(operator.page("month", month="2026-03")))
    assert [operator.act("re-run", month="2026-03", run="2").status_code for _ in range(2)] == [200, 422]
    # Its estimate was 31 days of 900 kWh, or 27,900.
    eventually(lambda: "+100.000" in text(operator.page("month", month="2026-03")))
    final = supplier.page("supplier/hour", day=date(2026, 3, 29), hour=23, final=True)
    assert "run 2 final" in text(final)
