"""`oblik backup`, `restore`, `rebuild` and `migrate`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from oblik_cli.terminal import DataOption, configured, plain_errors, progress

if TYPE_CHECKING:
    from oblik.operations.rebuild import Rebuilt


def backup(file: Annotated[Path, typer.Argument(help="The ZIP file to write.")], data: DataOption = None) -> None:
    """Save an embedded installation, running or not. The file holds secrets."""
    from oblik.operations.backups import back_up

    with plain_errors(), progress() as report:
        report("Writing the backup")
        back_up(configured(data=data), file)
    typer.echo(f"The backup is in {file} ({file.stat().st_size / 1e6:,.1f} MB).")


def restore(
    file: Annotated[Path, typer.Argument(help="A file that `oblik backup` wrote.")],
    data: DataOption = None,
    replace: Annotated[bool, typer.Option("--replace", help="Set aside what the data folder holds.")] = False,
) -> None:
    """Put a backup in a data folder. A running `oblik up` pauses, and goes on from the backup."""
    from oblik.operations import backups

    with plain_errors(), progress() as report:
        report("Restoring")
        done = backups.restore(configured(data=data), file, replace)
    typer.echo("Restored." + (f" What the folder held is in {done.aside}." if done.aside else ""))
    if done.access_changes:
        typer.echo(
            f"Revocations and other changes of access, carried over from after the backup: {done.access_changes:,}."
        )
    if done.gap:
        typer.echo(
            f"Warning: {done.gap}, so tokens, accounts and subscriptions that were revoked after the backup "
            "may work again. Check them before you open the API.",
            err=True,
        )
    typer.echo("If anything was published after the backup, run `oblik rebuild`, so that versions only grow.")


def rebuild(data: DataOption = None) -> None:
    """Make all state again from the facts. Recipients are sent only what they lack.

    A running `oblik up` pauses meanwhile. Services that were started with `oblik run` must be stopped.
    """
    from oblik.operations.rebuild import rebuild_installation
    from oblik.runtime.background import set_up_logging
    from oblik_cli.stack.wiring import workers

    set_up_logging("rebuild", "warning")
    with plain_errors(), progress() as report:
        done = rebuild_installation(configured(data=data), workers(), report)
    show_rebuilt(done)


def show_rebuilt(done: "Rebuilt") -> None:
    typer.echo(f"Facts replayed: {done.facts:,}. Events sent: {done.events_sent:,}.")
    if done.differing_months:
        months = ", ".join(done.differing_months)
        typer.echo(f"These closed months would now differ. Their runs stand until you re-run them: {months}.")
    if done.failed_messages:
        typer.echo(f"Messages that failed, and are dead letters: {done.failed_messages}.", err=True)
        raise typer.Exit(1)


def migrate(data: DataOption = None) -> None:
    """Move a stopped embedded installation to the servers in OBLIK_KAFKA and OBLIK_REDIS."""
    from oblik.operations import migration
    from oblik.runtime.background import set_up_logging
    from oblik_cli.stack.wiring import workers

    set_up_logging("migrate", "warning")
    with plain_errors(), progress() as report:
        records = migration.migrate(configured(data=data), workers(), report)
    typer.echo(f"Moved, with {records:,} records at their offsets. Keep the data folder: it has the closed months.")
