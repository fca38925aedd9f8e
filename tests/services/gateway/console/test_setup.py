"""The set-up, and the pages that change settings, parties, points, senders and subscriptions."""

import html
import json
import re
from datetime import date, time
from decimal import Decimal

import pytest

from oblik.delivery import subscriptions
from oblik.installation.settings_changes import apply_file
from oblik.rules.parameters import Due, Terms
from oblik_gateway.console.labels import CODES
from oblik_gateway.console.setup.amendment_form import term_text
from oblik_gateway.console.setup.settings_forms import CHANGEABLE, SET_ONCE
from oblik_gateway.console.words import ConsoleWords
from oblik_schemas.senders import Sender
from oblik_schemas.settings import Settings
from tests.harness.rig import bearer, days, reading, site
from tests.services.gateway.console.world import Visitor, hidden_fields, text

BEGIN = {"operator": "OP", "name": "Grid", "rules": "in-force", "residual": "yes", "back": "/console/setup"}
HOURS = ",".join(f"h{hour}" for hour in range(1, 25))


@pytest.fixture
def console(rig):
    rig.set_clock("2026-05-20T12:00")
    token = rig.token("operator")
    with rig.serving() as api:
        visitor = Visitor(api.app, token)
        visitor.api = api
        yield visitor


@pytest.fixture
def begun(console):
    console.act("begin", **BEGIN, first_month="2026-05")
    return console


def stored(rig):
    return rig.installation.situation().settings


def resend(visitor, action, query=None, /, **changes):
    """Open a form, change some of it, and send it as a browser would."""
    page = visitor.page(f"do/{action}", **query or {}).text
    fields = {name: value for value, name in re.findall(r'value="([^"]*)" maxlength="500" id="(\w+)"', page)}
    fields |= dict(re.findall(r'<textarea[^>]* name="(\w+)"[^>]*>(.*?)</textarea>', page, re.S))
    fields |= dict(re.findall(r'<input type="hidden" name="(\w+)" value="([^"]*)"', page))
    for name, options in re.findall(r'<select id="(\w+)"(.*?)</select>', page, re.S):
        fields[name] = (re.findall(r'value="([^"]*)" selected', options) or re.findall(r'value="([^"]*)"', options))[0]
    fields = {name: html.unescape(value) for name, value in fields.items()}
    return visitor.post(f"/console/do/{action}", data=fields | {"reason": "by a letter"} | changes)


def test_empty_installation_leads_the_operator_to_the_first_step(console, rig):
    assert console.home.url.path == "/console/do/begin"
    assert 'value="2026-05"' in console.home.text
    page = console.act("begin", **BEGIN, first_month="2026-05")
    assert "No day balances yet" in text(page)
    assert "Until then, the losses are 0, and group b pays for them. Lacking for: May 2026" in text(page)
    assert stored(rig).model_dump(exclude_defaults=True) == {
        **{"operator": "OP", "name": "Grid", "first_month": "2026-05", "live_from": date(2026, 5, 20)},
        **{"adjustment": "substituted-first", "export_profile": "measured"},
    }
    assert console.act("begin", **BEGIN, first_month="2026-05").status_code == 422


def test_old_first_month_needs_a_confirmation(console, rig):
    assert "2026-03 is in the past" in text(console.act("begin", **BEGIN, first_month="2026-03"))
    console.act("begin", **BEGIN, first_month="2026-03", earlier_confirmed="yes")
    assert stored(rig).first_month == "2026-03"


def test_every_setting_and_term_has_a_form():
    offered = {field.name for field in (*SET_ONCE, *CHANGEABLE)} | {"live_from", "amendments", "senders"}
    assert offered == Settings.model_fields.keys()
    assert CODES["term"].keys() == Terms.model_fields.keys()
    assert Sender.model_fields.keys() <= CODES["field"].keys()


