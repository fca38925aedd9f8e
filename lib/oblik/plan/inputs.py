"""Taking in the operator's forecast, what it has agreed with suppliers, and its declared losses."""

import json
from collections import defaultdict
from collections.abc import Iterable
from datetime import datetime
from decimal import Decimal
from typing import Any

from pydantic import BaseModel, ValidationError

from oblik.i18n.validation import from_validation
from oblik.installation.handle import Installation, records
from oblik.intake.chunks import Chunk, Context, UnreadableFile
from oblik.intake.submission import request_id
from oblik.plan.computing import PLAN_INPUTS, inputs_book
from oblik.queries.suppliers import known_suppliers
from oblik.rules.time.days import moment_of
from oblik_schemas.facts import Fact, Tick
from oblik_schemas.inputs import Problem, Receipt
from oblik_schemas.phrases import message


class _StoredInput(BaseModel):
    kind: str
    at: datetime
    row: dict[str, Any]


def take_plan_file(
    installation: Installation, kind: str, name: str, data: bytes, author: str, reason: str = ""
) -> Receipt:
    """`kind` is one of `PLAN_INPUTS`. Raises `UnreadableFile`, and then nothing is stored."""
    from oblik.intake.reader import read_table

    context = Context(moment_of(installation.clock.now()).date(), kind=kind)
    return _store(installation, kind, list(read_table(name, data, PLAN_INPUTS[kind], context)), author, reason)


def take_plan_json(installation: Installation, kind: str, body: bytes, author: str, reason: str = "") -> Receipt:
    """One row, or a list of them."""
    try:
        content = json.loads(body, parse_float=Decimal)
    except (ValueError, ArithmeticError, RecursionError) as error:
        raise UnreadableFile(message("not-json", "this is not JSON: {reason}", reason=error)) from None
    return take_plan_rows(installation, kind, content if isinstance(content, list) else [content], author, reason)


def take_plan_rows(
    installation: Installation, kind: str, rows: Iterable[object], author: str, reason: str = ""
) -> Receipt:
    """Rows as dicts, such as a form's fields."""
    chunk = Chunk("", kind)
    for place, row in enumerate(rows, 1):
        try:
            chunk.rows.append(PLAN_INPUTS[kind].model_validate(row))
            chunk.lines.append(place)
        except ValidationError as error:
            field, cause = from_validation(error)
            chunk.rejected.append(Problem(row=place, field=field, cause=cause, kind=kind))
    return _store(installation, kind, [chunk], author, reason)


def _store(installation: Installation, kind: str, chunks: list[Chunk], author: str, reason: str) -> Receipt:
    situation = installation.situation()
    at = installation.clock.now()
    receipt = Receipt(id=request_id(at))
    suppliers = known_suppliers(installation.view, situation)
    books: dict[str, dict[str, _StoredInput | None]] = defaultdict(dict)
    for chunk in chunks:
        receipt.rejected += chunk.rejected
        receipt.warnings += chunk.warnings
        for line, row in zip(chunk.lines, chunk.rows, strict=True):
            fields = row.model_dump(mode="json")
            month = fields["month"]
            supplier = fields.get("supplier")
            if month in situation.calendar.runs and kind != "declared-losses":
                cause = message("plan-month-closed", "{month} is closed, and its plan stands as it was", month=month)
                receipt.rejected.append(Problem(file=chunk.file, row=line, field="month", cause=cause, kind=kind))
                continue
            if supplier and supplier not in suppliers and not fields["withdrawn"]:
                cause = message(
                    "plan-supplier-unknown",
                    "{supplier} is not a known supplier; it will get a line of the plan all the same",
                    supplier=supplier,
                )
                receipt.warnings.append(Problem(file=chunk.file, row=line, field="supplier", cause=cause, kind=kind))
            key = "\t".join((kind, supplier or "", fields.get("consumer", "")))
            books[month][key] = None if fields["withdrawn"] else _StoredInput(kind=kind, at=moment_of(at), row=fields)
            receipt.accepted += 1
    receipt.rejected.sort(key=lambda problem: (problem.file, problem.row))
    facts: list[Fact] = [
        records(inputs_book(month), entries, at, author, reason, receipt.id) for month, entries in books.items()
    ]
    if facts and situation.calendar.live:
        # So that a plan already made is issued again now, and not on the hour.
        facts.append(Tick(at=at, author=author))
    installation.append(facts)
    return receipt
