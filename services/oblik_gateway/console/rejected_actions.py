"""Actions on what was rejected or set aside."""

import json
from typing import Any

from oblik.intake import rejected
from oblik.intake.submission import REJECTED, Rejected
from oblik.runtime.worker import DEAD_LETTERS
from oblik_gateway.console.actions import Action, Field, Typed, Wrong
from oblik_gateway.console.page_request import PageRequest, found
from oblik_schemas.facts import Retry
from oblik_schemas.phrases import joined, message, phrase

_ID = Field("entry", "hidden")


def may_see(visit: PageRequest, entry: Rejected) -> bool:
    return visit.staff or (entry.sender.role, entry.sender.party) == (visit.grant.role, visit.grant.party)


def _entry(visit: PageRequest, given: Typed) -> Rejected:
    entry = visit.installation.entry(REJECTED, given.get("entry", ""), Rejected)
    return found(entry if entry and may_see(visit, entry) else None)


def _present_row(visit: PageRequest, asked: Typed) -> Typed:
    """A field a line."""
    content = _entry(visit, asked).problem.content or {}
    lines = (json.dumps({name: value}, ensure_ascii=False)[1:-1] for name, value in content.items())
    return {**asked, "row": "{\n  " + ",\n  ".join(lines) + "\n}"}


def _cause(visit: PageRequest, given: Typed) -> str:
    problem = _entry(visit, given).problem
    return visit.t.message(joined(problem.file, problem.field, problem.cause, by=": "))


def _retry(visit: PageRequest, given: Typed) -> None:
    entry = _entry(visit, given)
    try:
        # Decimals stay text, and so stay exact.
        fixed: Any = json.loads(given["row"], parse_float=str)
    except (ValueError, RecursionError) as error:
        raise Wrong("row", message("not-json", "this is not JSON: {reason}", reason=error)) from None
    if not isinstance(fixed, dict) or not fixed:
        raise Wrong("row", message("row-not-an-object", "a row is a JSON object with its fields"))
    for problem in rejected.retry(visit.installation, entry, visit.grant, fixed, given["reason"]).rejected:
        raise Wrong("row", joined(problem.field, problem.cause, by=": "))


def _dismiss(visit: PageRequest, given: Typed) -> None:
    visit.installation.write(REJECTED, {_entry(visit, given).id: None}, visit.grant.name, given["reason"])


def _retry_dead(visit: PageRequest, given: Typed) -> None:
    discard = given["discard"] == "yes"
    author = visit.grant.name
    visit.installation.append(
        [Retry(at=visit.at, author=author, reason=given["reason"], service=given["service"], discard=discard)]
    )


FIXING = {
    "retry": Action(
        phrase("Fix the row, or leave it if its cause is gone. Once it is accepted, it leaves the list."),
        [_ID, Field("row", "lines")],
        _retry,
        _present_row,
        note=_cause,
        roles=("operator", "metering"),
    ),
    "dismiss": Action(
        phrase("The row leaves the list, and enters no figure."),
        [_ID],
        _dismiss,
        note=_cause,
        roles=("operator", "metering"),
    ),
    "dead-letters": Action(
        phrase("The service tries again to apply the messages that it set aside after an error."),
        [Field("service", "choice", choices=tuple(DEAD_LETTERS), codes="service"), Field("discard", "check", False)],
        _retry_dead,
    ),
}
