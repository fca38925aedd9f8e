"""What each process of the stack does."""

import os
import sys
import threading
import time

import redis
import structlog

from oblik.intake.desk import Desk, Refused
from oblik.monitoring.process import start_monitoring
from oblik.runtime.background import keep_doing, set_up_logging
from oblik.runtime.bus import BusError
from oblik.runtime.config import Config
from oblik.runtime.runner import run_embedded
from oblik.runtime.stream_bus import StreamBus
from oblik.runtime.topology import LEDGER
from oblik.runtime.worker import Worker
from oblik_cli.wiring import connected, create_topics, service

log = structlog.get_logger()

_SPILL_SECONDS = 5
_FACTS_IN_MEMORY_BYTES = 4 << 20
_EVENTS_IN_MEMORY_BYTES = 64 << 10


def run_process(name: str, config: Config, number: int, count: int) -> None:
    """Never returns. On an outage it exits, and whoever supervises it starts it again."""
    set_up_logging(name)
    try:
        with connected(config) as desk:
            create_topics(desk)
            start_monitoring(name, number, desk)
            if name == "gateway":
                from oblik_gateway.serve import serve

                serve(desk)
            elif name == "intake":
                from oblik_gateway.file_intake import start_file_intake
                from oblik_gateway.topic_intake import TopicIntake

                start_file_intake(desk)
                keep_doing("topics", TopicIntake(desk).step, pause=0).join()
            elif name == "courier":
                from oblik_notifier.courier import deliver

                deliver(desk)
            else:
                _work(name, desk, number, count)
    except (redis.RedisError, BusError, Refused) as error:
        log.error("cannot go on", cause=str(error))
        sys.exit(1)


def end_with_supervisor() -> None:
    def wait() -> None:
        while os.read(sys.stdin.fileno(), 1):
            pass
        os._exit(0)

    threading.Thread(target=wait, daemon=True).start()


def _work(name: str, desk: Desk, number: int, count: int) -> None:
    worker = Worker(service(name), desk.store, desk.bus)
    if not isinstance(bus := desk.bus, StreamBus):
        from oblik.runtime.faust_runner import run_on_kafka

        return run_on_kafka(worker)
    if name == LEDGER:
        keep_doing("spill", lambda: _spill(bus, desk), pause=_SPILL_SECONDS)
    if partitions := desk.store.topology.partitions_of(name)[number - 1 :: count]:
        run_embedded(worker, partitions)
    raise Refused(f"the {name} has fewer partitions than its {count} workers")


def _spill(bus: StreamBus, desk: Desk) -> None:
    topology = desk.store.topology
    for topic in bus.topics(topology.prefix):
        if not topic.startswith(f"{topology.prefix}internal."):
            bus.spill(topic, _FACTS_IN_MEMORY_BYTES if topic == topology.facts else _EVENTS_IN_MEMORY_BYTES)
            # Files can wait; the ledger, in this same process, should not.
            time.sleep(0.005)
