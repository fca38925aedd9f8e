import json
import threading
import uuid
from contextlib import ExitStack, contextmanager
from itertools import islice

import httpx
import pytest

from oblik.installation import tokens
from oblik.installation.connection import connected, create_topics
from oblik.runtime.topology import SUPPLIER_FEEDS
from tests.harness.delivery import Post, Receiver, gateway, post, quick_delivery, settled  # noqa: F401
from tests.harness.ports import eventually
from tests.harness.rig import Rig, bearer


@pytest.fixture(params=["embedded", pytest.param("kafka", marks=pytest.mark.kafka)])
def either(request, rig):
    if request.param == "embedded":
        yield rig
        return
    options = {"kafka": request.getfixturevalue("kafka_address"), "area": uuid.uuid4().hex, "partitions": 1}
    with connected(rig.installation.store.config.model_copy(update=options)) as installation:
        create_topics(installation)
        yield Rig(installation)


@contextmanager
def client(rig, token):
    with (
        gateway(rig.installation) as address,
        httpx.Client(base_url=address, headers=bearer(token), trust_env=False, timeout=30) as http,
    ):
        yield http


@contextmanager
def stream(http, supplier="P", last=None, **params):
    headers = {"Last-Event-ID": last} if last else {}
    with http.stream("GET", f"/v1/suppliers/{supplier}/stream", params=params, headers=headers) as answer:
        assert answer.headers["content-type"].startswith("text/event-stream")
        yield frames(answer)


def frames(answer):
    lines = answer.iter_lines()
    while frame := dict(line.split(": ", 1) for line in iter(lambda: next(lines, ""), "")):
        yield frame


def ids(events, count):
    return sorted(json.loads(frame["data"])["id"] for frame in islice((f for f in events if "data" in f), count))


def test_stream_from_the_beginning_is_the_suppliers_three_topics(rig):
    settled(rig)
    expected = {feed: rig.events("P", feed) for feed in SUPPLIER_FEEDS}
    with client(rig, rig.token("supplier", "P")) as http:
        with stream(http, start="beginning") as events:
            got = list(islice(events, 1, 1 + sum(map(len, expected.values()))))
        with stream(http, start="beginning", feed="notices") as events:
            assert ids(events, 1) == [expected["notices"][0]["id"]]
    assert {feed: [json.loads(f["data"]) for f in got if f["event"] == feed] for feed in expected} == expected


def test_stream_resumes_after_the_last_id_and_a_webhook_gets_the_same(either):
    installation = either.installation
    courier = Post(either)
    post(installation, "P", "before")
    with client(either, either.token("supplier", "P")) as http, Receiver() as receiver:
        made, _ = courier.subscribe(receiver.url)
        with stream(http) as events:
            opening = next(events)["id"]
        post(installation, "P", *(missed := [f"a{n:02}" for n in range(20)]))
        with stream(http, last=opening) as events:
            assert ids(events, 19) == missed[:19]
            last = next(events)["id"]
        post(installation, "P", "b")
        with stream(http, last=last) as events:
            assert ids(events, 1) == ["b"]
            # While it waits: on a topic that is there, and on one that is not yet.
            post(installation, "P", "c")
            post(installation, "P", "d", feed="notices")
            assert ids(events, 2) == ["c", "d"]
        courier.delivered(made)
    assert sorted(receiver.ids) == [*missed, "b", "c", "d"]


def test_idle_stream_is_kept_alive_until_its_token_is_revoked(rig, monkeypatch):
    monkeypatch.setenv("OBLIK_DELIVERY_KEEP_ALIVE_SECONDS", "0.05")
    with client(rig, token := rig.token("supplier", "P")) as http, stream(http) as events:
        assert list(islice(events, 1, 3)) == [{"": "keep-alive"}] * 2
        tokens.revoke(rig.installation, tokens.grant_of(rig.installation, token).id, "test")
        rig.drain()
        assert len(list(islice(events, 200))) < 200


def test_idle_streams_hold_no_threads_and_their_number_is_limited(rig, monkeypatch):
    # More than the 40 threads of the API's pool.
    monkeypatch.setenv("OBLIK_DELIVERY_STREAMS_PER_TOKEN", "50")
    rig.start("2026-03-02T06:00")
    with client(rig, rig.token("viewer")) as http, ExitStack() as stack:
        before = threading.active_count()
        streams = [stack.enter_context(stream(http, f"P{n}")) for n in range(50)]
        assert all(map(next, streams))
        assert threading.active_count() < before + 10
        assert http.get("/v1/settings").status_code == 200
        assert http.get("/v1/suppliers/P/stream").status_code == 429
        post(rig.installation, "P49", "a")
        assert ids(streams[49], 1) == ["a"]
        stack.close()
        eventually(lambda: http.get("/v1/suppliers/P/stream", headers={"Last-Event-ID": "9-9-9"}).status_code == 409)


def test_stream_is_refused_to_others_and_for_an_id_that_it_never_gave(rig):
    token = rig.token("supplier", "P")
    with client(rig, token) as http:
        assert http.get("/v1/suppliers/Q/stream").status_code == 403
        assert http.get("/v1/suppliers/P/stream", headers=bearer("none")).status_code == 401
        assert http.get("/v1/suppliers/P/stream", headers={"Last-Event-ID": "1"}).status_code == 422
        assert http.get("/v1/suppliers/P/stream", headers={"Last-Event-ID": "0-0-1"}).status_code == 409
