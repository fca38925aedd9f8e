"""What `oblik month`, `explain` and `verify` share."""

import re
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from oblik_cli.terminal import configured, plain_errors

if TYPE_CHECKING:
    from oblik.installation.handle import Installation

JsonOption = Annotated[bool, typer.Option("--json", help="As the API gives it.")]
_NUMBER = re.compile(r"-?[0-9.]*").fullmatch


def a_month(text: str) -> str:
    if not re.fullmatch(r"20[0-9]{2}-(0[1-9]|1[0-2])", text):
        raise typer.BadParameter(f"{text} is not a month such as 2026-03")
    return text


@contextmanager
def opened(data: Path | None) -> Iterator["Installation"]:
    from oblik.installation.connection import connected

    with plain_errors(), connected(configured(data=data)) as installation:
        yield installation


def say(line: str) -> None:
    """A supplier's comment must not be able to steer the operator's terminal."""
    typer.echo(re.sub(r"[\x00-\x1f\x7f-\x9f]", " ", line))


def table(headings: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """A column of numbers is set to the right."""
    columns = []
    for cells in zip(headings, *([str(cell) for cell in row] for row in rows), strict=True):
        justify = str.rjust if all(map(_NUMBER, cells[1:])) and any(cells[1:]) else str.ljust
        width = max(map(len, cells))
        columns.append([justify(cell, width) for cell in cells])
    for row in zip(*columns, strict=True):
        say("  ".join(row).rstrip())
