"""Closing a month, and the whole grid's runs."""

from typing import Annotated

from fastapi import APIRouter, Path, Query, Request
from pydantic import BaseModel, ConfigDict, Field

from oblik.i18n.translation import translated
from oblik.month_close import orders
from oblik.month_close.dry_run import dry_run
from oblik.month_close.finals import final_balance, heading, run_difference
from oblik.month_close.preview import preview_rerun
from oblik.month_close.states import month_state
from oblik.queries.waiting import HeldFact, held
from oblik.tables.runs import month_run, run_numbers
from oblik_gateway.auth import Operator, Staff, TheInstallation, TheSituation
from oblik_gateway.language import AskedLanguage
from oblik_gateway.paging import After, Limit, Month, Page, found, page_of
from oblik_gateway.routes import supplier_months
from oblik_gateway.routes.supplier_months import (
    Against,
    Skip,
    SupplierVolumes,
    a_run,
    busy_as_503,
    is_rate_limited,
    volumes_page,
)
from oblik_schemas.fields import Reason, Text
from oblik_schemas.months import Agreement, DryRun, FinalBalance, MonthState, RunDifference, RunHeading
from oblik_schemas.phrases import phrase

router = APIRouter(tags=["months"])
router.include_router(supplier_months.router)
Number = Annotated[int, Path(ge=1, le=10**9)]


class CloseOrder(BaseModel):
    model_config = ConfigDict(extra="forbid")

    reason: Text = Field("", description="Every supplier sees it.")
    force: bool = Field(False, description="Go past the blockers. It needs a reason.")


class RerunOrder(CloseOrder):
    reason: Reason = Field(description="Every supplier sees it.")
    run: int | None = Field(None, ge=2, description="The new run's number. Give it, and a repeat makes no second run.")


class Ordered(BaseModel):
    month: str
    run: int


@router.get("/months")
def list_months(
    _: Staff, installation: TheInstallation, situation: TheSituation, after: After = "", limit: Limit = 100
) -> Page[MonthState]:
    """Each month's state, why it awaits a re-run if it does, and the suppliers' objections."""
    return page_of(
        {month: month_state(installation.view, situation, month) for month in situation.months}, after, limit
    )


@router.get("/months/{month}/dry-run")
def read_dry_run(
    grant: Staff, installation: TheInstallation, situation: TheSituation, month: Month, language: AskedLanguage
) -> DryRun:
    found(month if month in situation.months else None, phrase("month {month} here", month=month))
    with busy_as_503():
        return translated(dry_run(installation.view, situation, month, is_rate_limited(grant)), language)


@router.get("/months/{month}/agreements")
def list_agreements(
    grant: Staff, installation: TheInstallation, month: Month, after: After = "", limit: Limit = 1000
) -> Page[Agreement]:
    """Who has answered, and how."""
    with busy_as_503():
        return page_of(orders.list_agreements(installation, month, is_rate_limited(grant)), after, limit)


@router.post("/months/{month}/close", status_code=202)
def close_month(
    grant: Operator, installation: TheInstallation, month: Month, order: CloseOrder | None = None
) -> Ordered:
    """The order is stored, and the run follows: it is done when it can be read."""
    order = order or CloseOrder()
    return Ordered(month=month, run=orders.order_close(installation, month, grant.name, order.reason, order.force))


@router.post("/months/{month}/runs", status_code=202)
def rerun_month(grant: Operator, installation: TheInstallation, month: Month, order: RerunOrder) -> Ordered:
    """Apply the held facts of a closed month, in a new run."""
    return Ordered(
        month=month, run=orders.order_rerun(installation, month, grant.name, order.reason, order.force, order.run)
    )


@router.get("/months/{month}/preview")
def read_rerun_preview(_: Operator, installation: TheInstallation, request: Request, month: Month) -> RunDifference:
    """How a re-run that was ordered now would differ from the latest run. Nothing is stored or published."""
    with busy_as_503():
        return preview_rerun(installation, request.app.state.workers, month)


@router.get("/months/{month}/runs")
def list_runs(
    _: Staff, installation: TheInstallation, month: Month, after: After = "", limit: Limit = 100
) -> Page[RunHeading]:
    runs = filter(
        None, (month_run(installation.view, month, number) for number in run_numbers(installation.view, month))
    )
    return page_of({f"{run.number:09}": heading(run) for run in runs}, after, limit)


@router.get("/months/{month}/runs/{run}")
def read_run(_: Staff, installation: TheInstallation, month: Month, run: Number) -> FinalBalance:
    return final_balance(a_run(installation, month, run).run)


@router.get("/months/{month}/runs/{run}/sites")
def list_run_sites(
    _: Staff,
    installation: TheInstallation,
    month: Month,
    run: Number,
    site: Annotated[str | None, Query(description="Only this one.")] = None,
    after: Skip = 0,
    limit: Limit = 100,
) -> SupplierVolumes:
    return volumes_page(a_run(installation, month, run), None, after, limit, site)


@router.get("/months/{month}/runs/{run}/differences")
def read_run_differences(
    _: Staff, installation: TheInstallation, month: Month, run: Number, against: Against = None
) -> RunDifference:
    return run_difference(*supplier_months.two_runs(installation, month, run, against))


@router.get("/months/{month}/held")
def list_held(
    _: Staff, installation: TheInstallation, month: Month, after: After = "", limit: Limit = 100
) -> Page[HeldFact]:
    """Facts that came after the month had closed. Its next run applies them."""
    return page_of({f"{f.kind}\t{f.subject}\t{f.day or ''}": f for f in held(installation.view, month)}, after, limit)