def test_form_changes_only_the_settings_that_were_edited(begun, rig):
    before = stored(rig)
    resend(begun, "settings", close="manual", place="Lviv")
    assert stored(rig) == before.model_copy(update={"close": "manual", "place": "Lviv"})
    assert "Closing a month by the operator" in text(begun.page("settings"))
    assert "is not a month" in text(resend(begun, "settings", first_month="May"))


def test_past_is_released_from_the_morning_page(begun, rig):
    rig.tick()
    assert "/console/do/go-live" in begun.page().text
    begun.act("go-live", live_from="2026-05-01")
    assert stored(rig).live_from is None
    assert "/console/do/go-live" not in begun.page().text


def test_amendment_holds_from_its_month_and_can_be_taken_back(begun, rig):
    typed = {"mismatch": "0,07", "k_day_range": "0,8; 1,2", "plan_due": "16 9:00", "cutoff": "9:15"}
    for term, value in typed.items():
        assert begun.act("amendment", term=term, first_month="2026-06", value=value).status_code == 200, term
    law = rig.installation.situation().law
    assert [getattr(law.terms("2026-06"), term) for term in typed] == [
        *(Decimal("0.07"), (Decimal("0.8"), Decimal("1.2")), Due(day=16, time=time(9)), time(9, 15))
    ]
    assert law.terms("2026-05").mismatch == Decimal("0.05")
    assert "June 2026 16 09:00" in text(begun.page("parameters"))
    assert begun.act("amendment", term="k_day_range", first_month="2026-06", value="2; 1").status_code == 422
    resend(begun, "amendment", {"term": "mismatch", "first_month": "2026-06"}, withdrawn="yes")
    assert rig.installation.situation().law.terms("2026-06").mismatch == Decimal("0.05")
    large = term_text(ConsoleWords("en"), Terms().large_consumer_kwh)
    assert begun.act("amendment", term="large_consumer_kwh", first_month="2026-06", value=large).status_code == 200


def test_sender_survives_its_form_unchanged(begun, rig):
    codes = "11 = A\n12 = B | out | MWh | 1"
    resend(begun, "sender", sender="east", unit="Wh", minutes="30", files="east*\nсхід*", codes=codes, header_rows="2")
    channel = {"point": "B", "direction": "out", "unit": "MWh", "signed": True}
    east = Sender(unit="Wh", minutes=30, files=("east*", "схід*"), codes={"11": "A", "12": channel}, header_rows=(2,))
    assert stored(rig).senders == {"east": east}
    assert "Unit: Wh" in text(begun.page("senders"))
    assert "already a sender" in text(begun.act("sender", sender="east"))
    resend(begun, "sender", {"sender": "east"}, sender="west")
    assert stored(rig).senders == {"west": east}
    resend(begun, "sender", {"sender": "west"}, removed="yes")
    assert stored(rig).senders == {}


def test_boundary_point_has_a_name_and_a_month(begun, rig):
    begun.act("point", point="G", name="North", boundary="adjacent", channels="in", **{"from": "02.05.2026 12:00"})
    rig.send("readings", reading("G", "2026-05-18", 10))
    rig.tick()
    resend(begun, "point", {"point": "G"}, capacity_kw="10,5", name="")
    page = text(begun.page("point", id="G"))
    assert "North Point G" in page
    assert "18 good 240 19 bad 240" in page
    assert "From 2026-05-02 12:00 Kind of boundary adjacent grid Channels in Capacity, kW 10.5" in page
    assert "North G adjacent grid" in text(begun.page("points"))
    begun.act("party", party="P", name="Ray", signatory="The director")
    assert "Ray P — The director" in text(begun.page("parties"))


def test_subscription_is_made_readdressed_and_removed(begun, rig):
    hook = {"kind": "webhook", "recipient": "supplier", "address": "http://127.0.0.1/first"}
    assert "needs a party" in text(begun.submit("subscriptions", **hook))
    assert "whsec_" in begun.submit("subscriptions", **hook, party="P").text
    assert "whsec_" not in begun.page("subscriptions").text
    [key] = subscriptions.listed(rig.installation)
    resend(begun, "subscription", {"subscription": key}, address="http://127.0.0.1/second")
    assert subscriptions.listed(rig.installation)[key].address == "http://127.0.0.1/second"
    assert "127.0.0.1" not in begun.page("actions").text
    resend(begun, "subscription", {"subscription": key}, removed="yes")
    assert subscriptions.listed(rig.installation) == {}


