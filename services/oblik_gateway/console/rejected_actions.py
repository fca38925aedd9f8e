"""Actions on what was rejected or set aside."""

from collections.abc import Callable, Iterable
from typing import TypeVar

from oblik.installation.errors import Refused
from oblik.installation.tokens import Role
from oblik.intake import rejected, unknown_ids
from oblik.intake.submission import REJECTED, Rejected
from oblik.queries.waiting import Waiting, waiting
from oblik.runtime.worker import DEAD_LETTERS
from oblik_gateway.console import row_forms
from oblik_gateway.console.actions import Action, Field, Typed, Wrong
from oblik_gateway.console.page_request import PageRequest, found, matches
from oblik_schemas.facts import Retry
from oblik_schemas.inputs import ROWS
from oblik_schemas.phrases import Phrase, joined, message, phrase

T = TypeVar("T")

_ID = Field("entry", "hidden")
_WAITING = [Field("unknown", "hidden"), Field("kind", "hidden")]
_WITHDRAWS = phrase("The rows are withdrawn. A site whose parent is unknown only loses that parent.")


def may_see(visit: PageRequest, entry: Rejected) -> bool:
    return visit.staff or (entry.sender.role, entry.sender.party) == (visit.grant.role, visit.grant.party)


def _entry(visit: PageRequest, given: Typed) -> Rejected:
    entry = visit.installation.entry(REJECTED, given.get("entry", ""), Rejected)
    return found(entry if entry and may_see(visit, entry) else None)


def rejected_rows(visit: PageRequest, entries: Iterable[Rejected], search: str) -> list[Rejected]:
    """Those that the visitor may see and the search finds."""
    return [entry for entry in entries if may_see(visit, entry) and (not search or _is_found(visit, entry, search))]


def _is_found(visit: PageRequest, entry: Rejected, search: str) -> bool:
    problem = entry.problem
    cause = visit.t.message(problem.cause)
    return matches(search, problem.file, cause, problem.code, entry.sender.name, str(problem.content))


def _row(visit: PageRequest, given: Typed) -> tuple[str, row_forms.Content]:
    problem = _entry(visit, given).problem
    return problem.kind, found(problem.content if problem.kind in ("readings", *ROWS) else None)


def _cause(visit: PageRequest, given: Typed) -> str:
    problem = _entry(visit, given).problem
    return visit.t.message(joined(problem.file, problem.field, problem.cause, by=": "))


def _retry(visit: PageRequest, given: Typed) -> None:
    fixed = row_forms.fixed_row(visit, *_row(visit, given), given)
    if not fixed:
        raise Wrong("", message("value-required", "a value is required"))
    receipt = rejected.retry(visit.installation, _entry(visit, given), visit.grant, fixed, given["reason"])
    for problem in receipt.rejected:
        name, _, place = problem.field.partition(".")
        raise Wrong(name, joined(place, problem.cause, by=": "))
    visit.took(receipt)


def _dismiss(visit: PageRequest, given: Typed) -> None:
    visit.receipt = rejected.dismiss(visit.installation, [_entry(visit, given)], visit.grant.name, given["reason"])


def _chosen_rejected(visit: PageRequest, given: Typed) -> list[Rejected]:
    return rejected_rows(visit, rejected.listed(visit.installation), given.get("search", ""))


def _chosen_waiting(visit: PageRequest, given: Typed) -> list[Waiting]:
    return [entry for entry in waiting(visit.view) if matches(given.get("search", ""), entry.id)]


