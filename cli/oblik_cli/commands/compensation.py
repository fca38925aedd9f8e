"""`oblik compensation`."""

from collections.abc import Mapping, Sequence
from datetime import datetime
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, NoReturn

import typer

from oblik_cli.terminal import printable

if TYPE_CHECKING:
    from oblik_schemas.inputs import Problem

_SHOWN_PROBLEMS = 10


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
    from pydantic import ValidationError

    from oblik.compensation.files import File, Files, compute, output_files, problems_csv
    from oblik.i18n.validation import validation_cause
    from oblik.intake.receipts import REJECTED_LABEL, WARNING_LABEL
    from oblik.rules.compensation.claim import NoClaim
    from oblik_schemas.compensation import Licensee
    from oblik_schemas.phrases import message

    def load(path: Path | None) -> File | None:
        return File(path.name, path.read_bytes()) if path else None

    given = [path for path in (file, zones, sites, graphs, carry_overs) if path]
    try:
        who = Licensee(name=licensee, eic=eic, edrpou=edrpou, signatory=signatory)
        files = Files(File(file.name, file.read_bytes()), load(zones), load(sites), load(graphs), load(carry_overs))
        result = compute(quarter, files, martial_law_until=martial_law_until.date() if martial_law_until else None)
    except ValidationError as error:
        _fail(validation_cause(error))
    except OSError as error:
        _fail(message("cannot-read", "cannot read {file}: {reason}", file=error.filename, reason=error.strerror))
    except NoClaim as error:
        if error.rejected:
            _show(REJECTED_LABEL, error.rejected)
            _save(out, {"rejected.csv": problems_csv(error.rejected)}, given)
        _fail(str(error))
    _save(out, output_files(result, who), given)
    _show(WARNING_LABEL, result.warnings)
    _show(REJECTED_LABEL, result.rejected)
    for month in result.months:
        typer.echo(f"{month.month}  forecast {month.forecast}  correction {month.correction}  total {month.total}")
    carried = f", or {result.payable} after carry-overs" if result.carry_overs else ""
    typer.echo(f"{result.quarter}  {result.total} UAH without VAT{carried}. The forms are in {out}")
    if result.rejected:
        typer.echo(f"The forms are marked as drafts: fix the rows in {out / 'rejected.csv'}", err=True)
        raise typer.Exit(1)


def _save(out: Path, files: Mapping[str, bytes], given: Sequence[Path]) -> None:
    from oblik_schemas.phrases import message

    try:
        for target in (out / name for name in files):
            if target.exists() and any(target.samefile(path) for path in given):
                _fail(
                    message(
                        "output-overwrites-input",
                        "the result would overwrite the input {file}; choose another --out",
                        file=target,
                    )
                )
        out.mkdir(parents=True, exist_ok=True)
        for name, data in files.items():
            (out / name).write_bytes(data)
    except OSError as error:
        _fail(
            message("cannot-write", "cannot write {file}: {reason}", file=error.filename or out, reason=error.strerror)
        )


def _show(label: str, problems: Sequence["Problem"]) -> None:
    from oblik.i18n.translation import localised
    from oblik_schemas.phrases import joined, phrase

    for problem in problems[:_SHOWN_PROBLEMS]:
        place = f"{problem.file}:{problem.row}" if problem.row else problem.file
        text = localised(joined(label, place, problem.field, problem.cause, by=": "))
        typer.echo(printable(text), err=True)
    if len(problems) > _SHOWN_PROBLEMS:
        typer.echo(
            localised(phrase("{label}: and {number} more", label=label, number=len(problems) - _SHOWN_PROBLEMS)),
            err=True,
        )


def _fail(cause: str) -> NoReturn:
    from oblik.i18n.translation import localised
    from oblik_schemas.phrases import phrase

    typer.echo(localised(phrase("Not done: {cause}", cause=cause)), err=True)
    raise typer.Exit(2)
