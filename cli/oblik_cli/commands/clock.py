"""`oblik clock`."""

from typing import Annotated

import typer

from oblik_cli.terminal import DataOption, configured, opened, plain_errors, progress, user

app = typer.Typer(help="What to do when the machine's clock has jumped.", no_args_is_help=True)


@app.command()
def confirm(data: DataOption = None) -> None:
    """Say that this machine's clock is right, though it has jumped. All that is due by it is then settled."""
    from oblik.rules.time.days import moment_of

    with opened(data) as installation:
        doubted = installation.clock.doubt()
        if doubted:
            installation.clock.confirm()
        now = f"{moment_of(installation.clock.now()):%Y-%m-%d %H:%M} in Kyiv"
    typer.echo(f"Confirmed: it is {now}." if doubted else f"This machine's clock is not in doubt: it is {now}.")


@app.command()
def repair(
    reason: Annotated[str, typer.Option(help="Recorded with the repair.")] = "", data: DataOption = None
) -> None:
    """Take back what was settled and issued while the clock was ahead. The clock must be right by now.

    It ends in a rebuild, and like that needs the services stopped; a running `oblik up` pauses.
    """
    from oblik.operations.clock_repair import repair_clock
    from oblik.operations.rebuild import opened_alone
    from oblik.runtime.background import set_up_logging
    from oblik_cli.commands.recovery import show_rebuilt
    from oblik_cli.stack.wiring import workers

    set_up_logging("clock repair", "warning")
    with plain_errors(), progress() as report, opened_alone(configured(data=data)) as installation:
        done = repair_clock(installation, workers(), user(), reason, report)
    if done.reports_withdrawn:
        typer.echo(f"Reports moved to reports/withdrawn/: {done.reports_withdrawn:,}. Tell their recipients.")
    if done.reopened_months:
        typer.echo(
            f"Open again, since they were closed before they had ended: {', '.join(done.reopened_months)}. "
            "Tell the suppliers to discard these months' runs: the true ones will be numbered from 1 again."
        )
    show_rebuilt(done.rebuilt)
