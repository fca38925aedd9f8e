"""The gateway's process: the HTTP server, and the clock beside it."""

import gc
import sys
from collections.abc import Mapping

import uvicorn

from oblik.installation.handle import Installation
from oblik.runtime.background import keep_doing
from oblik.runtime.worker import Service
from oblik_gateway.app import create_app
from oblik_gateway.timekeeper import Timekeeper


def serve(installation: Installation, workers: Mapping[str, Service]) -> None:
    app = create_app(installation, workers)
    config = installation.store.config
    keep_doing("clock", Timekeeper(installation).step, pause=0.25)
    gc.freeze()
    gc.set_threshold(50_000, 20, 100)
    # The thread that stores rows waits for the interpreter after each answer of Redis or Kafka: 5 ms by default.
    sys.setswitchinterval(0.0005)
    uvicorn.run(
        app,
        host=config.host,
        port=config.port,
        log_config=None,
        log_level="warning",
        access_log=False,
        timeout_keep_alive=75,
        timeout_graceful_shutdown=3,
    )
