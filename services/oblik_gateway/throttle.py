"""Limits on how often a client may ask, and on how much it may send."""

import asyncio
import math
import time
from collections import Counter
from collections.abc import Callable

from fastapi import FastAPI, HTTPException, Request
from fastapi.responses import JSONResponse
from pydantic import Field
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from oblik.intake.json_rows import MAX_BODY_BYTES
from oblik.runtime.config import Variables
from oblik_gateway.language import error_response
from oblik_schemas.inputs import ROWS
from oblik_schemas.phrases import message

BODY_BYTES = 4 << 20
LARGE_BODIES_AT_ONCE = 4
# These check who is asking before they read a body.
_BATCH_PATHS = frozenset(f"/v1/{kind}" for kind in ("readings", *ROWS))
_CONSOLE = "/console"
_CONSOLE_BYTES = MAX_BODY_BYTES + (1 << 20)
_OWN_LIMIT = "oblik.body_limit"
_SILENCE_SECONDS = 60
_MOST_REMEMBERED = 50_000


class Limits(Variables):
    """Limits on requests. Each gateway process counts for itself."""

    requests_per_second: int = Field(20_000, ge=1, description="Requests of one token or session.")
    failures_per_minute: int = Field(300, ge=1, description="Bad tokens and failed sign-ins from one address.")
    upload_mib: int = Field(512, ge=1, le=2048, description="The largest upload.")


def install(app: FastAPI) -> None:
    app.state.limits = limits = Limits()
    app.add_middleware(BodyLimit)
    app.add_middleware(Throttle, limits=limits)


def allow_body(request: Request, limit_bytes: int) -> None:
    """For a route that has checked its caller, and reads the body itself in bounded memory."""
    request.scope[_OWN_LIMIT] = limit_bytes


class _Window:
    """Counts that begin anew every so many seconds, and so take bounded memory."""

    def __init__(self, seconds: int) -> None:
        self._seconds = seconds
        self.ends = 0.0
        self._counts: Counter[int] = Counter()

    def counts(self, now: float) -> Counter[int]:
        if now >= self.ends or len(self._counts) > _MOST_REMEMBERED:
            self._counts = Counter()
            self.ends = now + self._seconds
        return self._counts


class Throttle:
    """Requests are counted for each token or session, and failures for each address."""

    def __init__(self, app: ASGIApp, limits: Limits, clock: Callable[[], float] = time.monotonic) -> None:
        self._app = app
        self._limits = limits
        self._clock = clock
        self._requests = _Window(1)
        self._failures = _Window(60)
        # Tokens that have worked. They go on working while another client at their address is refused.
        self._proven: set[int] = set()

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            return await self._app(scope, receive, send)
        token = cookie = b""
        for name, value in scope["headers"]:
            if name == b"authorization":
                token = token or value[7:].strip()
            elif name == b"cookie":
                cookie = value
        now = self._clock()
        path = scope["path"]
        address = hash((scope.get("client") or ("",))[0])
        caller = hash(token or cookie) or address
        requests = self._requests.counts(now)
        requests[caller] += 1
        if requests[caller] > self._limits.requests_per_second:
            detail = message(
                "too-many-requests",
                "more than the limit of {limit:,} requests a second; send batches",
                limit=self._limits.requests_per_second,
            )
            return await _too_many(scope, detail, self._requests.ends - now)(scope, receive, send)
        if not token and not (scope["method"] == "POST" and path.endswith("/sign-in")):
            return await self._app(scope, receive, send)
        proven = bool(token) and caller in self._proven and path.startswith("/v1/")
        if not proven and self._failures.counts(now)[address] >= self._limits.failures_per_minute:
            detail = message("too-many-failures", "too many failed sign-ins or bad tokens have come from this address")
            return await _too_many(scope, detail, self._failures.ends - now)(scope, receive, send)

        async def watch(message: Message) -> None:
            status = message.get("status", 0)
            if status == 401:
                self._proven.discard(caller)
                self._failures.counts(self._clock())[address] += 1
            elif not proven and 200 <= status < 300 and path.startswith("/v1/") and path != "/v1/openapi.json":
                if len(self._proven) > _MOST_REMEMBERED:
                    self._proven.clear()
                self._proven.add(caller)
            await send(message)

        await self._app(scope, receive, watch)


class BodyLimit:
    """No route gets more than its limit, and only a few large bodies are in memory at once."""

    def __init__(self, app: ASGIApp) -> None:
        self._app = app
        self._large = asyncio.Semaphore(LARGE_BODIES_AT_ONCE)

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            return await self._app(scope, receive, send)
        size = 0
        holding = False

        async def limited() -> Message:
            nonlocal size, holding
            limit = scope.get(_OWN_LIMIT) or _usual_limit(scope["path"])
            if not size and _declared(scope) > limit:
                raise too_large(limit)
            message = await (_soon(receive) if holding else receive())
            if (size := size + len(message.get("body", b""))) > limit:
                raise too_large(limit)
            if size > BODY_BYTES and not holding and _OWN_LIMIT not in scope:
                holding = await self._large.acquire()
            return message

        try:
            await self._app(scope, limited, send)
        finally:
            if holding:
                self._large.release()


async def _soon(receive: Receive) -> Message:
    """A client that has gone silent must not keep the others waiting."""
    try:
        async with asyncio.timeout(_SILENCE_SECONDS):
            return await receive()
    except TimeoutError:
        raise HTTPException(
            408,
            message(
                "request-timeout",
                "nothing came for {seconds} seconds; send the request again",
                seconds=_SILENCE_SECONDS,
            ),
        ) from None


def _usual_limit(path: str) -> int:
    return MAX_BODY_BYTES if path in _BATCH_PATHS else _CONSOLE_BYTES if path.startswith(_CONSOLE) else BODY_BYTES


def _declared(scope: Scope) -> int:
    for name, value in scope["headers"]:
        if name == b"content-length" and value.isdigit():
            return int(value[:20])
    return 0


def too_large(limit: int) -> HTTPException:
    return HTTPException(
        413,
        message(
            "request-too-large", "the request is larger than the limit of {limit:,} MiB; split it", limit=limit >> 20
        ),
    )


def _too_many(scope: Scope, detail: str, seconds: float) -> JSONResponse:
    return error_response(Request(scope), 429, detail, {"Retry-After": str(max(1, math.ceil(seconds)))})
