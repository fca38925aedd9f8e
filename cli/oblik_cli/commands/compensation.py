"""`oblik compensation`."""

from datetime import datetime
from pathlib import Path
from typing import Annotated

import typer

from oblik_cli.terminal import plain_errors, show_problems


def compensation(
    file: Annotated[Path, typer.Argument(help="Zone volumes, forecast and actual, as CSV or Excel.")],
    quarter: Annotated[str, typer.Option(help="The quarter of the claim, such as 2018-Q4.")],
    out: Annotated[Path, typer.Option(help="The folder for compensation.csv, the forms and the filing dates.")],
    zones: Annotated[Path | None, typer.Option(help="The zone table: hours by month, and coefficients.")] = None,
    sites: Annotated[Path | None, typer.Option(help="Sites whose actual volumes come from hourly graphs.")] = None,
    graphs: Annotated[Path | None, typer.Option(help="Those sites' hourly graphs.")] = None,
    carry_overs: Annotated[Path | None, typer.Option(help="Sums that the regulator moved to later months.")] = None,
    licensee: Annotated[str, typer.Option(help="The licensee's name, for the forms.")] = "",
    eic: Annotated[str, typer.Option(help="The licensee's EIC code.")] = "",
    edrpou: Annotated[str, typer.Option(help="The licensee's ЄДРПОУ code.")] = "",
    signatory: Annotated[str, typer.Option(help="The name of the head who signs.")] = "",
    martial_law_until: Annotated[
        datetime | None, typer.Option(formats=["%Y-%m-%d"], help="Martial law's last day, for working days.")
    ] = None,
) -> None:
    """Compute a quarter's time-of-use compensation and fill in its four forms.

    Exit status: 0 done, 1 done with rejected rows (see OUT/rejected.csv), 2 not done.
    """
    from oblik.compensation.on_disk import write_claim
    from oblik.installation.errors import Refused
    from oblik.rules.compensation.claim import NoClaim
    from oblik_schemas.compensation import Licensee

    paths = {"volumes": file, "zones": zones, "sites": sites, "graphs": graphs, "carry_overs": carry_overs}
    with plain_errors():
        who = Licensee(name=licensee, eic=eic, edrpou=edrpou, signatory=signatory)
        try:
            result = write_claim(quarter, paths, who, martial_law_until.date() if martial_law_until else None, out)
        except NoClaim as error:
            show_problems([], error.rejected)
            raise Refused(str(error)) from None
    show_problems(result.warnings, result.rejected)
    for month in result.months:
        typer.echo(f"{month.month}  forecast {month.forecast}  correction {month.correction}  total {month.total}")
    carried = f", or {result.payable} after carry-overs" if result.carry_overs else ""
    typer.echo(f"{result.quarter}  {result.total} UAH without VAT{carried}. The forms are in {out}")
    if result.rejected:
        typer.echo(f"The forms are marked as drafts: fix the rows in {out / 'rejected.csv'}", err=True)
        raise typer.Exit(1)
