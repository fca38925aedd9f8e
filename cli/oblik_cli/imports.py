"""`oblik import`."""

from pathlib import Path
from typing import Annotated

import typer

from oblik_cli.terminal import DataOption, configured, plain_errors, progress, show_problems


def import_files(
    paths: Annotated[list[Path], typer.Argument(help="Files, or folders as for `settle`.")],
    wait: Annotated[bool, typer.Option(help="Return only when the figures show them.")] = True,
    data: DataOption = None,
) -> None:
    """Load files into a running installation.

    Exit status: 0 done, 1 done with rejected rows, 2 not done.
    """
    from oblik_cli.loading import catch_up, load
    from oblik_cli.wiring import connected

    with plain_errors(), connected(configured(data=data)) as desk, progress() as report:
        receipt = load(desk, paths, report)
        if wait:
            catch_up(desk, report)
    show_problems("Warning", receipt.warnings)
    show_problems("Rejected", receipt.rejected)
    typer.echo(f"Rows accepted: {receipt.accepted:,}. Rejected: {len(receipt.rejected):,}.")
    raise typer.Exit(1 if receipt.rejected else 0)
