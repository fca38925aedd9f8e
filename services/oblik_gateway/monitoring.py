"""The API's own health, and counts of its answers. The metrics are served on the process's monitoring port."""

import asyncio
import time
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from typing import Any

from fastapi import FastAPI
from fastapi.responses import PlainTextResponse
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from oblik.monitoring import health
from oblik.monitoring.exposition import LATENCY, REQUESTS
from oblik.runtime.heartbeat import beat

_READY_FOR_SECONDS = 1.0


def install(app: FastAPI) -> None:
    settings = health.MonitorSettings()
    others = app.router.lifespan_context
    asked: tuple[float, asyncio.Future[str | None]] | None = None

    @asynccontextmanager
    async def lifespan(served: FastAPI) -> AsyncIterator[Any]:
        beating = asyncio.create_task(_keep_beating())
        async with others(served) as state:
            yield state
        beating.cancel()

    @app.get("/healthz", include_in_schema=False)
    async def liveness() -> PlainTextResponse:
        return _verdict(health.stuck(settings))

    @app.get("/readyz", include_in_schema=False)
    async def readiness() -> PlainTextResponse:
        # It needs no token, so all who ask share one question to the store.
        nonlocal asked
        if asked is None or (asked[1].done() and time.monotonic() - asked[0] > _READY_FOR_SECONDS):
            asked = (
                time.monotonic(),
                asyncio.ensure_future(asyncio.to_thread(health.unreachable, app.state.installation)),
            )
        return _verdict(await asyncio.shield(asked[1]))

    app.router.lifespan_context = lifespan
    app.add_middleware(_Counting)


async def _keep_beating() -> None:
    while True:
        beat("http")
        await asyncio.sleep(1)


def _verdict(fault: str | None) -> PlainTextResponse:
    return PlainTextResponse(f"{fault or 'ok'}\n", 503 if fault else 200)


class _Counting:
    def __init__(self, app: ASGIApp) -> None:
        self._app = app

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        began = time.perf_counter()
        answered = False

        def count(status: int) -> None:
            # The route's pattern, since its path would name a supplier or a site.
            REQUESTS.labels(getattr(scope.get("route"), "path_format", "none"), status).inc()
            LATENCY.observe(time.perf_counter() - began)

        async def counting(message: Message) -> None:
            nonlocal answered
            if message["type"] == "http.response.start":
                answered = True
                count(message["status"])
            await send(message)

        try:
            await self._app(scope, receive, counting)
        except Exception:
            if not answered:
                count(500)
            raise
