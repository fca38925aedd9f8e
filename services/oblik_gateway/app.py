"""The HTTP API."""

import json
from collections.abc import Mapping
from functools import cache
from importlib.metadata import version

import structlog
from fastapi import APIRouter, FastAPI, Request
from fastapi.exceptions import RequestValidationError
from fastapi.responses import JSONResponse, Response
from starlette.exceptions import HTTPException

from oblik.i18n.translation import translate
from oblik.i18n.validation import validation_fault
from oblik.installation.clock import ClockInDoubt
from oblik.installation.errors import Refused
from oblik.installation.handle import Installation
from oblik.intake.chunks import UnreadableFile
from oblik.intake.json_rows import TooLarge
from oblik.runtime.buses.bus import BusError
from oblik.runtime.store import STORE_ERRORS
from oblik.runtime.worker import Service
from oblik.tables.ledger import NotConfigured
from oblik_gateway import api_page, console, monitoring, throttle
from oblik_gateway.auth import Tokens
from oblik_gateway.committer import Committer
from oblik_gateway.language import error_response, language_of
from oblik_gateway.routes import (
    admin,
    alerts,
    days,
    delivery,
    duties,
    facts,
    files,
    forecasts,
    months,
    plans,
    problems,
    sites,
    suppliers,
    tables,
)
from oblik_schemas.phrases import code_of, message

log = structlog.get_logger()

_STATUSES = {TooLarge: 413, UnreadableFile: 422, Refused: 409, NotConfigured: 409}
_FRAMEWORK_CAUSES = {
    cause[:]: cause
    for cause in (
        message("unknown-route", "Not Found"),
        message("method-not-allowed", "Method Not Allowed"),
        message("body-unreadable", "There was an error parsing the body"),
    )
}


def create_app(installation: Installation, workers: Mapping[str, Service] | None = None) -> FastAPI:
    """`workers` are the services' handlers, with which a re-run is previewed."""
    # FastAPI's own pages load their scripts from the internet; `api_page` stands in for them.
    app = FastAPI(
        title="Oblik", version=version("oblik"), openapi_url="/v1/openapi.json", docs_url=None, redoc_url=None
    )
    app.state.installation = installation
    app.state.workers = workers
    app.state.tokens = Tokens(installation)
    app.state.committer = Committer(installation)
    app.router.routes += _api().routes
    for part in (api_page, console, monitoring, throttle):
        part.install(app)
    for kind in _STATUSES:
        app.add_exception_handler(kind, _refused)
    app.add_exception_handler(HTTPException, _failed)
    app.add_exception_handler(RequestValidationError, _invalid)
    for outage in (*STORE_ERRORS, BusError):
        app.add_exception_handler(outage, _unavailable)
    facts.add_short_cut(app)
    facts.describe_rows(app)
    return app


@cache
def _api() -> APIRouter:
    """All applications of a process share it, since FastAPI takes a fifth of a second to prepare its routes."""
    api = APIRouter()
    # Routes that end in an id, which may hold slashes, come after those that go on from it.
    for module in (
        facts,
        files,
        days,
        months,
        duties,
        plans,
        delivery,
        forecasts,
        suppliers,
        tables,
        sites,
        problems,
        alerts,
        admin,
    ):
        api.include_router(module.router, prefix="/v1")
    return api


async def _refused(request: Request, error: Exception) -> JSONResponse:
    status = next(status for kind, status in _STATUSES.items() if isinstance(error, kind))
    return error_response(request, status, str(error))


async def _failed(request: Request, error: Exception) -> JSONResponse:
    assert isinstance(error, HTTPException)
    return error_response(request, error.status_code, _FRAMEWORK_CAUSES.get(error.detail, error.detail), error.headers)


async def _invalid(request: Request, error: Exception) -> Response:
    """Without the input, which may be large, secret or not text at all."""
    assert isinstance(error, RequestValidationError)
    faults = []
    for fault in error.errors()[:20]:
        _, cause = validation_fault(fault | {"input": "…"})
        text = translate(cause, "uk") if language_of(request) == "uk" else fault["msg"]
        faults.append({"loc": fault["loc"], "msg": text, "type": fault["type"], "code": code_of(cause)})
    return Response(json.dumps({"detail": faults, "code": "invalid-request"}), 422, media_type="application/json")


async def _unavailable(request: Request, error: Exception) -> JSONResponse:
    if isinstance(error, ClockInDoubt):
        return error_response(request, 503, str(error), {"Retry-After": "5"})
    log.error("the store or the bus is unavailable", cause=str(error))
    detail = message("unavailable", "the store or the bus is unavailable; send the request again, which is safe")
    return error_response(request, 503, detail, {"Retry-After": "2"})
