"""Signing in and out, and the choice of language."""

from fastapi import APIRouter, Response
from fastapi.responses import RedirectResponse

from oblik.i18n.translation import Language
from oblik_gateway.console import sessions
from oblik_gateway.console.page_request import LANGUAGE_COOKIE, Form, PageRequest, Stranger, local, typed, url

router = APIRouter()

_YEAR_SECONDS = 365 * 24 * 3600


@router.get("/sign-in")
def sign_in_page(visit: Stranger, back: str = "") -> Response:
    # Before a session begins, the cookie's key serves only to tie the form to this browser.
    visit.key = visit.key or sessions.new_key()
    return _with_key(visit, visit.page("sign_in", back=back, refused=False), visit.key)


@router.post("/sign-in")
def sign_in(visit: Stranger, form: Form) -> Response:
    given = typed(form)
    back = given.get("back", "")
    key = sessions.begin(visit.installation, given.get("token", ""))
    if key is None:
        return visit.page("sign_in", 401, back=back, refused=True)
    sessions.end(visit.installation, visit.key)
    return _with_key(visit, RedirectResponse(local(back), 303), key)


@router.post("/sign-out")
def sign_out(visit: Stranger, _: Form) -> Response:
    sessions.end(visit.installation, visit.key)
    return _with_key(visit, RedirectResponse(url("sign-in"), 303), sessions.new_key())


@router.get("/language")
def choose_language(visit: Stranger, to: Language, back: str = "") -> Response:
    response = RedirectResponse(local(back), 303)
    sessions.set_cookie(visit.request, response, LANGUAGE_COOKIE, to, _YEAR_SECONDS)
    return response


def _with_key(visit: PageRequest, response: Response, key: str) -> Response:
    sessions.set_cookie(visit.request, response, sessions.COOKIE, key)
    return response
