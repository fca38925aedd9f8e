"""Invitations, passwords and the pages of access."""

import html
import re
from concurrent.futures import ThreadPoolExecutor
from urllib.parse import parse_qs, urlsplit

import pytest
from argon2 import PasswordHasher

from oblik.installation import accounts
from oblik.installation.tokens import Principal
from oblik.operations.party_access import end_access
from oblik.tables.ledger import BOOKS
from tests.harness.rig import bearer
from tests.services.gateway.console.world import text

PASSWORD = " чотири різні слова тут"


@pytest.fixture(autouse=True)
def quick_hashes(monkeypatch):
    monkeypatch.setattr(accounts, "_HASHER", PasswordHasher(time_cost=1, memory_cost=8, parallelism=1))


def secret(response):
    return html.unescape(re.search(r'id="secret"[^>]*>([^<]+)', response.text)[1])


def key_of(response):
    return parse_qs(urlsplit(secret(response)).query)["key"][0]


def invite(world, login, role="viewer", party=""):
    return key_of(
        world.visitor("operator").submit("people", name=f"Name of {login}", login=login, role=role, party=party)
    )


def accept(world, key, password=PASSWORD, **fields):
    visitor = world.visitor()
    visitor.answer = visitor.submit("invitation", **{"key": key, "password": password, "again": password} | fields)
    return visitor


def sign_in(world, login, password=PASSWORD):
    return world.visitor().submit("sign-in", login=login, password=password, back="/console/password")


def is_in(visitor):
    return visitor.page("password").url.path == "/console/password"


def id_of(world, login):
    return accounts.with_login(world.rig.installation, login).id


def test_invited_supplier_chooses_a_password_and_sees_only_its_own_pages(world):
    key = invite(world, "Analyst@P.example", "supplier", "P")
    assert "analyst@p.example" in world.visitor().page("invitation", key=key).text
    visitor = accept(world, key, name="Another name", login="another")
    assert "mine-supplier" in text(visitor.answer)
    assert "Name of Analyst@P.example" in visitor.answer.text
    assert [visitor.page(path).status_code for path in ("people", "tokens", "sites")] == [403, 403, 403]
    assert sign_in(world, " ANALYST@p.example").status_code == 200
    assert sign_in(world, "analyst@p.example", PASSWORD.strip()).status_code == 401


def test_link_works_once_even_for_requests_made_at_once(world):
    key = invite(world, "once")
    with ThreadPoolExecutor(4) as pool:
        tries = list(pool.map(lambda n: accounts.accept(world.rig.installation, key, f"{PASSWORD}{n}"), range(4)))
    assert sum(map(bool, tries)) == 1
    assert world.visitor().page("invitation", key=key).status_code == 410
    assert accept(world, key).answer.status_code == 410


def test_link_expires(world, monkeypatch):
    monkeypatch.setattr(accounts, "INVITATION_DAYS", 0)
    assert accept(world, invite(world, "late")).answer.status_code == 410
    assert "link expired" in text(world.visitor("operator").page("people", q="late"))


@pytest.mark.parametrize(
    ("password", "again", "cause"),
    [("short", "short", "from 12"), ("1" * 12, "1" * 12, "too easy"), (PASSWORD, "other", "differ")],
)
def test_poor_password_is_refused_and_leaves_the_link_good(world, password, again, cause):
    key = invite(world, f"poor-{len(password)}")
    assert cause in text(accept(world, key, password, again=again).answer)
    assert is_in(accept(world, key))


def test_link_with_no_login_asks_for_a_name_and_a_free_login(world):
    invite(world, "taken")
    key = accounts.invite(world.rig.installation, Principal(name="first", role="operator"), "", "test")
    assert "already an account" in text(accept(world, key, name="Engineer", login="Taken").answer)
    assert "Engineer" in accept(world, key, name="Engineer", login="engineer").page("people").text
    assert sign_in(world, "engineer").status_code == 200


