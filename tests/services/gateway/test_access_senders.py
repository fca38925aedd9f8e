"""An integration writes only its own points and cannot backdate them; a supplier declares only for itself."""

import json

import pytest

from oblik.intake.topics import TopicIntake
from oblik.runtime.buses.bus import Outgoing
from tests.harness.rig import bearer, reading, site

DAY, IN_TIME = "2026-03-01", "2026-03-02T06:00+02:00"


@pytest.fixture
def http(rig):
    """The day's cutoff has passed."""
    rig.start("2026-03-02T09:00")
    rig.send("sites", site("OWN", metering_operator="M"), site("FOREIGN", metering_operator="N"), site("FREE"))
    rig.tick()
    with rig.serving() as client:
        yield client


def by_json(rig, http, token, points):
    rows = [reading(point, DAY, 7, received_at=IN_TIME) for point in points]
    http.post("/v1/readings", json=rows, headers=bearer(token))


def by_file(rig, http, token, points):
    lines = ["point,day,received_at," + ",".join(f"h{hour}" for hour in range(1, 25))]
    lines += [f"{point},{DAY},{IN_TIME}" + ",7" * 24 for point in points]
    http.post("/v1/files?name=readings.csv", content="\n".join(lines), headers=bearer(token))


def by_topic(rig, http, token, points, topic="oblik.main.metering.M.readings"):
    value = json.dumps([reading(point, DAY, 7, received_at=IN_TIME) for point in points]).encode()
    rig.installation.bus.append([Outgoing(topic, 0, "", value)])
    TopicIntake(rig.installation).step(wait=0)


def counted(rig, http, point):
    """The first hour that counts as measured, and whether the day is good."""
    rig.drain()
    channel = http.get(f"/v1/points/{point}/readings/{DAY}").json()
    return channel["measured_wh"][0], channel["good"]


@pytest.mark.parametrize("send", [by_json, by_file, by_topic])
def test_integration_writes_only_its_own_points_and_cannot_backdate(rig, http, send):
    send(rig, http, rig.token("metering", "M"), ["OWN", "FOREIGN", "FREE", "LATER-OWN", "LATER-FOREIGN"])
    rig.send("sites", site("LATER-OWN", metering_operator="M"), site("LATER-FOREIGN", metering_operator="N"))
    for point in ("OWN", "FREE", "LATER-OWN"):
        assert counted(rig, http, point) == (7000, False)
    for point in ("FOREIGN", "LATER-FOREIGN"):
        assert counted(rig, http, point) == (None, False)
    [entry] = http.get("/v1/rejected").json()["items"]
    assert entry["problem"]["cause"] == "FOREIGN belongs to another metering operator"


@pytest.mark.parametrize("send", [by_json, by_file])
def test_operator_may_say_when_a_reading_came(rig, http, send):
    send(rig, http, rig.token("operator"), ["FOREIGN"])
    assert counted(rig, http, "FOREIGN") == (7000, True)


@pytest.mark.parametrize("send", [by_json, by_file, by_topic])
def test_setting_leaves_points_that_name_no_metering_operator_to_the_operator(rig, http, send):
    http.put("/v1/settings", json=http.get("/v1/settings").json() | {"unassigned_points": "operator"})
    send(rig, http, rig.token("metering", "M"), ["OWN", "FREE", "GRID", "LATER-FREE"])
    rig.send("sites", site("LATER-FREE"))
    assert [counted(rig, http, point)[0] for point in ("OWN", "FREE", "GRID", "LATER-FREE")] == [7000, None, None, None]


def test_common_topic_takes_only_points_that_name_no_metering_operator(rig, http):
    by_topic(rig, http, None, ["OWN", "FREE"], "oblik.main.readings")
    assert (counted(rig, http, "OWN"), counted(rig, http, "FREE")) == ((None, False), (7000, False))


def test_integration_cannot_date_an_upload_or_send_sites_in_it(rig, http):
    headers = bearer(rig.token("metering", "M"))
    assert http.post("/v1/files", params={"received_at": IN_TIME}, content="x", headers=headers).status_code == 403
    table = "site,supplier,group,metering_operator\nFOREIGN,P,a,M\n"
    assert http.post("/v1/files?name=sites.csv", content=table, headers=headers).status_code == 422
    rig.drain()
    assert [own["metering_operator"] for own in http.get("/v1/sites/FOREIGN").json()["periods"]] == ["N"]


@pytest.mark.parametrize("mender", [("metering", "M"), ("operator",)])
def test_backdating_does_not_get_in_through_a_mended_row(rig, http, mender):
    row = reading("OWN", DAY, -7, received_at=IN_TIME)
    http.post("/v1/readings", json=row, headers=bearer(rig.token("metering", "M")))
    rig.drain()
    [entry] = http.get("/v1/rejected").json()["items"]
    address, mended = f"/v1/rejected/{entry['id']}", entry["problem"]["content"] | {"kwh": [7] * 24}
    other = bearer(rig.token("metering", "N"))
    assert http.post(f"{address}/retry", json=mended, headers=other).status_code == 404
    assert http.delete(address, headers=other).status_code == 404
    assert http.post(f"{address}/retry", json=mended, headers=bearer(rig.token(*mender))).json()["accepted"] == 1
    assert counted(rig, http, "OWN") == (7000, False)


def test_supplier_declares_and_answers_only_for_itself_and_cannot_backdate(rig, http):
    headers = bearer(rig.token("supplier", "P"))
    rows = [{"supplier": own, "month": "2026-03", "group_b_kwh": 1, "registered_on": "2026-02-01"} for own in "PQ"]
    assert [own["row"] for own in http.post("/v1/declarations", json=rows, headers=headers).json()["rejected"]] == [2]
    rig.drain()
    [declared] = http.get("/v1/months/2026-03/inputs").json()["declarations"]
    assert (declared["supplier"], declared["registered_on"]) == ("P", "2026-03-02")
    assert http.put("/v1/suppliers/Q/months/2026-03/agreement", json={}, headers=headers).status_code == 403
