"""The measured steps of a run, on a stack of real processes. Each checks its result."""

import json
import random
import statistics
import time
from collections.abc import Iterable
from datetime import date
from pathlib import Path

import numpy as np
import polars

from bench.clients import post_all
from bench.grid import Grid, json_readings
from oblik.forecast.history import PastDays
from oblik.forecast.making import make_forecasts
from oblik.installation.clock import wall_time
from oblik.rules.forecast.day_types import LEAD
from oblik.rules.time.days import DAY, add_months, days_of, hours_in, stamp_at
from oblik.runtime.buses.bus import Record
from oblik.runtime.progress import wait_until_done
from oblik.runtime.transaction import slices
from oblik.tables.balances import DayBalance, day_balance
from oblik.tables.forecasts import supplier_forecast
from oblik.tables.registry import totals
from oblik.tables.runs import month_run
from oblik_schemas.facts import Close, Readings
from tests.harness.live import Live, cpu_seconds
from tests.harness.ports import eventually

CLIENTS = 4
_LONGEST_SECONDS = 900


def check(holds: object, what: str) -> None:
    if not holds:
        raise RuntimeError(f"wrong result: {what}")


class Steps:
    def __init__(self, live: Live, grid: Grid, folder: Path) -> None:
        self.live = live
        self.grid = grid
        self.folder = folder
        self.installation = live.installation
        self.token = live.token("metering", "M")

    def wait(self) -> None:
        check(
            wait_until_done(self.installation.store, self.installation.bus, 300, published=True),
            "the services have stopped",
        )

    def import_sites(self) -> float:
        """Time `oblik import`, until the figures show the sites."""
        self.grid.write_register(self.folder)
        return self._import(self.folder)

    def import_volumes(self, month: str) -> float:
        self.grid.write_volumes(self.folder / "volumes.csv", month, sum(map(hours_in, days_of(month))))
        return self._import(self.folder / "volumes.csv")

    def import_registers(self, months: int) -> float:
        """Time the import of what the monthly meters showed so many months after 1 December 2025."""
        grid = self.grid
        used = grid.levels[grid.hourly :] * 744 // 1000
        shown = {"point": grid.sites[grid.hourly :], "reading": 1000 + months * used}
        month = add_months("2025-12", months)
        polars.DataFrame(shown).with_columns(at=polars.lit(f"{month}-01")).write_csv(self.folder / "registers.csv")
        seconds = self._import(self.folder / "registers.csv")
        summed = totals(self.installation.view, add_months(month, 1))
        counted = sum(wh for (share_list, *_), wh in summed.items() if share_list == "1st")
        check(counted == (1000 * used.sum() if months else 0), "the shares have the registers' volumes")
        return seconds

    def load_shares(self) -> None:
        """Load January's volumes for the last 20,000 sites of group b: enough to give every supplier a share."""
        first = max(self.grid.hourly, len(self.grid.sites) - 20_000)
        self.grid.write_volumes(self.folder / "volumes-shares.csv", "2026-01", 744, first)
        self._import(self.folder / "volumes-shares.csv")

    def load_history(self, days: Iterable[date]) -> None:
        """Store the history as facts, past the gateway, and pass all its cutoffs."""
        for day in days:
            at = stamp_at(day + DAY)
            self.installation.append(Readings(at=at, rows=rows) for rows in slices(self.grid.readings(day, at)))
        self.wait()
        self.cut_off(day)

    def post_day(self, day: date, bodies: list[bytes]) -> float:
        """Time a day's readings, from the first POST until the last event is on the suppliers' topics."""
        self.live.move_clock(f"{day + DAY}T06:00")
        eventually(lambda: self.installation.situation().calendar.open_through > day, "the morning", _LONGEST_SECONDS)
        self.wait()
        started = wall_time()
        post_all(self.live.config.port, self.token, bodies, CLIENTS)
        self.wait()
        last = self._last_records()
        for supplier, sums in self.grid.sums(*self.grid.day(day)):
            if any(sums):
                graph = json.loads(last[self.installation.store.topology.supplier_topic(supplier, "graphs")].value)
                check([hour["a_wh"] for hour in graph["hours"]] == sums, f"a of {supplier}")
        return _since(started, last)

    def cut_off(self, day: date) -> None:
        self.live.move_clock(f"{day + DAY}T08:30:00")
        eventually(lambda: self.installation.situation().operational(day), "the cutoff", _LONGEST_SECONDS)
        self.wait()
        balance = self._balance(day)
        parts = zip(balance.losses, *(supplier.total for supplier in balance.suppliers.values()), strict=True)
        check(list(map(sum, parts)) == balance.inflow.wh, "every hour closes")
        estimated = sum(
            supplier.metered.substituted_sites + supplier.metered.profiled_sites
            for supplier in balance.suppliers.values()
        )
        check(estimated == (~self.grid.day(day)[1]).sum(), "each missing site is substituted")

    def time_cutoff(self, day: date) -> float:
        """From 08:30 until the operational graphs and the notices are on the topics."""
        started = wall_time()
        self.cut_off(day)
        last = self._last_records()
        forecasts = [topic for topic, record in last.items() if record.key.startswith("forecast/")]
        return _since(started, last | self._last_records(forecasts, back=2) if forecasts else last)

    def time_forecast(self, day: date) -> float:
        """Time what the ledger does after the day's cutoff, by doing it again."""
        view = self.installation.view
        started = time.monotonic()
        made = make_forecasts(PastDays(view), self.installation.situation(), day + LEAD)
        seconds = time.monotonic() - started
        check(made and made.suppliers, "there are forecasts")
        for forecast in made.suppliers if made else ():
            sent = supplier_forecast(view, forecast.supplier, forecast.day)
            check(sent and sent.hours == forecast.hours, f"the forecast that {forecast.supplier} was sent")
        return seconds

    def corrections(self, day: date, count: int) -> tuple[float, float]:
        """Time corrections one by one, until a subscriber has the new graph: the median and the 99th percentile."""
        wh, sent = self.grid.day(day)
        # The supplier whose graph goes out last.
        holders = self.grid.holders[: self.grid.hourly]
        last = holders[sent].max()
        times = []
        supplier = self.grid.supplier_ids[last]
        topic = (self.installation.store.topology.supplier_topic(supplier, "graphs"), 0)
        for place in random.Random(1).choices(np.flatnonzero(sent & (holders == last)).tolist(), k=count):
            offset = self.installation.bus.end(*topic)
            before = self._balance(day).suppliers[supplier].metered.a[0]
            wh[place] += 10_000
            body = json_readings(day, [self.grid.sites[place]], wh[place : place + 1])
            started = time.monotonic()
            self.live.http.post("/v1/readings", content=body).raise_for_status()
            while not (records := self.installation.bus.read({topic: offset}, wait=1).get(topic)):
                check(time.monotonic() - started < 60, "a correction never arrived")
            times.append(time.monotonic() - started)
            check(json.loads(records[0].value)["hours"][0]["a_wh"] == before + 10_000, "a corrected graph")
            self.wait()
        return statistics.median(times), float(np.percentile(times, 99))

    def single_readings(self, day: date, count: int) -> float:
        """Requests a second from 200 clients."""
        wh = self.grid.day(day)[0][:count]
        bodies = [json_readings(day, [site], wh[n : n + 1]) for n, site in enumerate(self.grid.sites[: len(wh)])]
        started = time.monotonic()
        post_all(self.live.config.port, self.token, bodies, 200)
        seconds = time.monotonic() - started
        self.wait()
        check(
            sum(sum(supplier.metered.a) for supplier in self._balance(day).suppliers.values()) == wh.sum(),
            "none is lost",
        )
        return len(bodies) / seconds

    def close(self, month: str) -> tuple[float, int]:
        """Time the close, until the run is published and the month has left Redis; and a service's peak bytes."""
        pids = [pid for name, pid in self.live.pids().items() if name != "valkey"]
        for pid in pids:
            Path(f"/proc/{pid}/clear_refs").write_text("5")
        started = time.monotonic()
        self.installation.append([Close(at=self.installation.clock.now(), month=month, run=1)])
        self.wait()
        seconds = time.monotonic() - started
        run = month_run(self.installation.view, month)
        volumes = int((self.grid.levels * sum(map(hours_in, days_of(month))) // 1000).sum()) * 1000
        total = sum(sum(supplier.total) for supplier in run.suppliers.values()) if run else 0
        check(abs(total - volumes) <= 500 * self.grid.suppliers, "the month sums to the certified volumes")
        return seconds, max(map(peak_bytes, pids))

    def redis_bytes(self) -> int:
        """The size of Redis's data, less the embedded bus's latest records, which move to files in half a minute."""
        client = self.installation.store.client
        eventually(lambda: not client.info("memory")["lazyfree_pending_objects"], "Redis to free its memory")
        logs = sum(
            client.memory_usage(f"{topic}:0", samples=0) or 0 for topic in self.installation.bus.topics("oblik.")
        )
        memory = client.info("memory")
        return int(memory["used_memory"] - memory["mem_clients_normal"] - memory["mem_aof_buffer"] - logs)

    def cpu(self) -> dict[str, float]:
        return {name: cpu_seconds(pid) for name, pid in self.live.pids().items()}

    def _import(self, path: Path) -> float:
        started = time.monotonic()
        result = self.live.oblik("import", path)
        check(result.returncode == 0, result.stderr[-1000:])
        seconds = time.monotonic() - started
        self.wait()
        return seconds

    def _balance(self, day: date) -> DayBalance:
        balance = day_balance(self.installation.view, day)
        assert balance is not None
        return balance

    def _last_records(self, topics: list[str] | None = None, back: int = 1) -> dict[str, Record]:
        """The last record of each topic, or one so far from its end. By default the topics are all suppliers'."""
        bus = self.installation.bus
        found = {}
        places = [(topic, 0) for topic in topics or bus.topics(f"{self.installation.store.topology.prefix}supplier.")]
        # Kafka's client learns of all the topics at once by this, and otherwise of ten a second.
        bus.read(dict.fromkeys(places, 0), wait=5, limit=1)
        ends = {place: bus.end(*place) for place in places}
        while left := {place: end - back for place, end in ends.items() if end >= back and place[0] not in found}:
            found |= {place[0]: records[-1] for place, records in bus.read(left, limit=len(left)).items()}
        return found


def _since(started: int, last: dict[str, Record]) -> float:
    """The seconds until the last event, by the bus's own stamp on it."""
    return (max(record.at for record in last.values()) - started) / 10**6


def peak_bytes(pid: int) -> int:
    return int(Path(f"/proc/{pid}/status").read_text().partition("VmHWM:")[2].split()[0]) * 1024
