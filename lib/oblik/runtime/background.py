"""Logging, and chores that run beside a process's main work."""

import sys
import threading
import time
from collections.abc import Callable

import redis
import structlog

from oblik.runtime.bus import BusError

log = structlog.get_logger()

_AFTER_FAILURE_SECONDS = 2


def set_up_logging(service: str, level: str = "info") -> None:
    """One JSON object a line, on standard error."""
    structlog.configure(
        processors=[
            structlog.processors.add_log_level,
            structlog.processors.TimeStamper(fmt="iso"),
            lambda _logger, _method, event: {"service": service, **event},
            structlog.processors.format_exc_info,
            structlog.processors.JSONRenderer(ensure_ascii=False),
        ],
        wrapper_class=structlog.make_filtering_bound_logger(level),
        logger_factory=structlog.PrintLoggerFactory(sys.stderr),
    )


def keep_doing(name: str, step: Callable[[], object], pause: float) -> threading.Thread:
    """Repeat a step until the process ends. A step that fails is tried again, so it must be safe to repeat."""

    def repeat() -> None:
        while True:
            try:
                step()
                time.sleep(pause)
            except (redis.RedisError, BusError, OSError) as error:
                log.error("a chore failed, and will be tried again", chore=name, cause=str(error))
                time.sleep(_AFTER_FAILURE_SECONDS)
            except Exception:
                log.exception("a chore failed, and will be tried again", chore=name)
                time.sleep(_AFTER_FAILURE_SECONDS)

    thread = threading.Thread(target=repeat, name=name, daemon=True)
    thread.start()
    return thread
