"""The worklist: a month's alerts, the largest first."""

from typing import Annotated, Literal

from fastapi import APIRouter, HTTPException, Query, Response

from oblik.queries.alerts import alert_message, work_item, worst
from oblik.queries.worklist import Selection
from oblik.rules.time.days import month_of
from oblik.tables.checks import STOOD_OPEN
from oblik_gateway.console.alert_actions import cached_worklist
from oblik_gateway.console.page_request import AnyDay, AnyMonth, PageNumber, Search, Staff, found, matches, paged

router = APIRouter()


@router.get("/alerts")
def alerts(
    visit: Staff,
    month: AnyMonth = None,
    day: AnyDay = None,
    state: Literal["open", "holding", "accepted"] = "open",
    run: Annotated[int | None, Query(ge=1)] = None,
    code: Search = "",
    sender: Search = "",
    q: Search = "",
    page: PageNumber = 1,
) -> Response:
    month = month_of(day) if day else month or month_of(visit.working_day)
    if month not in visit.situation.months:
        raise HTTPException(404)
    work = cached_worklist(visit, month)
    listed = found(visit.view.get(STOOD_OPEN, str(run), month)) if run else getattr(work, state)
    spells = [
        spell
        for spell in Selection(code, sender).of(listed)
        if matches(q, spell.doubts[0].subject, spell.doubts[0].site)
        and (day is None or any(doubt.day == day for doubt in spell.doubts))
    ]
    table = paged(spells, page)
    terms = visit.situation.law.terms(month)
    return visit.page(
        "alerts",
        month=month,
        day=day,
        state=state,
        run=run,
        code=code,
        sender=sender,
        q=q,
        work=work,
        codes=sorted({spell.doubts[0].suspicion.code for spell in listed}),
        senders=sorted({doubt.metering_operator for spell in listed for doubt in spell.doubts} - {""}),
        earlier=[
            other for other in visit.situation.open_months if other < month and cached_worklist(visit, other).open
        ],
        table=table,
        rows=[
            (
                work_item(spell, terms, None if run else work.acceptances.get(spell.doubts[0].key)),
                alert_message(worst(spell), terms, visit.t.kilo),
            )
            for spell in table.rows
        ],
    )