def _bulk_action(
    about: Phrase,
    choose: Callable[[PageRequest, Typed], list[T]],
    perform: Callable[[PageRequest, list[T], str], None],
    roles: tuple[Role, ...],
) -> Action:
    """On all that a search finds. The form carries their number, so that no row that came since is swept along."""

    def checked(visit: PageRequest, given: Typed) -> None:
        entries = choose(visit, given)
        if str(len(entries)) != given["count"]:
            raise Wrong("", message("list-changed", "the list has changed meanwhile; go back and look at it again"))
        perform(visit, entries, given["reason"])

    return Action(
        about,
        [Field("search", "hidden", False), Field("count", "hidden")],
        checked,
        lambda visit, asked: {**asked, "count": str(len(choose(visit, asked)))},
        lambda visit, given: visit.t.message(
            joined(phrase("Entries: {n}", n=given["count"]), given.get("search", ""), by=" · ")
        ),
        roles=roles,
    )


def _retry_all(visit: PageRequest, entries: list[Rejected], reason: str) -> None:
    receipt = rejected.retry_all(visit.installation, entries, visit.grant, reason)
    if not receipt.accepted:
        raise Wrong("", message("all-rejected-again", "every row was rejected again, and stays in the list"))
    visit.took(receipt)


def _dismiss_all(visit: PageRequest, entries: list[Rejected], reason: str) -> None:
    visit.receipt = rejected.dismiss(visit.installation, entries, visit.grant.name, reason)


def _dismiss_all_waiting(visit: PageRequest, entries: list[Waiting], reason: str) -> None:
    visit.took(unknown_ids.dismiss(visit.installation, entries, visit.grant, reason))


def _waiting(visit: PageRequest, given: Typed) -> Waiting:
    wanted = (given.get("unknown"), given.get("kind"))
    return found(next((entry for entry in waiting(visit.view) if (entry.id, entry.kind) == wanted), None))


def _waiting_note(visit: PageRequest, given: Typed) -> str:
    entry = _waiting(visit, given)
    return f"{entry.id} · {visit.t.code('kind', entry.kind)}"


def _redirect(visit: PageRequest, given: Typed) -> None:
    entry = _waiting(visit, given)
    try:
        visit.took(unknown_ids.redirect(visit.installation, entry, given["meant"], visit.grant, given["reason"]))
    except Refused as refusal:
        raise Wrong("meant", str(refusal)) from None


def _retry_dead(visit: PageRequest, given: Typed) -> None:
    discard = given["discard"] == "yes"
    author = visit.grant.name
    visit.installation.append(
        [Retry(at=visit.at, author=author, reason=given["reason"], service=given["service"], discard=discard)]
    )


FIXING = {
    "retry": Action(
        phrase("Fix the row, or leave it if its cause is gone. Once it is accepted, it leaves the list."),
        [_ID],
        _retry,
        lambda visit, asked: {**row_forms.typed_row(_row(visit, asked)[1]), **asked},
        more_fields=lambda visit, given: row_forms.fields_of(*_row(visit, given)),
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
    "retry-all": _bulk_action(
        phrase("The rows are sent again as they were. Those that are still wrong stay in the list."),
        _chosen_rejected,
        _retry_all,
        ("operator", "metering"),
    ),
    "dismiss-all": _bulk_action(
        phrase("The rows leave the list, and enter no figure."),
        _chosen_rejected,
        _dismiss_all,
        ("operator", "metering"),
    ),
    "redirect": Action(
        phrase("The rows count for the right site or point, as received at the times when they first came."),
        [*_WAITING, Field("meant")],
        _redirect,
        note=_waiting_note,
    ),
    "dismiss-waiting": Action(
        _WITHDRAWS,
        _WAITING,
        lambda visit, given: _dismiss_all_waiting(visit, [_waiting(visit, given)], given["reason"]),
        note=_waiting_note,
    ),
    "dismiss-all-waiting": _bulk_action(_WITHDRAWS, _chosen_waiting, _dismiss_all_waiting, ("operator",)),
    "dead-letters": Action(
        phrase("The service tries again to apply the messages that it set aside after an error."),
        [Field("service", "choice", choices=tuple(DEAD_LETTERS), codes="service"), Field("discard", "check", False)],
        _retry_dead,
    ),
}
