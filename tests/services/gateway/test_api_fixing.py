"""Taking mistakes back over HTTP."""

import asyncio
import json

import pytest

from oblik.installation.clock import wall_time
from oblik.intake.json_rows import read_json
from oblik.intake.undo.undoing import undo
from oblik_gateway.committer import Committer
from tests.harness.rig import OPERATOR, bearer, reading, site
from tests.intake.support import DAY, channel, kwh, start


@pytest.fixture
def http(rig):
    with start(rig).serving() as client:
        yield client


def listed(rig, http, name):
    rig.drain()
    return http.get(f"/v1/{name}").json()["items"]


def together(rig, *requests):
    """The outcomes of requests that share one commit. Each is a reading and a reason."""

    async def send():
        committer = Committer(rig.installation)
        chunks = [(read_json("readings", json.dumps(row).encode()), reason) for row, reason in requests]
        sending = (committer.submit(chunk, OPERATOR, wall_time(), reason) for chunk, reason in chunks)
        return await asyncio.gather(*sending, return_exceptions=True)

    return asyncio.run(send())


@pytest.mark.parametrize("moment", ["9999-12-31T23:59:59Z", "9999-12-31T23:59:59-12:00", "0001-01-01T00:00:00+14:00"])
def test_impossible_time_rejects_its_own_row_only(rig, moment):
    bad, good = together(start(rig), (reading("E1", DAY, received_at=moment), ""), (reading("W1", DAY, 2), ""))
    assert ([problem.field for problem in bad.rejected], good.accepted, kwh(rig, "W1")) == (["received_at"], 1, 2)


def test_request_that_cannot_be_stored_fails_alone(rig):
    bad, good = together(start(rig), (reading("E1", DAY), "half a pair \ud800"), (reading("W1", DAY, 2), ""))
    assert (isinstance(bad, UnicodeError), good.accepted, kwh(rig), kwh(rig, "W1")) == (True, 1, None, 2)


def test_requests_that_share_a_fact_are_undone_apart(rig):
    receipts = together(start(rig), *((reading("E1", DAY, value), "") for value in (1, 2, 3)))
    for receipt, left in ((receipts[1], 3), (receipts[2], 1), (receipts[0], None)):
        undo(rig.installation, receipt.id, OPERATOR, "wrong")
        assert kwh(rig) == left


def test_only_the_operator_undoes_and_only_with_a_reason(rig, http):
    east = bearer(rig.token("metering", "EAST"))
    id = http.post("/v1/readings", json=reading("E1", DAY, 4), headers=east).json()["id"]
    address = f"/v1/files/{id}/undo"
    assert http.post(address, params={"reason": "mine"}, headers=east).status_code == 403
    assert http.post(address).json()["code"] == "undo-needs-reason"
    assert http.post(f"/v1/files/{id[:-1]}/undo", params={"reason": "typo"}).status_code == 404
    assert (http.post(address, params={"dry_run": True}).json()["totals"][0]["old_wh"], kwh(rig)) == (96_000, 4)
    assert (http.post(address, json={"reason": "a test run"}).json()["undone"]["reason"], kwh(rig)) == (
        "a test run",
        None,
    )
    assert http.post(address, params={"reason": "again"}).json()["code"] == "already-undone"


def test_withdrawn_reading_takes_back_only_what_came_before_it(rig, http):
    http.post("/v1/readings", json=reading("E1", DAY, 4))
    withdrawal = http.post("/v1/readings", json={"point": "E1", "day": DAY, "withdrawn": True}).json()
    assert kwh(rig) is None
    http.post("/v1/readings", json=reading("E1", DAY, [None, 5]))
    assert channel(rig).measured[:3] == [None, 5000, None]
    http.post(f"/v1/files/{withdrawal['id']}/undo", params={"reason": "it was right"})
    assert channel(rig).measured[:3] == [4000, 5000, 4000]


def test_rejected_row_leaves_the_list_when_a_later_row_covers_it(rig, http):
    http.post("/v1/readings", json=[reading("E1", DAY, [1, -1]), reading("E1", DAY, 1)])
    http.post("/v1/volumes", json={"site": "E1", "month": "2026-02", "kwh": "much"})
    http.post("/v1/readings", json=[reading("E1", DAY, [1]), reading("E1", DAY, 1, direction="out")])
    http.post("/v1/volumes", json={"site": "E1", "month": "2026-01", "kwh": 1})
    assert len(listed(rig, http, "rejected")) == 2
    http.post("/v1/readings", json=reading("E1", DAY, [1, 1]))
    http.post("/v1/volumes", json={"site": "E1", "month": "2026-02", "kwh": 1})
    assert listed(rig, http, "rejected") == []


def test_rejected_rows_are_retried_and_dismissed_in_bulk(rig, http):
    http.post(
        "/v1/readings", json=[reading("E1", "2026-03-12", 2), reading("W1", "2026-03-12"), reading("E1", DAY, -1)]
    )
    rig.set_clock("2026-03-12T10:00+02:00")

    def ids():
        return {"ids": [entry["id"] for entry in listed(rig, http, "rejected")]}

    receipt = http.post("/v1/rejected/retry", json=ids()).json()
    assert (receipt["accepted"], len(receipt["rejected"]), kwh(rig, day="2026-03-12")) == (2, 1, 2)
    left = ids()
    dismissal = http.post("/v1/rejected/dismiss", json=left).json()
    assert (len(left["ids"]), ids()) == (1, {"ids": []})
    http.post(f"/v1/files/{dismissal['id']}/undo", params={"reason": "too soon"})
    assert ids() == left


def test_mistyped_id_is_pointed_at_the_right_site_and_keeps_its_time(rig, http):
    http.post("/v1/readings", json=reading("El", DAY, 3))
    http.post("/v1/volumes", json={"site": "El", "month": "2026-02", "kwh": 280})
    http.post("/v1/points", json={"point": "M", "site": "Wl"})
    http.post("/v1/sites", json=site("CHILD", parent="Wl"))
    rig.tick("2026-03-12T12:00+02:00")
    assert http.post("/v1/waiting/redirect", json={"id": "El", "kind": "readings", "to": "E7"}).status_code == 409
    entries = listed(rig, http, "waiting")
    assert len(entries) == 4
    for entry in entries:
        order = {"id": entry["id"], "kind": entry["kind"], "to": entry["id"].replace("l", "1")}
        assert http.post("/v1/waiting/redirect", json=order).status_code == 200
    assert (listed(rig, http, "waiting"), kwh(rig), channel(rig).good) == ([], 3, True)
    assert rig.standing("E1", "2026-03").average_wh == 10_000
    assert http.get("/v1/sites/W1").json()["children"] == ["CHILD"]


def test_waiting_rows_are_dismissed_in_bulk_and_stay_out_when_the_site_comes(rig, http):
    http.post("/v1/readings", json=[reading("X", DAY), reading("Y", DAY)])
    http.post("/v1/switches", json={"site": "X", "from": DAY, "supplier": "Q"})
    assert http.post("/v1/waiting/dismiss", json=listed(rig, http, "waiting")).json()["accepted"] == 3
    assert listed(rig, http, "waiting") == []
    http.post("/v1/sites", json=site("X"))
    assert (kwh(rig, "X"), rig.standing("X", "2026-03").spans) == (None, [(1, 31, "P")])
