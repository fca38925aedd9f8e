"""`oblik plan`."""

from datetime import datetime
from pathlib import Path
from typing import Annotated

import typer

from oblik_cli.terminal import moment, plain_errors, printable, progress, show_problems, show_skipped


def plan(
    folder: Annotated[Path, typer.Argument(help="As for `oblik settle`.")],
    month: Annotated[str, typer.Option(help="The month to plan, such as 2026-04.")],
    out: Annotated[Path, typer.Option(help="The folder for plan.csv and plan.xlsx.")],
    forecast_kwh: Annotated[
        str | None, typer.Option(metavar="KWH", help="The operator's forecast of all useful delivery in that month.")
    ] = None,
    agreed_k: Annotated[Path | None, typer.Option(help="A table of supplier, month, k.")] = None,
    agreed_forecasts: Annotated[Path | None, typer.Option(help="A table of supplier, consumer, month, kwh.")] = None,
    as_of: Annotated[
        datetime | None, typer.Option(parser=moment, metavar="TIME", help="Kyiv time. Default: now.")
    ] = None,
) -> None:
    """Plan a month's distribution volumes from a folder of files, on a throwaway stack.

    Exit status: 0 done, 1 done with rejected rows or with figures left empty, 2 not done.
    """
    from oblik.i18n.translation import localised
    from oblik_cli.stack.folder_listing import skipped_by_settle
    from oblik_cli.stack.folder_plan import plan_folder
    from oblik_schemas.plan import PlanInputs

    with plain_errors(), progress() as report:
        forecast = {"month": month, "kwh": forecast_kwh} if forecast_kwh is not None else None
        inputs = PlanInputs.model_validate({"month": month, "forecast": forecast})
        show_skipped(skipped_by_settle(folder))
        made, receipt = plan_folder(folder, inputs, agreed_k, agreed_forecasts, as_of, out, report)
    show_problems(receipt.warnings, receipt.rejected)
    for flag in made.flags:
        text = ": ".join(filter(None, ("Flag", flag.supplier, localised(flag.cause))))
        typer.echo(printable(text), err=True)
    typer.echo(f"Suppliers planned for {month}: {len(made.suppliers)}. Flags: {len(made.flags)}. The plan is in {out}")
    raise typer.Exit(1 if receipt.rejected or any(line.total is None for line in made.suppliers) else 0)
