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
from oblik_gateway.console.rejected_actions import may_see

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
    stated = {period: own for period, own in visit.view.scan(COEFFICIENTS, month) if own.value is not None}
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
        return [own for own in visit.cache.get("waiting", lambda: waiting(visit.view)) if matches(q, own.id)]
    if show == "deliveries":
        return [
            own
            for own in failures(visit.installation)
            if matches(q, own.id, own.party or "", visit.name(own.party or ""))
        ]
    if show == "dead":
        letters = [(name, own.cause) for name, table in DEAD_LETTERS.items() for _, own in visit.view.scan(table)]
        return [own for own in letters if matches(q, *own)]
    entries = visit.cache.get(
        "rejected",
        lambda: sorted(
            rejected.listed(visit.installation), key=lambda own: (-own.received_at.timestamp(), own.problem.row)
        ),
    )
    return [
        own
        for own in entries
        if may_see(visit, own)
        and (
            not q
            or matches(
                q,
                own.problem.file,
                visit.t.message(own.problem.cause),
                own.problem.code,
                own.sender.name,
                str(own.problem.content),
            )
        )
    ]
