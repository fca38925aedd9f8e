"""`oblik settle` and `oblik export`."""

from datetime import datetime
from pathlib import Path
from typing import Annotated

import typer

from oblik_cli.terminal import DataOption, moment, opened, plain_errors, progress, show_problems, show_skipped

OutOption = Annotated[Path, typer.Option(help="The folder for the results.")]
_DAY = ["%Y-%m-%d"]


def settle(
    folder: Annotated[Path, typer.Argument(help="settings.toml, sites, points, readings, and the optional files.")],
    out: OutOption,
    as_of: Annotated[
        datetime | None, typer.Option(parser=moment, metavar="TIME", help="Kyiv time. Default: now.")
    ] = None,
) -> None:
    """Settle a folder of files on a throwaway stack.

    Exit status: 0 done, 1 done with rejected rows (see OUT/rejected.csv), 2 not done.
    """
    from oblik_cli.stack.folder_listing import skipped_by_settle
    from oblik_cli.stack.folder_settle import settle_folder

    with plain_errors(), progress() as report:
        show_skipped(skipped_by_settle(folder))
        settled = settle_folder(folder, as_of, out, report)
    show_problems(settled.warnings, settled.rejected)
    if not settled.days:
        typer.echo("No day was settled: none with a boundary reading has passed its cutoff.", err=True)
    if settled.held_count:
        typer.echo(f"{settled.held_count:,} readings came after their month's close, and are held.", err=True)
    closed = ", ".join(settled.closed_months) or "none"
    counts = f"Days settled: {len(settled.days)}. Months closed: {closed}. Alerts: {settled.alert_count}."
    typer.echo(f"{counts} Results are in {out}")
    raise typer.Exit(1 if settled.rejected else 0)


def export(
    out: OutOption,
    first: Annotated[datetime | None, typer.Option("--from", formats=_DAY, help="Default: the first day.")] = None,
    last: Annotated[
        datetime | None, typer.Option("--to", formats=_DAY, help="Default: the last with a boundary reading.")
    ] = None,
    data: DataOption = None,
) -> None:
    """Write a running installation's settled days as the files that `settle` gives."""
    from oblik.reports.result_files import export as write_results
    from oblik.reports.result_files import settled_days

    with opened(data) as installation, progress() as report:
        report("Writing the results")
        situation = installation.situation()
        days = settled_days(
            installation.view, situation, first.date() if first else None, last.date() if last else None
        )
        write_results(installation.view, situation, days, out)
    typer.echo(f"Days exported: {len(days)}. Results are in {out}")
