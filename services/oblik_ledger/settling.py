"""Taking a rejected row off the list when a later file or request brings a good row with the same key."""

from collections.abc import Callable, Mapping
from datetime import date
from functools import partial
from typing import Any

import msgspec

from oblik.intake.row_keys import KEYS, key_of, routing_field
from oblik.intake.submission import REJECTED
from oblik.runtime.transaction import Transaction
from oblik.tables.ledger import BOOKS, UNSETTLED, Unsettled
from oblik_schemas.facts import Reading, Readings, Records, Rows


class _Problem(msgspec.Struct):
    kind: str = ""
    content: dict[str, Any] | None = None


class _Rejected(msgspec.Struct):
    problem: _Problem


_decode = msgspec.json.Decoder(_Rejected).decode


class Settling:
    """For one batch of facts. Readings cost one look at each of their days."""

    def __init__(self, tx: Transaction) -> None:
        self._tx = tx
        self._points: dict[date, set[str]] = {}

    def note(self, fact: Records) -> None:
        """Follow the list of rejected rows. Call it before the entries are written."""
        tx = self._tx
        self._points.clear()
        listed = tx.many(BOOKS, fact.entries, REJECTED)
        for id, text in fact.entries.items():
            known = text or listed.get(id)
            problem = _decode(known).problem if known else _Problem()
            if not problem.content or problem.kind not in KEYS:
                continue
            key = _key(problem.kind, problem.content)
            bucket = key[1] if problem.kind == "readings" else problem.kind
            subject = key[0] if routing_field(problem.kind) else ""
            entries = [entry for entry in tx.get(UNSETTLED, subject, bucket) or [] if entry.id != id]
            if text:
                entries.append(Unsettled(id, fact.receipt, fact.author, key, _hours(problem.content)))
            tx.put(UNSETTLED, subject, entries or None, bucket)

    def by_readings(self, fact: Readings) -> None:
        for day in {reading.day for reading in fact.rows} - self._points.keys():
            self._points[day] = {*self._tx.keys(UNSETTLED, str(day)), *self._tx.writes(UNSETTLED, str(day))}
        if any(self._points.values()):
            for reading in fact.rows:
                if reading.point in self._points[reading.day]:
                    self._settle(fact, str(reading.day), reading.point, partial(_stands_for, reading, fact.author))

    def by_rows(self, fact: Rows) -> None:
        subjects = self._tx.many(UNSETTLED, set(fact.keys), fact.kind)
        keys: dict[str, list[list[str]]] = {subject: [] for subject in subjects}
        for subject, text in zip(fact.keys, fact.rows, strict=True):
            if subject in subjects:
                keys[subject].append(_key(fact.kind, msgspec.json.decode(text)))
        for subject, given in keys.items():
            self._settle(fact, fact.kind, subject, partial(_has_key, given))

    def _settle(self, fact: Readings | Rows, bucket: str, subject: str, settles: Callable[[Unsettled], bool]) -> None:
        left = []
        for entry in self._tx.get(UNSETTLED, subject, bucket) or []:
            # A good row of the same file may be what the rejected one was to correct.
            if entry.receipt != fact.receipt and settles(entry):
                self._tx.put(BOOKS, entry.id, None, REJECTED)
            else:
                left.append(entry)
        self._tx.put(UNSETTLED, subject, left or None, bucket)


def _key(kind: str, row: Mapping[str, object]) -> list[str]:
    # The day of registration is filled in when a declaration is accepted.
    return key_of(kind, {**row, "registered_on": None})


def _has_key(keys: list[list[str]], entry: Unsettled) -> bool:
    return entry.key in keys


def _hours(content: Mapping[str, Any]) -> list[int]:
    values = content.get("kwh")
    if not isinstance(values, list):
        return list(range(25))
    parts = {"30": 2, "15": 4}.get(str(content.get("minutes")), 1)
    return sorted({place // parts for place, value in enumerate(values) if value not in (None, "")})


def _stands_for(reading: Reading, author: str, entry: Unsettled) -> bool:
    if entry.key[2] != reading.direction or (reading.unverified_sender and author != entry.author):
        return False
    return reading.withdrawn or all(reading.wh[hour] is not None for hour in entry.hours if hour < len(reading.wh))
