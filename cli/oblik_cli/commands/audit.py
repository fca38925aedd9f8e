"""`oblik audit`."""

import os
import signal
from datetime import datetime
from typing import TYPE_CHECKING, Annotated

import typer

from oblik_cli.terminal import DataOption, configured, opened, progress, table

if TYPE_CHECKING:
    from oblik.operations.audit.auditing import Audited

_SHOWN = 20


def audit(
    first: Annotated[
        datetime | None, typer.Option("--from", formats=["%Y-%m-%d"], help="Default: 45 days back from the last.")
    ] = None,
    last: Annotated[
        datetime | None, typer.Option("--to", formats=["%Y-%m-%d"], help="Default: the last operational day.")
    ] = None,
    afresh: Annotated[
        bool, typer.Option("--afresh", help="Replay all the facts, and not only those since the last audit.")
    ] = False,
    data: DataOption = None,
    supervised: Annotated[bool, typer.Option(hidden=True)] = False,
) -> None:
    """Compute days again from the facts, and compare them with what is stored and what was published.

    Exit status 1 if anything differs, 2 if it cannot tell.
    """
    from oblik.operations.audit import auditing
    from oblik.runtime.background import set_up_logging
    from oblik_cli.stack.wiring import workers

    # Its Valkey must be stopped on the way out.
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    set_up_logging("audit", "info" if supervised else "warning")
    if supervised:
        return _audit_for_the_stack()
    with opened(data) as installation, progress() as report:
        done = auditing.audit(installation, workers(), first and first.date(), last and last.date(), afresh, report)
    _show(done)
    raise typer.Exit(1 if done.differences else 0)


def _audit_for_the_stack() -> None:
    import structlog

    from oblik.installation.connection import connected
    from oblik.operations.audit import auditing
    from oblik_cli.stack.processes import end_with_supervisor
    from oblik_cli.stack.wiring import workers

    log = structlog.get_logger()
    os.nice(19)
    end_with_supervisor(lambda: os.kill(os.getpid(), signal.SIGTERM))
    try:
        with connected(configured()) as installation:
            done = auditing.audit(installation, workers())
    except Exception as error:
        log.exception("the audit failed", cause=str(error))
        raise typer.Exit(2) from None
    for difference in done.differences[:_SHOWN]:
        log.error("a figure differs from what the facts give", **difference._asdict() | {"day": str(difference.day)})
    log.info("audited", days=len(done.days), facts=done.facts_replayed, differences=len(done.differences))


def _show(done: "Audited") -> None:
    span = f", from {done.days[0]} to {done.days[-1]}" if done.days else ""
    typer.echo(f"Days audited: {len(done.days)}{span}. Facts replayed: {done.facts_replayed:,}.")
    if done.standing_months:
        typer.echo(f"Left out, since they stand as published and await a re-run: {', '.join(done.standing_months)}.")
    if not done.differences:
        typer.echo("No differences.")
        return
    table(("Day", "Where", "Figure", "Found", "The facts give"), done.differences[:_SHOWN])
    typer.echo(f"Differences: {len(done.differences):,}. Run `oblik rebuild`, and then `oblik audit` again.")
