"""Sending rows."""

from collections.abc import Awaitable, Callable
from typing import Any

from fastapi import APIRouter, FastAPI, Request, Response
from fastapi.concurrency import run_in_threadpool
from pydantic.json_schema import models_json_schema
from starlette.routing import Route

from oblik.i18n.translation import translated
from oblik.installation.clock import wall_time
from oblik.installation.tokens import Role
from oblik.intake.json_rows import MAX_BODY_BYTES, read_json
from oblik_gateway.auth import authorize
from oblik_gateway.language import language_of
from oblik_gateway.throttle import too_large
from oblik_schemas.inputs import ROWS, ReadingIn, Receipt, Row

router = APIRouter(tags=["facts"])

_MODELS: dict[str, type[Row]] = {"readings": ReadingIn, **ROWS}
_ROLES: dict[str, tuple[Role, ...]] = {
    "readings": ("operator", "metering"),
    "registers": ("operator", "metering"),
    "declarations": ("operator", "supplier"),
}
# A smaller body is read and answered quicker than a thread is woken for it, even if all its rows are bad.
_READ_AT_ONCE_BYTES = 4 << 10
_REFERENCE = "#/components/schemas/{model}Row"


async def limited_body(request: Request, limit: int) -> bytes:
    if int(request.headers.get("content-length") or 0) > limit:
        raise too_large(limit)
    parts = []
    size = 0
    async for part in request.stream():
        if (size := size + len(part)) > limit:
            raise too_large(limit)
        parts.append(part)
    return b"".join(parts)


def answer(request: Request, receipt: Receipt) -> Response:
    """200 says that some row was stored, or that there was none; the receipt says which were not."""
    status = 422 if receipt.rejected and not receipt.accepted else 200
    return Response(translated(receipt, language_of(request)).model_dump_json(), status, media_type="application/json")


def _taking(kind: str) -> Callable[[Request], Awaitable[Response]]:
    # The body is read by hand: one bad row must not refuse the rest, and a batch must be quick.
    async def take(request: Request) -> Response:
        sender = await authorize(request, _ROLES.get(kind, ("operator",)))
        body = await limited_body(request, MAX_BODY_BYTES)
        arrived = wall_time()
        small = len(body) < _READ_AT_ONCE_BYTES
        chunk = read_json(kind, body) if small else await run_in_threadpool(read_json, kind, body)
        reason = request.query_params.get("reason", "")[:500]
        receipt = await request.app.state.committer.submit(chunk, sender, arrived, reason)
        brief = small or not (receipt.rejected or receipt.warnings)
        return answer(request, receipt) if brief else await run_in_threadpool(answer, request, receipt)

    return take


for _kind, _model in _MODELS.items():
    _row = {"$ref": _REFERENCE.format(model=_model.__name__)}
    _schema = {"anyOf": [_row, {"type": "array", "items": _row}]}
    _reason = {"name": "reason", "in": "query", "description": "Recorded with the rows.", "schema": {"type": "string"}}
    router.add_api_route(
        f"/{_kind}",
        _taking(_kind),
        methods=["POST"],
        name=f"send {_kind}",
        description=f"{_model.__doc__} Send one, or a list; the rows that are good are stored.",
        responses={200: {"model": Receipt}, 422: {"description": "No row was good, or the body is not JSON."}},
        openapi_extra={
            "security": [{"token": []}],
            "parameters": [_reason],
            "requestBody": {"required": True, "content": {"application/json": {"schema": _schema}}},
        },
    )


def add_short_cut(app: FastAPI) -> None:
    """Take readings ahead of FastAPI's routing and dependencies, which cost a single reading more than its checks."""
    app.router.routes.insert(0, Route("/v1/readings", _taking("readings"), methods=["POST"], include_in_schema=False))


def describe_rows(app: FastAPI) -> None:
    """Add the rows' schemas to the OpenAPI document, since FastAPI does not see them."""
    plain = app.openapi

    def with_rows() -> dict[str, Any]:
        document = plain()
        _, rows = models_json_schema([(model, "validation") for model in _MODELS.values()], ref_template=_REFERENCE)
        document["components"]["schemas"] |= {f"{name}Row": schema for name, schema in rows["$defs"].items()}
        return document

    app.openapi = with_rows  # type: ignore[method-assign]
