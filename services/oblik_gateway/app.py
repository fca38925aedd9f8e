"""The HTTP API."""

import json
from importlib.metadata import version

import redis
import structlog
from fastapi import FastAPI, Request
from fastapi.exceptions import RequestValidationError
from fastapi.responses import JSONResponse, Response

from oblik.installation.errors import Refused
from oblik.installation.handle import Installation
from oblik.intake.chunks import UnreadableFile
from oblik.intake.json_rows import TooLarge
from oblik.runtime.buses.bus import BusError
from oblik.tables.ledger import NotConfigured
from oblik_gateway import api_page, console, monitoring, throttle
from oblik_gateway.auth import Tokens
from oblik_gateway.committer import Committer
from oblik_gateway.routes import admin, days, delivery, duties, facts, files, months, plans, problems, sites, suppliers

log = structlog.get_logger()

_STATUSES = {TooLarge: 413, UnreadableFile: 422, Refused: 409, NotConfigured: 409}


def create_app(installation: Installation) -> FastAPI:
    # FastAPI's own pages load their scripts from the internet; `api_page` stands in for them.
    app = FastAPI(
        title="Oblik", version=version("oblik"), openapi_url="/v1/openapi.json", docs_url=None, redoc_url=None
    )
    app.state.installation, app.state.tokens, app.state.committer = (
        installation,
        Tokens(installation),
        Committer(installation),
    )
    # Routes that end in an id, which may hold slashes, come after those that go on from it.
    for module in (facts, files, days, months, duties, plans, delivery, suppliers, sites, problems, admin):
        app.include_router(module.router, prefix="/v1")
    for part in (api_page, console, monitoring, throttle):
        part.install(app)
    for kind in _STATUSES:
        app.add_exception_handler(kind, _refused)
    app.add_exception_handler(RequestValidationError, _invalid)
    app.add_exception_handler(redis.RedisError, _unavailable)
    app.add_exception_handler(BusError, _unavailable)
    facts.describe_rows(app)
    return app


async def _refused(_: Request, error: Exception) -> JSONResponse:
    return JSONResponse({"detail": str(error)}, next(s for kind, s in _STATUSES.items() if isinstance(error, kind)))


async def _invalid(_: Request, error: Exception) -> Response:
    """Without the input, which may be large, secret or not text at all."""
    assert isinstance(error, RequestValidationError)
    faults = [{name: fault[name] for name in ("loc", "msg", "type")} for fault in error.errors()[:20]]
    return Response(json.dumps({"detail": faults}), 422, media_type="application/json")


async def _unavailable(_: Request, error: Exception) -> JSONResponse:
    log.error("the store or the bus is unavailable", cause=str(error))
    detail = "the store or the bus is unavailable; send the request again, which is safe"
    return JSONResponse({"detail": detail}, 503, {"Retry-After": "2"})
