"""Starting a whole installation."""

import os
import time
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

import httpx
import redis

from oblik.intake import access
from oblik.intake.desk import Desk
from oblik.runtime.background import set_up_logging
from oblik.runtime.config import Config
from oblik.runtime.files import replacing
from oblik.runtime.progress import position
from oblik.runtime.topology import LEDGER
from oblik_cli.supervisor import Supervisor, check_port, supervising
from oblik_cli.terminal import user
from oblik_cli.wiring import connected, create_topics
from oblik_schemas.settings import Settings


@dataclass(frozen=True)
class Stack:
    desk: Desk
    supervisor: Supervisor

    @property
    def address(self) -> str:
        config = self.desk.store.config
        host = {"0.0.0.0": "127.0.0.1", "::": "::1"}.get(config.host, config.host)
        return f"http://{f'[{host}]' if ':' in host else host}:{config.port}"

    @property
    def token_file(self) -> Path:
        return self.desk.store.config.data / "operator.token"

    def serve(self, chore: Callable[[], None] = lambda: None) -> None:
        """Until interrupted."""
        while True:
            self.supervisor.watch()
            chore()
            time.sleep(0.1)


@contextmanager
def started(
    config: Config, settings: Settings | None, workers: Mapping[str, int], quiet: bool = False
) -> Iterator[Stack]:
    """Yields once the API answers."""
    set_up_logging("supervisor", "warning" if quiet else "info")
    with supervising(config) as supervisor:
        check_port(config)
        supervisor.start_store()
        with connected(config) as desk:
            stack = Stack(desk, supervisor)
            create_topics(desk)
            if settings:
                desk.configure(settings, user())
            _make_first_token(stack)
            supervisor.start_services(workers)
            _wait_for_api(stack)
            yield stack


def _make_first_token(stack: Stack) -> None:
    """There is no default password: the first start makes a token that only this user can read."""
    desk = stack.desk
    if stack.token_file.exists() or desk.entries(access.BOOK, access.Grant):
        return
    token, _ = access.issue(desk, access.Principal(name="first operator", role="operator"), user())
    with (
        replacing(stack.token_file) as scratch,
        os.fdopen(os.open(scratch, os.O_WRONLY | os.O_CREAT, 0o600), "w") as file,
    ):
        file.write(f"{token}\n")


def _wait_for_api(stack: Stack) -> None:
    desk = stack.desk
    end = desk.bus.end(desk.store.topology.facts)
    with httpx.Client(trust_env=False) as client:
        while True:
            stack.supervisor.watch()
            try:
                client.get(f"{stack.address}/v1/status")
                if position(desk.store, LEDGER).offset >= end:
                    return
            except (httpx.TransportError, redis.RedisError):
                pass
            time.sleep(0.1)