def test_history_is_offered_and_counts_as_in_time(begun, rig):
    rig.send("sites", site("A"))
    rig.tick()
    rows = "".join(f"A,{day}{',1' * 24}\n" for day in days("2026-05-01", "2026-05-19"))
    body = f"point,day,{HOURS}\n{rows}".encode()

    def post(headers=None, **query):
        return begun.api.post("/v1/files", params={"name": "readings.csv", **query}, content=body, headers=headers)

    assert post(dry_run=True).json()["files"][0]["consequences"]["looks_like_history"]
    assert post(dry_run=True, history=True).json()["files"][0]["consequences"]["counts"]["readings"]["late"] == 0
    assert post(bearer(rig.token("metering", "M")), history=True).status_code == 403
    assert post(history=True, correction=True).status_code == 422
    offer = begun.submit("uploads", files={"file": ("readings.csv", body)})
    assert "take them as history" in text(offer)
    preview = begun.submit("uploads/again", **hidden_fields(offer))
    assert "It is history: its readings count" in text(preview)
    begun.submit("uploads/take", **hidden_fields(preview) | {"reason": "the old system"})
    rig.drain()
    assert not rig.standing("A", "2026-05").bad_days


def test_file_at_a_restart_keeps_what_the_console_changed_and_says_so(console, rig):
    def restart(**changes):
        file = Settings(**{"operator": "OP", "name": "Grid", "first_month": "2026-05"} | changes)
        lines = apply_file(rig.installation, file, "test")
        rig.installation.wait_for_ledger()
        return lines

    assert restart() == []
    resend(console, "settings", close="manual", place="Lviv")
    console.act("sender", sender="east", unit="Wh")
    kept = [
        'close stays "manual", as set in the console; the file has "automatic"',
        'place stays "Lviv", as set in the console; the file has ""',
        f"senders.east stays {json.dumps({'unit': 'Wh'})}, as set in the console; the file has —",
    ]
    assert restart() == restart() == kept
    assert restart(place="Kyiv") == [kept[0], 'place was "Lviv", and is now "Kyiv", as in the file', kept[2]]
    assert (stored(rig).close, stored(rig).place, list(stored(rig).senders)) == ("manual", "Kyiv", ["east"])


def test_first_file_after_the_set_up_does_not_release_the_past(begun, rig):
    apply_file(rig.installation, Settings(operator="OP", name="Grid", first_month="2026-05"), "test")
    rig.installation.wait_for_ledger()
    assert (stored(rig).live_from, stored(rig).adjustment) == (date(2026, 5, 20), "substituted-first")


def test_holidays_are_typed_as_a_list_of_days(begun, rig):
    resend(begun, "settings", holidays="25.12.2026, 2026-01-01")
    resend(begun, "settings", place="Lviv")
    assert list(map(str, stored(rig).holidays)) == ["2026-01-01", "2026-12-25"]
    assert "Christmas" in text(resend(begun, "settings", holidays="Christmas"))


def test_site_shows_its_registers_their_volume_and_its_outages(begun, rig):
    rig.send("sites", site("S", group="b", queue="2.1"))
    rig.send(
        "registers", *({"point": "S", "at": at, "reading": kwh} for at, kwh in (("2026-03-01", 7), ("2026-04-01", 49)))
    )
    rig.send("outages", {"queue": "2.1", "start": "2026-03-05T10:00", "end": "2026-03-05T12:30"})
    shown = text(begun.page("site", id="S", month="2026-03"))
    assert [words for words in ("March 2026 42.000 kWh", "S · in", "12:30") if words not in shown] == []
