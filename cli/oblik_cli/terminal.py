"""What all commands share: their options, progress bars, printing and way of failing."""

import os
import re
import sys
import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from datetime import datetime
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

if TYPE_CHECKING:
    from oblik.installation.handle import Installation
    from oblik.runtime.config import Config
    from oblik_cli.stack.folder_listing import Skipped
    from oblik_schemas.inputs import Problem

DataOption = Annotated[Path | None, typer.Option(help="The data folder. Default: OBLIK_DATA, or oblik-data.")]
PortOption = Annotated[int | None, typer.Option(min=1, max=65535, help="Default: 8118.")]
JsonOption = Annotated[bool, typer.Option("--json", help="As the API gives it.")]
_NUMBER = re.compile(r"-?[0-9.]*").fullmatch
_SHOWN_PROBLEMS = 10
_LOG_EVERY_SECONDS = 5


def configured(**options: Any) -> "Config":
    """The `OBLIK_*` variables, under the options that were given."""
    from oblik.runtime.config import Config

    return Config(**{name: value for name, value in options.items() if value is not None})


def user() -> str:
    """Who is recorded as the author of what a command stores."""
    return f"command line ({os.environ.get('USER') or 'unknown user'})"


@contextmanager
def plain_errors() -> Iterator[None]:
    """Turn a fault that the user can fix into one line and exit status 2, not a traceback."""
    import redis
    from pydantic import ValidationError

    from oblik.i18n.translation import localised
    from oblik.i18n.validation import validation_cause
    from oblik.installation.errors import Refused
    from oblik.intake.chunks import UnreadableFile
    from oblik.runtime.buses.bus import BusError
    from oblik.runtime.valkey import CannotStart
    from oblik.runtime.worker import NewerFormat
    from oblik.tables.ledger import NotConfigured
    from oblik_schemas.phrases import phrase

    try:
        yield
        return
    except ValidationError as error:
        cause = validation_cause(error)
    except OSError as error:
        cause = f"{error.filename}: {error.strerror}" if error.filename else str(error)
    except (Refused, UnreadableFile, NotConfigured, BusError, CannotStart, NewerFormat, redis.RedisError) as error:
        cause = str(error)
    typer.echo(localised(phrase("Error: {cause}", cause=cause)), err=True)
    raise typer.Exit(2)


@contextmanager
def progress() -> Iterator[Callable[[str], None]]:
    """A line that says what is being done. Where standard error is a log, it gets one every few seconds."""
    due = time.monotonic() + _LOG_EVERY_SECONDS

    def log(doing: str) -> None:
        nonlocal due
        if time.monotonic() >= due:
            due = time.monotonic() + _LOG_EVERY_SECONDS
            typer.echo(doing, err=True)

    if not sys.stderr.isatty():
        yield log
        return
    from rich.console import Console
    from rich.progress import Progress, SpinnerColumn, TextColumn, TimeElapsedColumn

    columns = (SpinnerColumn(), TimeElapsedColumn(), TextColumn("{task.description}", markup=False))
    with Progress(*columns, console=Console(stderr=True), transient=True) as bar:
        task = bar.add_task("Starting", total=None)
        yield lambda doing: bar.update(task, description=doing)


def moment(text: str) -> datetime:
    try:
        parsed = datetime.fromisoformat(text)
    except ValueError:
        raise typer.BadParameter(f"{text} is not a time such as 2026-04-09T12:00") from None
    if not 2000 <= parsed.year <= 2099:
        raise typer.BadParameter(f"{text} is not between 2000 and 2099")
    return parsed


def printable(text: str) -> str:
    """Replace what cannot be printed, so that users' text cannot steer the terminal."""
    return "".join(c if c.isprintable() else " " for c in text)


def show_problems(warnings: Sequence["Problem"], rejected: Sequence["Problem"]) -> None:
    from oblik.intake.receipts import REJECTED_LABEL, WARNING_LABEL, problem_lines

    for label, problems in ((WARNING_LABEL, warnings), (REJECTED_LABEL, rejected)):
        for line in problem_lines(label, problems[:_SHOWN_PROBLEMS], len(problems)):
            typer.echo(printable(line), err=True)


def show_skipped(skipped: Iterable["Skipped"]) -> None:
    from oblik.i18n.translation import localised
    from oblik_schemas.phrases import phrase

    for entry in skipped:
        line = phrase("Skipped: {file}: {cause}", file=entry.path, cause=entry.cause)
        typer.echo(printable(localised(line)), err=True)


def warn(cause: str) -> None:
    """Print a warning, if there is one, apart from the command's output."""
    from oblik.i18n.translation import localised
    from oblik_schemas.phrases import phrase

    if cause:
        typer.echo(printable(localised(phrase("Warning: {cause}", cause=cause))), err=True)


def a_month(text: str) -> str:
    if not re.fullmatch(r"20[0-9]{2}-(0[1-9]|1[0-2])", text):
        raise typer.BadParameter(f"{text} is not a month such as 2026-03")
    return text


@contextmanager
def opened(data: Path | None) -> Iterator["Installation"]:
    """Connect to the installation, with plain errors."""
    from oblik.installation.connection import connected

    with plain_errors(), connected(configured(data=data)) as installation:
        yield installation


def say(line: str) -> None:
    """Print a line without its control characters, so that a supplier's comment cannot steer the terminal."""
    typer.echo(re.sub(r"[\x00-\x1f\x7f-\x9f]", " ", line))


def table(headings: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """Print a table. A column of numbers is aligned to the right."""
    columns = []
    for cells in zip(headings, *([str(cell) for cell in row] for row in rows), strict=True):
        justify = str.rjust if all(map(_NUMBER, cells[1:])) and any(cells[1:]) else str.ljust
        width = max(map(len, cells))
        columns.append([justify(cell, width) for cell in cells])
    for row in zip(*columns, strict=True):
        say("  ".join(row).rstrip())
