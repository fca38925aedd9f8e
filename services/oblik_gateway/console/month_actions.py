"""Actions on a month: its close, a supplier's answer, and the inputs of its plan."""

from collections.abc import Callable
from typing import Literal

from pydantic import TypeAdapter, ValidationError

from oblik.month_close import orders
from oblik.plan.inputs import take_plan_rows
from oblik_gateway.console.actions import Action, Field, Typed, Wrong, refuse_any, row_of, send
from oblik_gateway.console.page_request import PageRequest, found
from oblik_schemas.fields import MonthText
from oblik_schemas.months import Reply
from oblik_schemas.phrases import Phrase, message, phrase

_MONTH = Field("month", "month")
_KWH = Field("kwh", "number")
_WITHDRAWN = Field("withdrawn", "check", False)
_SUPPLIER = Field("supplier", "supplier")
_THE_MONTH = Field("month", "hidden")
_FORCE = Field(
    "force",
    "check",
    False,
    hint=phrase("Hours that the boundary lacks count as 0."),
)
_DECLARATION = [
    Field("supplier", "hidden"),
    _MONTH,
    Field("group_b_kwh", "number"),
    Field("group_a_kwh", "number", False),
]
_MONTH_TEXT = TypeAdapter[str](MonthText)


def _checked_month(text: str) -> str:
    try:
        return _MONTH_TEXT.validate_python(text)
    except ValidationError:
        raise Wrong(
            "month", message("not-a-month", "{value} is not a month, such as 2026-03", value=repr(text[:40]))
        ) from None


def _the_month(visit: PageRequest, given: Typed) -> str:
    return visit.t.month(found(next((month for month in visit.situation.months if month == given.get("month")), None)))


def _close(visit: PageRequest, given: Typed) -> None:
    month = _checked_month(given["month"])
    orders.order_close(visit.installation, month, visit.grant.name, given["reason"], given["force"] == "yes")


def _rerun(visit: PageRequest, given: Typed) -> None:
    """The form names its run, so that sending it twice cannot make two."""
    month = _checked_month(given["month"])
    run = given["run"]
    if not (run.isdecimal() and len(run) < 7 and int(run)):
        raise Wrong("run", message("not-a-whole-number", "{value} is not a whole number", value=repr(run[:40])))
    orders.order_rerun(visit.installation, month, visit.grant.name, given["reason"], given["force"] == "yes", int(run))


def _answering(verdict: Literal["agreed", "objected"]) -> Callable[[PageRequest, Typed], None]:
    def perform(visit: PageRequest, given: Typed) -> None:
        reply = Reply(figures=given["figures"][:64], verdict=verdict, comment=given["reason"])
        orders.answer(
            visit.installation, _checked_month(given["month"]), visit.supplier(""), reply, visit.grant.name, True
        )

    return perform


def _plan_input(kind: str, about: Phrase, *fields: Field) -> Action:
    all_fields = [_MONTH, *fields, _WITHDRAWN]

    def perform(visit: PageRequest, given: Typed) -> None:
        row = row_of(visit, all_fields, given)
        receipt = take_plan_rows(visit.installation, kind, [row], visit.grant.name, given["reason"])
        refuse_any(receipt.rejected)
        visit.took(receipt)

    return Action(about, all_fields, perform)


SETTLING = {
    "close": Action(
        phrase("The month is frozen, and suppliers get their final graphs. This cannot be undone."),
        [_THE_MONTH, _FORCE],
        _close,
        note=_the_month,
        done="ordered",
    ),
    "re-run": Action(
        phrase("The held facts are applied, and suppliers get new graphs with their differences from the last."),
        [_THE_MONTH, Field("run", "hidden"), _FORCE],
        _rerun,
        note=_the_month,
        done="ordered",
    ),
    "declare": Action(
        phrase("What the supplier plans to buy in the month (item 2.1). A later declaration corrects the earlier."),
        _DECLARATION,
        lambda visit, given: send(visit, "declarations", row_of(visit, _DECLARATION, given), given["reason"]),
        start=lambda visit, asked: {**asked, "supplier": visit.supplier(asked.get("supplier", ""))},
        note=lambda visit, given: visit.name(visit.grant.party or given["supplier"]),
        roles=("operator", "supplier"),
        needs_reason=False,
    ),
    "agree": Action(
        phrase("You agree to the volumes that you have just seen. If they change, the answer is marked as outdated."),
        [_THE_MONTH, Field("figures", "hidden")],
        _answering("agreed"),
        note=_the_month,
        roles=("supplier",),
        needs_reason=False,
    ),
    "object": Action(
        phrase("Say what is wrong; the operator sees it."),
        [_THE_MONTH, Field("figures", "hidden")],
        _answering("objected"),
        note=_the_month,
        roles=("supplier",),
    ),
    "forecast": _plan_input(
        "forecast",
        phrase("All useful delivery in the month that is planned."),
        _KWH,
    ),
    "declared-losses": _plan_input(
        "declared-losses",
        phrase("The losses that the operator declares (item 2.3)."),
        _KWH,
    ),
    "agreed-k": _plan_input(
        "agreed-k",
        phrase("A part of group b, from 0 to 1, in place of its own."),
        _SUPPLIER,
        Field("k", "number"),
    ),
    "agreed-forecasts": _plan_input(
        "agreed-forecasts",
        phrase("For a large class 1 consumer."),
        _SUPPLIER,
        Field("consumer"),
        _KWH,
    ),
}
