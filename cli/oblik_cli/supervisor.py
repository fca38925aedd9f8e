"""Running the whole stack as child processes, and restarting those that stop."""

import fcntl
import signal
import socket
import subprocess
import sys
import time
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from typing import Any

import redis
import structlog

from oblik.intake.desk import Refused
from oblik.runtime import valkey
from oblik.runtime.config import Config
from oblik_cli.wiring import PROCESSES

log = structlog.get_logger()

_LONGEST_PAUSE_SECONDS = 10.0
_STOP_SECONDS = 10


@dataclass
class _Child:
    command: list[str]
    process: "subprocess.Popen[bytes] | None" = None
    started_at: float = 0
    pause: float = 0
    restart_at: float | None = None


class Supervisor:
    def __init__(self, config: Config) -> None:
        self._config = config
        self._children: dict[str, _Child] = {}

    def start_store(self) -> None:
        """The embedded Valkey, unless a Redis is set."""
        if self._config.redis is None:
            # One that a killed supervisor left behind still has the files open.
            with suppress(redis.RedisError), redis.Redis.from_url(self._config.redis_url, retry=None) as orphan:
                orphan.shutdown()
                _wait_until_gone(self._config)
            valkey.wait_until_up(self._config, self._start("valkey", _Child(valkey.command(self._config))))

    def start_services(self, workers: Mapping[str, int]) -> None:
        for service in PROCESSES:
            count = workers.get(service, 1)
            for number in range(1, count + 1):
                command = [sys.executable, "-m", "oblik_cli", "run", service, "--worker", f"{number}/{count}"]
                self._start(service if count == 1 else f"{service}-{number}", _Child([*command, "--supervised"]))

    def watch(self) -> None:
        """Restart what has stopped; what keeps stopping waits longer each time."""
        for name, child in self._children.items():
            if child.restart_at is None and child.process and (status := child.process.poll()) is not None:
                steady = time.monotonic() - child.started_at > _LONGEST_PAUSE_SECONDS
                child.pause = 0 if steady else min(_LONGEST_PAUSE_SECONDS, 2 * child.pause + 0.1)
                child.restart_at = time.monotonic() + child.pause
                log.warning("a process stopped, and will be restarted", process=name, status=status)
            if child.restart_at is not None and child.restart_at <= time.monotonic():
                self._start(name, child)

    def stop(self) -> None:
        store = [self._children.pop("valkey")] if "valkey" in self._children else []
        for children in (self._children.values(), store):
            processes = [child.process for child in children if child.process]
            for process in processes:
                process.terminate()
            for process in processes:
                try:
                    process.wait(_STOP_SECONDS)
                except subprocess.TimeoutExpired:
                    process.kill()
                    process.wait()

    def _start(self, name: str, child: _Child) -> "subprocess.Popen[bytes]":
        if child.process and child.process.stdin:
            child.process.stdin.close()
        # A service ends when this pipe closes, so none outlives a killed supervisor.
        child.process = subprocess.Popen(
            child.command, stdin=subprocess.PIPE, env=self._config.environment(), start_new_session=True
        )
        child.started_at, child.restart_at = time.monotonic(), None
        self._children[name] = child
        log.info("started", process=name, pid=child.process.pid)
        return child.process


@contextmanager
def supervising(config: Config) -> Iterator[Supervisor]:
    """Holds the data folder, and stops everything on the way out. SIGTERM is taken like Ctrl-C."""
    config.data.mkdir(parents=True, exist_ok=True, mode=0o700)
    with (config.data / "lock").open("w") as lock:
        try:
            fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            raise Refused(f"another stack is running on {config.data}") from None
        signal.signal(signal.SIGTERM, _interrupt)
        signal.signal(signal.SIGINT, _interrupt)
        supervisor = Supervisor(config)
        try:
            with suppress(KeyboardInterrupt):
                yield supervisor
        finally:
            supervisor.stop()


def check_port(config: Config) -> None:
    try:
        socket.create_server((config.host, config.port), family=_family(config.host)).close()
    except OSError as error:
        raise Refused(f"cannot listen on {config.host}:{config.port} ({error.strerror}); set --port") from None


def _family(host: str) -> socket.AddressFamily:
    return socket.AF_INET6 if ":" in host else socket.AF_INET


def _interrupt(*_: Any) -> None:
    for number in (signal.SIGTERM, signal.SIGINT):
        signal.signal(number, signal.SIG_IGN)
    raise KeyboardInterrupt


def _wait_until_gone(config: Config) -> None:
    """It removes its socket once its files are flushed."""
    deadline = time.monotonic() + _STOP_SECONDS
    while config.socket.exists() and time.monotonic() < deadline:
        time.sleep(0.02)
