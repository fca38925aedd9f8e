"""`oblik verify`."""

from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from oblik_cli.terminal import a_month, configured, plain_errors, say

if TYPE_CHECKING:
    from oblik.verify.sources import Placed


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
    from oblik.verify import sources

    for path in files or ():
        yield from sources.from_file(path)
    if url:
        yield from sources.from_url(url, token, supplier)
    if kafka:
        yield from sources.from_kafka(configured(kafka=kafka, area=area), supplier)
