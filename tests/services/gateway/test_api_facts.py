"""Sending rows over HTTP, and what becomes of the bad ones."""

from unittest.mock import ANY

import pytest

from oblik.intake import json_rows
from oblik.runtime.buses.bus import Outgoing
from oblik.runtime.inline import Inline
from oblik.runtime.topology import WORKERS
from oblik_cli.stack.wiring import service
from tests.harness.rig import bearer, reading, site

DAY = "2026-03-01"


@pytest.fixture
def http(rig):
    rig.start("2026-03-02T07:00")
    rig.send("sites", site("S1"), site("S2"), site("S3"))
    with rig.serving() as client:
        yield client


def problems(answer):
    return [(problem["row"], problem["field"], problem["cause"]) for problem in answer.json()["rejected"]]


def listed(rig, http, path, **options):
    rig.drain()
    return http.get(f"/v1/{path}", **options).raise_for_status().json()["items"]


@pytest.mark.parametrize(("minutes", "kwh"), [(60, [1.5] * 24), (30, [1, 0.5] * 24), (15, ["0.375"] * 96)])
def test_one_reading_at_any_interval_gives_the_same_hours(rig, http, minutes, kwh):
    answer = http.post("/v1/readings", json=reading("S1", DAY, kwh, minutes=minutes))
    assert (answer.status_code, answer.json()) == (200, {"id": ANY, "accepted": 1, "rejected": [], "warnings": []})
    rig.drain()
    assert rig.graph("S1", DAY).wh == [1500] * 24


def test_bad_rows_are_named_by_row_field_and_cause_and_the_rest_go_through(rig, http):
    rows = [
        reading("S1", DAY, 2),
        reading("S2", DAY, [1, 1, -1]),
        reading("S2", DAY, [1, "багато"]),
        reading("S2", DAY, [1] * 25),
        {"point": "S2", "day": "01.03.2026", "kwh": [1]},
        {"day": DAY, "kwh": [1]},
        reading("S2", DAY, kvh=1),
        reading("S2", "2026-03-03"),
        "text",
        reading("S3", DAY, 3),
    ]
    answer = http.post("/v1/readings", json=rows)
    assert (answer.status_code, answer.json()["accepted"]) == (200, 2)
    expected = [
        (2, "kwh.3", "negative"),
        (3, "kwh.2", "'багато' is not a number"),
        (4, "kwh", "24 hours"),
        (5, "day", "2026-03-31"),
        (6, "point", "required"),
        (7, "kvh", "no such field"),
        (8, "day", "has not begun"),
        (9, "", "named values"),
    ]
    for (row, field, cause), (wanted_row, wanted_field, words) in zip(problems(answer), expected, strict=True):
        assert (row, field.startswith(wanted_field), words in cause) == (wanted_row, True, True), (field, cause)
    rig.drain()
    assert (rig.graph("S1", DAY).wh[0], rig.graph("S2", DAY), rig.graph("S3", DAY).wh[0]) == (2000, None, 3000)


def test_batch_with_no_good_row_is_422_and_names_the_field(http):
    faults = [
        ("sites", site("S9", group="c"), "group"),
        ("sites", site("S9", **{"from": "2026-03-05", "to": "2026-03-01"}), "to"),
        ("points", {"point": "T"}, "site"),
        ("switches", {"site": "S1", "supplier": "Q"}, "from"),
        ("defaults", {"supplier": "P", "from": DAY}, "supplier"),
        ("volumes", {"site": "S1", "month": "2026-13", "kwh": 1}, "month"),
        ("coefficients", {"period": DAY, "coefficient": "1.6"}, "coefficient"),
        ("prices", {"day": DAY, "hour": 25, "uah_per_mwh": 1}, "hour"),
    ]
    for kind, row, field in faults:
        answer = http.post(f"/v1/{kind}", json=[row])
        assert (answer.status_code, [problem[:2] for problem in problems(answer)]) == (422, [(1, field)]), kind


def test_body_that_is_not_json_says_so(http):
    for body in (b"", b"{", b"\xff\xfe", b"[1,", b"[" * 100_000):
        answer = http.post("/v1/readings", content=body)
        assert (answer.status_code, "not JSON" in answer.json()["detail"]) == (422, True), body[:10]


def test_batch_over_the_limit_is_413_and_one_at_it_is_taken(http, monkeypatch):
    monkeypatch.setattr(json_rows, "MAX_ROWS", 2)
    assert http.post("/v1/readings", json=[reading("S1", DAY)] * 2).status_code == 200
    answer = http.post("/v1/readings", json=[reading("S1", DAY)] * 3)
    assert (answer.status_code, "split it" in answer.json()["detail"]) == (413, True)


