"""What a form is made of, and how one becomes a row."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import Any, Literal

import msgspec

from oblik.installation.tokens import Role
from oblik.intake.json_rows import read_json
from oblik.intake.submission import KnownPoints, Submission
from oblik_gateway.console.page_request import PageRequest
from oblik_schemas.inputs import Problem
from oblik_schemas.phrases import Phrase

Typed = Mapping[str, str]


@dataclass(frozen=True)
class Field:
    """Its label is the code of its name. `codes` is the kind of a choice's codes.

    An `hourly` field is an input for each hour of the form's `day`, or else `cells` numbered ones. Its value
    has a line for each.
    """

    name: str
    kind: Literal["text", "number", "date", "month", "check", "choice", "supplier", "lines", "hourly", "hidden"] = (
        "text"
    )
    required: bool = True
    choices: tuple[str, ...] = ()
    codes: str = ""
    hint: Phrase | None = None
    cells: int = 0


class Wrong(Exception):
    """The form is shown again, with the cause beside the field."""

    def __init__(self, name: str, cause: str) -> None:
        super().__init__(cause)
        self.name = name
        self.cause = cause


@dataclass(frozen=True)
class Action:
    """Its title is the code of its name. The first field is its subject in the journal."""

    about: Phrase
    fields: list[Field]
    # Given what was typed, with `reason`.
    perform: Callable[[PageRequest, Typed], None]
    # What the form starts with, given the address's parameters.
    start: Callable[[PageRequest, Typed], Typed] = lambda _, asked: asked
    # What stands above the form, to say what its hidden fields name.
    note: Callable[[PageRequest, Typed], str] = lambda visit, given: ""
    done: Literal["saved", "ordered"] = "saved"
    roles: tuple[Role, ...] = ("operator",)
    needs_reason: bool = True
    # Fields that depend on what the hidden ones name.
    more_fields: Callable[[PageRequest, Typed], list[Field]] = lambda visit, given: []

    def for_subject(self, visit: PageRequest, given: Typed) -> "Action":
        return replace(self, fields=[*self.fields, *self.more_fields(visit, given)])


def row_of(visit: PageRequest, fields: list[Field], given: Typed) -> dict[str, Any]:
    """Empty fields are left out, to take their defaults."""
    row: dict[str, Any] = {}
    for field in fields:
        value = given.get(field.name, "")
        if field.kind == "check":
            row[field.name] = value == "yes"
        elif value:
            row[field.name] = visit.t.plain_number(value) if field.kind == "number" else value
    return row


def send(visit: PageRequest, kind: str, rows: Mapping[str, object] | list[dict[str, object]], reason: str) -> None:
    """Through the same checks as the API's rows. A refused one stays in its form, and is not kept as rejected."""
    submission = Submission(KnownPoints(visit.view), visit.situation, visit.grant, visit.at, reason)
    facts = submission.facts(read_json(kind, msgspec.json.encode(rows)))
    refuse_any(submission.receipt.rejected)
    visit.installation.append(facts)
    visit.took(submission.receipt)


def refuse_any(problems: list[Problem]) -> None:
    for problem in problems:
        raise Wrong(problem.field.partition(".")[0], problem.cause)
