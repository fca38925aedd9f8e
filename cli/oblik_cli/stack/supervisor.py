"""Running the whole stack as child processes, and restarting those that stop."""

import signal
import socket
import subprocess
import sys
import time
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from functools import partial
from typing import IO, Any

import structlog

from oblik.installation.errors import Refused
from oblik.operations import locks
from oblik.runtime import valkey
from oblik.runtime.config import Config
from oblik_cli.stack.forking import Fork, can_fork
from oblik_cli.stack.processes import import_shared, run_supervised
from oblik_cli.stack.wiring import PROCESSES

log = structlog.get_logger()

_LONGEST_PAUSE_SECONDS = 5.0
_STOP_SECONDS = 10
_MOST_STOPS_AT_THE_START = 5


@dataclass
class _Child:
    command: list[str]
    # Does what the command does, in a fork.
    work: Callable[[], object] | None = None
    process: "subprocess.Popen[bytes] | Fork | None" = None
    started_at: float = 0
    pause: float = 0
    stops: int = 0
    restart_at: float | None = None


class Supervisor:
    def __init__(self, config: Config, lock: IO[str]) -> None:
        self._config = config
        self._lock = lock
        self._children: dict[str, _Child] = {}

    def start_store(self) -> None:
        """Start the embedded Valkey, unless a Redis is set."""
        if self._config.redis is None:
            valkey.stop_orphan(self._config)
            server = self._start("valkey", _Child(valkey.command(self._config)))
            valkey.wait_until_up(self._config, server.poll)

    def start_services(self, workers: Mapping[str, int]) -> None:
        # A thread that has been joined may take a moment more to end.
        if can_fork(wait=1):
            import_shared(self._config)
        for service in PROCESSES:
            count = workers.get(service, 1)
            for number in range(1, count + 1):
                command = [sys.executable, "-m", "oblik_cli", "run", service, "--worker", f"{number}/{count}"]
                child = _Child([*command, "--supervised"], partial(run_supervised, service, number, count))
                self._start(service if count == 1 else f"{service}-{number}", child)

    def watch(self) -> None:
        """Restart what has stopped; what keeps stopping waits longer each time."""
        if locks.pause_is_asked(self._config):
            self._stand_aside()
        for name, child in self._children.items():
            if child.restart_at is None and child.process and (status := child.process.poll()) is not None:
                steady = time.monotonic() - child.started_at > _LONGEST_PAUSE_SECONDS
                child.pause = 0 if steady else min(_LONGEST_PAUSE_SECONDS, 2 * child.pause + 0.1)
                child.stops += 1
                child.restart_at = time.monotonic() + child.pause
                log.warning("a process stopped, and will be restarted", process=name, status=status)
            if child.restart_at is not None and child.restart_at <= time.monotonic():
                self._start(name, child)

    def failing(self) -> list[str]:
        return [name for name, child in self._children.items() if child.stops >= _MOST_STOPS_AT_THE_START]

    def stop(self) -> None:
        self.stop_services()
        _end([self._children["valkey"]] if "valkey" in self._children else [])

    def stop_services(self) -> None:
        _end([child for name, child in self._children.items() if name != "valkey"])

    def _stand_aside(self) -> None:
        log.warning("everything stops while a command repairs the data")
        self.stop()
        locks.lend(self._config, self._lock)
        self.start_store()
        for name, child in list(self._children.items()):
            if name != "valkey":
                self._start(name, child)

    def _start(self, name: str, child: _Child) -> "subprocess.Popen[bytes] | Fork":
        if child.process and child.process.stdin:
            child.process.stdin.close()
        environment = self._config.environment()
        # A service ends when the pipe to its input closes, so none outlives a killed supervisor.
        if child.work and can_fork():
            child.process = Fork(child.work, " ".join(["oblik", *child.command[3:]]), environment)
        else:
            child.process = subprocess.Popen(
                child.command, stdin=subprocess.PIPE, env=environment, start_new_session=True
            )
        child.started_at = time.monotonic()
        child.restart_at = None
        self._children[name] = child
        log.info("started", process=name, pid=child.process.pid)
        return child.process


@contextmanager
def supervising(config: Config) -> Iterator[Supervisor]:
    """Holds the data folder, and stops everything on the way out. SIGTERM is taken like Ctrl-C."""
    with locks.owning(config) as lock:
        signal.signal(signal.SIGTERM, _interrupt)
        signal.signal(signal.SIGINT, _interrupt)
        supervisor = Supervisor(config, lock)
        try:
            with suppress(KeyboardInterrupt):
                yield supervisor
        finally:
            supervisor.stop()


def _end(children: list[_Child]) -> None:
    processes = [child.process for child in children if child.process]
    for process in processes:
        process.terminate()
    for process in processes:
        try:
            process.wait(_STOP_SECONDS)
        except subprocess.TimeoutExpired:
            process.kill()
            process.wait()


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
