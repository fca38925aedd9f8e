"""What the smallest uses cost: a stack with nothing to do, and `oblik settle` of a small folder. Needs Linux."""

import csv
import statistics
import subprocess
import time
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from pathlib import Path

from bench.grid import Grid
from bench.steps import check
from oblik.monitoring.health import SERVICES, running
from oblik.rules.arithmetic import to_kwh
from oblik.rules.time.days import days_of, hours_in
from tests.harness.live import OBLIK, Live, cpu_seconds
from tests.harness.ports import eventually

_MONTHS = ("2026-02", "2026-03")
_HOURS = [f"h{number}" for number in range(1, 26)]
_AS_OF = "2026-04-09T12:00"


@dataclass(frozen=True)
class Idle:
    processes: int
    # Each shared page is divided among the processes that have it, so this is the memory that the stack takes.
    pss_bytes: int
    # Each shared page is counted in every process that has it.
    rss_bytes: int
    disk_bytes_an_hour: float
    cores: float


def idle(live: Live, seconds: float) -> Idle:
    """Watch a stack that has been given its work and has done it."""

    def ready() -> bool:
        return {process.service for process in running(live.installation.store) if not process.unready} == set(SERVICES)

    def used() -> tuple[int, float]:
        files = (path for path in live.config.data.rglob("*") if path.is_file())
        return sum(path.stat().st_size for path in (*files, live.log)), sum(map(cpu_seconds, pids))

    eventually(ready, "every service")
    # The log's files are written up to half a minute after their records.
    time.sleep(35)
    pids = list(_tree(live.process.pid))
    disk_before, cpu_before = used()
    time.sleep(seconds)
    disk_after, cpu_after = used()
    check(ready() and set(live.pids().values()) <= set(pids), "every service has run all the while")
    memory = sum(map(_memory, pids), Counter[str]())
    growth = (disk_after - disk_before) * 3600 / seconds
    return Idle(len(pids), memory["Pss"], memory["Rss"], growth, (cpu_after - cpu_before) / seconds)


def settle_seconds(grid: Grid, folder: Path, runs: int = 3) -> float:
    """The median time of the whole command, on two months that it settles and closes."""
    _write_months(grid, folder / "in")
    command = [*OBLIK, "settle", str(folder / "in"), "--out", str(folder / "out"), "--as-of", _AS_OF]
    times = []
    for _ in range(runs):
        started = time.monotonic()
        result = subprocess.run(command, capture_output=True, text=True)
        times.append(time.monotonic() - started)
        check(result.returncode == 0, result.stderr[-1000:])
    _check_results(grid, folder / "out")
    return statistics.median(times)


def _write_months(grid: Grid, folder: Path) -> None:
    grid.write_register(folder)
    settings = folder / "settings.toml"
    settings.write_text(settings.read_text().replace('close = "manual"\n', ""))
    for month in ("2025-12", "2026-01", *_MONTHS):
        grid.write_volumes(folder / f"volumes_{month}.csv", month, _hours_of(month))
    with (folder / "readings.csv").open("w", newline="") as file:
        writer = csv.writer(file)
        writer.writerow(["point", "day", *_HOURS])
        for day in (day for month in _MONTHS for day in days_of(month)):
            for reading in grid.readings(day, 0):
                kwh = [to_kwh(wh or 0) for wh in reading.wh]
                writer.writerow([reading.point, day, *kwh, *[""] * (len(_HOURS) - len(kwh))])


def _check_results(grid: Grid, folder: Path) -> None:
    for name in ("daily.csv", "final.csv"):
        with (folder / name).open(encoding="utf-8-sig") as file:
            rows = list(csv.DictReader(file))
        totals: Counter[tuple[date, str]] = Counter()
        for row in rows:
            totals[date.fromisoformat(row["day"]), row["series"]] += int(Decimal(row["kwh"]) * 1000)
        for day in (day for month in _MONTHS for day in days_of(month)):
            inflow = sum(grid.inflow(grid.day(day)[0]))
            parts = sum(totals[day, series] for series in ("losses", "a", "a1", "b"))
            check(totals[day, "inflow"] == parts == inflow, f"{day} closes in {name}")


def _hours_of(month: str) -> int:
    return sum(map(hours_in, days_of(month)))


def _tree(pid: int) -> Iterator[int]:
    yield pid
    for children in Path(f"/proc/{pid}/task").glob("*/children"):
        for child in children.read_text().split():
            yield from _tree(int(child))


def _memory(pid: int) -> Counter[str]:
    lines = Path(f"/proc/{pid}/smaps_rollup").read_text().splitlines()[1:]
    return Counter({name.rstrip(":"): int(size) * 1024 for name, size, _ in map(str.split, lines)})
