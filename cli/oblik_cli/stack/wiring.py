"""Joining the services to a store and a bus."""

import tempfile
from collections.abc import Iterator
from contextlib import closing, contextmanager
from importlib import import_module
from pathlib import Path

from oblik.installation.handle import Installation
from oblik.runtime import valkey
from oblik.runtime.buses.stream_bus import StreamBus
from oblik.runtime.config import Config
from oblik.runtime.inline import Inline, MirroredStore
from oblik.runtime.topology import WORKERS
from oblik.runtime.worker import Service

PROCESSES = ("gateway", "intake", *WORKERS, "courier")


def service(name: str) -> Service:
    found: Service = import_module(f"oblik_{name}.service").SERVICE
    return found


def workers() -> dict[str, Service]:
    return {name: service(name) for name in WORKERS}


@contextmanager
def throwaway(partitions: int = 1) -> Iterator[tuple[Installation, Inline]]:
    """An embedded stack in this process, which leaves nothing behind. It ignores the `OBLIK_*` variables."""
    with tempfile.TemporaryDirectory(prefix="oblik-") as folder:
        config = Config.model_construct(data=Path(folder), partitions=partitions)
        with valkey.running(config, durable=False), closing(MirroredStore(config)) as store:
            bus = StreamBus(store)
            yield Installation(store, bus), Inline(workers().values(), store, bus)
