"""The forms that make the settings, and change them."""

import re
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from datetime import date
from typing import Any, get_args

from pydantic import ValidationError

from oblik.i18n.validation import from_validation
from oblik.installation.errors import Refused
from oblik.installation.settings_changes import change_in_console, starting_settings
from oblik.intake.parsing.dates import Dates
from oblik.rules.time.days import month_of
from oblik.tables.ledger import CALENDAR
from oblik_gateway.console.actions import Action, Field, Typed, Wrong, row_of
from oblik_gateway.console.page_request import PageRequest
from oblik_schemas.phrases import Phrase, message, phrase
from oblik_schemas.settings import Settings


def _choice(name: str, hint: Phrase | None = None) -> Field:
    return Field(name, "choice", True, get_args(Settings.model_fields[name].annotation), "setting-value", hint)


_NAME = Field("name", hint=phrase("The operator's name in reports."))
_FIRST_MONTH = Field(
    "first_month", "month", hint=phrase("The first month to settle. It can be changed until a month is closed.")
)
_CONFIRMED = Field("earlier_confirmed", "check", False)
_ON_ACTS = [Field(name, required=False) for name in ("edrpou", "place", "signatory")]
SET_ONCE = [
    Field("operator", hint=phrase("The operator's EIC code. It cannot be changed later.")),
    _choice("rules", phrase("It cannot be changed later.")),
    Field("residual", "check", False, hint=phrase("It cannot be changed later.")),
]
CHANGEABLE = [
    _NAME,
    _FIRST_MONTH,
    *_ON_ACTS,
    Field("last_resort_supplier", "supplier", False),
    *map(_choice, ("close", "late_data", "group_changes", "unassigned_points", "share_list", "substitution")),
    Field("holidays", required=False, hint=phrase("For adjusted like days. Separate the days with commas.")),
    *map(_choice, ("adjustment", "export_profile", "rounding")),
    Field("duties_from", "date", False, hint=phrase("Reports that fell due earlier are not issued.")),
    Field("martial_law_until", "date", False, hint=phrase("Until then public holidays are working days.")),
]
_FIRST = [SET_ONCE[0], _NAME, _FIRST_MONTH, _ON_ACTS[0], _CONFIRMED, *_ON_ACTS[1:], *SET_ONCE[1:]]


@contextmanager
def faults_beside_fields(field: str | None = None) -> Iterator[None]:
    try:
        yield
    except ValidationError as error:
        name, cause = from_validation(error)
        raise Wrong(field or name.partition(".")[0], cause) from None


def change_settings(visit: PageRequest, changes: Mapping[str, object], field: str | None = None) -> None:
    """A fault is shown beside `field`, or else beside the setting that has it."""
    with faults_beside_fields(field):
        settings = Settings.model_validate({**visit.situation.settings.model_dump(mode="json"), **changes})
        change_in_console(visit.installation, settings, visit.grant.name)


def typed_values(values: Mapping[str, Any]) -> dict[str, str]:
    """JSON values as a form holds them."""
    words = {name: ("no", "yes")[value] if isinstance(value, bool) else value for name, value in values.items()}
    return {name: str(value) for name, value in words.items() if value is not None}


def _confirm_earlier(given: Typed, first_month: str, than: str) -> None:
    if first_month < than and given[_CONFIRMED.name] != "yes":
        cause = message(
            "earlier-month-unconfirmed",
            "{month} is in the past, and a day with no readings counts against its sites; tick this to go on",
            month=first_month,
        )
        raise Wrong(_CONFIRMED.name, cause)


def _begin(visit: PageRequest, given: Typed) -> None:
    if visit.view.get(CALENDAR, ""):
        raise Refused(message("already-set-up", "the operator is already entered; change it in the settings"))
    with faults_beside_fields():
        chosen = row_of(visit, [field for field in _FIRST if field is not _CONFIRMED], given)
        settings = starting_settings(chosen, visit.today)
    _confirm_earlier(given, settings.first_month, month_of(visit.today))
    change_in_console(visit.installation, settings, visit.grant.name)


def _change(visit: PageRequest, given: Typed) -> None:
    law = visit.situation.law
    changes = {field.name: given[field.name] or Settings.model_fields[field.name].default for field in CHANGEABLE}
    changes["holidays"] = _holidays(given["holidays"])
    _confirm_earlier(given, given["first_month"], min(law.first_month, month_of(visit.today)))
    if given["first_month"] < law.first_month and law.settings.live_from is None:
        # The months that are added are history.
        changes["live_from"] = min(law.first_day, visit.today)
    change_settings(visit, changes)


def _holidays(typed: str) -> list[date]:
    try:
        return sorted({Dates("DMY").day(word) for word in re.findall(r"[^\s,;]+", typed)})
    except ValueError as error:
        raise Wrong("holidays", str(error)) from None


def _typed_settings(visit: PageRequest, _asked: Typed) -> dict[str, str]:
    settings = visit.situation.settings
    holidays = ", ".join(f"{day:%d.%m.%Y}" for day in settings.holidays)
    return typed_values(settings.model_dump(mode="json")) | {"holidays": holidays}


def _go_live(visit: PageRequest, given: Typed) -> None:
    day = given["live_from"]
    change_settings(visit, {"live_from": None if day == str(visit.situation.law.first_day) else day})


SETTINGS_FORMS = {
    "begin": Action(
        phrase("The first step of the set-up. Nothing about the past is issued, sent or closed until you say so."),
        _FIRST,
        _begin,
        lambda visit, asked: {"first_month": month_of(visit.today), "residual": "yes"},
        needs_reason=False,
    ),
    "settings": Action(
        phrase("Open months are computed again. Closed ones wait for a re-run."),
        [*CHANGEABLE[:2], _CONFIRMED, *CHANGEABLE[2:]],
        _change,
        _typed_settings,
    ),
    "go-live": Action(
        phrase(
            "Reports from this day on are issued and sent within the hour, and months that end on it or later close "
            "by themselves. Check the history first: an issued report cannot be taken back."
        ),
        [Field("live_from", "date", hint=phrase("The first day of the first month releases all of the past."))],
        _go_live,
        lambda visit, asked: {"live_from": str(visit.situation.settings.live_from or visit.situation.law.first_day)},
    ),
}
