"""Listing rejected rows, sending them again, and dismissing them."""

from collections.abc import Iterator
from typing import Any

import msgspec

from oblik.installation.errors import Refused
from oblik.installation.handle import Installation, records
from oblik.installation.tokens import Principal
from oblik.intake.chunks import Chunk
from oblik.intake.json_rows import read_json
from oblik.intake.outranked import Outranked
from oblik.intake.submission import REJECTED, KnownPoints, Rejected, Submission, request_id
from oblik.rules.time.days import stamp
from oblik.runtime.transaction import slices
from oblik.tables.ledger import BOOKS
from oblik_schemas.facts import Fact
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
    """Send one row again, as it was or fixed."""
    return _send(installation, [(entry, _chunk(entry, fixed))], sender, reason)


def retry_all(installation: Installation, entries: list[Rejected], sender: Principal, reason: str) -> Receipt:
    """Send rows again as they were, in the order in which they came. Those that are still wrong stay in the list."""
    chunks = []
    for entry in sorted(entries, key=lambda entry: (entry.received_at, entry.problem.file, entry.problem.row)):
        try:
            chunks.append((entry, _chunk(entry, None)))
        except Refused:
            chunks.append((entry, Chunk("", entry.problem.kind, rejected=[entry.problem])))
    return _send(installation, chunks, sender, reason)


def dismiss(installation: Installation, entries: list[Rejected], author: str, reason: str) -> str:
    """Take rows off the list, and return the receipt by which that can be undone."""
    at = installation.clock.now()
    receipt = request_id(at)
    installation.append(_removals(entries, at, author, reason, receipt))
    installation.wait_for_ledger()
    return receipt


def _chunk(entry: Rejected, fixed: dict[str, Any] | None) -> Chunk:
    kind = entry.problem.kind
    content = fixed or entry.problem.content
    if content is None or kind not in ("readings", *ROWS):
        raise Refused(
            message(
                "retry-not-a-row", "this could not be read as a row; fix the file or the message, and send it again"
            )
        )
    if entry.sender.role != "operator":
        # A time that the sender was not allowed to set must not become the operator's.
        sent = entry.problem.content or {}
        content = {name: value for name, value in content.items() if name not in _TIMES or value != sent.get(name)}
    try:
        return read_json(kind, msgspec.json.encode(content))
    except (UnicodeError, RecursionError):
        raise Refused(message("retry-not-text", "the corrected row is not valid text")) from None


def _send(installation: Installation, chunks: list[tuple[Rejected, Chunk]], sender: Principal, reason: str) -> Receipt:
    """A reading that the operator retries keeps the time at which it first came."""
    at = installation.clock.now()
    situation = installation.situation()
    outranked = Outranked(installation, situation, at)
    submission = Submission(KnownPoints(installation.view), situation, sender, at, reason, outranked=outranked)
    receipt = submission.receipt
    facts: list[Fact] = []
    accepted = []
    for entry, chunk in chunks:
        for reading in chunk.readings if sender.role == "operator" else ():
            reading.received_at = reading.received_at or stamp(entry.received_at)
        before = receipt.accepted
        new = submission.facts(chunk)
        if receipt.accepted > before:
            facts += new
            accepted.append(entry)
    if accepted:
        # The removals go last, so that no row is lost if the write is cut short.
        installation.append([*facts, *_removals(accepted, at, sender.name, reason, receipt.id)])
        installation.wait_for_ledger()
    return receipt


def _removals(entries: list[Rejected], at: int, author: str, reason: str, receipt: str) -> list[Fact]:
    batches = slices([entry.id for entry in entries])
    return [records(REJECTED, dict.fromkeys(batch), at, author, reason, receipt) for batch in batches]
