"""How to get into the demo's console."""

from rich.console import Console

from oblik.installation import tokens
from oblik.queries.suppliers import known_suppliers
from oblik_cli.stack.launch import Stack


def show_sign_in(console: Console, stack: Stack) -> None:
    """Print the console's address and tokens, which open only the demo's invented data."""
    installation = stack.installation
    supplier, name = next(iter(known_suppliers(installation.view, installation.situation()).items()))
    principal = tokens.Principal(name=name or supplier, role="supplier", party=supplier)
    token, _ = tokens.issue(installation, principal, "demo")
    installation.wait_for_ledger()
    console.print(f"  The console: {stack.address}/console/  (choose «Увійти за ключем доступу»)")
    console.print(f"    sign in as the operator with  {stack.token_file.read_text().strip()}")
    console.print(f"    or as a supplier with         {token}  ({principal.name})")
