"""Starting a whole installation."""

import os
import time
from collections.abc import Callable, Iterator, Mapping
from contextlib import closing, contextmanager, suppress
from dataclasses import dataclass
from http.client import HTTPConnection, HTTPException
from pathlib import Path

import redis
import structlog
from pydantic import Field

from oblik.installation import tokens
from oblik.installation.connection import connected
from oblik.installation.errors import Refused
from oblik.installation.handle import Installation
from oblik.operations.failover import recover_alone
from oblik.operations.start_checks import check_folder, prepare, record_losses
from oblik.operations.upgrade import upgrade_alone
from oblik.runtime.background import set_up_logging
from oblik.runtime.buses.bus import BusError, SignInRefused
from oblik.runtime.buses.connect import open_bus
from oblik.runtime.buses.stream_bus import StreamBus
from oblik.runtime.config import Config, Variables
from oblik.runtime.files import replacing
from oblik.runtime.progress import position
from oblik.runtime.store import STORE_ERRORS, Store
from oblik.runtime.topology import LEDGER
from oblik_cli.stack import wiring
from oblik_cli.stack.given_settings import store_settings
from oblik_cli.stack.supervisor import Supervisor, check_port, supervising
from oblik_cli.terminal import user
from oblik_schemas.settings import Settings

log = structlog.get_logger()


class StartSettings(Variables):
    """How `oblik up` starts."""

    start_wait_seconds: float = Field(300, ge=0, description="How long it waits for Redis and Kafka to answer.")


@dataclass(frozen=True)
class Stack:
    installation: Installation
    supervisor: Supervisor

    @property
    def host_and_port(self) -> str:
        config = self.installation.store.config
        host = {"0.0.0.0": "127.0.0.1", "::": "::1"}.get(config.host, config.host)
        return f"{f'[{host}]' if ':' in host else host}:{config.port}"

    @property
    def address(self) -> str:
        return f"http://{self.host_and_port}"

    @property
    def token_file(self) -> Path:
        return self.installation.store.config.data / "operator.token"

    def serve(self, job: Callable[[], None] = lambda: None) -> None:
        """Watch the processes, and call `job` each time, until interrupted."""
        while True:
            self.supervisor.watch()
            job()
            time.sleep(0.1)


@contextmanager
def started(
    config: Config, settings: Settings | None, workers: Mapping[str, int], quiet: bool = False
) -> Iterator[Stack]:
    """Start the stack, and yield it once the API answers."""
    set_up_logging("supervisor", "warning" if quiet else "info")
    serving = False
    with supervising(config) as supervisor:
        check_port(config)
        check_folder(config)
        supervisor.start_store()
        _wait_for_servers(config)
        with connected(config, older=True) as installation:
            stack = Stack(installation, supervisor)
            upgrade_alone(installation, wiring.workers)
            record_losses(installation)
            recover_alone(installation, wiring.workers)
            prepare(installation)
            if settings:
                store_settings(installation, settings)
            _make_first_token(stack)
            stored_facts = installation.bus.end(installation.store.topology.facts)
            # Kafka's clients have threads, which would keep the services from being forked. They open again if used.
            installation.bus.close()
            supervisor.start_services(workers)
            _wait_for_api(stack, stored_facts)
            serving = True
            try:
                yield stack
            finally:
                supervisor.stop_services()
                if isinstance(installation.bus, StreamBus):
                    with suppress(redis.RedisError, OSError):
                        installation.bus.spill_all()
    if not serving:
        raise Refused("it was stopped before it had started")


def _wait_for_servers(config: Config) -> None:
    """They may have been started at the same moment, and may be loading their data."""
    deadline = time.monotonic() + StartSettings().start_wait_seconds
    while cause := _silent_server(config):
        if time.monotonic() >= deadline:
            raise Refused(cause)
        log.warning("waiting for a server", cause=cause)
        time.sleep(1)


def _silent_server(config: Config) -> str | None:
    try:
        with closing(Store(config)) as store, closing(open_bus(store)) as bus:
            store.client.exists(store.key(LEDGER, 0, "position"))
            bus.end(store.topology.facts)
    except (redis.AuthenticationError, redis.ResponseError) as error:
        if not isinstance(error, redis.exceptions.ClusterDownError):
            raise Refused(f"Redis refuses: {error}; check its password, and OBLIK_REDIS_CLUSTER") from None
        return f"cannot reach Redis: {error}"
    except STORE_ERRORS as error:
        return f"cannot reach Redis: {error}"
    except SignInRefused:
        raise
    except BusError as error:
        return str(error)
    return None


def _make_first_token(stack: Stack) -> None:
    """On the first start, write an operator's token that only this user can read. There is no default password."""
    installation = stack.installation
    if stack.token_file.exists() or installation.entries(tokens.BOOK, tokens.Grant):
        return
    token, _ = tokens.issue(installation, tokens.Principal(name="first operator", role="operator"), user())
    with (
        replacing(stack.token_file) as scratch,
        os.fdopen(os.open(scratch, os.O_WRONLY | os.O_CREAT, 0o600), "w") as file,
    ):
        file.write(f"{token}\n")


def _wait_for_api(stack: Stack, stored_facts: int) -> None:
    while True:
        stack.supervisor.watch()
        if failing := stack.supervisor.failing():
            raise Refused(f"the {failing[0]} cannot start; its cause is in the log above")
        with suppress(OSError, HTTPException, *STORE_ERRORS):
            with closing(HTTPConnection(stack.host_and_port, timeout=5)) as connection:
                connection.request("GET", "/v1/status")
                connection.getresponse().read()
            if position(stack.installation.store, LEDGER).offset >= stored_facts:
                return
        time.sleep(0.05)
