import threading

import pytest

from oblik.intake import files
from oblik_gateway import uploads
from tests.harness.ports import eventually
from tests.harness.rig import bearer
from tests.intake.support import AFTER_CUTOFF, BEFORE_CUTOFF, channel, kwh, maket, start, table, zipped


@pytest.fixture
def api(rig, monkeypatch):
    monkeypatch.setenv("OBLIK_UPLOAD_MIB", "6")
    with start(rig, AFTER_CUTOFF).serving() as client:
        yield client


def test_upload_is_received_now_unless_the_operator_says_otherwise(rig, api):
    answer = api.post("/v1/files?name=показники.csv", content=table(E1=1))
    assert (answer.status_code, answer.json()["files"][0]["name"]) == (200, "показники.csv")
    api.post("/v1/files", params={"received_at": BEFORE_CUTOFF}, content=table(W1=2))
    rig.tick()
    assert (kwh(rig), channel(rig).good, kwh(rig, "W1"), channel(rig, "W1").good) == (1, False, 2, True)


def test_form_may_hold_several_files_and_a_bad_one_does_not_stop_the_rest(rig, api):
    parts = [("file", ("a/скан.pdf", b"%PDF-1.4\0")), ("file", ("b.zip", zipped({"m": maket(4)})))]
    answer = api.post("/v1/files", files=parts)
    bad, good = answer.json()["files"]
    assert (answer.status_code, bad["status"], good["accepted"], kwh(rig)) == (200, "unreadable", 1, 4)
    assert api.get(f"/v1/files/{bad['id']}/content").content == b"%PDF-1.4\0"
    assert api.get(f"/v1/files/{good['id']}/content").status_code == 404
    assert api.get("/v1/files?status=unreadable").json()["items"] == [bad]


def test_dry_run_stores_nothing_and_is_not_overlooked_in_a_form(rig, api):
    receipt = api.post("/v1/files?dry_run=true&sender=mega", content=table(E1=1)).json()["files"][0]
    assert receipt["tables"][0]["first_rows"][0]["kwh"][0] == "1000"
    assert api.post("/v1/files", files={"file": table(E1=1)}, data={"dry_run": "true"}).status_code == 422
    assert (kwh(rig), api.get("/v1/files").json()["items"]) == (None, [])


def test_metering_operator_sends_only_its_own_readings_and_sees_only_its_own_receipts(rig, api):
    east = bearer(rig.token("metering", "EAST"))
    other = api.post("/v1/files", content=b"\0").json()["files"][0]["id"]
    assert api.post("/v1/files", content=table(W1=1), headers=east).status_code == 422
    assert api.post("/v1/files", content=b"site,supplier,group\nX,P,a\n", headers=east).status_code == 422
    assert api.post("/v1/files", params={"received_at": BEFORE_CUTOFF}, content=b"", headers=east).status_code == 403
    rig.drain()
    first = api.get("/v1/files?limit=1", headers=east).json()
    second = api.get(f"/v1/files?after={first['next']}", headers=east).json()
    assert [own["tables"][0]["kind"] for own in first["items"] + second["items"]] == ["sites", "readings"]
    assert [api.get(f"/v1/files/{other}{end}", headers=east).status_code for end in ("", "/content")] == [404, 404]
    for token in (rig.token("supplier", "P"), rig.token("viewer")):
        assert api.post("/v1/files", content=table(E1=1), headers=bearer(token)).status_code == 403


def test_bad_options_and_forms_are_refused_with_their_cause(api):
    for query in ("sender=esat", "kind=sights", "received_at=2030-01-01T00:00:00Z"):
        answer = api.post(f"/v1/files?{query}", content=table(E1=1))
        assert (answer.status_code, query.partition("=")[2][:6] in answer.text) == (422, True)
    for kind in ("multipart/form-data", "multipart/form-data; boundary=x"):
        assert api.post("/v1/files", content=b"junk", headers={"Content-Type": kind}).status_code == 400
    assert api.post("/v1/files", files=[("file", b"x")] * 101).status_code == 400


def test_form_that_is_cut_short_gives_no_part_of_its_file(rig, api):
    head = b'--x\r\nContent-Disposition: form-data; name="file"; filename="a"\r\n\r\n'
    body = head + table(W1=1) + b"\r\n" + head + table(E1=12)[:-2]
    answer = api.post("/v1/files", content=body, headers={"Content-Type": "multipart/form-data; boundary=x"})
    assert (answer.status_code, kwh(rig)) == (400, None)


def test_upload_past_the_limit_is_refused_with_or_without_a_length(api):
    data = b"x" * (7 << 20)
    for body in ({"content": data}, {"content": iter([data])}, {"files": {"file": data}}):
        answer = api.post("/v1/files", **body)
        assert (answer.status_code, "6 MiB" in answer.text) == (413, True)


def test_large_upload_is_read_by_another_process(rig, api, monkeypatch):
    monkeypatch.setattr(files, "take", None)
    answer = api.post("/v1/files", content=table(E1=3) + (b" " * 5000 + b"\n") * 1000)
    assert (answer.json()["files"][0]["accepted"], kwh(rig)) == (1, 3)


def test_gateway_answers_while_it_parses_and_bounds_the_uploads_that_wait(api, monkeypatch):
    began, go, take = threading.Event(), threading.Event(), files.take
    monkeypatch.setattr(uploads, "UNDER_WAY_PER_SENDER", 1)
    monkeypatch.setattr(files, "take", lambda *args: (began.set(), go.wait(60), take(*args))[-1])
    (thread := threading.Thread(target=lambda: api.post("/v1/files", content=table(E1=1)))).start()
    eventually(began.is_set)
    refused = api.post("/v1/files", content=table(E1=2))
    go.set()
    thread.join()
    assert (refused.status_code, refused.headers["Retry-After"]) == (429, "2")
    assert api.post("/v1/files", content=table(E1=2)).status_code == 200
