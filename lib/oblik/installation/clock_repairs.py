"""Reading the log of facts as if a clock that ran ahead had been right. The stored facts are never changed."""

from collections.abc import Iterable
from datetime import UTC, datetime

import msgspec
from pydantic import BaseModel

from oblik.installation.clock import TOLERANCE
from oblik.rules.time.days import stamp
from oblik.runtime.buses.bus import Record
from oblik.runtime.envelope import book_entries, encode, fact_in, open_envelope
from oblik_schemas.facts import Close, Readings, Undo, UndoReadings

BOOK = "clock-repairs"
_EARLIEST = stamp(datetime(2000, 1, 2, tzinfo=UTC))


class ClockRepair(BaseModel):
    """None of the log's first `facts` facts can be from after `at`."""

    facts: int
    at: int


def repairs_in(records: Iterable[Record]) -> list[ClockRepair]:
    return [ClockRepair.model_validate_json(text) for _, _, text in book_entries(records, BOOK) if text]


class Restamper:
    """Gives each time from the future the last true time before it. It must see the log from its start, in order."""

    def __init__(self, repairs: Iterable[ClockRepair]) -> None:
        self._repairs = list(repairs)
        self._last_true = _EARLIEST
        # Each time from the future, with the one that replaces it.
        self.times: dict[int, int] = {}
        # Orders to close that followed a jump. They keep their time, which ties each to its published run.
        self.orders: dict[int, int] = {}

    def restamped(self, record: Record) -> Record:
        limits = [repair.at + TOLERANCE for repair in self._repairs if record.offset < repair.facts]
        if not limits or (fact := fact_in(record.value)) is None:
            return record
        limit = min(limits)
        at = self._true(fact.at, limit)
        self._last_true = max(self._last_true, at)
        if not self.times:
            return record
        if isinstance(fact, Close):
            self.orders[fact.at] = at
            return record
        fact.at = at
        if isinstance(fact, Readings | UndoReadings):
            for reading in fact.rows:
                reading.received_at = reading.received_at and self._true(reading.received_at, limit)
        if isinstance(fact, Undo):
            for revision in fact.revisions:
                revision.undone = [(self._true(at, limit), row) for at, row in revision.undone]
                revision.standing = [(self._true(at, limit), row) for at, row in revision.standing]
        envelope = open_envelope(record.value)
        envelope.body = msgspec.Raw(encode(fact))
        return record._replace(value=encode(envelope))

    def _true(self, at: int, limit: int) -> int:
        if at > limit and at not in self.times:
            self._last_true += 1
            self.times[at] = self._last_true
        return self.times.get(at, at)