def test_attempts_are_limited_alike_for_known_and_unknown_logins_until_a_new_link(world):
    accept(world, invite(world, "guessed"))
    for login in ("guessed", "nobody"):
        statuses = [sign_in(world, login, "a wrong password").status_code for _ in range(6)]
        assert [*statuses, sign_in(world, login).status_code] == [401] * 5 + [429] * 2
    accept(world, key_of(world.visitor("operator").submit("people/reset", id=id_of(world, "guessed"))))
    assert sign_in(world, "guessed").status_code == 200


@pytest.mark.parametrize("ending", ["reset", "disable"])
def test_ending_access_ends_the_session_the_password_and_an_unused_link(world, ending):
    visitor = accept(world, invite(world, ending))
    unused = invite(world, f"{ending}-unused")
    assert is_in(visitor)
    for login in (ending, f"{ending}-unused"):
        world.visitor("operator").submit(f"people/{ending}", id=id_of(world, login))
    assert not is_in(visitor)
    assert sign_in(world, ending).status_code == 401
    assert accept(world, unused).answer.status_code == 410


def test_changing_the_password_needs_the_old_one_and_ends_other_sessions(world):
    visitor = accept(world, invite(world, "changing"))
    other = world.visitor()
    other.submit("sign-in", login="changing", password=PASSWORD)
    new = {"password": "a new long password", "again": "a new long password"}
    assert visitor.submit("password", current="wrong", **new).status_code == 422
    assert is_in(other)
    assert "Saved." in text(visitor.submit("password", current=PASSWORD, **new))
    assert (is_in(visitor), is_in(other)) == (True, False)
    assert [sign_in(world, "changing", word).status_code for word in (PASSWORD, new["password"])] == [401, 200]


def test_operator_cannot_end_its_own_access(world):
    visitor = accept(world, invite(world, "chief", "operator"))
    assert visitor.submit("people/disable", id=id_of(world, "chief")).status_code == 409
    assert is_in(visitor)


def test_removing_a_supplier_disables_its_people(world):
    visitor = accept(world, invite(world, "leaving", "supplier", "GONE"))
    end_access(world.rig.installation, "supplier", "GONE", "test")
    assert not is_in(visitor)


@pytest.mark.parametrize(
    ("role", "party", "warned"),
    [("supplier", "P", False), ("supplier", "Р", True), ("metering", "M", False), ("metering", "P", True)],
)
def test_access_for_a_code_that_no_site_has_is_warned_of(world, role, party, warned):
    answer = world.visitor("operator").submit("tokens", name="program", role=role, party=party)
    assert ("no site has the code" in text(answer)) == warned


def test_token_made_in_the_console_works_until_it_is_revoked(world):
    operator = world.visitor("operator")
    token = secret(operator.submit("tokens", name="billing", role="viewer"))
    assert operator.get("/v1/status", headers=bearer(token)).status_code == 200
    visitor = world.visitor()
    visitor.submit("sign-in", token=token)
    assert is_in(visitor)
    operator.submit(
        "tokens/revoke", id=re.search(r'name="id" value="(\w+)"', operator.page("tokens", q="billing").text)[1]
    )
    assert not is_in(visitor)


def test_no_password_link_or_hash_is_shown_and_only_hashes_are_stored(world):
    key = invite(world, "hidden")
    accept(world, key)
    view = world.rig.view
    stored = b"".join(entry for book in (accounts.BOOK, accounts.PASSWORDS) for _, entry in view.scan(BOOKS, book))
    assert b"$argon2id$" in stored
    assert key.encode() not in stored
    assert PASSWORD.encode() not in stored
    operator = world.visitor("operator")
    shown = [operator.page(path).text for path in ("people", "tokens", "actions")]
    shown.append(operator.get("/v1/tokens", headers=bearer(world.tokens["operator"])).text)
    invitation = accounts.with_login(world.rig.installation, "hidden").invitation
    assert [page for page in shown if "argon2" in page or invitation in page] == []
