"""Who may use a data folder. The kernel releases these locks when their holder dies."""

import fcntl
import os
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import IO

from oblik.installation.errors import Refused
from oblik.runtime import valkey
from oblik.runtime.config import Config

# Held by `oblik up` or a repair; shared by services; held by a repair, to ask `oblik up` to stand aside.
NAMES = _OWNER, _SERVICES, _PAUSE = "lock", "services.lock", "pause.lock"
_STAND_ASIDE_SECONDS = 60
_EXIT_SECONDS = 2


@contextmanager
def owning(config: Config, wait: float = 0) -> Iterator[IO[str]]:
    config.data.mkdir(parents=True, exist_ok=True, mode=0o700)
    with holding(config.data / _OWNER, f"another stack is running on {config.data}", wait) as lock:
        yield lock


@contextmanager
def serving(config: Config) -> Iterator[None]:
    with ExitStack() as held:
        # A service that writes no files may have been given no folder to write in.
        with suppress(OSError):
            config.data.mkdir(parents=True, exist_ok=True, mode=0o700)
            held.enter_context(
                holding(config.data / _SERVICES, "the data are being repaired", _EXIT_SECONDS, fcntl.LOCK_SH)
            )
        yield


@contextmanager
def alone(config: Config, pause: bool) -> Iterator[None]:
    """Hold the folder with no service running. With `pause`, a running `oblik up` stops its services meanwhile."""
    config.data.mkdir(parents=True, exist_ok=True, mode=0o700)
    with ExitStack() as held:
        if pause:
            held.enter_context(holding(config.data / _PAUSE, "another repair is under way", _EXIT_SECONDS))
        held.enter_context(owning(config, _STAND_ASIDE_SECONDS if pause else 0))
        held.enter_context(without_services(config))
        valkey.stop_orphan(config.model_copy(update={"redis": None}))
        yield


@contextmanager
def without_services(config: Config, wait: float = _EXIT_SECONDS) -> Iterator[None]:
    config.data.mkdir(parents=True, exist_ok=True, mode=0o700)
    refusal = f"services are running on {config.data}; stop every `oblik run` first"
    with holding(config.data / _SERVICES, refusal, wait):
        yield


def pause_is_asked(config: Config) -> bool:
    try:
        with (config.data / _PAUSE).open() as lock:
            fcntl.flock(lock, fcntl.LOCK_SH | fcntl.LOCK_NB)
    except OSError as error:
        return isinstance(error, BlockingIOError)
    return False


def lend(config: Config, lock: IO[str]) -> None:
    """Give up the folder until whoever asked for the pause has ended."""
    fcntl.flock(lock, fcntl.LOCK_UN)
    while pause_is_asked(config):
        time.sleep(0.1)
    fcntl.flock(lock, fcntl.LOCK_EX)


@contextmanager
def holding(path: Path, refusal: str, wait: float = 0, kind: int = fcntl.LOCK_EX) -> Iterator[IO[str]]:
    deadline = time.monotonic() + wait
    with os.fdopen(os.open(path, os.O_RDWR | os.O_CREAT, 0o660)) as lock:
        while True:
            try:
                fcntl.flock(lock, kind | fcntl.LOCK_NB)
                break
            except BlockingIOError:
                if time.monotonic() >= deadline:
                    raise Refused(refusal) from None
                time.sleep(0.05)
        yield lock
