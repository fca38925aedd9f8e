"""What all commands share: their options, their progress bars and their way of failing."""

import os
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

if TYPE_CHECKING:
    from rich.progress import Progress

    from oblik.runtime.config import Config
    from oblik_schemas.inputs import Problem

DataOption = Annotated[Path | None, typer.Option(help="The data folder. Default: OBLIK_DATA, or oblik-data.")]
_SHOWN_PROBLEMS = 10


def configured(**options: Any) -> "Config":
    """The `OBLIK_*` variables, under the options that were given."""
    from oblik.runtime.config import Config

    return Config(**{name: value for name, value in options.items() if value is not None})


def user() -> str:
    """Recorded as the author of what a command stores."""
    return f"command line ({os.environ.get('USER') or 'unknown user'})"


@contextmanager
def plain_errors() -> Iterator[None]:
    """A fault that the user can mend is one line and exit status 2, not a traceback."""
    import redis
    from pydantic import ValidationError

    from oblik.formats.chunks import UnreadableFile
    from oblik.formats.problems import from_validation
    from oblik.intake.desk import Refused
    from oblik.models.ledger import NotConfigured
    from oblik.runtime.bus import BusError
    from oblik.runtime.valkey import CannotStart
    from oblik.runtime.worker import NewerFormat

    try:
        yield
        return
    except ValidationError as error:
        cause = ": ".join(filter(None, from_validation(error)))
    except OSError as error:
        cause = f"{error.filename}: {error.strerror}" if error.filename else str(error)
    except (Refused, UnreadableFile, NotConfigured, BusError, CannotStart, NewerFormat, redis.RedisError) as error:
        cause = str(error)
    typer.echo(f"Error: {cause}", err=True)
    raise typer.Exit(2)


def progress() -> "Progress":
    from rich.console import Console
    from rich.progress import BarColumn, Progress, TextColumn, TimeElapsedColumn

    columns = (TextColumn("{task.description}", markup=False), BarColumn(), TimeElapsedColumn())
    console = Console(stderr=True)
    return Progress(*columns, console=console, transient=True, disable=not console.is_terminal)


def show_problems(label: str, problems: Sequence["Problem"]) -> None:
    for problem in problems[:_SHOWN_PROBLEMS]:
        place = [problem.file, f"line {problem.row}" if problem.row else "", problem.field]
        typer.echo(f"{label}: {', '.join(filter(None, place))}: {problem.cause}", err=True)
    if len(problems) > _SHOWN_PROBLEMS:
        typer.echo(f"{label}: and {len(problems) - _SHOWN_PROBLEMS:,} more", err=True)
