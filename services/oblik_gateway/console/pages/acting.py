"""The form of every action, and the journal of those that were taken."""

from datetime import date

from fastapi import APIRouter, HTTPException, Response

from oblik.installation.errors import Refused
from oblik.queries.suppliers import known_suppliers
from oblik_gateway.console import journal
from oblik_gateway.console.actions import Action, Typed, Wrong
from oblik_gateway.console.alert_actions import ACCEPTING
from oblik_gateway.console.decisions import DECISIONS
from oblik_gateway.console.month_actions import SETTLING
from oblik_gateway.console.page_request import (
    Anyone,
    Form,
    PageNumber,
    PageRequest,
    Search,
    Staff,
    found,
    local,
    matches,
    paged,
    typed,
)
from oblik_gateway.console.rejected_actions import FIXING
from oblik_gateway.console.setup.amendment_form import AMENDING
from oblik_gateway.console.setup.record_forms import RECORD_FORMS
from oblik_gateway.console.setup.sender_form import SENDER_FORM
from oblik_gateway.console.setup.settings_forms import SETTINGS_FORMS
from oblik_gateway.console.words import hour_names
from oblik_schemas.phrases import message

router = APIRouter()

ACTIONS = ACCEPTING | DECISIONS | FIXING | SETTLING | SETTINGS_FORMS | RECORD_FORMS
ACTIONS |= {"amendment": AMENDING, "sender": SENDER_FORM}
_LONGEST_TEXT = 500
# A webhook's address may hold its receiver's secret, and viewers read the journal.
_UNRECORDED = ("figures", "address")


@router.get("/do/{name}")
def show_form(visit: Anyone, name: str) -> Response:
    action = _allowed(visit, name)
    asked = {field.name: value for field in action.fields if (value := visit.request.query_params.get(field.name))}
    return _form(visit, name, action.start(visit, asked), visit.request.query_params.get("back", ""))


@router.post("/do/{name}")
def act(visit: Anyone, name: str, form: Form) -> Response:
    sent = typed(form)
    action = _allowed(visit, name).for_subject(visit, sent)
    given = {key: sent.get(key, "") for key in (*(field.name for field in action.fields), "reason")}
    for name_of_hours in (field.name for field in action.fields if field.kind == "hourly"):
        given[name_of_hours] = "\n".join(
            str(cell).strip().replace("\n", ";") for cell in form.getlist(name_of_hours)
        ).rstrip()
    back = sent.get("back", "")
    try:
        _check(action, given)
        action.perform(visit, given)
    except Wrong as wrong:
        return _form(visit, name, given, back, wrong)
    except Refused as refusal:
        return _form(visit, name, given, back, Wrong("", str(refusal)))
    subject, *others = (field.name for field in action.fields)
    details = {
        key: given[key].replace("\n", "; ")[:_LONGEST_TEXT] for key in others if given[key] and key not in _UNRECORDED
    }
    journal.record(visit, name, given[subject][:_LONGEST_TEXT], given["reason"], details)
    if visit.warnings:
        visit.done(back, action.done)
        return visit.page("fixing/warnings", name=name, back=local(back))
    return visit.done(back, action.done)


@router.get("/actions")
def actions(visit: Staff, q: Search = "", page: PageNumber = 1) -> Response:
    rows = [
        entry
        for entry in journal.entries(visit)
        if matches(
            q, entry.author, entry.subject, entry.reason, visit.t.code("action", entry.action), *entry.details.values()
        )
    ]
    return visit.page("actions", q=q, table=paged(rows, page))


def _allowed(visit: PageRequest, name: str) -> Action:
    action = found(ACTIONS.get(name))
    if visit.grant.role not in action.roles:
        raise HTTPException(403)
    return action


def _check(action: Action, given: Typed) -> None:
    for field in action.fields:
        if field.required and not given[field.name]:
            raise Wrong(field.name, message("value-required", "a value is required"))
        if field.choices and given[field.name] not in field.choices:
            raise Wrong(field.name, message("choice-required", "choose one from the list"))
    if action.needs_reason and not given["reason"]:
        raise Wrong("reason", message("value-required", "a value is required"))
    if len(given["reason"]) > _LONGEST_TEXT:
        raise Wrong(
            "reason", message("text-too-long", "the text is longer than {limit} characters", limit=_LONGEST_TEXT)
        )


def _form(visit: PageRequest, name: str, values: Typed, back: str, wrong: Wrong | None = None) -> Response:
    action = ACTIONS[name].for_subject(visit, values)
    by_hour = any(field.kind == "hourly" and not field.cells for field in action.fields)
    asks_supplier = visit.staff and any(field.kind == "supplier" for field in action.fields)
    return visit.page(
        "form",
        422 if wrong else 200,
        name=name,
        action=action,
        given=values,
        note=action.note(visit, values),
        hours=hour_names(date.fromisoformat(values["day"])) if by_hour else [],
        back=local(back),
        wrong=wrong,
        suppliers=known_suppliers(visit.view, visit.situation) if asks_supplier else {},
    )
