"""Sessions. The browser holds a random key; Redis holds its hash, and which token or password opened it."""

import hmac
import secrets

from fastapi import Request, Response

from oblik.installation import accounts, tokens
from oblik.installation.handle import Installation
from oblik.installation.tokens import Grant

COOKIE = "oblik_session"
ROOT = "/console"
_SESSION_SECONDS = 12 * 3600


def new_key() -> str:
    return secrets.token_urlsafe(32)


def begin(installation: Installation, token: str) -> str | None:
    """The new session's key, unless the token is not valid."""
    return _opened(installation, tokens.digest(token)) if tokens.grant_of(installation, token) else None


def begin_as(installation: Installation, person: accounts.SignedIn) -> str:
    return _opened(installation, f"{person.account.id} {person.proof}")


def holder(installation: Installation, key: str) -> Grant | None:
    """The token or the account is looked up on every request, so ending it ends its sessions at once."""
    opener = installation.store.client.get(stored_name(installation, "session", key)) if key else None
    if not opener:
        return None
    account_id, _, digest = opener.decode().rpartition(" ")
    if not account_id:
        return installation.entry(tokens.BOOK, digest, Grant)
    account = accounts.still_signed_in(installation, account_id, digest)
    return account.grant if account else None


def _opened(installation: Installation, opener: str) -> str:
    key = new_key()
    installation.store.client.set(stored_name(installation, "session", key), opener, ex=_SESSION_SECONDS)
    return key


def end(installation: Installation, key: str) -> None:
    installation.store.client.delete(stored_name(installation, "session", key))


def stored_name(installation: Installation, kind: str, key: str) -> str:
    return f"oblik:{installation.store.config.area}:console:{kind}:{tokens.digest(key)}"


def form_token(key: str) -> str:
    """What a form must carry. Another site can make the browser send the cookie, but cannot read it."""
    return hmac.new(key.encode(errors="replace"), b"form", "sha256").hexdigest()


def from_own_form(request: Request, sent: object) -> bool:
    key = request.cookies.get(COOKIE)
    if not key or not isinstance(sent, str) or request.headers.get("sec-fetch-site", "none") not in _OWN_SITE:
        return False
    return hmac.compare_digest(sent.encode(errors="replace"), form_token(key).encode())


_OWN_SITE = ("same-origin", "none")


def set_cookie(request: Request, response: Response, name: str, value: str, seconds: int | None = None) -> None:
    secure = "https" in (request.url.scheme, request.headers.get("x-forwarded-proto"))
    response.set_cookie(name, value, max_age=seconds, path=ROOT, secure=secure, httponly=True, samesite="lax")
