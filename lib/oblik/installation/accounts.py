"""People's accounts: invitation links, passwords, and the limit on attempts.

The operator writes accounts, and a person writes only a password, which is filed under the account's invitation. So a
new invitation or a disabling ends the old password, even one that is being set at that moment.
"""

import secrets
import threading
from datetime import datetime, timedelta
from functools import cache
from typing import Literal, NamedTuple

from argon2 import PasswordHasher
from argon2.exceptions import VerificationError
from pydantic import BaseModel, Field

from oblik.installation.errors import Refused
from oblik.installation.handle import Installation, records
from oblik.installation.tokens import Grant, Principal, digest
from oblik.rules.time.days import moment_of, stamp
from oblik_schemas.phrases import message

# By the account's id.
BOOK = "accounts"
# By the hash of the invitation that it was set with.
PASSWORDS = "passwords"
INVITATION_DAYS = 7
SHORTEST_PASSWORD = 12
MOST_ATTEMPTS = 5
ATTEMPT_MINUTES = 15
_LONGEST_PASSWORD = 500
_LONGEST_LOGIN = 100
_FEWEST_DIFFERENT_CHARACTERS = 5
_HASHER = PasswordHasher()
# Each hash takes 64 MiB.
_HASHING = threading.Semaphore(2)

AccountState = Literal["invited", "expired", "active", "disabled"]


class PersonAccount(Grant):
    login: str = Field(description="Empty until the person chooses one, if the invitation gave none.")
    invitation: str = Field(repr=False, description="The hash of the latest link's key. Empty once disabled.")
    expires_at: datetime

    @property
    def grant(self) -> Grant:
        return Grant(**self.model_dump(include=set(Grant.model_fields)))


class Password(BaseModel):
    hash: str = Field(repr=False)


class SignedIn(NamedTuple):
    account: PersonAccount
    # It changes with the password, so a session that keeps it ends then.
    proof: str


class TooManyAttempts(Exception):
    pass


def invite(installation: Installation, person: Principal, login: str, author: str) -> str:
    """Make an account, and return its link's key. With no login, the person gives a name and a login there."""
    now = moment_of(installation.clock.now())
    login = _free_login(installation, login) if login else ""
    account = PersonAccount(
        **person.model_dump(), id=secrets.token_hex(6), created_at=now, login=login, invitation="", expires_at=now
    )
    return reset(installation, account, author)


def reset(installation: Installation, account: PersonAccount, author: str) -> str:
    """End the account's password, link and sessions, and return a new link's key. A disabled account is enabled."""
    key = secrets.token_urlsafe(32)
    expires_at = moment_of(installation.clock.now()) + timedelta(days=INVITATION_DAYS)
    _replace(installation, account, author, invitation=digest(key), expires_at=expires_at)
    return key


def disable(installation: Installation, account: PersonAccount, author: str) -> None:
    """End the account's password, link and sessions. It stays listed, and keeps its login."""
    _replace(installation, account, author, invitation="")


def link(address: str, key: str) -> str:
    """`address` is the gateway's, such as `https://oblik.example`."""
    return f"{address.rstrip('/')}/console/invitation?key={key}"


def listed(installation: Installation) -> list[PersonAccount]:
    return sorted(installation.entries(BOOK, PersonAccount).values(), key=lambda account: (account.name, account.id))


def with_login(installation: Installation, login: str) -> PersonAccount | None:
    wanted = _folded(login)
    return next((account for account in listed(installation) if wanted and account.login == wanted), None)


def state_of(installation: Installation, account: PersonAccount) -> AccountState:
    if not account.invitation:
        return "disabled"
    if _password(installation, account):
        return "active"
    return "invited" if installation.clock.now() < stamp(account.expires_at) else "expired"


def invited(installation: Installation, key: str) -> PersonAccount | None:
    """The account of a link that is still good."""
    wanted = digest(key)
    account = next((account for account in listed(installation) if account.invitation == wanted), None)
    return account if account and state_of(installation, account) == "invited" else None


