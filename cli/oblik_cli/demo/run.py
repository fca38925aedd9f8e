"""The demo: a made-up operator on a real embedded stack."""

import tempfile
import time
from collections.abc import Callable
from contextlib import ExitStack, suppress
from datetime import date, datetime
from pathlib import Path

import httpx
from rich.console import Console
from rich.table import Table

from oblik.installation.errors import Refused
from oblik.installation.handle import Installation
from oblik.month_close.open_alerts import accept, month_worklist
from oblik.queries.alerts import work_item
from oblik.queries.graphs import grid_balance
from oblik.queries.suppliers import known_suppliers
from oblik.queries.worklist import Selection
from oblik.rules.arithmetic import divide
from oblik.rules.time.days import KYIV, wall_hours
from oblik.runtime.config import Config
from oblik.tables.balances import day_balance
from oblik.tables.registry import STANDINGS
from oblik_cli.demo.console import show_sign_in
from oblik_cli.demo.forecast import show_forecast
from oblik_cli.demo.meters import show_meters
from oblik_cli.demo.month import send_forecasts, show_month
from oblik_cli.demo.sample import live_readings, write_sample
from oblik_cli.stack.folder_import import catch_up, load
from oblik_cli.stack.launch import Stack, started
from oblik_cli.terminal import progress

_SECONDS_BETWEEN_READINGS = 2


def demonstrate(data: Path | None, port: int | None, serve: bool) -> None:
    if data and data.exists() and any(data.iterdir()):
        raise Refused(f"{data} is not empty; the demo needs a new folder, so that it never mixes with real data")
    console = Console(markup=False, highlight=False, soft_wrap=True)
    today = datetime.now(KYIV).date()
    with ExitStack() as cleanup:
        folder = data or Path(cleanup.enter_context(tempfile.TemporaryDirectory(prefix="oblik-demo-")))
        # The OBLIK_* variables are left out: they may point at a real installation.
        config = Config.model_construct(data=folder, partitions=2, coalesce_seconds=2)
        config.port = port or config.port
        with started(config, None, {}, quiet=True) as stack:
            with progress() as report:
                grid = write_sample(folder / "sample", today)
                load(stack.installation, [folder / "sample"], report)
                send_forecasts(stack.installation, folder / "sample")
                catch_up(stack.installation, report)
            _accept_last_months_demotions(stack.installation)
            _show_day(console, stack.installation)
            show_forecast(console, stack.installation)
            show_meters(console, stack.installation, grid)
            _show_moves(console, stack.installation)
            _show_alerts(console, stack.installation)
            show_month(console, stack.installation)
            if serve:
                _show_access(console, stack)
                stack.serve(_feeder(stack, today))


def _accept_last_months_demotions(installation: Installation) -> None:
    """Until last month closes, its demoted sites have alerts. They are no part of the planted fault."""
    situation = installation.situation()
    for month in situation.open_months[:-1]:
        spells = Selection("many-bad-days").of(month_worklist(installation.view, situation, month).open)
        accept(installation, spells, "demo", "The meter was repaired")


def _show_day(console: Console, installation: Installation) -> None:
    situation = installation.situation()
    day = situation.calendar.released_through
    names = known_suppliers(installation.view, situation)
    stored = day_balance(installation.view, day)
    assert stored is not None
    balance = grid_balance(day, stored, situation.settings.operator)
    hours = _table(f"{situation.settings.name}: balance of {day}, kWh", "Hour", "Inflow", "Losses", "a", "a1", "b")
    graphs = _table("Supplier graphs, kWh", "Hour", *(names.get(supplier) or supplier for supplier in stored.suppliers))
    totals = [supplier.total for supplier in stored.suppliers.values()]
    for place, (clock, hour) in enumerate(zip(wall_hours(day), balance.hours, strict=True)):
        figures = (hour.inflow_wh, hour.losses_wh or 0, hour.a_wh, hour.a1_wh, hour.b_wh)
        hours.add_row(f"{clock:02}:00", *map(_kwh, figures))
        graphs.add_row(f"{clock:02}:00", *(_kwh(total[place]) for total in totals))
    graphs.add_section()
    graphs.add_row("Day", *(_kwh(sum(total)) for total in totals))
    done = balance.completeness
    console.print(hours, graphs, soft_wrap=False)
    console.print(
        f"Version {balance.version}, {balance.status}. Of {done.expected_sites} sites in groups a and a1, "
        f"{done.substituted_sites} were substituted and {done.profiled_sites} profiled."
    )


def _show_moves(console: Console, installation: Installation) -> None:
    for month in installation.situation().months:
        for site, standing in sorted(installation.view.scan(STANDINGS, month)):
            if move := standing.move:
                console.print(f"{month}: {site} moves from {move.before} to {move.after} ({move.reason})")


def _show_alerts(console: Console, installation: Installation) -> None:
    situation = installation.situation()
    for month in situation.open_months:
        for spell in month_worklist(installation.view, situation, month).open:
            item = work_item(spell, situation.law.terms(month))
            console.print(f"Alert, {item.subject} on {item.day or item.month}: {item.message}")


def _show_access(console: Console, stack: Stack) -> None:
    day = stack.installation.situation().calendar.released_through
    console.print(f"\nOblik is serving on {stack.address}, and readings keep arriving. Ctrl-C stops it. Try:")
    show_sign_in(console, stack)
    console.print(f'  curl -H "Authorization: Bearer $(cat {stack.token_file})" {stack.address}/v1/balances/{day}')


def _feeder(stack: Stack, today: date) -> Callable[[], None]:
    headers = {"Authorization": f"Bearer {stack.token_file.read_text().strip()}"}
    client = httpx.Client(base_url=stack.address, headers=headers, trust_env=False)
    readings = live_readings(today, 1)
    due = time.monotonic()

    def feed() -> None:
        nonlocal due
        if time.monotonic() >= due:
            due = time.monotonic() + _SECONDS_BETWEEN_READINGS
            with suppress(httpx.TransportError):
                client.post("/v1/readings", content=next(readings).model_dump_json(exclude_defaults=True))

    return feed


def _table(title: str, *headings: str) -> Table:
    table = Table(title=title, title_justify="left")
    for heading in headings:
        table.add_column(heading, justify="right", overflow="fold")
    return table


def _kwh(wh: int) -> str:
    return f"{divide(wh, 1000):,}"
