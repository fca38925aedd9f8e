"""The commands. Each imports what it needs when it runs, so that `oblik --help` is quick."""

import typer

from oblik_cli.commands import months, plan, recovery, reports, status, suppliers, tokens
from oblik_cli.commands.compensation import compensation
from oblik_cli.commands.demo import demo
from oblik_cli.commands.imports import import_files
from oblik_cli.commands.settle import export, settle
from oblik_cli.commands.up import run, up

app = typer.Typer(
    help="Hourly electricity volumes per supplier, by NEURC resolution No 2118.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
)
app.command()(demo)
app.command()(settle)
app.command()(up)
app.command()(run)
app.command("import")(import_files)
app.command()(export)
app.command()(compensation)
app.add_typer(tokens.app, name="token")
for module in (status, months, reports, plan, suppliers, recovery):
    module.register(app)
