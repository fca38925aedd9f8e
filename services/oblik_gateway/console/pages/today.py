"""The morning check: who has not sent data, and whether the day will balance."""

from collections import Counter
from datetime import date
from functools import partial

from fastapi import APIRouter, Response
from fastapi.responses import RedirectResponse

from oblik.intake.submission import REJECTED
from oblik.month_close.blockers import blocking, too_early
from oblik.month_close.states import objections
from oblik.rules.arithmetic import add
from oblik.rules.time.days import DAY
from oblik.tables.balances import DayBalance, day_balance
from oblik.tables.ledger import BOOKS
from oblik_gateway.console import charts, surveys
from oblik_gateway.console.alert_actions import cached_worklist
from oblik_gateway.console.page_request import (
    AnyDay,
    Anyone,
    PageNumber,
    PageRequest,
    Search,
    Staff,
    matches,
    paged,
    url,
)
from oblik_gateway.console.pages.duties import pressing
from oblik_gateway.console.setup import checklist

router = APIRouter()

_HOMES = {"supplier": "supplier", "metering": "uploads"}


@router.get("/")
def today(visit: Anyone, day: AnyDay = None) -> Response:
    if not visit.staff:
        return RedirectResponse(url(_HOMES[visit.grant.role]), 303)
    day = day or visit.working_day
    law = visit.situation.law
    balance = day_balance(visit.view, day)
    series = _series(balance) if balance else {}
    due = pressing(visit)
    # The day whose cutoff comes next.
    awaited = max(law.first_day, visit.today - DAY if visit.at <= law.cutoff(visit.today - DAY) else visit.today)
    return visit.page(
        "today",
        day=day,
        setting_up=checklist.setting_up(visit),
        holds_history=checklist.holds_history(visit),
        awaited=awaited,
        cutoff=law.cutoff(awaited),
        balance=balance,
        series=series,
        chart=balance and charts.hourly(visit.t, day, _arrived(balance, series), ("inflow", balance.inflow.wh)),
        attendance=_attendance(visit, day),
        consumers_of=partial(surveys.consumers, visit, day=day),
        worklists=[cached_worklist(visit, month) for month in visit.situation.open_months],
        blocked=[
            (month, len(found))
            for month in visit.situation.open_months
            if not too_early(visit.situation, month) and (found := blocking(visit.view, visit.situation, month))
        ],
        objections=[(month, found) for month in visit.situation.months for found in objections(visit.view, month)],
        rejected=visit.view.count(BOOKS, REJECTED),
        overdue=[duty for duty in due if duty.state == "overdue"],
        duties=[duty for duty in due if duty.state != "overdue"],
    )


@router.get("/missing")
def missing(visit: Staff, day: AnyDay = None, sender: Search = "", q: Search = "", page: PageNumber = 1) -> Response:
    day = day or visit.working_day
    attendance = _attendance(visit, day)
    rows = [row for row in attendance.missing if sender in ("", row.metering_operator)]
    consumers_of = partial(surveys.consumers, visit, day=day)
    if q.strip():
        consumers = consumers_of(rows)
        rows = [row for row in rows if matches(q, row.site, consumers[row.site])]
    table = paged(rows, page)
    return visit.page(
        "missing", day=day, attendance=attendance, consumers_of=consumers_of, sender=sender, q=q, table=table
    )


def _attendance(visit: PageRequest, day: date) -> surveys.Attendance:
    begun = visit.situation.law.first_day <= day <= visit.today
    return surveys.attendance(visit, day) if begun else surveys.Attendance(visit.at, Counter(), Counter(), [])


def _arrived(balance: DayBalance, series: dict[str, list[int]]) -> dict[str, list[int]]:
    """An hour whose inflow is still awaited would be drawn as negative losses, so its losses are left out."""
    if balance.status != "provisional" or not balance.losses:
        return series
    return series | {
        "losses": [wh if inflow else 0 for wh, inflow in zip(balance.losses, balance.inflow.wh, strict=True)]
    }


def _series(balance: DayBalance) -> dict[str, list[int]]:
    suppliers = balance.suppliers.values()
    hours = len(balance.inflow.wh)
    series = {
        "a": add((graph.metered.a for graph in suppliers), hours),
        "a1": add((graph.metered.a1 for graph in suppliers), hours),
        "b": add((graph.b for graph in suppliers), hours),
    }
    return series | ({"losses": balance.losses} if balance.losses else {})
