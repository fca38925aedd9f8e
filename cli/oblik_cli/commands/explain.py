"""`oblik explain`."""

import os
from collections.abc import Sequence
from datetime import datetime
from enum import StrEnum
from typing import TYPE_CHECKING, Annotated

import typer

from oblik_cli.terminal import DataOption, JsonOption, opened, plain_errors, say, table

if TYPE_CHECKING:
    from oblik_schemas.explanations import Explanation


class Language(StrEnum):
    en = "en"
    uk = "uk"


def explain(
    supplier: Annotated[str, typer.Argument(help="The supplier's id.")],
    day: Annotated[
        datetime,
        typer.Argument(formats=["%Y-%m-%d", "%d.%m.%Y"], metavar="DAY", help="Such as 2026-03-05 or 05.03.2026."),
    ],
    hour: Annotated[int, typer.Argument(help="From 1, in time order.")],
    version: Annotated[int | None, typer.Option(min=1, help="Of the daily graph. Default: the latest.")] = None,
    final: Annotated[bool, typer.Option("--final", help="The closed month's graph, in its latest run.")] = False,
    run: Annotated[int | None, typer.Option(min=1, help="The closed month's graph, in this run.")] = None,
    language: Language = Language.en,
    as_json: JsonOption = False,
    url: Annotated[str | None, typer.Option(help="Ask the API at this address, with the token in OBLIK_TOKEN.")] = None,
    data: DataOption = None,
) -> None:
    """Show how one hour of a supplier's graph came about."""
    from oblik.explain import hour as explaining
    from oblik.installation.errors import Refused

    if version and (final or run):
        raise typer.BadParameter("--version is for a daily graph; a final one has --run")
    if not 2000 <= day.year <= 2099:
        raise typer.BadParameter(f"{day.date()} is not between 2000 and 2099")
    asked = (supplier, day.date(), hour, run or version, final or bool(run))
    if url:
        from oblik.explain.remote import fetch_explanation

        with plain_errors():
            found = fetch_explanation(url, os.environ.get("OBLIK_TOKEN", ""), *asked)
    else:
        with opened(data) as installation:
            try:
                found = explaining.explain(installation.view, *asked)
            except explaining.NothingToExplain as error:
                raise Refused(str(error)) from None
    if as_json:
        typer.echo(found.model_dump_json(indent=2))
    else:
        _show(found, language)


def _show(found: "Explanation", language: Language) -> None:
    from oblik.explain.readable import Readable
    from oblik.i18n.translation import translate
    from oblik.rules.time.days import KYIV
    from oblik_schemas.phrases import labels

    english = labels(
        "explain command",
        {
            "title": "{supplier}, {day}, hour {hour} (from {start}): {kwh} kWh",
            "provisional": "Provisional, version {version}: {cause}",
            "operational": "Operational, version {version}: {cause}",
            "final": "Final, run {version}: {cause}",
            "inputs": "Inputs (energy in kWh)|value",
            "sites": "Substituted sites: {number}|kWh|measured since|method",
            "corrections": "Backup meters and losses|kWh|what|item",
            "changes": "Changed since version {version}|before|after",
        },
    )
    words = {name: translate(text, "uk" if language == "uk" else "en") for name, text in english.items()}
    start = f"{found.start.astimezone(KYIV):%H:%M}"
    readable = Readable(found, "uk" if language == "uk" else "en")
    value = readable.value
    say(
        words["title"].format(
            supplier=found.supplier, day=found.day, hour=found.hour, start=start, kwh=value(found.total_wh, "Wh")
        )
    )
    say(words[found.status].format(version=found.version, cause=found.cause))
    _section(
        words["inputs"], [(getattr(given.text, language), value(given.value, given.unit)) for given in found.inputs]
    )
    for step in found.steps:
        say("")
        say(f"{getattr(step.text, language)} [{step.item}]")
        say(f"  = {readable.formula(step)}")
        say("  = " + " = ".join(dict.fromkeys([readable.worked(step), value(step.value, "Wh")])))
    sites = [
        (site.site, value(site.wh, "Wh"), value(site.replaced_by_wh, "Wh"), getattr(site.text, language))
        for site in found.substituted
    ]
    _section(words["sites"].format(number=found.substituted_count), sites)
    corrections = [(one.site, value(one.wh, "Wh"), getattr(one.text, language), one.item) for one in found.corrections]
    _section(words["corrections"], corrections)
    changes = [
        (getattr(change.text, language), value(change.before, change.unit), value(change.after, change.unit))
        for change in found.changes
    ]
    _section(words["changes"].format(version=found.previous_version), changes)


def _section(headings: str, rows: Sequence[Sequence[object]]) -> None:
    if rows:
        say("")
        table(headings.split("|"), rows)
