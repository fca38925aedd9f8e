"""Finding the facts that one file or request brought."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date

from oblik.installation.errors import Refused
from oblik.intake import receipts, repeats
from oblik.intake.receipts import FileReceipt
from oblik.intake.undo.fact_log import FactLog, Logged, Stored, Subject, rows_of
from oblik.rules.time.days import stamp
from oblik_schemas.phrases import message


@dataclass(frozen=True)
class Input:
    id: str
    # The offsets of its facts, by table.
    offsets: dict[str, set[int]]
    # The number of its rows, by table.
    sizes: Counter[str]
    # Release 0.1.0 stored it, so its facts do not name it.
    unnamed: bool = False

    def brought(self, table: str, logged: Logged) -> bool:
        return logged.place[0] in self.offsets[table] and (self.unnamed or logged.receipt == self.id)

    def rows(self, log: FactLog, table: str) -> Iterator[tuple[Subject, Logged]]:
        offsets = self.offsets.get(table)
        if not offsets:
            return
        last = max(offsets)
        for stored in log.search("", min(offsets)):
            if stored.offset in offsets:
                yield from (found for found in rows_of(stored) if self.brought(table, found[1]))
            if stored.offset >= last:
                return


def find_input(log: FactLog, id: str, receipt: FileReceipt | None) -> Input | None:
    found = Input(id, {}, Counter())
    for stored in log.search(id):
        if stored.head.table and id in (stored.head.receipt, *(merged for _, merged in stored.head.merged)):
            _add(found, stored)
    if found.offsets:
        return found
    return _unnamed(log, receipt) if receipt else None


def _add(found: Input, stored: Stored) -> None:
    found.offsets.setdefault(stored.head.table, set()).add(stored.offset)
    found.sizes[stored.head.table] += sum(found.brought(stored.head.table, logged) for _, logged in rows_of(stored))


def _unnamed(log: FactLog, receipt: FileReceipt) -> Input:
    """A file of release 0.1.0: its author's facts with its time, from its first mark in `files` to its receipt."""
    at = stamp(receipt.received_at)
    found = Input(receipt.id, {}, Counter(), unnamed=True)
    times: set[int] = set()
    accepted = 0
    for stored in log.search(receipt.author):
        head = stored.head
        if head.author != receipt.author or head.receipt or not head.table:
            continue
        if head.book == receipts.BOOK and head.at == at:
            if any(key == receipt.id for key, _ in rows_of(stored)):
                break
            # Another file of the same request or e-mail has ended.
            found = Input(receipt.id, {}, Counter(), unnamed=True)
            times = set()
            accepted = 0
            continue
        if head.book == repeats.BOOK and head.at == at:
            # A file that is read again keeps the time of its first attempt.
            histories = [repeats.History.model_validate_json(logged.row) for _, logged in rows_of(stored) if logged.row]
            attempts = (history.attempts.get(receipt.party or repeats.OPERATOR) for history in histories)
            times |= {at, *(attempt.at for attempt in attempts if attempt)}
        if head.at in times:
            before = found.sizes.total()
            _add(found, stored)
            accepted += 0 if head.book else found.sizes.total() - before
    if accepted != receipt.accepted:
        raise Refused(
            message(
                "undo-rows-unknown",
                "an earlier release stored this file, and its rows cannot be told from others of the same time; "
                "withdraw or correct them instead",
            )
        )
    return found


@dataclass
class LoggedInput:
    """A file or a request, and its rows about one site or point. Release 0.1.0 stored no `receipt`."""

    receipt: str
    at: int
    author: str
    undone: bool
    rows: int = 0


def sources(log: FactLog, kind: str, id: str, day: date | None = None) -> list[LoggedInput]:
    """The inputs that brought a site's rows of one kind, or a point's readings of a day. The latest first."""
    found: dict[object, LoggedInput] = {}
    for stored in log.search(id):
        head = stored.head
        for subject, logged in rows_of(stored) if head.table == kind and not head.book else ():
            if subject == id or subject[:2] == (id, day):
                source = LoggedInput(logged.receipt, head.at, head.author, logged.receipt in log.undone)
                found.setdefault(logged.receipt or (head.at, head.author), source).rows += 1
    return list(found.values())[::-1]
