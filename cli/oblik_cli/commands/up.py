"""`oblik up` and `oblik run`."""

import re
from datetime import datetime
from pathlib import Path
from typing import Annotated

import typer

from oblik_cli.terminal import DataOption, PortOption, configured, moment, plain_errors


def up(
    settings: Annotated[
        Path | None, typer.Option(help="A settings.toml. It is stored; what the console changed stays.")
    ] = None,
    data: DataOption = None,
    host: Annotated[str | None, typer.Option(help="Default: 127.0.0.1, this machine only.")] = None,
    port: PortOption = None,
    workers: Annotated[
        list[str] | None, typer.Option(metavar="SERVICE=N", help="More workers for a partitioned service.")
    ] = None,
    rehearse_from: Annotated[
        datetime | None, typer.Option(parser=moment, metavar="TIME", help="Run on a clock that starts at this time.")
    ] = None,
) -> None:
    """Run every service: embedded, or on Kafka and Redis if OBLIK_KAFKA and OBLIK_REDIS are set.

    With no settings yet, it prints a one-time link to the set-up in the console.
    """
    from oblik.i18n.translation import ukrainian
    from oblik.intake.settings_file import read_settings
    from oblik.rules.time.days import moment_of, stamp
    from oblik.tables.ledger import CALENDAR
    from oblik_cli.stack.first_link import set_up_link
    from oblik_cli.stack.launch import started

    with plain_errors():
        start = rehearse_from and moment_of(stamp(rehearse_from))
        config = configured(data=data, host=host, port=port, rehearse_from=start)
        counts = _counts(workers or [], config.partitions)
        with started(config, read_settings(settings.read_bytes()) if settings else None, counts) as stack:
            if stack.installation.view.get(CALENDAR, "") is None:
                typer.echo("There are no settings yet. Set Oblik up at this link, which is for you alone.")
                typer.echo(ukrainian("Open this link to set Oblik up, and give it to nobody:"))
                typer.echo(f"\n    {set_up_link(stack.installation, stack.address)}\n")
            if stack.token_file.exists():
                typer.echo(f"The operator's token is in {stack.token_file}")
            typer.echo(f"Oblik is serving on {stack.address}. Ctrl-C stops it.")
            stack.serve()


def run(
    service: Annotated[
        str,
        typer.Argument(
            help="gateway, intake, ledger, metering, registry, aggregator, balance, settlement, notifier, courier"
        ),
    ],
    data: DataOption = None,
    worker: Annotated[str, typer.Option(help="On the embedded bus, which of how many workers this is.")] = "1/1",
    supervised: Annotated[bool, typer.Option(hidden=True)] = False,
) -> None:
    """Run one service. It exits if it cannot start or go on, so run it under something that restarts it."""
    from oblik_cli.stack.processes import end_with_supervisor, run_process
    from oblik_cli.stack.wiring import PROCESSES

    if service not in PROCESSES:
        raise typer.BadParameter(f"{service} is not one of {', '.join(PROCESSES)}")
    if not (share := re.fullmatch(r"([0-9]+)/([0-9]+)", worker)) or not 1 <= int(share[1]) <= int(share[2]):
        raise typer.BadParameter(f"{worker} is not a worker's place, such as 1/2")
    if supervised:
        end_with_supervisor()
    with plain_errors():
        run_process(service, configured(data=data), int(share[1]), int(share[2]))


def _counts(options: list[str], partitions: int) -> dict[str, int]:
    from oblik.runtime.topology import PARTITIONED

    counts = {}
    for option in options:
        service, _, count = option.partition("=")
        if service not in PARTITIONED or not count.isdecimal() or not 1 <= int(count) <= partitions:
            raise typer.BadParameter(f"{option}: give one of {', '.join(PARTITIONED)}, and 1 to {partitions} workers")
        counts[service] = int(count)
    return counts
