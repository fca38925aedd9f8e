"""`oblik demo`."""

from pathlib import Path
from typing import Annotated

import typer

from oblik_cli.terminal import PortOption, plain_errors


def demo(
    data: Annotated[Path | None, typer.Option(help="Keep the data in this new folder. Default: throw it away.")] = None,
    port: PortOption = None,
    serve: Annotated[bool, typer.Option(help="Keep serving, with readings arriving, until Ctrl-C.")] = True,
) -> None:
    """Start an embedded stack, feed it a made-up operator, and show a day's figures."""
    from oblik_cli.demo.run import demonstrate

    with plain_errors():
        demonstrate(data, port, serve)
