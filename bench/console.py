"""What the console's pages cost on a large register: `python -m bench.console [HOURLY MONTHLY]`."""

import sys
import tempfile
import time
from datetime import UTC, datetime
from pathlib import Path

from bench.grid import THE_DAY, Grid
from oblik.installation.connection import connected
from oblik.rules.time.days import DAY, month_of
from oblik.runtime import valkey
from oblik.runtime.config import Config
from oblik.runtime.transaction import slices
from oblik_cli.stack.folder_import import load
from oblik_gateway.app import create_app
from oblik_schemas.facts import Readings
from tests.harness.rig import Rig
from tests.services.gateway.console.world import Visitor


def fill(rig: Rig, grid: Grid, folder: Path) -> None:
    """The register, and one day's readings half an hour before their cutoff."""
    rig.set_clock(f"{THE_DAY + DAY}T08:00")
    grid.write_register(folder)
    with rig.serving():
        load(rig.installation, [folder], lambda doing: None)
    at = rig.installation.clock.now()
    rig.installation.append(Readings(at=at, rows=rows) for rows in slices(grid.readings(THE_DAY, at)))
    rig.drain()


def cost(rig: Rig, visitor: Visitor, address: str) -> tuple[float, float]:
    """Processor seconds, of this process and of Valkey together; and seconds by the clock."""

    def spent() -> float:
        used = rig.installation.store.client.info("cpu")
        return time.process_time() + used["used_cpu_user"] + used["used_cpu_sys"]

    before = spent()
    start = time.monotonic()
    visitor.get(f"/console/{address}").raise_for_status()
    return spent() - before, time.monotonic() - start


def main(hourly: int = 100_000, monthly: int = 1_000_000) -> None:
    grid = Grid(hourly, monthly, first_month=month_of(THE_DAY))
    largest = grid.supplier_ids[0]
    pages = ["", "missing", "registry", "sites", f"sites?q={grid.sites[-1]}", "sites?q=споживач 99999", "suppliers"]
    pages += [f"supplier?id={largest}", f"supplier/sites?id={largest}", f"site?id={grid.sites[0]}"]
    with tempfile.TemporaryDirectory(prefix="oblik-") as folder:
        config = Config(data=Path(folder), rehearse_from=datetime(2026, 1, 1, tzinfo=UTC))
        with valkey.running(config, durable=False), connected(config) as installation:
            fill(rig := Rig(installation), grid, Path(folder, "register"))
            # Signing in must not lead to Today, which would fill the cache.
            (visitor := Visitor(create_app(installation))).submit(
                "sign-in", token=rig.token("viewer"), back="/console/actions"
            )
            print(f"{hourly:,} hourly and {monthly:,} monthly sites; processor ms (clock ms)")
            for address in pages:
                costs = [cost(rig, visitor, address) for _ in range(2)]
                first, again = (f"{1000 * cpu:,.0f} ({1000 * wall:,.0f})" for cpu, wall in costs)
                print(f"/console/{address:40} first {first:>16}   again {again:>14}", flush=True)


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
