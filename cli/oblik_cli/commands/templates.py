"""`oblik template`."""

from pathlib import Path
from typing import Annotated

import typer

from oblik_cli.terminal import plain_errors


def template(
    tables: Annotated[list[str] | None, typer.Argument(help="Such as sites or readings. Default: all.")] = None,
    out: Annotated[Path, typer.Option(help="The folder for the workbooks.")] = Path("templates"),
) -> None:
    """Write an Excel template for each input table, with Ukrainian headers and an example row.

    A file that exists is never overwritten.
    """
    from oblik.reports.input_templates import write_templates

    with plain_errors():
        for path in write_templates(tables or [], out):
            typer.echo(path)
