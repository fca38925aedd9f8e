"""`oblik settle` and `oblik export`."""

from datetime import UTC, datetime
from pathlib import Path
from typing import Annotated

import typer

from oblik_cli.terminal import DataOption, configured, moment, plain_errors, progress, show_problems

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
    from oblik.i18n.translation import localised
    from oblik.queries.alerts import day_alerts, month_alerts
    from oblik.reports.result_files import export as write_results
    from oblik.reports.result_files import write_problems
    from oblik.reports.workbook.plain_csv import write_csv
    from oblik.rules.time.days import month_of, stamp
    from oblik_cli.stack.folder_run import FolderRun
    from oblik_cli.stack.wiring import throwaway

    with plain_errors(), throwaway() as (installation, stack), progress() as report:
        settling = FolderRun(installation, stack, stamp(as_of or datetime.now(UTC)), report)
        days = settling.run(folder)
        situation, months = installation.situation(), sorted({month_of(day) for day in days})
        write_results(installation.view, situation, days, out)
        for name, problems in (("rejected", settling.rejected), ("warnings", settling.warnings)):
            write_problems(out / f"{name}.csv", problems)
        alerts = [alert for day in days for alert in day_alerts(installation.view, situation, day)]
        alerts += [alert for month in months for alert in month_alerts(installation.view, situation, month)]
        lines = ((str(a.day or a.month), a.subject, a.code, localised(a.message)) for a in alerts)
        write_csv(out / "alerts.csv", ("day", "subject", "code", "message"), lines)
    show_problems(settling.warnings, settling.rejected)
    if not days:
        typer.echo("No day was settled: none with a boundary reading has passed its cutoff.", err=True)
    if settling.held:
        typer.echo(f"{len(settling.held):,} readings came after their month's close, and are held.", err=True)
    closed = ", ".join(situation.calendar.runs) or "none"
    typer.echo(f"Days settled: {len(days)}. Months closed: {closed}. Alerts: {len(alerts)}. Results are in {out}")
    raise typer.Exit(1 if settling.rejected else 0)


def export(
    out: OutOption,
    first: Annotated[datetime | None, typer.Option("--from", formats=_DAY, help="Default: the first day.")] = None,
    last: Annotated[
        datetime | None, typer.Option("--to", formats=_DAY, help="Default: the last with a boundary reading.")
    ] = None,
    data: DataOption = None,
) -> None:
    """Write a running installation's settled days as the files that `settle` gives."""
    from oblik.installation.connection import connected
    from oblik.reports.result_files import export as write_results
    from oblik.reports.result_files import last_measured_day
    from oblik.rules.time.days import days_between

    with plain_errors(), connected(configured(data=data)) as installation, progress() as report:
        report("Writing the results")
        situation = installation.situation()
        end = (
            min(last.date(), situation.calendar.released_through)
            if last
            else last_measured_day(installation.view, situation)
        )
        days = days_between(max(first.date(), situation.law.first_day) if first else situation.law.first_day, end)
        write_results(installation.view, situation, days, out)
    typer.echo(f"Days exported: {len(days)}. Results are in {out}")
