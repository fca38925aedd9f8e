import asyncio
import json
import tracemalloc
from contextlib import suppress

import pytest
from fastapi.responses import Response
from fastapi.testclient import TestClient

from oblik.intake.chunks import UnreadableFile
from oblik.intake.json_rows import MAX_ROWS, TooLarge, read_json
from oblik_gateway.throttle import BODY_BYTES, LARGE_BODIES_AT_ONCE, BodyLimit, Limits, Throttle
from tests.harness.rig import bearer, reading
from tests.intake.support import DAY, start


async def guarded(scope, receive, send):
    """Tokens that begin with `good` work, and some pages need none."""
    good = dict(scope["headers"]).get(b"authorization", b"").startswith(b"Bearer good")
    await Response(status_code=200 if good or scope["path"] in ("/health", "/v1/openapi.json") else 401)(
        scope, receive, send
    )


def throttled(now, **limits):
    app = Throttle(guarded, Limits(**limits), lambda: now[0])
    return TestClient(app), TestClient(app, client=("elsewhere", 1))


def test_token_past_its_rate_waits_and_others_do_not():
    client, _ = throttled(now := [0.0], requests_per_second=2)
    answers = [client.get("/v1/x", headers=bearer(token)) for token in ("good", "good", "good", "good2")]
    assert [answer.status_code for answer in answers] == [200, 200, 429, 200]
    assert answers[2].headers["Retry-After"] == "1"
    now[0] = 1
    assert client.get("/v1/x", headers=bearer("good")).status_code == 200


def test_address_that_guesses_waits_but_its_working_tokens_go_on():
    client, elsewhere = throttled(now := [0.0], failures_per_minute=2)
    client.get("/v1/x", headers=bearer("good"))
    client.get("/v1/openapi.json", headers=bearer("bad"))
    assert client.get("/v1/x", headers=bearer("guess")).status_code == 401
    assert client.post("/console/sign-in").status_code == 401
    now[0] = 15
    refused = [client.post("/console/sign-in"), *(client.get("/v1/x", headers=bearer(t)) for t in ("bad", "good2"))]
    assert {(answer.status_code, answer.headers["Retry-After"]) for answer in refused} == {(429, "45")}
    assert client.get("/v1/x", headers=bearer("good")).status_code == 200
    assert client.get("/health").status_code == 200
    assert elsewhere.get("/v1/x", headers=bearer("bad")).status_code == 401
    now[0] = 60
    assert client.get("/v1/x", headers=bearer("good2")).status_code == 200


def test_gateway_limits_failures_by_its_setting_and_caps_every_body(rig, monkeypatch):
    monkeypatch.setenv("OBLIK_FAILURES_PER_MINUTE", "1")
    with start(rig).serving() as api:
        padded = json.dumps(reading("E1", DAY)).encode() + b" " * BODY_BYTES
        for content in (padded, iter([padded])):
            answer = api.post("/v1/tokens", content=content, headers={"Content-Type": "application/json"})
            assert (answer.status_code, "4 MiB" in answer.text) == (413, True)
        assert api.post("/v1/readings", content=padded).json()["accepted"] == 1
        assert [api.get("/v1/files", headers=bearer("bad")).status_code for _ in range(2)] == [401, 429]


def test_only_a_few_large_bodies_are_read_at_once():
    async def run():
        inside, go = [], asyncio.Event()

        async def route(scope, receive, send):
            await receive()
            inside.append(scope)
            await go.wait()

        async def receive():
            return {"body": body}

        body, app = bytes(BODY_BYTES + 1), BodyLimit(route)
        scope = {"type": "http", "path": "/v1/readings", "headers": []}
        requests = asyncio.gather(*(app(scope, receive, None) for _ in range(LARGE_BODIES_AT_ONCE + 2)))
        await asyncio.sleep(0)
        at_once = len(inside)
        go.set()
        await requests
        return at_once, len(inside)

    assert asyncio.run(run()) == (LARGE_BODIES_AT_ONCE, LARGE_BODIES_AT_ONCE + 2)


@pytest.mark.parametrize(("row", "error"), [(b"{}", TooLarge), (b"1", UnreadableFile)])
def test_batch_of_millions_of_rows_is_refused_in_bounded_memory(row, error):
    body = b"[" + (row + b",") * 3_000_000 + row + b"]"
    tracemalloc.start()
    with suppress(error):
        read_json("readings", body)
        pytest.fail("it was taken")
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < len(body)


def test_batch_at_the_limit_is_read_and_a_huge_row_rejects_only_itself():
    rows = [json.dumps(reading("E1", DAY))] * (MAX_ROWS - 1) + [json.dumps(reading("E1", DAY, [1] * 50_000))]
    chunk = read_json("readings", f"[{','.join(rows)}]".encode())
    assert (len(chunk.readings), [problem.row for problem in chunk.rejected]) == (MAX_ROWS - 1, [MAX_ROWS])
    assert "100,000 bytes" in chunk.rejected[0].cause
