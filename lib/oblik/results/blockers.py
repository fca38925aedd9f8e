"""What keeps a month from being closed."""

from oblik.models.balances import day_balance
from oblik.models.ledger import Situation
from oblik.rules.days import add_months, days_of
from oblik.runtime.store import View
from oblik.runtime.worker import DEAD_LETTERS


def too_early(now: Situation, month: str) -> str | None:
    """Why the month cannot be closed at all."""
    if month < now.law.first_month:
        return f"{month} is before the first month, {now.law.first_month}"
    if not now.operational(last := days_of(month)[-1]):
        return f"{last} has not passed its cutoff"
    if month != now.law.first_month and add_months(month, -1) not in now.calendar.runs:
        return f"{add_months(month, -1)} must be closed first"
    return None


def blockers(view: View, now: Situation, month: str) -> list[str]:
    """Why the month is not closed unless the operator insists."""
    found = []
    for day in days_of(month):
        if balance := day_balance(view, day):
            if now.settings.residual and not balance.inflow.measured:
                found.append(f"{day} has no boundary reading")
            else:
                found += [f"{day} lacks hours of the boundary point {point}" for point in balance.inflow.missing]
    for service, table in DEAD_LETTERS.items():
        if failed := sum(letter.readable for _, letter in view.scan(table)):
            found.append(f"the {service} has failed on {failed} messages; retry or discard its dead letters")
    return found
