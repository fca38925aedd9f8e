"""`oblik forecast`."""

from datetime import datetime
from pathlib import Path
from typing import Annotated

import typer

from oblik_cli.terminal import plain_errors, progress, show_problems, show_skipped

_DAY = ["%Y-%m-%d"]


def forecast(
    folder: Annotated[Path, typer.Argument(help="As for `oblik settle`.")],
    first: Annotated[datetime, typer.Option("--from", formats=_DAY, help="The first day to forecast.")],
    last: Annotated[datetime, typer.Option("--to", formats=_DAY, help="The last day to forecast.")],
    out: Annotated[Path, typer.Option(help="The folder for forecast.csv.")],
) -> None:
    """Forecast a folder's days, each from what was known on the morning before it, on a throwaway stack.

    Exit status: 0 done, 1 done with rejected rows (see OUT/rejected.csv), 2 not done.
    """
    from oblik_cli.stack.folder_forecast import forecast_folder
    from oblik_cli.stack.folder_listing import skipped_by_settle

    with plain_errors(), progress() as report:
        show_skipped(skipped_by_settle(folder))
        made = forecast_folder(folder, first.date(), last.date(), out, report)
    show_problems(made.warnings, made.rejected)
    grids = [day.grid for day in made.days]
    shortfalls = {
        "Days left out, with no history to forecast from": (last - first).days + 1 - len(grids),
        "Days with under two weeks of history, copied from like days": sum(grid.method != "blend" for grid in grids),
        "Days on which a new site with no history counts as 0": sum(grid.sites_without_history > 0 for grid in grids),
    }
    for what, count in shortfalls.items():
        if count:
            typer.echo(f"{what}: {count}.", err=True)
    if (score := made.score).came_wh:
        typer.echo(
            f"Suppliers' hourly error: {score.error_wh / score.came_wh:.2%}; "
            f"of the like days' mean: {score.like_days_error_wh / score.came_wh:.2%}. "
            f"Hours in the band: {score.hours_in_band / score.hours:.1%}."
        )
    typer.echo(f"Days forecast: {len(grids)}. Results are in {out}")
    raise typer.Exit(1 if made.rejected else 0)
