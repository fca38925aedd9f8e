"""What was rejected or waits, and the coefficients."""

from typing import Any, Literal

from fastapi import APIRouter, HTTPException, Response

from oblik.delivery.subscriptions import failures
from oblik.intake import rejected
from oblik.queries.waiting import waiting
from oblik.rules.time.days import days_of, month_of
from oblik.runtime.worker import DEAD_LETTERS
from oblik.tables.balances import day_balance
from oblik.tables.ledger import COEFFICIENTS, INCENTIVE
from oblik_gateway.console.page_request import (
    AnyMonth,
    PageNumber,
    PageRequest,
    Search,
    Staff,
    StaffOrMetering,
    matches,
    paged,
)
from oblik_gateway.console.rejected_actions import rejected_rows

router = APIRouter()

Listing = Literal["rejected", "waiting", "dead", "deliveries"]


@router.get("/rejected")
def problems(visit: StaffOrMetering, show: Listing = "rejected", q: Search = "", page: PageNumber = 1) -> Response:
    if show != "rejected" and not visit.staff:
        raise HTTPException(403)
    return visit.page("rejected", show=show, q=q, table=paged(_problems(visit, show, q), page))


@router.get("/coefficients")
def coefficients(visit: Staff, month: AnyMonth = None) -> Response:
    month = month or month_of(visit.today)
    stated = {
        period: coefficient
        for period, coefficient in visit.view.scan(COEFFICIENTS, month)
        if coefficient.value is not None
    }
    first = day_balance(visit.view, days_of(month)[0])
    return visit.page(
        "coefficients",
        month=month,
        k_month=stated.get(month),
        applied=first.k_month if first else None,
        k_days=[(day, stated[str(day)]) for day in days_of(month) if str(day) in stated],
        k_day_range=visit.situation.law.terms(month).k_day_range,
        incentive=visit.view.get(INCENTIVE, month[:4]),
    )


def _problems(visit: PageRequest, show: Listing, q: str) -> list[Any]:
    if show == "waiting":
        return [entry for entry in visit.cache.get("waiting", lambda: waiting(visit.view)) if matches(q, entry.id)]
    if show == "deliveries":
        return [
            queue
            for queue in failures(visit.installation)
            if matches(q, queue.id, queue.party or "", visit.name(queue.party or ""))
        ]
    if show == "dead":
        letters = [(name, letter.cause) for name, table in DEAD_LETTERS.items() for _, letter in visit.view.scan(table)]
        return [row for row in letters if matches(q, *row)]
    entries = visit.cache.get(
        "rejected",
        lambda: sorted(
            rejected.listed(visit.installation), key=lambda entry: (-entry.received_at.timestamp(), entry.problem.row)
        ),
    )
    return rejected_rows(visit, entries, q)
