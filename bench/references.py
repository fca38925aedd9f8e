"""The two things that the pipeline is measured against."""

import asyncio
import multiprocessing
import time
import uuid
from collections.abc import Sequence
from datetime import date
from itertools import chain
from pathlib import Path
from typing import Any

import msgspec
import numpy as np
import polars
import uvicorn

from bench.clients import post_all
from bench.grid import BOUNDARY, Grid
from oblik.runtime.buses.bus import Outgoing
from oblik.runtime.buses.connect import open_bus
from oblik.runtime.config import Config
from oblik.runtime.store import Store
from tests.harness.ports import eventually, free_port, listening

_HOURS = [f"h{number}" for number in range(1, 25)]


class _Stored(msgspec.Struct):
    point: str
    kwh: msgspec.Raw


def floor_seconds(config: Config, bodies: Sequence[bytes], site_days: int, clients: int) -> float:
    """The same batches, posted to a server that puts each on the bus, whence a worker stores each site-day once."""
    port = free_port()
    topic = f"floor-{uuid.uuid4().hex}"
    spawn = multiprocessing.get_context("spawn")
    client = Store(config).client
    processes = [spawn.Process(target=job, args=(config, topic, port)) for job in (_take, _store)]
    try:
        processes[0].start()
        eventually(lambda: listening(port), "the floor's server")
        processes[1].start()
        post_all(port, "", [b'[{"point": "warm-up", "kwh": []}]'], 1)
        eventually(lambda: client.hlen(topic), "the floor's worker")
        started = time.monotonic()
        post_all(port, "", bodies, clients)
        while client.hlen(topic) <= site_days:
            time.sleep(0.005)
        return time.monotonic() - started
    finally:
        for process in processes:
            process.kill()
        client.delete(topic, f"{topic}:0")


def _take(config: Config, topic: str, port: int) -> None:
    bus = open_bus(Store(config))
    bus.create({topic: 1})

    async def app(_: Any, receive: Any, send: Any) -> None:
        parts = [await receive()]
        while parts[-1].get("more_body"):
            parts.append(await receive())
        await asyncio.to_thread(bus.append, [Outgoing(topic, 0, "", b"".join(part["body"] for part in parts))])
        await send({"type": "http.response.start", "status": 200, "headers": [(b"content-length", b"15")]})
        await send({"type": "http.response.body", "body": b'{"rejected":[]}'})

    uvicorn.run(app, host="127.0.0.1", port=port, log_level="error", lifespan="off")


def _store(config: Config, topic: str, _port: int) -> None:
    store = Store(config)
    bus = open_bus(store)
    offset = 0
    decode = msgspec.json.Decoder(list[_Stored]).decode
    while True:
        for record in bus.read({(topic, 0): offset}, wait=1, limit=8).get((topic, 0), ()):
            fields = chain.from_iterable((row.point, bytes(row.kwh)) for row in decode(record.value))
            store.client.execute_command("HSET", topic, *fields)
            offset = record.offset + 1


def script_seconds(grid: Grid, day: date, folder: Path) -> float:
    """What an analyst would run: read the day's files, and compute each supplier's a and b. It substitutes nothing."""
    wh, sent = grid.day(day)
    points = [BOUNDARY, *(site for site, came in zip(grid.sites, sent, strict=False) if came)]
    readings = polars.DataFrame(np.vstack([grid.inflow(wh), wh[sent]]) / 1000, schema=_HOURS, orient="row")
    readings.with_columns(point=polars.Series(points)).write_csv(folder / "day.csv")
    times = []
    for _ in range(3):
        started = time.monotonic()
        graphs = _script(folder)
        times.append(time.monotonic() - started)
    if abs(graphs.select(_HOURS).to_numpy().sum() / (0.9 * sum(grid.inflow(wh)) / 1000) - 1) > 1e-4:
        raise RuntimeError("the script's graphs do not add up to the inflow less losses")
    return min(times)


def _script(folder: Path) -> polars.DataFrame:
    sites = polars.read_csv(folder / "sites.csv", columns=["site", "supplier", "group"])
    readings = polars.read_csv(folder / "day.csv")
    volumes = polars.read_csv(folder / "volumes-shares.csv")
    a = readings.join(sites, left_on="point", right_on="site").group_by("supplier").agg(polars.col(_HOURS).sum())
    b = volumes.join(sites.filter(group="b"), on="site").group_by("supplier").agg(polars.col("kwh").sum())
    inflow = readings.filter(point=BOUNDARY)
    both = a.join(b, on="supplier", how="full", coalesce=True).fill_null(0)
    share = polars.col("kwh") / polars.col("kwh").sum()
    return both.with_columns(polars.col(h) + (share * (0.9 * inflow[h][0] - a[h].sum())).round() for h in _HOURS)
