"""The pipeline's benchmark. It prints one line for each figure, and stops at a wrong sum."""

import argparse
import os
import platform
import statistics
import tempfile
import time
import uuid
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from bench.closing import back_up, close_with_corrections, rebuild
from bench.grid import THE_DAY, Grid
from bench.references import floor_seconds, script_seconds
from bench.reports import TENTH_DAY, day_reports, skip_history, ten_day_reports
from bench.small import idle, settle_seconds
from bench.steps import CLIENTS, Steps, check, peak_bytes
from oblik.rules.time.days import DAY, days_of, months_between
from tests.harness.broker import KafkaCluster
from tests.harness.live import Live
from tests.harness.redis_servers import redis_cluster

STARTED = time.monotonic()


def say(run: str, name: str, figure: str) -> None:
    print(f"{time.monotonic() - STARTED:5.0f} s  {run:9} {name:34} {figure}", flush=True)


@contextmanager
def stack(grid: Grid, *arguments: str, **options: Any) -> Iterator[Steps]:
    """Start a stack. A month passes in minutes here, so provisional results are paced by the second."""
    options |= {"coalesce_seconds": 1, "area": uuid.uuid4().hex[:8], "rehearse_from": f"{grid.first_month}-01T00:10"}
    with tempfile.TemporaryDirectory(prefix="oblik-bench-") as folder:
        live = Live(Path(folder, "data"), *arguments, **options)
        # The nightly audit would replay the whole history in the middle of whichever step crosses 01:00.
        live.variables["OBLIK_AUDIT_DAILY"] = "false"
        try:
            with live:
                yield Steps(live, grid, Path(folder, "files"))
        except Exception:
            print(live.log.read_text()[-4000:])
            raise


def morning(run: str, scale: float, with_recovery: bool = False, **options: Any) -> None:
    grid = Grid(round(100_000 * scale), round(1_000_000 * scale), duties_from=TENTH_DAY + DAY)
    with stack(grid, **options) as steps:
        say(run, f"import of {len(grid.sites):,} sites", f"{steps.import_sites():.1f} s")
        steps.load_shares()
        skip_history(steps)
        history = days_of(grid.first_month)
        steps.load_history(history[: TENTH_DAY.day])
        say(run, "a ten-day report", str(ten_day_reports(steps)))
        steps.load_history(history[TENTH_DAY.day :])
        the_day(run, steps, floor=True)
        say(run, "a day's reports", str(day_reports(steps)))
        say(run, "single readings, 200 clients", f"{steps.single_readings(THE_DAY + DAY, 20_000):,.0f} requests/s")
        say(run, "import of a month's volumes", f"{steps.import_volumes(grid.first_month):.1f} s")
        say(run, "Redis, per open site-day", f"{steps.redis_bytes() / (29 * grid.hourly):.0f} B")
        close = close_with_corrections(steps, grid.first_month, THE_DAY)
        store = peak_bytes(steps.live.pids()["valkey"])
        memory = f"largest process {close.largest_bytes / 1e9:.2f} GB, Valkey {store / 1e9:.2f} GB"
        say(run, "month close", f"{close.seconds:.1f} s; {memory}")
        times = f"median {1000 * close.median_seconds:.0f} ms, p99 {1000 * close.p99_seconds:.0f} ms"
        say(run, f"  {close.corrections} corrections meanwhile", times)
        if with_recovery:
            recovery(steps)


def recovery(steps: Steps) -> None:
    month = steps.grid.first_month
    seconds, size = back_up(steps, month)
    say("recovery", "backup", f"{seconds:.1f} s, {size / 1e6:,.0f} MB")
    say("recovery", "rebuild", f"{rebuild(steps, month, THE_DAY):.1f} s")


def the_day(run: str, steps: Steps, floor: bool) -> None:
    grid = steps.grid
    bodies = grid.bodies(THE_DAY)
    site_days = int(grid.day(THE_DAY)[1].sum())
    before = steps.cpu()
    seconds = steps.post_day(THE_DAY, bodies)
    say(run, f"a day of {site_days:,} site-days", f"{seconds:.2f} s, {site_days / seconds:,.0f} site-days/s")
    say(run, "  CPU seconds", ", ".join(f"{name} {cpu - before[name]:.1f}" for name, cpu in steps.cpu().items()))
    if floor:
        least = statistics.median(floor_seconds(steps.live.config, bodies, site_days + 1, CLIENTS) for _ in range(3))
        say(run, "  the floor", f"{least:.2f} s, {site_days / least:,.0f} site-days/s; we reach {least / seconds:.0%}")
    say(run, "  the script", f"{script_seconds(grid, THE_DAY, steps.folder):.2f} s")
    say(run, "cutoff to graphs and notices", f"{steps.time_cutoff(THE_DAY):.2f} s")
    say(run, "the forecast", f"{steps.time_forecast(THE_DAY):.2f} s")
    median, p99 = steps.corrections(THE_DAY, 100)
    say(run, "one correction", f"median {1000 * median:.0f} ms, p99 {1000 * p99:.0f} ms")


