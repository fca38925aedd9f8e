"""Logging, and background jobs that run beside a process's main work."""

import logging
import sys
import threading
import time
from collections.abc import Callable
from contextlib import suppress

import structlog

from oblik.runtime.buses.bus import BusError
from oblik.runtime.heartbeat import beat
from oblik.runtime.store import STORE_ERRORS

log = structlog.get_logger()

_AFTER_FAILURE_SECONDS = 2


class _Lines:
    """Standard error, where a full disk or a closed pipe must not stop the work."""

    def write(self, line: str) -> None:
        with suppress(OSError, ValueError):
            sys.stderr.write(f"{line}\n")
            sys.stderr.flush()

    debug = info = warning = error = critical = write


class _Forward(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        level = logging.ERROR if record.levelno >= logging.ERROR else logging.WARNING
        try:
            log.log(level, record.getMessage(), library=record.name, exc_info=record.exc_info)
        except (TypeError, ValueError):
            log.log(level, str(record.msg), library=record.name)


def set_up_logging(service: str, level: str = "info") -> None:
    """One JSON object a line, on standard error. Libraries' warnings take the same form."""
    structlog.configure(
        processors=[
            structlog.processors.add_log_level,
            structlog.processors.TimeStamper(fmt="iso"),
            lambda _logger, _method, event: {"service": service, **event},
            structlog.processors.format_exc_info,
            structlog.processors.JSONRenderer(ensure_ascii=False),
        ],
        wrapper_class=structlog.make_filtering_bound_logger(level),
        logger_factory=lambda *_: _Lines(),
    )
    logging.basicConfig(handlers=[_Forward()], level=logging.WARNING, force=True)
    logging.captureWarnings(True)
    # These log every attempt to reconnect. What fails in the end is logged by whoever asked for it.
    for name in ("kafka", "aiokafka"):
        library = logging.getLogger(name)
        library.handlers = [logging.NullHandler()]
        library.propagate = False
    for name in ("faust", "mode"):
        logging.getLogger(name).setLevel(logging.ERROR)


def keep_doing(name: str, step: Callable[[], object], pause: float) -> threading.Thread:
    """Repeat a step until the process ends. A step that fails is tried again, so it must be safe to repeat."""

    def repeat() -> None:
        while True:
            beat(name, pause)
            try:
                step()
                time.sleep(pause)
            except (*STORE_ERRORS, BusError, OSError) as error:
                log.error("a background job failed, and will be tried again", job=name, cause=str(error))
                time.sleep(_AFTER_FAILURE_SECONDS)
            except Exception:
                log.exception("a background job failed, and will be tried again", job=name)
                time.sleep(_AFTER_FAILURE_SECONDS)

    thread = threading.Thread(target=repeat, name=name, daemon=True)
    thread.start()
    return thread
