"""The set-up's checklist, and the pages of settings, parameters, parties, senders and subscriptions."""

from fastapi import APIRouter, Response
from fastapi.responses import RedirectResponse
from pydantic import ValidationError

from oblik.delivery import subscriptions
from oblik.delivery.subscriptions import Destination
from oblik.i18n.validation import from_validation
from oblik.installation.errors import Refused
from oblik.queries.suppliers import known_suppliers, parties
from oblik.rules.amendments import typed as with_typed_amendments
from oblik.rules.parameters import Terms
from oblik.rules.time.days import month_of
from oblik.tables.ledger import CALENDAR
from oblik_gateway.console.actions import Typed
from oblik_gateway.console.page_request import (
    Form,
    Operator,
    PageNumber,
    PageRequest,
    Search,
    Staff,
    matches,
    paged,
    typed,
    url,
)
from oblik_gateway.console.setup import checklist
from oblik_gateway.console.setup.amendment_form import term_text
from oblik_gateway.console.setup.settings_forms import CHANGEABLE, SET_ONCE

router = APIRouter()


@router.get("/setup")
def set_up(visit: Staff) -> Response:
    if visit.acts and visit.view.get(CALENDAR, "") is None:
        return RedirectResponse(url("do/begin", back=url("setup")), 303)
    return visit.page("setup/checklist", steps=checklist.steps(visit), balanced=checklist.balanced_day(visit))


@router.get("/settings")
def settings(visit: Staff) -> Response:
    return visit.page("setup/settings", values=dict(visit.situation.settings), fixed=SET_ONCE, changeable=CHANGEABLE)


@router.get("/parameters")
def parameters(visit: Staff, q: Search = "") -> Response:
    t = visit.t
    now = visit.situation.law.terms(month_of(visit.today))
    amendments = [
        (amendment.start, term, term_text(t, value))
        for amendment in with_typed_amendments(visit.situation.settings).amendments
        for term, value in amendment.changes.items()
    ]
    terms = {term: term_text(t, getattr(now, term)) for term in Terms.model_fields if matches(q, t.code("term", term))}
    return visit.page("setup/parameters", q=q, terms=terms, amendments=amendments)


@router.get("/parties")
def list_parties(visit: Staff, q: Search = "", page: PageNumber = 1) -> Response:
    named = parties(visit.view)
    suppliers = known_suppliers(visit.view, visit.situation)
    rows = [(code, named.get(code)) for code in sorted({*named, *suppliers}) if matches(q, code, visit.name(code))]
    return visit.page("setup/parties", q=q, table=paged(rows, page), suppliers=suppliers)


@router.get("/senders")
def list_senders(visit: Staff) -> Response:
    return visit.page("setup/senders", senders=visit.situation.settings.senders)


@router.get("/subscriptions")
def list_subscriptions(visit: Operator) -> Response:
    return _subscriptions(visit, {})


@router.post("/subscriptions")
def subscribe(visit: Operator, form: Form) -> Response:
    given = typed(form)
    fields = {name: given[name] for name in ("kind", "recipient", "party", "address") if given.get(name)}
    try:
        destination = Destination.model_validate(fields | {"feeds": ["notices"] if given.get("only_notices") else []})
        _, secret = subscriptions.subscribe(visit.installation, destination, visit.grant.name)
    except ValidationError as error:
        return _subscriptions(visit, given, fault=from_validation(error)[1])
    except Refused as refusal:
        return _subscriptions(visit, given, fault=str(refusal))
    done = visit.done(url("subscriptions"), "saved")
    return _subscriptions(visit, {}, secret=secret) if secret else done


def _subscriptions(visit: PageRequest, given: Typed, fault: str = "", secret: str = "") -> Response:
    installation = visit.installation
    made = sorted(subscriptions.listed(installation).values(), key=lambda subscription: subscription.created_at)
    return visit.page(
        "setup/subscriptions",
        422 if fault else 200,
        rows=[(subscription, subscriptions.queue_of(installation, subscription)) for subscription in made],
        known=sorted({*parties(visit.view), *known_suppliers(visit.view, visit.situation)}),
        given=given,
        fault=fault,
        secret=secret,
    )
