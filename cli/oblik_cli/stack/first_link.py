"""The way into an installation that nobody has set up."""

from oblik.i18n.translation import ukrainian
from oblik.installation import accounts
from oblik.installation.handle import Installation
from oblik.installation.tokens import Principal
from oblik_cli.terminal import user


def set_up_link(installation: Installation, address: str) -> str:
    """A new one-time link, which ends the one before it. Once an operator has an account, the set-up's own address."""
    operators = [account for account in accounts.listed(installation) if account.role == "operator"]
    if any(accounts.state_of(installation, account) == "active" for account in operators):
        return f"{address}/console/setup"
    if unclaimed := next((account for account in operators if not account.login), None):
        return accounts.link(address, accounts.reset(installation, unclaimed, user()))
    first = Principal(name=ukrainian("First operator"), role="operator")
    return accounts.link(address, accounts.invite(installation, first, "", user()))
