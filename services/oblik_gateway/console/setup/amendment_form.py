"""The form that gives a threshold or a deadline another value from a month on."""

import re
from datetime import time
from decimal import Decimal
from typing import Any, get_args

from oblik.rules.parameters import END_OF_DAY, Due, Profile, ShareSource, Terms
from oblik.rules.time.days import month_of
from oblik_gateway.console.actions import Action, Field, Typed, Wrong
from oblik_gateway.console.page_request import PageRequest, found
from oblik_gateway.console.setup.settings_forms import change_settings
from oblik_gateway.console.words import NOTHING, ConsoleWords
from oblik_schemas.phrases import message, phrase

_CHOICES = {"profile": get_args(Profile), "shares_by": get_args(ShareSource)}


def term_text(t: ConsoleWords, value: object) -> str:
    """As it is shown, and as it is typed."""
    match value:
        case None:
            return NOTHING
        case Due():
            return str(value.day) if value.time == END_OF_DAY else f"{value.day} {value.time:%H:%M}"
        case time():
            return f"{value:%H:%M}"
        case tuple():
            return "; ".join(term_text(t, part) for part in value)
        case int() | Decimal():
            # In English a comma between thousands could not be typed back.
            return t.number(value).replace(",", "\u00a0") if t.language == "en" else t.number(value)
    return t.code("setting-value", value)


def _term(given: Typed) -> str:
    return found(given.get("term") if given.get("term") in Terms.model_fields else None)


def _value(t: ConsoleWords, term: str, text: str) -> object:
    usual = Terms.model_fields[term].default
    text = re.sub(r"\b([0-9]:[0-9]{2})$", r"0\1", text) if text.count(":") == 1 else text
    if isinstance(usual, Due):
        day, _, clock = text.partition(" ")
        return {"day": day, "time": clock.strip() or END_OF_DAY}
    if isinstance(usual, tuple):
        return [t.plain_number(part) for part in text.split(";")]
    return t.plain_number(text) if isinstance(usual, int | Decimal) else text


def _value_field(visit: PageRequest, given: Typed) -> list[Field]:
    term = _term(given)
    usual = Terms.model_fields[term].default
    hint = None
    if isinstance(usual, Due):
        hint = phrase("A day, and after a space a time if there is one: 7 16:00.")
    elif isinstance(usual, tuple):
        hint = phrase("Separate the values with semicolons.")
    value = Field("value", choices=_CHOICES.get(term, ()), codes="setting-value", hint=hint)
    return [value, Field("withdrawn", "check", False)]


def _start(visit: PageRequest, asked: Typed) -> Typed:
    term = _term(asked)
    month = asked.get("first_month") or month_of(visit.today)
    value = getattr(visit.situation.law.terms(month), term)
    return {"term": term, "first_month": month, "value": str(value) if term in _CHOICES else term_text(visit.t, value)}


def _amend(visit: PageRequest, given: Typed) -> None:
    term = _term(given)
    month = given["first_month"]
    old: list[dict[str, Any]] = [{"from": one.start, **one.changes} for one in visit.situation.settings.amendments]
    others = [{name: value for name, value in one.items() if (one["from"], name) != (month, term)} for one in old]
    amendments = [one for one in others if len(one) > 1]
    if given["withdrawn"] != "yes":
        amendments.append({"from": month, term: _value(visit.t, term, given["value"])})
    elif others == old:
        raise Wrong("withdrawn", message("no-such-amendment", "it has no amendment from {month}", month=month))
    change_settings(visit, {"amendments": amendments}, "value")


AMENDING = Action(
    phrase("The value holds from this month on. Open months are computed again."),
    [Field("term", "hidden"), Field("first_month", "month")],
    _amend,
    _start,
    note=lambda visit, given: visit.t.code("term", _term(given)),
    more_fields=_value_field,
)
