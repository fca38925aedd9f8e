"""`oblik token`."""

from typing import Annotated

import typer

from oblik_cli.terminal import DataOption, configured, opened, plain_errors, user

app = typer.Typer(help="Tokens for the HTTP API.", no_args_is_help=True)


@app.command()
def create(
    name: Annotated[str, typer.Argument(help="Who holds it; recorded as the author of what it sends.")],
    role: Annotated[str, typer.Option(help="operator, metering, supplier or viewer.")],
    party: Annotated[str | None, typer.Option(help="The supplier or metering operator that it acts for.")] = None,
    data: DataOption = None,
) -> None:
    """Print a new token. It cannot be shown again."""
    from oblik.installation.connection import connected
    from oblik.installation.tokens import Principal, issue

    with plain_errors():
        principal = Principal.model_validate({"name": name, "role": role, "party": party})
        with connected(configured(data=data)) as installation:
            token, _ = issue(installation, principal, user())
            installation.wait_for_ledger()
    typer.echo(token)


@app.command("list")
def list_tokens(data: DataOption = None) -> None:
    """Each token's id, role, party and holder."""
    from oblik.installation.tokens import BOOK, Grant

    with opened(data) as installation:
        for grant in sorted(installation.entries(BOOK, Grant).values(), key=lambda grant: grant.created_at):
            typer.echo(f"{grant.id}  {grant.role:8}  {grant.party or '-':16}  {grant.name}")


@app.command()
def revoke(id: Annotated[str, typer.Argument(help="As `oblik token list` shows it.")], data: DataOption = None) -> None:
    """End a token."""
    from oblik.installation import tokens
    from oblik.installation.errors import Refused
    from oblik_schemas.phrases import message

    with opened(data) as installation:
        if not tokens.revoke(installation, id, user()):
            # Not repeated: it may be a token itself.
            raise Refused(message("unknown-token", "no token has that id; `oblik token list` shows the ids"))
        installation.wait_for_ledger()
