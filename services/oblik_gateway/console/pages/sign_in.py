"""Signing in and out, invitation links, passwords, and the choice of language."""

from fastapi import APIRouter, Response
from fastapi.responses import RedirectResponse
from starlette.datastructures import FormData

from oblik.i18n.translation import Language
from oblik.installation import accounts
from oblik.installation.accounts import PersonAccount, SignedIn, TooManyAttempts
from oblik.installation.errors import Refused
from oblik_gateway.console import sessions
from oblik_gateway.console.page_request import (
    LANGUAGE_COOKIE,
    Anyone,
    Form,
    Id,
    PageRequest,
    Stranger,
    local,
    typed,
    url,
)
from oblik_schemas.phrases import message

router = APIRouter()

_YEAR_SECONDS = 365 * 24 * 3600
_TOO_MANY = message(
    "too-many-attempts",
    "too many wrong passwords; wait {minutes} minutes, or ask the operator for a new link",
    minutes=accounts.ATTEMPT_MINUTES,
)
_WRONG = message("password-wrong", "the login or the password is wrong")


@router.get("/sign-in")
def sign_in_page(visit: Stranger, back: str = "") -> Response:
    # Before a session begins, the cookie's key serves only to tie the form to this browser.
    visit.key = visit.key or sessions.new_key()
    return _with_key(visit, visit.page("sign_in", back=back, refused=False, fault="", login=""), visit.key)


@router.post("/sign-in")
def sign_in(visit: Stranger, form: Form) -> Response:
    given = typed(form)
    back = given.get("back", "")
    if "login" not in given:
        if key := sessions.begin(visit.installation, given.get("token", "")):
            return _entering(visit, key, back)
        return visit.page("sign_in", 401, back=back, refused=True, fault="", login="")
    try:
        person = accounts.sign_in(visit.installation, given["login"], _as_typed(form, "password"))
    except TooManyAttempts:
        return visit.page("sign_in", 429, back=back, refused=False, fault=_TOO_MANY, login=given["login"])
    if person is None:
        return visit.page("sign_in", 401, back=back, refused=False, fault=_WRONG, login=given["login"])
    return _entering_as(visit, person, back)


@router.post("/sign-out")
def sign_out(visit: Stranger, _: Form) -> Response:
    sessions.end(visit.installation, visit.key)
    return _with_key(visit, RedirectResponse(url("sign-in"), 303), sessions.new_key())


@router.get("/invitation")
def invitation_page(visit: Stranger, key: Id = "") -> Response:
    """Opening the link does not use it up, since mail programs open links to check them."""
    visit.key = visit.key or sessions.new_key()
    return _with_key(visit, _invitation(visit, key, {}), visit.key)


@router.post("/invitation")
def accept_invitation(visit: Stranger, form: Form) -> Response:
    given = typed(form)
    key = given.get("key", "")
    try:
        password = _new_password(form)
        person = accounts.accept(visit.installation, key, password, given.get("name", ""), given.get("login", ""))
    except Refused as refusal:
        return _invitation(visit, key, given, str(refusal))
    return _entering_as(visit, person, "") if person else _invitation(visit, key, given)


@router.get("/password")
def password_page(visit: Anyone) -> Response:
    return visit.page("access/password", account=_account(visit), shortest=accounts.SHORTEST_PASSWORD, fault="")


@router.post("/password")
def change_password(visit: Anyone, form: Form) -> Response:
    """The person's other sessions end."""
    account = _account(visit)
    try:
        password = _new_password(form)
        if account is None or not accounts.sign_in(visit.installation, account.login, _as_typed(form, "current")):
            raise Refused(message("current-password-wrong", "the present password is wrong"))
        person = accounts.change_password(visit.installation, account, password)
    except (Refused, TooManyAttempts) as refusal:
        fault = str(refusal) or _TOO_MANY
        return visit.page("access/password", 422, account=account, shortest=accounts.SHORTEST_PASSWORD, fault=fault)
    return _entering_as(visit, person, url("password", done="saved"))


@router.get("/language")
def choose_language(visit: Stranger, to: Language, back: str = "") -> Response:
    response = RedirectResponse(local(back), 303)
    sessions.set_cookie(visit.request, response, LANGUAGE_COOKIE, to, _YEAR_SECONDS)
    return response


def _account(visit: PageRequest) -> PersonAccount | None:
    """There is none for someone who signed in with a token."""
    return visit.installation.entry(accounts.BOOK, visit.grant.id, PersonAccount)


def _invitation(visit: PageRequest, key: str, given: dict[str, str], fault: str = "") -> Response:
    account = accounts.invited(visit.installation, key)
    status = 410 if account is None else 422 if fault else 200
    shortest = accounts.SHORTEST_PASSWORD
    return visit.page(
        "access/invitation", status, key=key, account=account, given=given, shortest=shortest, fault=fault
    )


def _as_typed(form: FormData, name: str) -> str:
    """Spaces at the ends of a password count."""
    value = form.get(name)
    return value if isinstance(value, str) else ""


def _new_password(form: FormData) -> str:
    if _as_typed(form, "password") != _as_typed(form, "again"):
        raise Refused(message("passwords-differ", "the two passwords differ"))
    return _as_typed(form, "password")


def _entering_as(visit: PageRequest, person: SignedIn, back: str) -> Response:
    return _entering(visit, sessions.begin_as(visit.installation, person), back)


def _entering(visit: PageRequest, key: str, back: str) -> Response:
    sessions.end(visit.installation, visit.key)
    return _with_key(visit, RedirectResponse(local(back), 303), key)


def _with_key(visit: PageRequest, response: Response, key: str) -> Response:
    sessions.set_cookie(visit.request, response, sessions.COOKIE, key)
    return response
