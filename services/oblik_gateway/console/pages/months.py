"""Months: the dry run of a close, its runs, and each supplier's answer."""

from datetime import date
from decimal import Decimal
from typing import Annotated, Any

from fastapi import APIRouter, HTTPException, Query, Response

from oblik.installation.errors import Refused
from oblik.month_close.agreements import agreements
from oblik.month_close.dry_run import dry_run
from oblik.month_close.figures import Busy
from oblik.month_close.finals import run_difference
from oblik.month_close.orders import figures_to_agree
from oblik.month_close.preview import preview_rerun
from oblik.month_close.states import month_state
from oblik.queries.waiting import held
from oblik.rules.time.days import days_of
from oblik.tables.runs import month_run, run_numbers
from oblik_gateway.console.page_request import (
    AnyMonth,
    Id,
    Operator,
    Paged,
    PageNumber,
    PageRequest,
    Search,
    Staff,
    StaffOrSupplier,
    matches,
    page_size,
    paged,
)
from oblik_gateway.console.words import ConsoleWords
from oblik_schemas.fields import MonthText

router = APIRouter()
_LABELLED = {
    "direction": "direction",
    "what": "withheld",
    "category": "category",
    "zone": "zone",
    "boundary": "boundary",
}


@router.get("/months")
def months(visit: Staff) -> Response:
    states = [month_state(visit.view, visit.situation, month) for month in reversed(visit.situation.months)]
    return visit.page("month/list", states=states, over=_ended_months(visit))


@router.get("/month")
def month(visit: Staff, month: Annotated[MonthText, Query()], q: Search = "", page: PageNumber = 1) -> Response:
    view = visit.view
    situation = visit.situation
    if month not in situation.months:
        raise HTTPException(404)
    state = month_state(view, situation, month)
    if state.state == "running":
        return visit.page("month/running", month=month)
    trial = dry_run(view, situation, month, rate_limited=not visit.acts)
    runs = [run for number in sorted(run_numbers(view, month), reverse=True) if (run := month_run(view, month, number))]
    suppliers = sorted(trial.agreements, key=lambda standing: (standing.state != "objected", -standing.total_wh))
    difference = run_difference(runs[0], runs[1]) if len(runs) > 1 else None
    return visit.page(
        "month/close",
        month=month,
        state=state,
        trial=trial,
        runs=runs,
        changes={change.supplier: change.total_wh for change in difference.suppliers} if difference else None,
        held=held(view, month)[-page_size() :][::-1] if state.held_facts else [],
        held_value=_held_value,
        q=q,
        table=paged(
            [standing for standing in suppliers if matches(q, standing.supplier, visit.name(standing.supplier))], page
        ),
    )


@router.get("/month/preview")
def preview(visit: Operator, month: Annotated[MonthText, Query()]) -> Response:
    if month not in visit.situation.months:
        raise HTTPException(404)
    try:
        difference = preview_rerun(visit.installation, visit.request.app.state.workers, month)
    except (Refused, Busy) as refusal:
        return visit.page("month/preview", 409, month=month, difference=None, refusal=str(refusal))
    return visit.page(
        "month/preview",
        month=month,
        difference=difference,
        changes=sorted(difference.suppliers, key=lambda change: -abs(change.total_wh)),
        standing=month_run(visit.view, month, difference.against),
    )


@router.get("/supplier/agreement")
def agreement(
    visit: StaffOrSupplier, id: Id = "", month: AnyMonth = None, q: Search = "", page: PageNumber = 1
) -> Response:
    import polars

    supplier = visit.supplier(id)
    ended = _ended_months(visit)
    month = month or (ended or visit.situation.months)[-1]
    figures = figures_to_agree(visit.installation, visit.situation, month, not visit.acts) if month in ended else None
    standing = agreements(visit.view, figures.run).get(supplier) if figures else None
    table: Paged[dict[str, Any]] = paged([], 1)
    if figures:
        texts = (polars.col(name).str.to_lowercase() for name in ("site", "consumer"))
        wanted = polars.any_horizontal(text.str.contains(q.strip().lower(), literal=True) for text in texts)
        lines = figures.lines(supplier).filter(wanted) if q else figures.lines(supplier)
        places = paged(range(lines.select(polars.len()).collect().item()), page)
        rows = lines.slice((places.number - 1) * page_size(), page_size()).collect().to_dicts()
        table = Paged(rows, places.number, places.last, places.total)
    return visit.page("supplier/agreement", supplier=supplier, month=month, standing=standing, q=q, table=table)


def _held_value(t: ConsoleWords, column: str, value: str) -> str:
    """A value of a held row, in the page's language."""
    if column.endswith(("kwh", "kw", "coefficient")) and value != "—":
        return t.number(Decimal(value))
    if column in ("from", "to", "day", "hourly_from", "registered_on", "accepted"):
        return f"{t.day(date.fromisoformat(value[:10]))}{value[10:]}"
    if column == "month":
        return t.month(value)
    if column in ("mandatory", "demoted", "hourly_billing", "pays_via_supplier"):
        return t.code("mandatory", value)
    return t.code(_LABELLED[column], value) if column in _LABELLED else value


def _ended_months(visit: PageRequest) -> list[str]:
    return [month for month in visit.situation.months if visit.situation.operational(days_of(month)[-1])]
