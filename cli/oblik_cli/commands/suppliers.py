"""`oblik supplier` and `oblik metering`."""

from typing import Annotated, Literal

import typer

from oblik_cli.terminal import DataOption, opened, user, warn

PartyArgument = Annotated[str, typer.Argument(metavar="ID", help="As the rows of sites name it.")]
RenewOption = Annotated[bool, typer.Option("--renew", help="Replace the token and password that it was given.")]


def party_commands(role: Literal["supplier", "metering"], purpose: str) -> typer.Typer:
    app = typer.Typer(help=purpose, no_args_is_help=True)

    @app.command()
    def add(party: PartyArgument, renew: RenewOption = False, data: DataOption = None) -> None:
        """Make its topics and a token, and on Kafka its user and ACLs. Prints them once, as JSON."""
        from oblik.operations.party_access import admit
        from oblik.queries.party_codes import unknown_party_warning

        with opened(data) as installation:
            typer.echo(admit(installation, role, party, user(), renew).model_dump_json(indent=2))
            warn(unknown_party_warning(installation.view, role, party.strip()))

    @app.command()
    def remove(party: PartyArgument, data: DataOption = None) -> None:
        """End all its tokens, people's accounts, subscriptions, Kafka user and ACLs. Its data and topics stay."""
        from oblik.operations.party_access import end_access

        with opened(data) as installation:
            end_access(installation, role, party, user())

    return app
