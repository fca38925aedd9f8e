"""Accepting alerts, singly or in bulk, and taking that back."""

from collections.abc import Callable

from pydantic import ValidationError

from oblik.i18n.validation import validation_fault
from oblik.month_close import open_alerts
from oblik.queries.alerts import alert_message, worst
from oblik.queries.worklist import Worklist, digest
from oblik.tables.checks import Spell
from oblik_gateway.console.actions import Action, Field, Typed, Wrong
from oblik_gateway.console.page_request import PageRequest, found
from oblik_schemas.alerts import AlertOrder
from oblik_schemas.phrases import joined, phrase

_MONTH = Field("month", "hidden")
_ONWARD = Field("onward", "check", False, hint=phrase("To the month's end, and only while the same fault goes on."))
_ONE = [Field("subject", "hidden", False), _MONTH, Field("item", "hidden")]
_NO_FIGURE_CHANGES = phrase("No figure changes. If the data change, or another fault comes, the alert opens again.")


def cached_worklist(visit: PageRequest, month: str) -> Worklist:
    rate_limited = not visit.acts
    return visit.cache.get(
        ("worklist", month), lambda: open_alerts.month_worklist(visit.view, visit.situation, month, rate_limited)
    )


def _month(visit: PageRequest, given: Typed) -> str:
    return found(next((month for month in visit.situation.months if month == given.get("month")), None))


def _chosen(visit: PageRequest, given: Typed, state: str) -> list[Spell]:
    named = {name: given[name] for name in ("metering_operator", "code", "from", "to", "reason") if given.get(name)}
    try:
        order = AlertOrder.model_validate({**named, "ids": [given["item"][:64]] if "item" in given else []})
    except ValidationError as error:
        fault = error.errors()[0]
        raise Wrong(str(fault["loc"][0]), validation_fault(fault)[1]) from None
    work = open_alerts.month_worklist(visit.view, visit.situation, _month(visit, given))
    return open_alerts.chosen(getattr(work, state), order)


def _accept(visit: PageRequest, given: Typed) -> None:
    spells = _chosen(visit, given, "open")
    open_alerts.accept(visit.installation, spells, visit.grant.name, given["reason"], given["onward"] == "yes")


def _reopen(visit: PageRequest, given: Typed) -> None:
    open_alerts.take_back(visit.installation, _chosen(visit, given, "accepted"), visit.grant.name, given["reason"])


def _describing(state: str) -> Callable[[PageRequest, Typed], str]:
    def describe(visit: PageRequest, given: Typed) -> str:
        t = visit.t
        month = _month(visit, given)
        spells = getattr(cached_worklist(visit, month), state)
        spell = next((spell for spell in spells if digest([spell]) == given.get("item")), None)
        if spell is None:
            return t.message(str(open_alerts.alerts_changed()))
        doubt = worst(spell)
        days = dict.fromkeys(t.day(one.day) for one in (spell.doubts[0], spell.doubts[-1]) if one.day)
        words = t.message(alert_message(doubt, visit.situation.law.terms(month), t.kilo))
        return " · ".join(filter(None, (doubt.subject, " – ".join(days) or t.month(doubt.month), words)))

    return describe


def _describe_bulk(visit: PageRequest, given: Typed) -> str:
    kind = visit.t.code("alert", given["code"]) if given.get("code") else visit.t.message(phrase("All kinds"))
    return f"{visit.t.month(_month(visit, given))} · {kind}"


ACCEPTING = {
    "accept-alert": Action(_NO_FIGURE_CHANGES, [*_ONE, _ONWARD], _accept, note=_describing("open")),
    "accept-alerts": Action(
        joined(
            phrase(
                "This accepts the open alerts of a metering operator's sites and points, on the days of the period."
            ),
            _NO_FIGURE_CHANGES,
            by=" ",
        ),
        [
            Field("metering_operator", required=False),
            _MONTH,
            Field("code", "hidden", False),
            Field("from", "date", False),
            Field("to", "date", False),
            _ONWARD,
        ],
        _accept,
        note=_describe_bulk,
    ),
    "reopen-alert": Action(phrase("The alert stands open again."), _ONE, _reopen, note=_describing("accepted")),
}
