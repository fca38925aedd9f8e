"""`oblik explain` and `oblik verify`."""

from collections.abc import Iterator, Sequence
from datetime import datetime
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from oblik_cli.commands.month_terminal import JsonOption, a_month, opened, say, table
from oblik_cli.terminal import DataOption, configured, plain_errors

if TYPE_CHECKING:
    from oblik.verify.sources import Placed
    from oblik_schemas.explanations import Explanation


class Language(StrEnum):
    en = "en"
    uk = "uk"


def explain(
    supplier: str,
    day: Annotated[datetime, typer.Argument(formats=["%Y-%m-%d"], metavar="DAY", help="Such as 2026-03-05.")],
    hour: Annotated[int, typer.Argument(help="From 1, in time order.")],
    version: Annotated[int | None, typer.Option(min=1, help="Of the daily graph. Default: the latest.")] = None,
    final: Annotated[bool, typer.Option("--final", help="The closed month's graph, in its latest run.")] = False,
    run: Annotated[int | None, typer.Option(min=1, help="The closed month's graph, in this run.")] = None,
    language: Language = Language.en,
    as_json: JsonOption = False,
    data: DataOption = None,
) -> None:
    """Show how one hour of a supplier's graph came about."""
    from oblik.explain import hour as explaining
    from oblik.installation.errors import Refused

    if version and (final or run):
        raise typer.BadParameter("--version is for a daily graph; a final one has --run")
    if not 2000 <= day.year <= 2099:
        raise typer.BadParameter(f"{day.date()} is not between 2000 and 2099")
    with opened(data) as installation:
        try:
            found = explaining.explain(
                installation.view, supplier, day.date(), hour, run or version, final or bool(run)
            )
        except explaining.NothingToExplain as error:
            raise Refused(str(error)) from None
    if as_json:
        typer.echo(found.model_dump_json(indent=2))
    else:
        _show(found, language)


def verify(
    files: Annotated[list[Path] | None, typer.Argument(help="Events, one on each line, in any order.")] = None,
    url: Annotated[str | None, typer.Option(help="Read them from this gateway instead.")] = None,
    token: Annotated[str | None, typer.Option(envvar="OBLIK_TOKEN", help="The supplier's, for --url.")] = None,
    kafka: Annotated[str | None, typer.Option(help="Read them from these Kafka brokers instead.")] = None,
    area: Annotated[str | None, typer.Option(help="For --kafka. Default: OBLIK_AREA, or main.")] = None,
    supplier: Annotated[str | None, typer.Option(help="Whose events; needed with --url and --kafka.")] = None,
    month: Annotated[str | None, typer.Option(parser=a_month, metavar="YYYY-MM", help="Check only this one.")] = None,
) -> None:
    """Recompute a supplier's graphs from the events it was sent. Exits with 1 if any differs."""
    from oblik.installation.errors import Refused
    from oblik.verify import events as verifying
    from oblik.verify.sources import UnreadableEvents

    if sum(map(bool, (files, url, kafka))) != 1:
        raise typer.BadParameter("give one source of events: files, --url or --kafka")
    if not (files or supplier):
        raise typer.BadParameter("--url and --kafka need --supplier")
    with plain_errors():
        try:
            verdict = verifying.verify(_events(files, url, token, kafka, area, supplier or ""), supplier, month)
        except UnreadableEvents as error:
            raise Refused(str(error)) from None
    for difference in verdict.differences:
        say(f"{difference.subject}: {difference.cause}")
    early = f" ({verdict.provisional_days} provisional, without their sites)" if verdict.provisional_days else ""
    counts = f"days: {verdict.days}{early}, closed months: {verdict.months}"
    say(f"{verdict.supplier}: checked {counts}; differences: {len(verdict.differences)}")
    raise typer.Exit(1 if verdict.differences else 0)


def _events(
    files: list[Path] | None, url: str | None, token: str | None, kafka: str | None, area: str | None, supplier: str
) -> Iterator["Placed"]:
    from contextlib import closing

    import httpx

    from oblik.runtime.topology import Topology
    from oblik.verify import sources

    for path in files or ():
        yield from sources.from_file(path)
    if url:
        if not (token and token.isascii() and token.isprintable()):
            raise sources.UnreadableEvents("--url needs the supplier's token, in OBLIK_TOKEN or --token")
        try:
            client = httpx.Client(base_url=url, headers={"Authorization": f"Bearer {token.strip()}"}, timeout=60)
        except httpx.InvalidURL as error:
            raise sources.UnreadableEvents(f"{url} is not an address: {error}") from None
        with client:
            yield from sources.from_api(client, supplier)
    if kafka:
        from oblik.runtime.buses.kafka_bus import KafkaBus

        config = configured(kafka=kafka, area=area)
        with closing(KafkaBus(config)) as bus:
            yield from sources.from_bus(bus, Topology(config.area, 1), supplier)


def _show(found: "Explanation", language: Language) -> None:
    from oblik.i18n.translation import translate
    from oblik.rules.arithmetic import to_kwh
    from oblik.rules.time.days import KYIV
    from oblik_schemas.phrases import labels

    english = labels(
        "explain command",
        {
            "title": "{supplier}, {day}, hour {hour} (from {start}): {kwh} kWh",
            "provisional": "Provisional, version {version}: {cause}",
            "operational": "Operational, version {version}: {cause}",
            "final": "Final, run {version}: {cause}",
            "inputs": "Inputs (energy in Wh)|value|",
            "sites": "Substituted sites: {number}|Wh|measured since|method",
            "changes": "Changed since version {version}|before|after|",
        },
    )
    words = {name: translate(text, "uk" if language == "uk" else "en") for name, text in english.items()}
    start, kwh = f"{found.start.astimezone(KYIV):%H:%M}", to_kwh(found.total_wh)
    say(words["title"].format(supplier=found.supplier, day=found.day, hour=found.hour, start=start, kwh=kwh))
    say(words[found.status].format(version=found.version, cause=found.cause))
    _section(words["inputs"], [(own.code, own.value, getattr(own.text, language)) for own in found.inputs])
    for step in found.steps:
        say("")
        say(f"{getattr(step.text, language)} [{step.item}]")
        say(f"  {step.code} = {step.formula}")
        say(f"  {' ' * len(step.code)} = " + " = ".join(dict.fromkeys([step.worked, str(step.value)])))
    sites = [(own.site, own.wh, own.replaced_by_wh, getattr(own.text, language)) for own in found.substituted]
    _section(words["sites"].format(number=found.substituted_count), sites)
    changes = [(own.code, own.before, own.after, getattr(own.text, language)) for own in found.changes]
    _section(words["changes"].format(version=found.previous_version), changes)


def _section(headings: str, rows: Sequence[Sequence[object]]) -> None:
    if rows:
        say("")
        table(headings.split("|"), [["" if cell is None else cell for cell in row] for row in rows])
