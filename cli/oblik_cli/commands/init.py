"""`oblik init`."""

import json
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from oblik_cli.terminal import a_month, plain_errors

if TYPE_CHECKING:
    from oblik_schemas.settings import Settings


def init(
    operator: Annotated[str, typer.Option(prompt="The operator's EIC code", help="The operator's EIC code.")],
    name: Annotated[str, typer.Option(prompt="The operator's name", help="Its name in reports.")],
    folder: Annotated[Path, typer.Argument(help="Where to write settings.toml.")] = Path(),
    first_month: Annotated[
        str | None, typer.Option(parser=a_month, metavar="MONTH", help="The first to settle. Default: this month.")
    ] = None,
    yes: Annotated[bool, typer.Option("--yes", help="Do not ask to confirm an earlier first month.")] = False,
) -> None:
    """Write a commented settings.toml with the settings that the console's set-up chooses."""
    from pydantic import ValidationError

    from oblik.i18n.translation import localised
    from oblik.i18n.validation import validation_cause
    from oblik.installation.clock import wall_time
    from oblik.installation.errors import Refused
    from oblik.installation.settings_changes import starting_settings
    from oblik.rules.time.days import moment_of, month_of
    from oblik_schemas.phrases import message, phrase

    path = folder / "settings.toml"
    today = moment_of(wall_time()).date()
    with plain_errors():
        if path.exists():
            raise Refused(message("settings-file-exists", "{file} is already there; edit it instead", file=path))
        try:
            given = {"operator": operator, "name": name, "first_month": first_month or month_of(today)}
            settings = starting_settings(given, today)
        except ValidationError as error:
            raise Refused(validation_cause(error)) from None
    if settings.first_month < month_of(today) and not yes:
        question = phrase("Every day from {month} on will need its readings. Go on?", month=settings.first_month)
        typer.confirm(localised(question), abort=True)
    with plain_errors():
        folder.mkdir(parents=True, exist_ok=True)
        path.write_text(_commented(settings), "utf-8")
    typer.echo(f"Written: {path}. Start Oblik with `oblik up --settings {path}`.")


def _commented(settings: "Settings") -> str:
    from oblik.i18n.translation import localised
    from oblik_schemas.phrases import phrase

    comments = {
        "operator": phrase("The operator's EIC code. It cannot be changed later."),
        "name": phrase("The operator's name in reports."),
        "first_month": phrase("The first month to settle. It can be changed until a month is closed."),
        "adjustment": phrase("Substituted hours are the first to take the difference from a certified volume."),
        "export_profile": phrase("Measured export is kept when a site is profiled."),
        "live_from": phrase(
            "The time before this day is history: nothing about it is issued or sent, and its months do not close by "
            "themselves. Name an earlier day, or remove the line, to let them."
        ),
    }
    values = settings.model_dump(mode="json")
    return "\n".join(
        f"# {localised(comment)}\n{name} = {json.dumps(values[name], ensure_ascii=False)}\n"
        for name, comment in comments.items()
    )
