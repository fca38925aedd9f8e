"""What keeps a month from being closed."""

from oblik.month_close.findings import finding
from oblik.month_close.open_alerts import month_worklist
from oblik.queries.worklist import worklist
from oblik.rules.time.days import add_months, days_of
from oblik.runtime.store import View
from oblik.runtime.worker import DEAD_LETTERS
from oblik.tables.balances import day_balance
from oblik.tables.ledger import Situation
from oblik.tables.metering import BOUNDARY, HELD
from oblik_schemas.months import Finding
from oblik_schemas.phrases import message


def too_early(situation: Situation, month: str) -> str | None:
    """Why the month cannot be closed at all."""
    if month < situation.law.first_month:
        return message(
            "before-first-month",
            "{month} is before the first month, {first_month}",
            month=month,
            first_month=situation.law.first_month,
        )
    if not situation.operational(last := days_of(month)[-1]):
        return message("cutoff-not-passed", "{day} has not passed its cutoff", day=last)
    if month != situation.law.first_month and add_months(month, -1) not in situation.calendar.runs:
        return message("earlier-month-open", "{month} must be closed first", month=add_months(month, -1))
    return None


def is_held_back(view: View, situation: Situation, month: str) -> bool:
    """Whether anything stops an automatic close. A close by hand needs force only for blockers, not for alerts."""
    # The month's losses take a draft, so they are judged last.
    return bool(
        blocking(view, situation, month)
        or worklist(view, situation, month, None).holding
        or month_worklist(view, situation, month).holding
    )


def blockers(view: View, situation: Situation, month: str) -> list[str]:
    """Why the month is not closed unless the operator insists."""
    return [found.text.en for found in blocking(view, situation, month)]


def blocking(view: View, situation: Situation, month: str) -> list[Finding]:
    """In a closed month, a gap that a held reading may fill does not stand in the way of the re-run that applies it."""
    found = []
    held = {(fact.subject, fact.day) for _, fact in view.scan(HELD, month) if fact.kind == "readings"}
    boundary = view.keys(BOUNDARY) if held else []
    for day in days_of(month):
        if balance := day_balance(view, day):
            unread = situation.settings.residual and not balance.inflow.measured
            if unread and not any((point, day) in held for point in boundary):
                found.append(finding("no-boundary-reading", day))
            else:
                missing = (point for point in balance.inflow.missing if (point, day) not in held)
                found += [finding("boundary-incomplete", day, point) for point in missing]
    for service, table in DEAD_LETTERS.items():
        if failed := sum(letter.readable for _, letter in view.scan(table)):
            found.append(finding("dead-letters", subject=service, count=failed))
    return found
