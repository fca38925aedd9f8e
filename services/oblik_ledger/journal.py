"""Noting who stored each fact. Like actions share an entry, so single readings do not grow the journal."""

from collections.abc import Iterator, Sequence
from hashlib import sha256
from typing import NamedTuple

import msgspec

from oblik.runtime.transaction import Transaction
from oblik.tables.checks import ACCEPTED
from oblik.tables.journal import ACTIVITIES, Activity
from oblik.tables.ledger import BOOKS
from oblik_schemas.facts import Close, Configure, Fact, Readings, Records, Retry, Rows, Undo, UndoReadings

_MINUTE = 60 * 10**6
_HOUR = 60 * _MINUTE
_DAY = 24 * _HOUR
_KEPT_SUBJECTS = 5
_LONGEST_SUBJECT = 100
# The fields that say what a row is about. No other field of an entry is read, so no secret reaches the journal.
_NAMING = ("name", "site", "point", "party", "supplier", "recipient", "period", "month", "year", "day")
# What is written to these follows from an action that is noted anyway.
_BOOKKEEPING = ("files", "console-actions", "settings-origins")


class _Deed(NamedTuple):
    action: str
    subjects: Sequence[str] = ()
    rows: int = 1
    kind: str = ""
    # Deeds within one such stretch of time share an entry.
    stretch: int = 1


def note(tx: Transaction, fact: Fact) -> None:
    """Call it before the fact is applied: an entry that it removes is named as it was."""
    for deed in _deeds(tx, fact):
        # An action with a reason of its own keeps a line of its own, unless it is repeated soon.
        stretch = min(deed.stretch, _HOUR if deed.stretch == _DAY else _MINUTE) if fact.reason else deed.stretch
        key = sha256(repr((fact.author, deed.action, deed.kind, fact.reason, fact.at // stretch)).encode()).hexdigest()[
            :24
        ]
        entry = tx.get(ACTIVITIES, key) or Activity(fact.author, deed.action, deed.kind, fact.reason, fact.at, fact.at)
        entry.first_at = min(entry.first_at, fact.at)
        entry.last_at = max(entry.last_at, fact.at)
        entry.count += deed.rows
        subjects = [*entry.subjects, *(subject[:_LONGEST_SUBJECT] for subject in deed.subjects if subject)]
        entry.subjects = list(dict.fromkeys(subjects))[:_KEPT_SUBJECTS]
        tx.put(ACTIVITIES, key, entry)


def _deeds(tx: Transaction, fact: Fact) -> Iterator[_Deed]:
    match fact:
        case Readings():
            points = [reading.point for reading in fact.rows[:_KEPT_SUBJECTS]]
            yield _Deed("rows", points, len(fact.rows), "readings", _DAY)
        case Rows():
            subjects = [_subject(_fields(row), _NAMING[1:]) for row in fact.rows[:_KEPT_SUBJECTS]]
            yield _Deed("rows", subjects, len(fact.rows), fact.kind, _HOUR)
        case Undo():
            keys = [revision.key for revision in fact.revisions[:_KEPT_SUBJECTS]]
            yield _Deed("undone", keys, sum(len(revision.undone) for revision in fact.revisions), fact.kind, _MINUTE)
        case UndoReadings():
            points = [reading.point for reading in fact.rows if reading.undone]
            yield _Deed("undone", points[:_KEPT_SUBJECTS], len(points), "readings", _MINUTE)
        case Configure():
            yield _Deed("settings")
        case Close():
            yield _Deed("close" if fact.run == 1 else "re-run", [fact.month])
        case Retry():
            yield _Deed("discard-letters" if fact.discard else "retry-letters", [fact.service])
        case Records() if fact.book not in _BOOKKEEPING:
            for key, text in fact.entries.items():
                if deed := _entry_deed(tx, fact.book, key, text):
                    yield deed


def _entry_deed(tx: Transaction, book: str, key: str, text: bytes | None) -> _Deed | None:
    if book == "rejected":
        return None if text else _Deed("rejected-removed", stretch=_MINUTE)
    if book == "receipts":
        receipt = _fields(text)
        return _Deed("files", [str(receipt.get("name"))], 1, str(receipt.get("way")), _DAY) if text else None
    if book == "passwords":
        return _Deed("password") if text else None
    if book.startswith(("plan-", "answers-")):
        name, _, month = book.partition("-")
        return _Deed("plan-inputs" if name == "plan" else "answer", [month], stretch=_MINUTE)
    if book.startswith(ACCEPTED):
        return _Deed("alerts-decided", [book.removeprefix(ACCEPTED)], stretch=_MINUTE)
    if book == "delivery-orders":
        return _Deed("delivery-order", [key]) if text else None
    new = _fields(text)
    old = _fields(tx.get(BOOKS, key, book))
    named = [_subject(new or old, _NAMING)]
    if book == "tokens":
        return _Deed("token-issued" if text else "token-revoked", named)
    if book == "subscriptions":
        return _Deed("subscribed" if text else "unsubscribed", named)
    if book != "accounts":
        return _Deed("entries", named, 1, book, _HOUR)
    if not new.get("invitation"):
        return _Deed("person-disabled", named)
    if new["invitation"] == old.get("invitation"):
        return None
    return _Deed("person-reset" if old else "person-invited", named)


def _fields(text: bytes | None) -> dict[str, object]:
    try:
        return msgspec.json.decode(text or b"{}", type=dict[str, object])
    except msgspec.DecodeError:
        return {}


def _subject(fields: dict[str, object], names: Sequence[str]) -> str:
    return " ".join(str(fields[name]) for name in names if fields.get(name))
