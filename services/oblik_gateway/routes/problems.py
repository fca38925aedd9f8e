"""What was rejected, waits or is doubtful."""

from functools import partial
from itertools import islice
from typing import Annotated, Any

from fastapi import APIRouter, Body, Query, Request, Response
from pydantic import BaseModel, Field

from oblik.i18n.translation import translated
from oblik.installation.handle import Installation
from oblik.installation.tokens import Grant
from oblik.intake import rejected, unknown_ids
from oblik.intake.submission import REJECTED, Rejected
from oblik.queries.waiting import Waiting, waiting
from oblik.runtime.worker import DEAD_LETTERS
from oblik_gateway.auth import Operator, Sender, Staff, StaffOrMetering, TheInstallation, TheSituation
from oblik_gateway.language import AskedLanguage
from oblik_gateway.paging import After, Limit, Page, found, page_of
from oblik_gateway.routes.facts import answer
from oblik_schemas.facts import Retry
from oblik_schemas.fields import Id
from oblik_schemas.inputs import Receipt
from oblik_schemas.phrases import phrase

router = APIRouter(tags=["problems"])
Why = Annotated[str, Query(max_length=500, description="Recorded with the action.")]


class DeadLetter(BaseModel):
    service: str
    id: str
    cause: str


class RejectedIds(BaseModel):
    ids: list[str] = Field(min_length=1, max_length=10_000)


class WaitingKey(BaseModel):
    id: str
    kind: str


class Redirection(WaitingKey):
    to: Id = Field(description="The site or point that was meant.")


@router.get("/rejected")
def list_rejected(
    grant: StaffOrMetering,
    installation: TheInstallation,
    language: AskedLanguage,
    after: After = "",
    limit: Limit = 100,
) -> Page[Rejected]:
    """A metering integration sees what it sent itself."""
    visible = list(islice(filter(partial(_is_own, grant), rejected.listed(installation, after)), limit + 1))
    return Page(
        items=translated(visible[:limit], language), next=visible[limit - 1].id if len(visible) > limit else None
    )


@router.post("/rejected/{id}/retry", response_model=Receipt)
def retry_rejected(
    request: Request,
    grant: Sender,
    installation: TheInstallation,
    id: str,
    fixed: Annotated[dict[str, Any] | None, Body()] = None,
    reason: Why = "",
) -> Response:
    """Send the row again, as it was or fixed. Once it is accepted, it leaves the list."""
    return answer(request, rejected.retry(installation, _rejected(installation, grant, id), grant, fixed, reason))


@router.delete("/rejected/{id}", status_code=204)
def dismiss_rejected(grant: Sender, installation: TheInstallation, id: str, reason: Why = "") -> None:
    rejected.dismiss(installation, [_rejected(installation, grant, id)], grant.name, reason)


@router.post("/rejected/retry", response_model=Receipt)
def retry_many_rejected(
    request: Request, grant: Sender, installation: TheInstallation, chosen: RejectedIds, reason: Why = ""
) -> Response:
    """Send the rows again as they were. Those that are accepted leave the list."""
    entries = [_rejected(installation, grant, id) for id in dict.fromkeys(chosen.ids)]
    return answer(request, rejected.retry_all(installation, entries, grant, reason))


@router.post("/rejected/dismiss")
def dismiss_many_rejected(
    grant: Sender, installation: TheInstallation, chosen: RejectedIds, reason: Why = ""
) -> Receipt:
    entries = [_rejected(installation, grant, id) for id in dict.fromkeys(chosen.ids)]
    return Receipt(id=rejected.dismiss(installation, entries, grant.name, reason))


@router.get("/waiting")
def list_waiting(
    _: Staff, installation: TheInstallation, language: AskedLanguage, after: After = "", limit: Limit = 100
) -> Page[Waiting]:
    """Facts that name an unknown site or point. Send it, and they are applied."""
    entries = {f"{entry.id}\t{entry.kind}": entry for entry in waiting(installation.view)}
    return translated(page_of(entries, after, limit), language)


@router.post("/waiting/redirect")
def redirect_waiting(
    grant: Operator, installation: TheInstallation, language: AskedLanguage, order: Redirection, reason: Why = ""
) -> Receipt:
    """Point the rows that name a mistyped id at the right site or point. They keep the times at which they came."""
    (entry,) = _waiting(installation, [order])
    return translated(unknown_ids.redirect(installation, entry, order.to, grant, reason), language)


@router.post("/waiting/dismiss")
def dismiss_waiting(
    grant: Operator, installation: TheInstallation, language: AskedLanguage, chosen: list[WaitingKey], reason: Why = ""
) -> Receipt:
    """Withdraw the rows that name these unknown ids."""
    return translated(unknown_ids.dismiss(installation, _waiting(installation, chosen), grant, reason), language)


@router.get("/dead-letters")
def list_dead_letters(
    _: Staff, installation: TheInstallation, after: After = "", limit: Limit = 100
) -> Page[DeadLetter]:
    """Messages that a service could not read or apply, and set aside."""
    letters = {
        f"{service}/{key}": DeadLetter(service=service, id=key, cause=letter.cause)
        for service, table in DEAD_LETTERS.items()
        for key, letter in installation.view.scan(table)
    }
    return page_of(letters, after, limit)


@router.post("/dead-letters/{service}/retry", status_code=202)
def retry_dead_letters(
    grant: Operator,
    installation: TheInstallation,
    _: TheSituation,
    service: str,
    discard: bool = False,
    reason: Why = "",
) -> None:
    """Apply them again, once the fault is fixed; or discard them."""
    found(DEAD_LETTERS.get(service), phrase("service {service}", service=service))
    installation.append(
        [Retry(at=installation.clock.now(), author=grant.name, reason=reason, service=service, discard=discard)]
    )


def _waiting(installation: Installation, keys: list[WaitingKey]) -> list[Waiting]:
    listed = {(entry.id, entry.kind): entry for entry in waiting(installation.view)}
    return [found(listed.get((key.id, key.kind)), phrase("waiting rows of {id}", id=key.id)) for key in keys]


def _is_own(grant: Grant, entry: Rejected) -> bool:
    return grant.role != "metering" or (entry.sender.role, entry.sender.party) == (grant.role, grant.party)


def _rejected(installation: Installation, grant: Grant, key: str) -> Rejected:
    entry = installation.entry(REJECTED, key, Rejected)
    return found(entry if entry and _is_own(grant, entry) else None, phrase("rejected row {id}", id=key))
