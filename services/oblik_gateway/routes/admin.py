"""The installation: its settings, tokens, clock and progress."""

from datetime import date, datetime

from fastapi import APIRouter, Request
from fastapi.exceptions import RequestValidationError
from pydantic import AwareDatetime, BaseModel, Field, ValidationError

from oblik.installation import tokens
from oblik.installation.errors import Refused
from oblik.installation.tokens import Grant, Principal
from oblik.rules.amendments import TypedSettings, typed
from oblik.rules.time.days import moment_of, stamp
from oblik.runtime.progress import backlog, position
from oblik.runtime.topology import LEDGER
from oblik_gateway.auth import Operator, Staff, TheInstallation, TheSituation
from oblik_gateway.paging import After, Limit, Page, found, page_of
from oblik_schemas.phrases import message, phrase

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
def read_status(_: Staff, installation: TheInstallation) -> Progress:
    waiting = max(
        0, installation.bus.end(installation.store.topology.facts) - position(installation.store, LEDGER).offset
    )
    behind = backlog(installation.store) | {LEDGER: waiting}
    situation = installation.situation()
    through = situation.calendar.released_through
    return Progress(
        now=moment_of(installation.clock.now()),
        operational_through=through if through >= situation.law.first_day else None,
        closed=situation.calendar.runs,
        backlog=behind,
    )


@router.get("/settings")
def read_settings(_: Staff, situation: TheSituation) -> TypedSettings:
    return typed(situation.settings)


@router.put("/settings", status_code=204)
def change_settings(grant: Operator, installation: TheInstallation, settings: TypedSettings) -> None:
    """The open months are computed again. `operator`, `rules` and `residual` are set once.

    `first_month` can be changed while no month is closed.
    """
    try:
        installation.configure(settings, grant.name)
    except ValidationError as error:
        raise RequestValidationError([fault | {"loc": ("body", *fault["loc"])} for fault in error.errors()]) from None
    installation.wait_for_ledger()


@router.get("/tokens")
def list_tokens(_: Operator, installation: TheInstallation, after: After = "", limit: Limit = 100) -> Page[Grant]:
    return page_of({grant.id: grant for grant in installation.entries(tokens.BOOK, Grant).values()}, after, limit)


@router.post("/tokens", status_code=201)
def issue_token(grant: Operator, installation: TheInstallation, principal: Principal) -> NewToken:
    token, issued = tokens.issue(installation, principal, grant.name)
    installation.wait_for_ledger()
    return NewToken(**issued.model_dump(), token=token)


@router.delete("/tokens/{id}", status_code=204)
def revoke_token(request: Request, grant: Operator, installation: TheInstallation, id: str) -> None:
    found(tokens.revoke(installation, id, grant.name) or None, phrase("token {id}", id=id))
    installation.wait_for_ledger()
    request.app.state.tokens.forget()


@router.put("/clock", status_code=204)
def move_clock(_: Operator, installation: TheInstallation, moment: Moment) -> None:
    """Move a rehearsal's clock forwards. Cutoffs and closes then follow by themselves."""
    if stamp(moment.now) > installation.clock.now() + _LONGEST_MOVE:
        raise Refused(message("clock-too-far", "the clock moves by at most two years at a time"))
    try:
        installation.clock.move_to(stamp(moment.now))
    except ValueError as error:
        raise Refused(str(error)) from None
