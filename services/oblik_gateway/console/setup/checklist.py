"""What an installation still lacks before its days balance."""

from datetime import date
from typing import NamedTuple

from oblik.queries.suppliers import known_suppliers
from oblik.rules.time.days import DAY, days_between
from oblik.tables.balances import DayBalance, day_balance
from oblik.tables.metering import BOUNDARY
from oblik.tables.registry import totals
from oblik.tables.runs import k_month
from oblik_gateway.console.page_request import PageRequest

_DAYS_LOOKED_AT = 93
_NAMED = 6


class SetUpStep(NamedTuple):
    """`lacking` names what is missing. A step's file is of the table `kind`."""

    code: str
    kind: str
    done: bool
    lacking: str = ""


def steps(visit: PageRequest) -> list[SetUpStep]:
    view = visit.view
    situation = visit.situation
    t = visit.t
    suppliers = known_suppliers(view, situation)
    unnamed = [supplier for supplier, name in suppliers.items() if not name]
    balances = {day: day_balance(view, day) for day in _settled_days(visit)}
    unread = [t.day(day) for day, balance in balances.items() if not (balance and balance.inflow.measured)]
    absent = [t.day(day) for day, balance in balances.items() if balance and _no_site_measured(balance)]
    months = situation.open_months if situation.settings.residual else []
    unshared = [t.month(month) for month in months if not _has_shares(visit, month)]
    lossless = [t.month(month) for month in months if k_month(view, month) is None]
    has_sites = any(supplier for month in situation.months for _, supplier, _, _ in totals(view, month))
    return [
        SetUpStep("parties", "parties", any(suppliers.values()) and not unnamed, _some(unnamed)),
        SetUpStep("points", "points", view.count(BOUNDARY) > 0),
        SetUpStep("sites", "sites", has_sites),
        SetUpStep("volumes", "volumes", not unshared, _some(unshared)),
        SetUpStep("readings", "readings", bool(balances) and not (unread or absent), _some(unread or absent)),
        SetUpStep("coefficients", "coefficients", not lossless, _some(lossless)),
    ]


def balanced_day(visit: PageRequest) -> date | None:
    """The latest settled day with a measured boundary, measured sites, losses, and a residual that is shared out."""
    for day in reversed(_settled_days(visit)):
        balance = day_balance(visit.view, day)
        measured = balance and balance.inflow.measured and not (balance.inflow.missing or _no_site_measured(balance))
        if balance and measured and not {"no-k-month", "unallocated", "negative-residual"} & set(balance.alerts):
            return day
    return None


def setting_up(visit: PageRequest) -> bool:
    return not visit.situation.calendar.runs and balanced_day(visit) is None


def unfinished(visit: PageRequest) -> bool:
    """It was begun in the set-up, either today or with no day balanced since."""
    live_from = visit.situation.settings.live_from
    return live_from is not None and (live_from == visit.today or setting_up(visit))


def holds_history(visit: PageRequest) -> bool:
    """Whether some open month has days before `live_from`."""
    live_from = visit.situation.settings.live_from
    days = visit.situation.open_days()
    return bool(live_from and days and days[0] < live_from)


def _settled_days(visit: PageRequest) -> list[date]:
    last = visit.situation.calendar.released_through
    return days_between(max(visit.situation.law.first_day, last - _DAYS_LOOKED_AT * DAY), last)


def _no_site_measured(balance: DayBalance) -> bool:
    """Sites owe readings, and all of them are substituted or profiled."""
    sums = [graph.metered for graph in balance.suppliers.values()]
    return any(total.sites for total in sums) and not any(
        total.sites > total.substituted_sites + total.profiled_sites for total in sums
    )


def _has_shares(visit: PageRequest, month: str) -> bool:
    balances = (day_balance(visit.view, day) for day in visit.situation.open_days(month)[-1:])
    return any(balance and balance.share_basis != "none" for balance in balances)


def _some(names: list[str]) -> str:
    return ", ".join(names[:_NAMED]) + (f" … (+{len(names) - _NAMED})" if len(names) > _NAMED else "")
