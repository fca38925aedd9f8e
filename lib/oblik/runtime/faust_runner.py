"""Keeping a worker fed from Kafka, as a Faust agent.

Faust brings the consumer group and its rebalancing. Its offsets are only a hint: the true ones are in Redis, with the
state. Its acknowledgements are by hand, because it would also acknowledge a record whose handler had failed.
"""

import asyncio
import os
import queue
import threading
import time
from collections import defaultdict
from typing import Any

import faust
import structlog

from oblik.runtime.buses.bus import MAX_RECORD_BYTES, Record
from oblik.runtime.buses.security import faust_credentials
from oblik.runtime.progress import LostState
from oblik.runtime.runner import Runner
from oblik.runtime.worker import Worker

log = structlog.get_logger()

_MOST_WAITING = 256
# Among the arrivals: a rebalance has begun.
_REVOKED = object()
_LONGEST_REBALANCE_SECONDS = 90


class _FaustProcess(faust.Worker):
    def _setproctitle(self, *_: Any, **__: Any) -> None:
        """Keep the process's name, so that `ps` shows `oblik run` on either bus."""


def run_on_kafka(worker: Worker) -> None:
    loop = asyncio.new_event_loop()
    asyncio.set_event_loop(loop)
    app = _app(worker, loop)
    # Events, and the sets of partitions that this worker is given, in the order in which they came.
    arrivals: queue.Queue[Any] = queue.Queue()

    async def consume(stream: Any) -> None:
        async for event in stream.noack().events():
            while arrivals.qsize() > _MOST_WAITING:
                await asyncio.sleep(0.01)
            arrivals.put(event)

    async def assigned(_app: Any, places: Any, **_: Any) -> None:
        arrivals.put({place.partition for place in places if place.topic == worker.topic})

    async def revoked(*_: Any, **__: Any) -> None:
        arrivals.put(_REVOKED)

    app.agent(app.topic(worker.topic, key_serializer="raw", value_serializer="raw"), name="consume")(consume)
    app.on_partitions_assigned.connect(assigned)
    app.on_partitions_revoked.connect(revoked)
    # Handlers get their own thread, so that a long one does not stop Faust's heartbeats.
    threading.Thread(target=_work_or_exit, args=(worker, arrivals, loop), daemon=True).start()
    process = _FaustProcess(app, loop=loop, quiet=True, redirect_stdouts=False, override_logging=False)
    process.spinner = None
    process.execute_from_commandline()


def _app(worker: Worker, loop: asyncio.AbstractEventLoop) -> Any:
    config = worker.store.config
    return faust.App(
        f"{worker.store.topology.prefix}{worker.service.name}",
        broker=[f"kafka://{server}" for server in config.brokers],
        broker_credentials=faust_credentials(),
        loop=loop,
        datadir=config.data / "faust",
        store="memory://",
        web_enabled=False,
        topic_disable_leader=True,
        topic_allow_declare=False,
        consumer_auto_offset_reset="earliest",
        consumer_max_fetch_size=MAX_RECORD_BYTES // 8,
        stream_buffer_maxsize=_MOST_WAITING,
        stream_recovery_delay=0,
        stream_wait_empty=False,
        broker_session_timeout=6,
        broker_heartbeat_interval=1,
        broker_rebalance_timeout=20,
        broker_check_crcs=True,
    )


def _work_or_exit(worker: Worker, arrivals: "queue.Queue[Any]", loop: asyncio.AbstractEventLoop) -> None:
    try:
        _work(Runner(worker), arrivals, loop)
    except LostState as loss:
        log.error("the state is lost, and will be rebuilt", cause=loss.cause)
        os._exit(1)
    except BaseException:
        log.exception("the worker cannot go on, and exits to be restarted")
        os._exit(1)


def _work(runner: Runner, arrivals: "queue.Queue[Any]", loop: asyncio.AbstractEventLoop) -> None:
    wait = 0.0
    assigned_by = time.monotonic() + _LONGEST_REBALANCE_SECONDS
    while time.monotonic() < assigned_by or not arrivals.empty():
        events: dict[int, list[Any]] = defaultdict(list)
        for arrival in _take(arrivals, wait):
            if arrival is _REVOKED:
                # It works on meanwhile: of two workers on one partition, only one can commit.
                assigned_by = min(assigned_by, time.monotonic() + _LONGEST_REBALANCE_SECONDS)
            elif isinstance(arrival, set):
                runner.assign(arrival)
                assigned_by = float("inf")
            else:
                events[arrival.message.partition].append(arrival)
        wait = 0.0
        with runner.surviving_outages():
            wait = _take_turn(runner, events)
        # Even after an outage: what was not applied is fetched by the next look.
        loop.call_soon_threadsafe(_acknowledge, [event for batch in events.values() for event in batch])
    raise TimeoutError(f"Kafka has not finished a rebalance in {_LONGEST_REBALANCE_SECONDS} s")


def _take_turn(runner: Runner, events: dict[int, list[Any]]) -> float:
    """Apply and flush what is due, and return the seconds for which there is nothing to do."""
    looked = runner.look_again()
    for partition in events.keys() & runner.offsets.keys():
        _apply(runner, partition, events[partition])
    # Faust may have dropped the last records of a partition, with none following to show it.
    if looked and _fetch(runner, [partition for partition in runner.offsets if partition not in events]):
        runner.look_soon()
        runner.flush_due()
        return 0
    return runner.flush_due()


def _take(arrivals: "queue.Queue[Any]", wait: float) -> list[Any]:
    try:
        taken = [arrivals.get(timeout=wait)]
    except queue.Empty:
        return []
    return taken + [arrivals.get() for _ in range(arrivals.qsize())]


def _apply(runner: Runner, partition: int, events: list[Any]) -> None:
    records = {e.message.offset: Record(e.message.offset, "", e.message.value or b"", 0) for e in events}
    while (offset := runner.offsets[partition]) <= max(records):
        unbroken: list[Record] = []
        while offset + len(unbroken) in records:
            unbroken.append(records[offset + len(unbroken)])
        if unbroken:
            runner.feed(partition, unbroken)
        # Faust drops what it had fetched when a rebalance begins.
        elif not _fetch(runner, [partition]):
            return


def _fetch(runner: Runner, partitions: list[int]) -> bool:
    """Apply a batch for each partition, read from the bus and not through Faust. Say whether there was any."""
    worker = runner.worker
    found = worker.bus.read({(worker.topic, p): runner.offsets[p] for p in partitions}) if partitions else {}
    for (_, partition), records in found.items():
        while runner.offsets[partition] <= records[-1].offset:
            runner.feed(partition, records)
    return bool(found)


def _acknowledge(events: list[Any]) -> None:
    for event in events:
        event.ack()
