"""Accounts, warnings about codes, and explanations from afar, by command."""

import json
from importlib.metadata import version
from urllib.parse import parse_qs, urlsplit

import pytest
from typer.testing import CliRunner

from oblik.installation import accounts
from oblik.operations.rebuild import rebuild
from oblik.tables.journal import ACTIVITIES
from oblik_cli.main import app
from oblik_cli.stack.wiring import workers
from tests.harness.delivery import gateway, settled

PASSWORD = "four unrelated words here"


@pytest.fixture
def oblik(rig):
    config = rig.installation.store.config

    def run(*arguments, token=""):
        environment = {"OBLIK_DATA": str(config.data), "OBLIK_REDIS": config.redis_url, "OBLIK_TOKEN": token}
        return CliRunner().invoke(app, arguments, env=environment | {"no_proxy": "*"}, catch_exceptions=False)

    return run


def test_version_is_printed(oblik):
    assert oblik("--version").output == f"oblik {version('oblik')}\n"


def test_accounts_their_disabling_and_the_journal_survive_a_rebuild(rig, oblik, monkeypatch):
    monkeypatch.setenv("OBLIK_ACCEPT_DATA_LOSS", "true")
    installation = rig.installation
    settled(rig)
    with rig.serving():
        for login in ("stays", "leaves"):
            link = oblik("person", "invite", login, "--name", login.title(), "--role", "viewer").stdout
            assert accounts.accept(installation, parse_qs(urlsplit(link.strip()).query)["key"][0], PASSWORD)
        assert oblik("person", "disable", "leaves").exit_code == 0
        assert oblik("person", "reset", "nobody").exit_code == 2
    journal = dict(rig.view.scan(ACTIVITIES))
    assert {"person-invited", "password", "person-disabled"} <= {entry.action for entry in journal.values()}
    installation.store.client.delete(*installation.store.client.keys("oblik:{*"))
    rebuild(installation, workers())
    assert [bool(accounts.sign_in(installation, login, PASSWORD)) for login in ("stays", "leaves")] == [True, False]
    assert [line.split()[3] for line in oblik("person", "list").output.splitlines()[1:]] == ["disabled", "active"]
    assert dict(rig.view.scan(ACTIVITIES)) == journal


def test_adding_a_supplier_warns_of_a_code_that_no_site_has(rig, oblik):
    settled(rig)
    with rig.serving():
        known, mistyped = (oblik("supplier", "add", code) for code in ("P", "PP"))
    assert "no site" not in known.stderr
    assert "Warning: no site has the code PP" in mistyped.stderr
    assert json.loads(mistyped.stdout)["party"] == "PP"


def test_explain_asks_the_api_and_takes_a_ukrainian_date(rig, oblik):
    settled(rig)
    token = rig.token("supplier", "P")
    local = oblik("explain", "P", "2026-03-02", "1").stdout
    assert "(0; 100.000 − 10.000 − 4.500 − 0.000) = 85.500" in local
    with gateway(rig.installation) as address:
        assert oblik("explain", "P", "02.03.2026", "1", "--url", address, token=token).stdout == local
        assert "answers 403" in oblik("explain", "Q", "02.03.2026", "1", "--url", address, token=token).output
        assert "OBLIK_TOKEN" in oblik("explain", "P", "02.03.2026", "1", "--url", address).output
