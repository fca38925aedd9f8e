"""What the Procedure makes due, and when. A deadline that names no hour is the end of its day."""

from datetime import date
from typing import NamedTuple

from oblik.rules.law import Law
from oblik.rules.time.days import DAY, add_months, day_in, days_of, month_of, stamp_at
from oblik.rules.time.working_days import add_working_days
from oblik_schemas.reports import RecipientRole

_MICROSECONDS_A_DAY = 24 * 3600 * 10**6


class DutyKind(NamedTuple):
    title: str
    item: str
    recipients: tuple[RecipientRole, ...]
    owed_by: RecipientRole = "operator"
    # An operator with no residual of its own has no losses and no shares.
    needs_residual: bool = False


KINDS = {
    "readings": DutyKind("Readings of the day", "Annex 2", ("operator",), "metering"),
    "missing-data": DutyKind("Report of data not received", "Annex 12", ("metering", "operator")),
    "substitutions": DutyKind("Substitution notices", "Annex 16", ("supplier", "operator")),
    "daily-graph": DutyKind("Supplier's daily graph", "1.10, 4.7", ("supplier",)),
    "daily-balance": DutyKind("Daily inflow, losses and graphs", "4.11", ("administrator",)),
    "ten-day": DutyKind("Ten-day report", "4.14", ("supplier",)),
    "plan": DutyKind("Planned distribution volumes", "contract, annex 2a", ("supplier", "operator")),
    "group-a-list": DutyKind("List of group a, and moves", "Annex 18", ("supplier", "operator")),
    "declarations": DutyKind("Suppliers' declared volumes", "2.1, 2.4", ("supplier", "operator"), "supplier"),
    "declared-losses": DutyKind("Declared losses", "2.3", ("administrator",), needs_residual=True),
    "share-announced": DutyKind("Share of group b, as announced", "5.3", ("supplier",), needs_residual=True),
    "share": DutyKind("Share of group b, as applied", "5.3", ("supplier",), needs_residual=True),
    "group-a-changes": DutyKind("List of group a, with later changes", "Annex 18", ("supplier", "operator")),
    "corrections": DutyKind("Corrections of substituted data above 5%", "Annex 13", ("administrator",)),
    "physical-balance": DutyKind("Physical balance", "6.1", ("transmission",)),
    "b-profile": DutyKind("Profile and daily shares of group b", "draft 8", ("administrator",), needs_residual=True),
    "site-volumes": DutyKind("Actual volumes by site", "6.8", ("supplier",)),
    "supplier-month": DutyKind("Supplier's month, for agreement", "6.8, 6.9", ("supplier",)),
    "volumes-and-losses": DutyKind("Actual volumes and losses", "6.11, 6.12", ("administrator",)),
    "agreement": DutyKind("Agreement with each supplier", "6.9", ("operator",), "supplier"),
    "close": DutyKind("Close of the month", "chapter 6", ("operator",)),
    "hourly-set": DutyKind("The grid's hourly volumes", "6.13", ("supplier",)),
    "actual-a-list": DutyKind("Actual list of group a", "Annex 8", ("supplier", "administrator")),
    "plan-actual": DutyKind("Plan against actual", "contract, annex 2a", ("supplier", "operator")),
}


def daily_deadlines(law: Law, day: date) -> dict[str, int]:
    """When each duty about a day is due, by kind [1.10, 4.7, 4.11, 4.14, Annex 2, 12, 16]."""
    terms = law.terms(month_of(day))
    deadlines = {"readings": law.cutoff(day)}
    for kind, due in (("daily-graph", terms.daily_graph_due), ("daily-balance", terms.daily_balance_due)):
        deadlines[kind] = stamp_at(day + due.day * DAY, due.time)
    for kind, due in (("missing-data", terms.missing_data_due), ("substitutions", terms.substitutions_due)):
        deadlines[kind] = stamp_at(add_working_days(day + DAY, due.day, law.settings.martial_law_until), due.time)
    if day.day in (10, 20) or day == days_of(month_of(day))[-1]:
        deadlines["ten-day"] = stamp_at(day + terms.ten_day_due.day * DAY, terms.ten_day_due.time)
    return deadlines


def monthly_deadlines(law: Law, month: str) -> dict[str, int]:
    """When each duty about a month is due, by kind [2.1, 2.3, 5.3, 6.1, 6.8, 6.9, 6.11-6.13, Annex 8, 13, 18].

    Choice: a deadline on a day that its month lacks falls on that month's last day.
    """
    terms = law.terms(month)
    before, after = add_months(month, -1), add_months(month, 1)
    dates = {
        "plan": (before, terms.plan_due),
        "group-a-list": (before, terms.group_a_list_due),
        "declarations": (before, terms.declarations_due),
        "declared-losses": (before, terms.declared_losses_due),
        "share-announced": (before, terms.share_announced_due),
        "share": (month, terms.share_due),
        "group-a-changes": (month, terms.group_a_changes_due),
        "corrections": (month, terms.corrections_due),
        "physical-balance": (after, terms.physical_balance_due),
        "b-profile": (after, terms.b_profile_due),
        "site-volumes": (after, terms.site_volumes_due),
        "supplier-month": (after, terms.supplier_month_due),
        "volumes-and-losses": (after, terms.volumes_and_losses_due),
        "agreement": (after, terms.agreement_due),
        "hourly-set": (after, terms.hourly_set_due),
        "actual-a-list": (after, terms.actual_a_list_due),
    }
    deadlines = {kind: stamp_at(day_in(due_month, due.day), due.time) for kind, (due_month, due) in dates.items()}
    deadlines["close"] = law.closes_at(month)
    deadlines["plan-actual"] = deadlines["close"] + terms.plan_actual_days * _MICROSECONDS_A_DAY
    return {kind: at for kind, at in deadlines.items() if law.settings.residual or not KINDS[kind].needs_residual}


def ten_days(last: date) -> list[date]:
    """The days of the ten-day report that ends on `last` [4.14]."""
    return [last.replace(day=number) for number in range(21 if last.day > 20 else last.day - 9, last.day + 1)]
