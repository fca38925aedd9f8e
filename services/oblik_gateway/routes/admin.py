"""The installation: its settings, tokens, clock and progress."""

from datetime import date, datetime

from fastapi import APIRouter, Request
from pydantic import AwareDatetime, BaseModel, Field

from oblik.installation import tokens
from oblik.installation.errors import Refused
from oblik.installation.tokens import Grant, Principal
from oblik.rules.time.days import moment_of, stamp
from oblik.runtime.progress import backlog, position
from oblik.runtime.topology import LEDGER
from oblik_gateway.auth import Now, Operator, Staff, TheDesk
from oblik_gateway.paging import After, Limit, Page, found, page_of
from oblik_schemas.settings import Settings

router = APIRouter(tags=["installation"])

_LONGEST_MOVE = 2 * 366 * 24 * 3600 * 10**6


class Progress(BaseModel):
    now: datetime
    operational_through: date | None
    closed: dict[str, int] = Field(description="Each closed month's latest run.")
    backlog: dict[str, int] = Field(description="For each service, the messages that it has yet to apply.")


class NewToken(Grant):
    token: str = Field(description="Shown only now.")


class Moment(BaseModel):
    now: AwareDatetime


@router.get("/status")
def read_status(_: Staff, desk: TheDesk) -> Progress:
    waiting = max(0, desk.bus.end(desk.store.topology.facts) - position(desk.store, LEDGER).offset)
    behind, now = backlog(desk.store) | {LEDGER: waiting}, desk.situation()
    through = now.calendar.released_through
    return Progress(
        now=moment_of(desk.clock.now()),
        operational_through=through if through >= now.law.first_day else None,
        closed=now.calendar.runs,
        backlog=behind,
    )


@router.get("/settings")
def read_settings(_: Staff, now: Now) -> Settings:
    return now.settings


@router.put("/settings", status_code=204)
def change_settings(grant: Operator, desk: TheDesk, settings: Settings) -> None:
    """The open months are computed again. `operator`, `first_month`, `rules` and `residual` are set once."""
    desk.configure(settings, grant.name)
    desk.wait_for_ledger()


@router.get("/tokens")
def list_tokens(_: Operator, desk: TheDesk, after: After = "", limit: Limit = 100) -> Page[Grant]:
    return page_of({grant.id: grant for grant in desk.entries(tokens.BOOK, Grant).values()}, after, limit)


@router.post("/tokens", status_code=201)
def issue_token(grant: Operator, desk: TheDesk, principal: Principal) -> NewToken:
    token, issued = tokens.issue(desk, principal, grant.name)
    desk.wait_for_ledger()
    return NewToken(**issued.model_dump(), token=token)


@router.delete("/tokens/{id}", status_code=204)
def revoke_token(request: Request, grant: Operator, desk: TheDesk, id: str) -> None:
    found(tokens.revoke(desk, id, grant.name) or None, f"token {id}")
    desk.wait_for_ledger()
    request.app.state.tokens.forget()


@router.put("/clock", status_code=204)
def move_clock(_: Operator, desk: TheDesk, moment: Moment) -> None:
    """Move a rehearsal's clock forwards. Cutoffs and closes then follow by themselves."""
    if stamp(moment.now) > desk.clock.now() + _LONGEST_MOVE:
        raise Refused("the clock moves by at most two years at a time")
    try:
        desk.clock.move_to(stamp(moment.now))
    except ValueError as error:
        raise Refused(str(error)) from None
