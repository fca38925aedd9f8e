"""One supplier's months: its volumes for agreement, its final graphs, and explanations."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Annotated

from fastapi import APIRouter, HTTPException, Path, Query
from pydantic import Field

from oblik.explain.hour import NothingToExplain, explain
from oblik.installation.handle import Installation
from oblik.installation.tokens import Grant
from oblik.month_close import orders
from oblik.month_close.figures import Busy, Figures, run_figures
from oblik.month_close.finals import final_graph, supplier_difference, suppliers_told
from oblik.tables.runs import Run, month_run
from oblik_gateway.auth import OwnSupplier, StaffOrSupplier, TheInstallation, TheSituation, lacks_role
from oblik_gateway.paging import Limit, Month, Page, Version, found
from oblik_schemas.explanations import Explanation
from oblik_schemas.fields import SettledDay
from oblik_schemas.months import Agreement, FinalGraph, Reply, SiteVolume, SupplierDifference
from oblik_schemas.phrases import phrase

router = APIRouter(prefix="/suppliers/{supplier:path}")
RunNumber = Annotated[int | None, Query(ge=1, le=10**9, description="Default: the latest.")]
Against = Annotated[int | None, Query(ge=1, le=10**9, description="The run to compare with. Default: the one before.")]
Skip = Annotated[int, Query(ge=0, le=10**9, description="The `next` of the page before.")]
Hour = Annotated[int, Path(ge=1, le=25, description="From 1, in time order.")]


class SupplierVolumes(Page[SiteVolume]):
    figures: str | None = Field(description="Of one supplier's volumes. If it changes between pages, start again.")


@router.get("/months/{month}/agreement")
def read_agreement(
    supplier: OwnSupplier, grant: StaffOrSupplier, installation: TheInstallation, month: Month
) -> Agreement:
    """The supplier's volumes for agreement, and its answer."""
    with busy_as_503():
        standing = orders.list_agreements(installation, month, is_rate_limited(grant))
    return found(standing.get(supplier), phrase("volume of {supplier} in {month}", supplier=supplier, month=month))


@router.put("/months/{month}/agreement")
def answer_volumes(
    supplier: OwnSupplier, grant: StaffOrSupplier, installation: TheInstallation, month: Month, reply: Reply
) -> Agreement:
    """Agree or object. The operator may record an answer that came on paper."""
    if grant.role == "viewer":
        raise lacks_role(grant, ("supplier", "operator"))
    with busy_as_503():
        return orders.answer(installation, month, supplier, reply, grant.name, is_rate_limited(grant))


@router.get("/months/{month}/agreement/sites")
def list_sites_to_agree(
    supplier: OwnSupplier,
    grant: StaffOrSupplier,
    installation: TheInstallation,
    situation: TheSituation,
    month: Month,
    after: Skip = 0,
    limit: Limit = 100,
) -> SupplierVolumes:
    with busy_as_503():
        return volumes_page(
            orders.figures_to_agree(installation, situation, month, is_rate_limited(grant)), supplier, after, limit
        )


@router.get("/months/{month}/final")
def read_final_graph(
    supplier: OwnSupplier, installation: TheInstallation, month: Month, run: RunNumber = None
) -> FinalGraph:
    closing = a_run(installation, month, run).run
    before = month_run(installation.view, month, closing.number - 1) if closing.number > 1 else None
    _must_have_a_part(supplier, closing, before)
    return final_graph(closing, before, supplier)


@router.get("/months/{month}/final/sites")
def list_final_sites(
    supplier: OwnSupplier,
    installation: TheInstallation,
    month: Month,
    run: RunNumber = None,
    after: Skip = 0,
    limit: Limit = 100,
) -> SupplierVolumes:
    return volumes_page(a_run(installation, month, run), supplier, after, limit)


@router.get("/months/{month}/final/differences")
def read_final_differences(
    supplier: OwnSupplier, installation: TheInstallation, month: Month, run: RunNumber = None, against: Against = None
) -> SupplierDifference:
    runs = two_runs(installation, month, run, against)
    _must_have_a_part(supplier, *runs)
    return supplier_difference(*runs, supplier)


@router.get("/graphs/{day}/hours/{hour}/explanation")
def explain_daily(
    supplier: OwnSupplier, installation: TheInstallation, day: SettledDay, hour: Hour, version: Version = None
) -> Explanation:
    with _unknown_as_404():
        return explain(installation.view, supplier, day, hour, version)


@router.get("/graphs/{day}/hours/{hour}/final-explanation")
def explain_final(
    supplier: OwnSupplier, installation: TheInstallation, day: SettledDay, hour: Hour, run: RunNumber = None
) -> Explanation:
    with _unknown_as_404():
        return explain(installation.view, supplier, day, hour, run, final=True)


def is_rate_limited(grant: Grant) -> bool:
    """Only the operator may have a month recomputed as often as it changes."""
    return grant.role != "operator"


def a_run(installation: Installation, month: str, number: int | None) -> Figures:
    return found(
        run_figures(installation.view, month, number),
        phrase("run {number} of {month}", number=number, month=month)
        if number
        else phrase("run of {month}", month=month),
    )


def two_runs(installation: Installation, month: str, number: int | None, against: int | None) -> tuple[Run, Run]:
    run = a_run(installation, month, number).run
    earlier = found(against or run.number - 1 or None, phrase("run of {month} before run 1", month=month))
    return run, a_run(installation, month, earlier).run


def volumes_page(
    figures: Figures, supplier: str | None, skip: int, limit: int, site: str | None = None
) -> SupplierVolumes:
    items = figures.site_volumes(supplier, skip, limit + 1, site)
    digest = None if supplier is None else figures.run.of(supplier).figures
    return SupplierVolumes(items=items[:limit], next=str(skip + limit) if len(items) > limit else None, figures=digest)


@contextmanager
def busy_as_503() -> Iterator[None]:
    try:
        yield
    except Busy as error:
        raise HTTPException(503, str(error), {"Retry-After": "30"}) from None


@contextmanager
def _unknown_as_404() -> Iterator[None]:
    try:
        yield
    except NothingToExplain as error:
        raise HTTPException(404, str(error)) from None


def _must_have_a_part(supplier: str, run: Run, before: Run | None) -> None:
    found(
        supplier in suppliers_told(run, before) or None,
        phrase("final graph of {supplier} in {month}", supplier=supplier, month=run.month),
    )
