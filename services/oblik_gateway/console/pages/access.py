"""Who has access: people with their invitation links, and the tokens of programs."""

from fastapi import APIRouter, Response
from pydantic import ValidationError

from oblik.i18n.validation import validation_cause
from oblik.installation import accounts, tokens
from oblik.installation.accounts import PersonAccount
from oblik.installation.errors import Refused
from oblik.installation.tokens import Grant, Principal
from oblik.queries.party_codes import unknown_party_warning
from oblik.queries.suppliers import known_suppliers, parties
from oblik.tables.ledger import CALENDAR
from oblik_gateway.console.page_request import (
    Form,
    Id,
    Operator,
    PageNumber,
    PageRequest,
    Search,
    found,
    matches,
    paged,
    typed,
    url,
)
from oblik_schemas.phrases import message

router = APIRouter()

_NO_NAME = message("holder-required", "give a name")


@router.get("/people")
def people(visit: Operator, q: Search = "", page: PageNumber = 1, role: Id = "", party: Id = "") -> Response:
    """`role` and `party` fill in the form of an invitation."""
    return _people(visit, {"role": role, "party": party}, q=q, page=page)


@router.post("/people")
def invite(visit: Operator, form: Form) -> Response:
    given = typed(form)
    try:
        person = _principal(given)
        # A space is no login, so that an empty field is refused.
        key = accounts.invite(visit.installation, person, given.get("login") or " ", visit.grant.name)
    except Refused as refusal:
        return _people(visit, given, str(refusal))
    return _link(visit, person, key)


@router.post("/people/reset")
def reset(visit: Operator, form: Form) -> Response:
    account = _another_account(visit, typed(form))
    return _link(visit, account, accounts.reset(visit.installation, account, visit.grant.name))


@router.post("/people/disable")
def disable(visit: Operator, form: Form) -> Response:
    accounts.disable(visit.installation, _another_account(visit, typed(form)), visit.grant.name)
    return visit.done(url("people"), "saved")


@router.get("/tokens")
def list_tokens(visit: Operator, q: Search = "", page: PageNumber = 1) -> Response:
    return _tokens(visit, {}, q=q, page=page)


@router.post("/tokens")
def issue_token(visit: Operator, form: Form) -> Response:
    given = typed(form)
    try:
        holder = _principal(given)
    except Refused as refusal:
        return _tokens(visit, given, str(refusal))
    token, _ = tokens.issue(visit.installation, holder, visit.grant.name)
    visit.installation.wait_for_ledger()
    return _secret(visit, "tokens", holder, token)


@router.post("/tokens/revoke")
def revoke_token(visit: Operator, form: Form) -> Response:
    grant_id = typed(form).get("id", "")
    _must_be_another(visit, grant_id)
    found(tokens.revoke(visit.installation, grant_id, visit.grant.name) or None)
    return visit.done(url("tokens"), "saved")


def _people(visit: PageRequest, given: dict[str, str], fault: str = "", q: str = "", page: int = 1) -> Response:
    rows = [
        (account.grant, account.login, accounts.state_of(visit.installation, account), account.expires_at)
        for account in accounts.listed(visit.installation)
        if matches(q, account.name, account.login, account.party or "")
    ]
    listed = {"q": q, "table": paged(rows, page), "parties": _parties(visit)}
    return visit.page("access/people", 422 if fault else 200, given=given, fault=fault, **listed)


def _tokens(visit: PageRequest, given: dict[str, str], fault: str = "", q: str = "", page: int = 1) -> Response:
    grants = sorted(visit.installation.entries(tokens.BOOK, Grant).values(), key=lambda grant: grant.created_at)
    rows = [grant for grant in reversed(grants) if matches(q, grant.name, grant.id, grant.party or "")]
    listed = {"q": q, "table": paged(rows, page), "parties": _parties(visit)}
    return visit.page("access/tokens", 422 if fault else 200, given=given, fault=fault, **listed)


def _parties(visit: PageRequest) -> dict[str, str]:
    named = {code: party.name for code, party in parties(visit.view).items()}
    return named | (known_suppliers(visit.view, visit.situation) if visit.view.get(CALENDAR, "") else {})


def _principal(given: dict[str, str]) -> Principal:
    if not given.get("name"):
        raise Refused(_NO_NAME)
    role = given.get("role")
    party = given.get("party") or None
    if role in ("supplier", "metering") and not party:
        raise Refused(message("party-required", "give the code of the supplier or the metering operator"))
    if role in ("operator", "viewer") and party:
        raise Refused(
            message(
                "party-not-for-staff", "the operator's staff see all parties; clear the code, or choose another role"
            )
        )
    try:
        return Principal.model_validate({"name": given["name"], "role": role, "party": party})
    except ValidationError as error:
        raise Refused(validation_cause(error)) from None


def _another_account(visit: PageRequest, given: dict[str, str]) -> PersonAccount:
    _must_be_another(visit, given.get("id", ""))
    return found(visit.installation.entry(accounts.BOOK, given.get("id", ""), PersonAccount))


def _must_be_another(visit: PageRequest, grant_id: str) -> None:
    """So that the last operator cannot be locked out."""
    if grant_id == visit.grant.id:
        raise Refused(message("own-access", "you cannot end the access that you are signed in with"))


def _link(visit: PageRequest, person: Principal, key: str) -> Response:
    request = visit.request
    scheme = "https" if request.headers.get("x-forwarded-proto") == "https" else request.url.scheme
    # Behind a proxy, only the browser knows the address that people use.
    address = request.headers.get("origin", "")
    address = address if address.startswith(("http://", "https://")) else f"{scheme}://{request.url.netloc}"
    return _secret(visit, "people", person, accounts.link(address, key))


def _secret(visit: PageRequest, back: str, holder: Principal, secret: str) -> Response:
    warning = unknown_party_warning(visit.view, holder.role, holder.party)
    shown = {"holder": holder, "secret": secret, "warning": warning, "days": accounts.INVITATION_DAYS}
    return visit.page("access/secret", back=back, **shown)
