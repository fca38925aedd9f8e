"""The commands. Each imports what it needs when it runs, so that `oblik --help` is quick."""

import typer

from oblik_cli.compensation import compensation
from oblik_cli.settle import export, settle

app = typer.Typer(
    help="Hourly electricity volumes per supplier, by NEURC resolution No 2118.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
)
app.command()(settle)
app.command()(export)
app.command()(compensation)
