"""Listing rejected rows, and sending them again."""

from collections.abc import Iterator
from typing import Any

import msgspec

from oblik.installation.errors import Refused
from oblik.installation.handle import Installation, records
from oblik.installation.tokens import Principal
from oblik.intake.json_rows import read_json
from oblik.intake.submission import REJECTED, KnownPoints, Rejected, Submission
from oblik.rules.time.days import stamp
from oblik.runtime.transaction import slices
from oblik.tables.ledger import BOOKS
from oblik_schemas.inputs import ROWS, Receipt
from oblik_schemas.phrases import message

_TIMES = ("received_at", "registered_on")


def listed(installation: Installation, after: str = "") -> Iterator[Rejected]:
    """In the order of the days on which they came."""
    for keys in slices(sorted(key for key in installation.view.keys(BOOKS, REJECTED) if key > after), 500):
        yield from map(Rejected.model_validate_json, installation.view.many(BOOKS, keys, REJECTED).values())


def retry(
    installation: Installation, entry: Rejected, sender: Principal, fixed: dict[str, Any] | None, reason: str
) -> Receipt:
    """A reading that the operator retries keeps the time at which it first came."""
    kind = entry.problem.kind
    content = fixed or entry.problem.content
    if content is None or kind not in ("readings", *ROWS):
        raise Refused(
            message(
                "retry-not-a-row", "this could not be read as a row; mend the file or the message, and send it again"
            )
        )
    if entry.sender.role != "operator":
        # A time that the sender was not allowed to set must not become the operator's.
        sent = entry.problem.content or {}
        content = {name: value for name, value in content.items() if name not in _TIMES or value != sent.get(name)}
    try:
        chunk = read_json(kind, msgspec.json.encode(content))
    except (UnicodeError, RecursionError):
        raise Refused(message("retry-not-text", "the mended row is not valid text")) from None
    if sender.role == "operator":
        for reading in chunk.readings:
            reading.received_at = reading.received_at or stamp(entry.received_at)
    at = installation.clock.now()
    submission = Submission(KnownPoints(installation.view), installation.situation(), sender, at, reason)
    facts = submission.facts(chunk)
    if submission.receipt.accepted:
        installation.append([*facts, records(REJECTED, {entry.id: None}, at, sender.name, reason)])
        installation.wait_for_ledger()
    return submission.receipt