def tenfold(scale: float) -> None:
    with stack(Grid(round(1_000_000 * scale), round(20_000 * scale), "2026-03")) as steps:
        say("tenfold", f"import of {len(steps.grid.sites):,} sites", f"{steps.import_sites():.1f} s")
        steps.load_shares()
        the_day("tenfold", steps, floor=False)


def registers(scale: float) -> None:
    with stack(Grid(1, round(1_000_000 * scale))) as steps:
        steps.import_sites()
        steps.import_registers(0)
        say("registers", f"a month's {steps.grid.monthly:,} readings", f"{steps.import_registers(1):.1f} s")


def months(scale: float) -> None:
    with stack(Grid(round(1000 * scale), round(10_000 * scale), suppliers=10)) as steps:
        steps.import_sites()
        sizes = []
        for month in months_between("2026-02", "2026-05"):
            steps.load_history(days_of(month))
            steps.import_volumes(month)
            steps.close(month)
            sizes.append(steps.redis_bytes())
        say(
            "months",
            f"Redis after each close, {len(steps.grid.sites):,} sites",
            ", ".join(f"{n / 1e6:.1f} MB" for n in sizes),
        )


def small() -> None:
    grid = Grid(40, 60, suppliers=5)
    with tempfile.TemporaryDirectory(prefix="oblik-bench-") as folder:
        say("small", "settle, 100 sites and two months", f"{settle_seconds(grid, Path(folder)):.2f} s")
    with stack(grid) as steps:
        steps.import_sites()
        found = idle(steps.live, 60)
    memory = f"{found.pss_bytes / 1e6:.0f} MB of PSS, {found.rss_bytes / 1e6:.0f} MB of RSS"
    say("small", f"an idle stack, {found.processes} processes", f"{memory}; {found.cores:.1%} of a core")
    say("small", "  its growth on disk", f"{found.disk_bytes_an_hour / 1e3:,.0f} kB an hour")


def workers(scale: float, kafka: str) -> None:
    """Measure how evenly aggregators share the work, on Kafka and a Redis Cluster of three nodes."""
    grid = Grid(round(30_000 * scale), 1000, "2026-03", suppliers=10)
    for count in (1, 2, 4):
        with tempfile.TemporaryDirectory(prefix="oblik-bench-") as folder, redis_cluster(Path(folder)) as nodes:
            url = f"redis://{nodes[0].address}"
            with stack(grid, "--workers", f"aggregator={count}", kafka=kafka, redis=url, redis_cluster=True) as steps:
                steps.import_sites()
                before = steps.cpu()
                steps.post_day(THE_DAY, grid.bodies(THE_DAY))
                spent = [cpu - before[name] for name, cpu in steps.cpu().items() if name.startswith("aggregator")]
                keys = [node.client.dbsize() for node in nodes]
            check(all(keys), "every node of the cluster holds state")
            say(
                "workers",
                f"CPU shares of {count} aggregators",
                ", ".join(f"{seconds / sum(spent):.0%}" for seconds in spent),
            )


def main() -> None:
    runs = ("embedded", "recovery", "tenfold", "registers", "months", "kafka", "workers", "small")
    parser = argparse.ArgumentParser(prog="python -m bench", description=__doc__)
    parser.add_argument("--scale", type=float, default=1.0, help="a fraction of the full number of sites")
    parser.add_argument(
        "--only",
        nargs="+",
        choices=runs,
        default=("embedded", "kafka", "small"),
        help="recovery is of what embedded leaves, so it runs that too",
    )
    options = parser.parse_args()
    print(f"{os.cpu_count()} cores, {platform.machine()}, Python {platform.python_version()}, scale {options.scale}")
    if {"embedded", "recovery"} & set(options.only):
        morning("embedded", options.scale, with_recovery="recovery" in options.only)
    if "tenfold" in options.only:
        tenfold(options.scale)
    if "registers" in options.only:
        registers(options.scale)
    if "months" in options.only:
        months(options.scale)
    if {"kafka", "workers"} & set(options.only):
        with tempfile.TemporaryDirectory(prefix="oblik-bench-") as folder, KafkaCluster(folder) as cluster:
            if "kafka" in options.only:
                morning("kafka", options.scale, kafka=cluster.address)
            if "workers" in options.only:
                workers(options.scale, cluster.address)
    if "small" in options.only:
        small()
    say("", "done", "")


if __name__ == "__main__":
    main()
