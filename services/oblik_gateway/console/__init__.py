"""The console: pages for the operator and its suppliers. It is an application of its own, outside the API."""

import functools
from collections.abc import Awaitable, Callable
from pathlib import Path

import redis
import structlog
from fastapi import APIRouter, FastAPI, Request, Response
from fastapi.exceptions import RequestValidationError
from fastapi.responses import RedirectResponse
from fastapi.staticfiles import StaticFiles
from starlette.exceptions import HTTPException

from oblik.explain.hour import NothingToExplain
from oblik.installation.errors import Refused
from oblik.month_close.figures import Busy
from oblik.runtime.buses.bus import BusError
from oblik.tables.ledger import NotConfigured
from oblik_gateway.console.cache import Cache
from oblik_gateway.console.lists.download import ListDownloads
from oblik_gateway.console.page_request import Forged, PageRequest, SignInFirst, url
from oblik_gateway.console.pages import ROUTERS
from oblik_gateway.console.sessions import ROOT

log = structlog.get_logger()

_HEADERS = {
    "Content-Security-Policy": "default-src 'none'; style-src 'self'; script-src 'self'; img-src 'self'; "
    "connect-src 'self'; form-action 'self'; base-uri 'none'; frame-ancestors 'none'",
    "X-Content-Type-Options": "nosniff",
    "Referrer-Policy": "same-origin",
}
_FAILURES: dict[type[Exception], tuple[int, str]] = {
    RequestValidationError: (400, "400"),
    Forged: (403, "forged"),
    Refused: (409, "refused"),
    Busy: (409, "busy"),
    NothingToExplain: (404, "404"),
    NotConfigured: (409, "not-configured"),
    redis.RedisError: (503, "503"),
    BusError: (503, "503"),
}


def install(app: FastAPI) -> None:
    console = FastAPI(openapi_url=None, redirect_slashes=False)
    console.state.installation = app.state.installation
    console.state.workers = app.state.workers
    console.state.cache = Cache()
    console.router.routes += _pages().routes
    console.mount("/static", StaticFiles(directory=Path(__file__).parent / "static"))
    console.add_middleware(ListDownloads)
    console.middleware("http")(_with_headers)
    console.add_exception_handler(SignInFirst, _to_sign_in)
    console.add_exception_handler(HTTPException, _failed)
    for kind in _FAILURES:
        console.add_exception_handler(kind, _failed)
    for path in ("/", ROOT):
        app.add_route(path, lambda _: RedirectResponse(url()), include_in_schema=False)
    app.mount(ROOT, console)


@functools.cache
def _pages() -> APIRouter:
    """Shared by all applications of a process, as the API's routes are."""
    pages = APIRouter(redirect_slashes=False)
    for router in ROUTERS:
        pages.include_router(router)
    return pages


async def _with_headers(request: Request, answer: Callable[[Request], Awaitable[Response]]) -> Response:
    response = await answer(request)
    static = request.scope["path"].startswith(url("static/"))
    response.headers.update(_HEADERS | {"Cache-Control": "no-cache" if static else "no-store"})
    return response


def _to_sign_in(request: Request, _: Exception) -> Response:
    back = PageRequest(request).here() if request.method == "GET" else url()
    return RedirectResponse(url("sign-in", back=None if back == url() else back), 303)


def _failed(request: Request, error: Exception) -> Response:
    visit = PageRequest(request)
    if isinstance(error, NotConfigured) and visit.signed_in and visit.acts:
        return RedirectResponse(url("setup"), 303)
    if isinstance(error, HTTPException):
        status = error.status_code
        code = str(error.status_code if error.status_code in (403, 404, 413) else 400)
    else:
        status, code = next(failure for kind, failure in _FAILURES.items() if isinstance(error, kind))
    cause = str(error) if isinstance(error, Refused) else ""
    response = visit.page("failure", status, code=code, cause=cause)
    if status == 503:
        log.error("the store or the bus is unavailable", cause=str(error))
        response.headers["Retry-After"] = "2"
    return response