def test_rejected_row_is_listed_and_keeps_its_time_when_the_operator_mends_it(rig, http):
    http.post("/v1/readings", json=reading("S1", DAY, -1), headers=bearer(rig.token("metering", "M")))
    [entry] = listed(rig, http, "rejected")
    assert (entry["sender"]["party"], entry["problem"]["content"]) == ("M", reading("S1", DAY, -1))
    rig.tick("2026-03-02T10:00")
    assert http.post(f"/v1/rejected/{entry['id']}/retry").status_code == 422
    assert listed(rig, http, "rejected") == [entry]
    assert http.post(f"/v1/rejected/{entry['id']}/retry", json=reading("S1", DAY, 4)).json()["accepted"] == 1
    assert listed(rig, http, "rejected") == []
    channel = http.get(f"/v1/points/S1/readings/{DAY}").json()
    assert (channel["wh"], channel["good"]) == ([4000] * 24, True)
    assert http.post(f"/v1/rejected/{entry['id']}/retry").status_code == 404


def test_row_is_retried_as_it_was_once_its_cause_is_gone(rig, http):
    assert http.post("/v1/defaults", json={"supplier": "P", "from": DAY}).status_code == 422
    settings = http.get("/v1/settings").json() | {"last_resort_supplier": "L"}
    assert http.put("/v1/settings", json=settings).status_code == 204
    [entry] = listed(rig, http, "rejected")
    assert http.post(f"/v1/rejected/{entry['id']}/retry").json()["accepted"] == 1
    assert [own["supplier"] for own in http.get("/v1/months/2026-03/inputs").json()["defaults"]] == ["P"]


def test_rejected_rows_are_paged_and_dismissed(rig, http):
    http.post("/v1/readings", json=[reading(f"S{n}", DAY, -1) for n in range(3)])
    whole = listed(rig, http, "rejected")
    first = http.get("/v1/rejected", params={"limit": 2}).json()
    rest = http.get("/v1/rejected", params={"limit": 2, "after": first["next"]}).json()
    assert (len(whole), first["items"] + rest["items"], rest["next"]) == (3, whole, None)
    assert http.delete(f"/v1/rejected/{whole[0]['id']}").status_code == 204
    assert listed(rig, http, "rejected") == whole[1:]


def test_reading_waits_visibly_for_its_site(rig, http):
    assert http.post("/v1/readings", json=reading("НОВА/1", DAY, 6)).json()["accepted"] == 1
    http.post("/v1/volumes", json={"site": "НОВА/1", "month": "2026-02", "kwh": 1})
    assert [(own["id"], own["kind"]) for own in listed(rig, http, "waiting")] == [
        ("НОВА/1", "readings"),
        ("НОВА/1", "volumes"),
    ]
    http.post("/v1/sites", json=site("НОВА/1"))
    assert listed(rig, http, "waiting") == []
    assert rig.graph("НОВА/1", DAY).wh == [6000] * 24


def test_poison_message_is_listed_and_can_be_discarded(rig):
    rig.start("2026-03-02T07:00")
    rig.stack = Inline(map(service, WORKERS), rig.installation.store, rig.installation.bus, strict=False)
    rig.installation.bus.append([Outgoing(rig.installation.store.topology.facts, 0, "", b"not a fact")])
    with rig.serving() as http:
        assert [letter["service"] for letter in listed(rig, http, "dead-letters")] == ["ledger"]
        assert http.post("/v1/dead-letters/nobody/retry").status_code == 404
        assert http.post("/v1/dead-letters/ledger/retry", params={"discard": True}).status_code == 202
        assert listed(rig, http, "dead-letters") == []


def test_installation_without_settings_says_so_and_takes_them_once(rig):
    settings = {"operator": "OP", "name": "Оператор", "first_month": "2018-01"}
    with rig.serving() as http:
        for answer in (http.get("/v1/balances"), http.post("/v1/sites", json=site("S1")), http.get("/v1/status")):
            assert (answer.status_code, "settings" in answer.json()["detail"]) == (409, True)
        assert http.put("/v1/settings", json=settings).status_code == 204
        assert settings.items() <= http.get("/v1/settings").json().items()
        answer = http.put("/v1/settings", json=settings | {"residual": False})
        assert (answer.status_code, "residual" in answer.json()["detail"]) == (409, True)


def test_rehearsal_clock_moves_only_forwards_and_not_far(http):
    for now in ("2026-03-01T00:00:00Z", "2030-01-01T00:00:00Z", "9999-12-31T23:59:59-23:00", "0001-01-01T00:00+23:00"):
        assert http.put("/v1/clock", json={"now": now}).status_code == 409, now
    assert http.put("/v1/clock", json={"now": "2026-03-05T00:00:00"}).status_code == 422
    assert http.get("/v1/status").json()["now"][:10] == "2026-03-02"
    assert http.put("/v1/clock", json={"now": "2026-03-05T00:00:00Z"}).status_code == 204
    assert http.get("/v1/status").json()["now"][:10] == "2026-03-05"
