"""Tokens: issued once, stored hashed, revoked, and never logged."""

import asyncio
import json
import logging
import uuid

import pytest
from typer.testing import CliRunner

from oblik.installation import tokens as access
from oblik_cli.main import app
from oblik_gateway import auth
from tests.harness.rig import bearer


@pytest.fixture
def http(rig):
    with rig.start("2026-03-02T07:00").serving() as client:
        yield client


@pytest.fixture
def oblik(rig):
    return lambda *arguments: CliRunner().invoke(app, arguments, env=rig.installation.store.config.environment())


def status(http, token, path="/v1/balances"):
    return http.get(path, headers=bearer(token)).status_code


def all_that_is_stored(installation):
    client = installation.store.client
    readers = {b"hash": client.hgetall, b"stream": client.xrange, b"string": client.get}
    return repr([(key, readers.get(client.type(key), client.dump)(key)) for key in client.scan_iter()])


def test_token_works_until_revoked_and_is_neither_stored_nor_logged(rig, http, capfd, caplog):
    caplog.set_level(logging.DEBUG)
    issued = http.post("/v1/tokens", json={"name": "аудитор", "role": "viewer"}).json()
    token = issued.pop("token")
    assert (status(http, token), status(http, token, "/v1/tokens"), status(http, token[:-1])) == (200, 403, 401)
    assert issued in http.get("/v1/tokens").json()["items"]
    stored = all_that_is_stored(rig.installation)
    assert (access.digest(token) in stored, token[6:-1] in stored) == (True, False)
    assert status(http, access.digest(token)) == status(http, issued["id"]) == 401
    assert http.delete(f"/v1/tokens/{issued['id']}").status_code == 204
    assert (status(http, token), http.delete(f"/v1/tokens/{issued['id']}").status_code) == (401, 404)
    assert token[6:-1] not in "".join(capfd.readouterr()) + caplog.text


def test_token_revoked_elsewhere_serves_none_of_many_requests_after_a_second(rig, monkeypatch):
    token, tokens, now = rig.token("viewer"), auth.Tokens(rig.installation), [0.0]
    monkeypatch.setattr(auth, "time", type("Clock", (), {"monotonic": lambda: now[0]}))

    async def ask():
        return await asyncio.gather(*(tokens.grant(token) for _ in range(5)))

    grants = asyncio.run(ask())
    access.revoke(rig.installation, grants[0].id, "test")
    rig.drain()
    now[0] = 1.0
    assert asyncio.run(ask()) == [None] * 5


@pytest.mark.parametrize("fields", [{"role": "supplier"}, {"role": "viewer", "party": "P"}, {"role": "root"}])
def test_token_needs_a_role_and_the_party_that_fits_it(http, fields):
    assert http.post("/v1/tokens", json={"name": "x", **fields}).status_code == 422


def test_command_creates_lists_and_revokes_a_token(http, oblik):
    token = oblik("token", "create", "Диспетчер", "--role", "viewer").stdout.strip()
    [line] = [line for line in oblik("token", "list").stdout.splitlines() if "Диспетчер" in line]
    assert status(http, token) == 200
    mistaken = oblik("token", "revoke", token)
    assert (mistaken.exit_code, token in mistaken.output) == (2, False)
    assert oblik("token", "revoke", line.split()[0]).exit_code == 0
    http.app.state.tokens.forget()
    assert status(http, token) == 401


def test_removing_a_supplier_ends_all_its_tokens_and_webhooks_and_no_others(rig, http, oblik):
    given = json.loads(oblik("supplier", "add", " P ").stdout)
    second, other, namesake = rig.token("supplier", "P"), rig.token("supplier", "Q"), rig.token("metering", "P")
    assert (given["party"], given["kafka"], status(http, given["token"], "/v1/suppliers/P/graphs")) == ("P", None, 200)
    for party in "PQ":
        hook = {"kind": "webhook", "recipient": "supplier", "party": party, "address": "http://127.0.0.1/"}
        http.post("/v1/subscriptions", json=hook).raise_for_status()
    assert oblik("supplier", "remove", "P").exit_code == 0
    assert [own["party"] for own in http.get("/v1/subscriptions").json()["items"]] == ["Q"]
    http.app.state.tokens.forget()
    assert [status(http, token) for token in (given["token"], second, other, namesake)] == [401, 401, 403, 403]
    again = oblik("supplier", "remove", "P")
    assert (again.exit_code, again.stderr) == (2, "Error: P has no access as a supplier\n")


def test_renewing_replaces_only_the_token_that_add_gave(rig, http, oblik):
    old = json.loads(oblik("metering", "add", "M").stdout)["token"]
    second = oblik("token", "create", "night shift", "--role", "metering", "--party", "M").stdout.strip()
    new = json.loads(oblik("metering", "add", "M", "--renew").stdout)["token"]
    assert [status(http, token, "/v1/rejected") for token in (old, second, new)] == [401, 200, 200]


@pytest.mark.kafka
def test_party_is_not_admitted_to_a_broker_that_would_show_it_everything(rig, kafka_address):
    variables = rig.installation.store.config.environment() | {
        "OBLIK_KAFKA": kafka_address,
        "OBLIK_AREA": uuid.uuid4().hex,
    }
    result = CliRunner().invoke(app, ["supplier", "add", "P"], env=variables)
    assert (result.exit_code, "has no authorizer" in result.stderr, result.stdout) == (2, True, ""), result.output
