"""Actions on what was rejected or set aside."""

import json
from typing import Any

from oblik.intake import rejected
from oblik.intake.submission import REJECTED, Rejected
from oblik.runtime.worker import DEAD_LETTERS
from oblik_gateway.console.actions import Action, Field, Typed, Wrong
from oblik_gateway.console.page_request import PageRequest, found
from oblik_schemas.facts import Retry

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
    return ": ".join(filter(None, (problem.file, problem.field, visit.t.message(problem.cause))))


def _retry(visit: PageRequest, given: Typed) -> None:
    entry = _entry(visit, given)
    try:
        # Decimals stay text, and so stay exact.
        mended: Any = json.loads(given["row"], parse_float=str)
    except (ValueError, RecursionError) as error:
        raise Wrong("row", f"this is not JSON: {error}") from None
    if not isinstance(mended, dict) or not mended:
        raise Wrong("row", "a row is a JSON object with its fields")
    for problem in rejected.retry(visit.installation, entry, visit.grant, mended, given["reason"]).rejected:
        raise Wrong("row", ": ".join(filter(None, (problem.field, visit.t.message(problem.cause)))))


def _dismiss(visit: PageRequest, given: Typed) -> None:
    visit.installation.write(REJECTED, {_entry(visit, given).id: None}, visit.grant.name, given["reason"])


def _retry_dead(visit: PageRequest, given: Typed) -> None:
    discard, author = given["discard"] == "yes", visit.grant.name
    visit.installation.append(
        [Retry(at=visit.at, author=author, reason=given["reason"], service=given["service"], discard=discard)]
    )


MENDING = {
    "retry": Action(
        (
            "Виправте рядок або залиште як є, якщо причину вже усунуто. Прийнятий рядок зникне зі списку.",
            "Mend the row, or leave it if its cause is gone. Once it is accepted, it leaves the list.",
        ),
        [_ID, Field("row", "lines")],
        _retry,
        _present_row,
        note=_cause,
        roles=("operator", "metering"),
    ),
    "dismiss": Action(
        ("Рядок зникне зі списку і не ввійде в розрахунок.", "The row leaves the list, and enters no figure."),
        [_ID],
        _dismiss,
        note=_cause,
        roles=("operator", "metering"),
    ),
    "dead-letters": Action(
        (
            "Служба ще раз спробує застосувати повідомлення, які вона відклала через помилку.",
            "The service tries again to apply the messages that it set aside after an error.",
        ),
        [Field("service", "choice", choices=tuple(DEAD_LETTERS), codes="service"), Field("discard", "check", False)],
        _retry_dead,
    ),
}