def accept(installation: Installation, key: str, password: str, name: str = "", login: str = "") -> SignedIn | None:
    """Set the first password, unless the link is no longer good. `name` and `login` count only where it gave none."""
    if (account := invited(installation, key)) is None:
        return None
    unnamed = not account.login
    if unnamed:
        if not name.strip():
            raise Refused(message("name-required", "give your name"))
        chosen = {"name": name.strip()[:_LONGEST_LOGIN], "login": _free_login(installation, login)}
        account = account.model_copy(update=chosen)
    stored = _hashed(password, account)
    client = installation.store.client
    # Of two requests at once, only one may use the link.
    in_use = _redis_name(installation, "invitation", key)
    if not client.set(in_use, 1, nx=True, ex=ATTEMPT_MINUTES * 60):
        return None
    at = installation.clock.now()
    named = [records(BOOK, {account.id: account}, at, account.name)] if unnamed else []
    try:
        installation.append([*named, records(PASSWORDS, {account.invitation: stored}, at, account.name)])
    except Exception:
        client.delete(in_use)
        raise
    installation.wait_for_ledger()
    client.delete(_redis_name(installation, "attempts", account.login))
    return SignedIn(account, digest(stored.hash))


def sign_in(installation: Installation, login: str, password: str) -> SignedIn | None:
    """An unknown login takes as long, and is limited alike, so that nobody can find out which exist."""
    client = installation.store.client
    attempts = _redis_name(installation, "attempts", _folded(login))
    # Counted before the check, so that attempts made at once cannot pass the limit.
    count = client.incr(attempts)
    if client.ttl(attempts) < 0:
        client.expire(attempts, ATTEMPT_MINUTES * 60)
    if count > MOST_ATTEMPTS:
        raise TooManyAttempts
    account = with_login(installation, login)
    stored = _password(installation, account) if account else None
    with _HASHING:
        try:
            _HASHER.verify(stored.hash if stored else _nobodys_hash(), password.encode(errors="replace"))
        except VerificationError:
            return None
    if account is None or stored is None:
        return None
    client.delete(attempts)
    return SignedIn(account, digest(stored.hash))


def change_password(installation: Installation, account: PersonAccount, password: str) -> SignedIn:
    stored = _hashed(password, account)
    installation.write(PASSWORDS, {account.invitation: stored}, account.name)
    installation.wait_for_ledger()
    return SignedIn(account, digest(stored.hash))


def still_signed_in(installation: Installation, account_id: str, proof: str) -> PersonAccount | None:
    account = installation.entry(BOOK, account_id, PersonAccount)
    stored = _password(installation, account) if account else None
    return account if stored and digest(stored.hash) == proof else None


def _replace(installation: Installation, account: PersonAccount, author: str, **changes: object) -> None:
    at = installation.clock.now()
    ended = [records(PASSWORDS, {account.invitation: None}, at, author)] if account.invitation else []
    installation.append([records(BOOK, {account.id: account.model_copy(update=changes)}, at, author), *ended])
    installation.wait_for_ledger()


def _password(installation: Installation, account: PersonAccount) -> Password | None:
    return installation.entry(PASSWORDS, account.invitation, Password) if account.invitation else None


def _hashed(password: str, account: PersonAccount) -> Password:
    if not SHORTEST_PASSWORD <= len(password) <= _LONGEST_PASSWORD:
        raise Refused(
            message(
                "password-length",
                "a password has from {least} to {most} characters",
                least=SHORTEST_PASSWORD,
                most=_LONGEST_PASSWORD,
            )
        )
    if len(set(password)) < _FEWEST_DIFFERENT_CHARACTERS or _folded(password) in (account.login, _folded(account.name)):
        raise Refused(message("password-guessable", "this password is too easy to guess; try a few unrelated words"))
    with _HASHING:
        return Password(hash=_HASHER.hash(password.encode(errors="replace")))


@cache
def _nobodys_hash() -> str:
    return _HASHER.hash(secrets.token_bytes(32))


def _free_login(installation: Installation, login: str) -> str:
    login = _folded(login)
    if not 0 < len(login) <= _LONGEST_LOGIN or not login.isprintable() or " " in login:
        raise Refused(
            message(
                "login-invalid",
                "a login is one word of up to {limit} characters, such as an e-mail address",
                limit=_LONGEST_LOGIN,
            )
        )
    if with_login(installation, login):
        raise Refused(message("login-taken", "there is already an account with the login {login}", login=login))
    return login


def _folded(login: str) -> str:
    return login.strip().casefold()


def _redis_name(installation: Installation, kind: str, key: str) -> str:
    return f"oblik:{installation.store.config.area}:console:{kind}:{digest(key)}"
