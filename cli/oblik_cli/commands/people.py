"""`oblik person`."""

from typing import TYPE_CHECKING, Annotated

import typer

from oblik_cli.terminal import DataOption, opened, table, user, warn

if TYPE_CHECKING:
    from oblik.installation.accounts import PersonAccount
    from oblik.installation.handle import Installation

app = typer.Typer(help="People's accounts for the console.", no_args_is_help=True)

LoginArgument = Annotated[str, typer.Argument(help="What the person signs in with, such as an e-mail address.")]
AddressOption = Annotated[
    str | None, typer.Option("--url", help="The address at which people open Oblik. Default: this machine's port.")
]


@app.command()
def invite(
    login: LoginArgument,
    name: Annotated[str, typer.Option(help="Recorded as the author of what the person does.")],
    role: Annotated[str, typer.Option(help="operator, metering, supplier or viewer.")],
    party: Annotated[
        str | None, typer.Option(help="The supplier or metering operator that the person acts for.")
    ] = None,
    address: AddressOption = None,
    data: DataOption = None,
) -> None:
    """Make an account, and print the link at which the person chooses a password. It works once, for 7 days."""
    from oblik.installation import accounts
    from oblik.installation.tokens import Principal
    from oblik.queries.party_codes import unknown_party_warning

    with opened(data) as installation:
        person = Principal.model_validate({"name": name, "role": role, "party": party})
        _print_link(installation, address, accounts.invite(installation, person, login or " ", user()))
        warn(unknown_party_warning(installation.view, person.role, person.party))


@app.command("list")
def list_people(data: DataOption = None) -> None:
    """Each account's login, role, party, state and name."""
    from oblik.installation import accounts

    with opened(data) as installation:
        rows = [
            (account.login, account.role, account.party or "-", accounts.state_of(installation, account), account.name)
            for account in accounts.listed(installation)
        ]
    table(("login", "role", "party", "state", "name"), rows)


@app.command()
def reset(login: LoginArgument, address: AddressOption = None, data: DataOption = None) -> None:
    """End the password and the sessions, and print a new link. A disabled account is enabled."""
    from oblik.installation import accounts

    with opened(data) as installation:
        _print_link(installation, address, accounts.reset(installation, _account(installation, login), user()))


@app.command()
def disable(login: LoginArgument, data: DataOption = None) -> None:
    """End the password, the link and the sessions."""
    from oblik.installation import accounts

    with opened(data) as installation:
        accounts.disable(installation, _account(installation, login), user())


def _account(installation: "Installation", login: str) -> "PersonAccount":
    from oblik.installation import accounts
    from oblik.installation.errors import Refused
    from oblik_schemas.phrases import message

    if (account := accounts.with_login(installation, login)) is None:
        raise Refused(message("unknown-login", "no account has that login; `oblik person list` shows the logins"))
    return account


def _print_link(installation: "Installation", address: str | None, key: str) -> None:
    from oblik.installation import accounts

    typer.echo(accounts.link(address or f"http://127.0.0.1:{installation.store.config.port}", key))
