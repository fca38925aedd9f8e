"""What the checks have noticed, and accepting it."""

from typing import Annotated, Literal

from fastapi import APIRouter, Path, Query

from oblik.i18n.translation import translated
from oblik.month_close import open_alerts
from oblik.month_close.stored_runs import required_run
from oblik.queries.alerts import alert, work_item
from oblik.queries.worklist import Selection
from oblik.tables.checks import STOOD_OPEN, Spell
from oblik_gateway.auth import Operator, Staff, TheInstallation, TheSituation
from oblik_gateway.language import AskedLanguage
from oblik_gateway.paging import After, FromDay, Limit, Month, Page, ToDay, page_keys
from oblik_schemas.alerts import Alert, AlertOrder, AlertsChanged, WorkItem
from oblik_schemas.fields import SettledDay

router = APIRouter(tags=["problems"])

Skip = Annotated[int, Query(alias="after", ge=0, description="The `next` of the page before.")]


@router.get("/months/{month}/alerts")
def list_alerts(
    grant: Staff,
    installation: TheInstallation,
    situation: TheSituation,
    language: AskedLanguage,
    month: Month,
    day: SettledDay | None = None,
    after: After = "",
    limit: Limit = 100,
) -> Page[Alert]:
    """The open alerts, with an entry for each day."""
    spells = open_alerts.month_worklist(installation.view, situation, month, grant.role != "operator").open
    doubts = {
        f"{doubt.day or doubt.month} {doubt.suspicion.code} {doubt.subject} {doubt.direction or ''}": doubt
        for spell in spells
        for doubt in spell.doubts
        if day in (None, doubt.day)
    }
    keys, following = page_keys(doubts, after, limit)
    page = Page[Alert](items=[alert(doubts[key], situation.law.terms(month)) for key in keys], next=following)
    return translated(page, language)


@router.get("/months/{month}/worklist")
def list_work(
    grant: Staff,
    installation: TheInstallation,
    situation: TheSituation,
    language: AskedLanguage,
    month: Month,
    state: Annotated[
        Literal["open", "holding", "accepted"], Query(description="`holding` are those that stop an automatic close.")
    ] = "open",
    code: Annotated[str, Query(description="Only alerts of this kind.")] = "",
    metering_operator: Annotated[str, Query(description="Only those of its sites and points.")] = "",
    first: FromDay = None,
    last: ToDay = None,
    skip: Skip = 0,
    limit: Limit = 100,
) -> Page[WorkItem]:
    """The alerts with the most at stake first. Days in a row are one item. A period cuts items, and so their ids."""
    found = open_alerts.month_worklist(installation.view, situation, month, grant.role != "operator")
    spells = Selection(code, metering_operator, first, last).of(getattr(found, state))
    terms = situation.law.terms(month)
    items = [
        work_item(spell, terms, found.acceptances.get(spell.doubts[0].key)) for spell in spells[skip : skip + limit]
    ]
    return translated(_page(items, skip, len(spells)), language)


@router.post("/months/{month}/worklist/accept")
def accept_alerts(
    grant: Operator, installation: TheInstallation, situation: TheSituation, month: Month, order: AlertOrder
) -> AlertsChanged:
    """Accept open items as they stand, with a reason. No figure changes."""
    spells = open_alerts.chosen(open_alerts.month_worklist(installation.view, situation, month).open, order)
    open_alerts.accept(installation, spells, grant.name, order.reason, order.onward)
    return _changed(spells)


@router.post("/months/{month}/worklist/reopen")
def reopen_alerts(
    grant: Operator, installation: TheInstallation, situation: TheSituation, month: Month, order: AlertOrder
) -> AlertsChanged:
    """Take back the acceptance of items."""
    spells = open_alerts.chosen(open_alerts.month_worklist(installation.view, situation, month).accepted, order)
    open_alerts.take_back(installation, spells, grant.name, order.reason)
    return _changed(spells)


@router.get("/months/{month}/runs/{run}/alerts")
def list_alerts_of_run(
    _: Staff,
    installation: TheInstallation,
    situation: TheSituation,
    language: AskedLanguage,
    month: Month,
    run: Annotated[int, Path(ge=1)],
    skip: Skip = 0,
    limit: Limit = 100,
) -> Page[WorkItem]:
    """What stood open when the run was made."""
    required_run(installation, month, run)
    spells = installation.view.get(STOOD_OPEN, str(run), month) or []
    items = [work_item(spell, situation.law.terms(month)) for spell in spells[skip : skip + limit]]
    return translated(_page(items, skip, len(spells)), language)


def _page(items: list[WorkItem], skip: int, total: int) -> Page[WorkItem]:
    return Page(items=items, next=str(skip + len(items)) if skip + len(items) < total else None)


def _changed(spells: list[Spell]) -> AlertsChanged:
    return AlertsChanged(items=len(spells), stake_wh=sum(spell.stake_wh for spell in spells))
