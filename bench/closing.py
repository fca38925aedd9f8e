"""The measured steps around a month's close: corrections during it, and a backup and a rebuild of what it leaves."""

import json
import statistics
import time
import zipfile
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from datetime import date
from itertools import cycle
from pathlib import Path
from typing import NamedTuple

import numpy as np

from bench.grid import json_readings
from bench.steps import Steps, check, peak_bytes
from oblik.runtime.store import STORE_ERRORS
from oblik.tables.balances import day_balance
from oblik.tables.graphs import GRAPHS
from oblik.tables.runs import month_run
from tests.harness.ports import eventually

# Between corrections, so that they leave the close most of the two cores.
_PAUSE_SECONDS = 0.25


class BusyClose(NamedTuple):
    seconds: float
    # The peak of the largest service, or process of the run.
    largest_bytes: int
    corrections: int
    median_seconds: float
    p99_seconds: float


def close_with_corrections(steps: Steps, month: str, day: date) -> BusyClose:
    """Time the close, and from its order to its end corrections of a later day, one by one."""
    grid = steps.grid
    sent = grid.day(day)[1]
    holders = grid.holders[: grid.hourly]
    # Sites of the supplier whose graph goes out last.
    places = cycle(np.flatnonzero(sent & (holders == holders[sent].max())).tolist())
    times = []
    settlement = steps.live.pids()["settlement"]
    of_run = 0
    with ThreadPoolExecutor(1) as pool:
        closing = pool.submit(steps.close, month)
        while not closing.done():
            times.append(_correct(steps, grid.sites[next(places)], day))
            time.sleep(_PAUSE_SECONDS)
            of_run = max(of_run, _largest_child_bytes(settlement))
        seconds, most = closing.result()
    return BusyClose(seconds, max(most, of_run), len(times), statistics.median(times), float(np.percentile(times, 99)))


def _largest_child_bytes(pid: int) -> int:
    peaks = [0]
    # A process may end while it is looked at.
    with suppress(OSError, IndexError):
        for children in Path(f"/proc/{pid}/task").glob("*/children"):
            peaks += (peak_bytes(int(child)) for child in children.read_text().split())
    return max(peaks)


def _correct(steps: Steps, site: str, day: date) -> float:
    """The seconds from the POST until the supplier's topic has the graph with 10 kWh more in its first hour."""
    installation = steps.installation
    graph = installation.view.get(GRAPHS, site, day)
    balance = day_balance(installation.view, day)
    assert graph
    assert balance
    expected = balance.suppliers[graph.supplier].metered.a[0] + 10_000
    body = json_readings(day, [site], np.array([[graph.wh[0] + 10_000, *graph.wh[1:]]]))
    topic = (installation.store.topology.supplier_topic(graph.supplier, "graphs"), 0)
    offset = installation.bus.end(*topic)
    started = time.monotonic()
    steps.live.http.post("/v1/readings", content=body).raise_for_status()
    while True:
        check(time.monotonic() - started < 300, "a correction never arrived")
        # The run's own events come on the same topic.
        for record in installation.bus.read({topic: offset}, wait=1).get(topic, ()):
            offset = record.offset + 1
            if record.key == str(day):
                seconds = time.monotonic() - started
                check(json.loads(record.value)["hours"][0]["a_wh"] == expected, "a corrected graph")
                return seconds


def back_up(steps: Steps, month: str) -> tuple[float, int]:
    """Time `oblik backup` of the running stack; and the file's bytes."""
    path = steps.folder / "backup.zip"
    seconds = _command(steps, "backup", path)
    with zipfile.ZipFile(path) as backup:
        check(backup.testzip() is None, "the backup can be read")
        check({"valkey/dump.rdb", f"runs/{month}/run-1-sites.parquet"} <= set(backup.namelist()), "the backup is whole")
    size = path.stat().st_size
    path.unlink()
    return seconds, size


def rebuild(steps: Steps, month: str, day: date) -> float:
    """Time `oblik rebuild`. The closed month's run and an open day's graphs must come out as they were."""

    def figures() -> object:
        try:
            balance = day_balance(steps.installation.view, day)
            run = month_run(steps.installation.view, month)
        except STORE_ERRORS:
            return None
        return run and balance and (run, {name: graph.total for name, graph in balance.suppliers.items()})

    before = figures()
    seconds = _command(steps, "rebuild")
    eventually(figures, "the stack to resume", 300)
    check(figures() == before, "the rebuilt figures")
    check(not list(steps.live.config.data.glob("runs/*/*-recalculation.json")), "the month is computed the same")
    return seconds


def _command(steps: Steps, *arguments: object) -> float:
    started = time.monotonic()
    result = steps.live.oblik(*arguments)
    check(result.returncode == 0, result.stderr[-1000:])
    return time.monotonic() - started
