"""The commands. Each imports what it needs when it runs, so that `oblik --help` is quick."""

from typing import Annotated

import typer

from oblik_cli.commands import clock, months, people, tokens
from oblik_cli.commands.audit import audit
from oblik_cli.commands.compensation import compensation
from oblik_cli.commands.demo import demo
from oblik_cli.commands.explain import explain
from oblik_cli.commands.forecast import forecast
from oblik_cli.commands.imports import import_files
from oblik_cli.commands.init import init
from oblik_cli.commands.plan import plan
from oblik_cli.commands.recovery import backup, migrate, rebuild, restore
from oblik_cli.commands.reports import duties, reports
from oblik_cli.commands.settle import export, settle
from oblik_cli.commands.status import show_status
from oblik_cli.commands.suppliers import party_commands
from oblik_cli.commands.templates import template
from oblik_cli.commands.undo import undo
from oblik_cli.commands.up import run, up
from oblik_cli.commands.verify import verify
from oblik_cli.quick_start import tune_start

app = typer.Typer(
    help="Hourly electricity volumes per supplier, by NEURC resolution No 2118.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
)


def _print_version(asked: bool) -> None:
    if asked:
        from importlib.metadata import version

        typer.echo(f"oblik {version('oblik')}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool, typer.Option("--version", help="Print the release.", callback=_print_version, is_eager=True)
    ] = False,
) -> None:
    tune_start()


app.command()(demo)
app.command()(settle)
app.command()(init)
app.command()(up)
app.command()(run)
app.command("import")(import_files)
app.command()(undo)
app.command()(template)
app.command()(export)
app.command()(compensation)
app.command("status")(show_status)
for command in (explain, verify, duties, reports, plan, forecast, backup, restore, rebuild, migrate, audit):
    app.command()(command)
app.add_typer(people.app, name="person")
app.add_typer(tokens.app, name="token")
app.add_typer(clock.app, name="clock")
app.add_typer(months.app, name="month")
app.add_typer(party_commands("supplier", "A supplier's access: it reads its own data."), name="supplier")
app.add_typer(party_commands("metering", "A metering operator's access: it sends readings."), name="metering")
