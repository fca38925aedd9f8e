"""Keeping a restored backup from giving back access that was taken away after it was made."""

from collections.abc import Iterator
from contextlib import closing
from dataclasses import dataclass, field
from pathlib import Path

import redis

from oblik.delivery import subscriptions
from oblik.installation import accounts, tokens
from oblik.runtime import valkey
from oblik.runtime.buses.bus import BusError, Record
from oblik.runtime.buses.stream_bus import StreamBus, saved_records
from oblik.runtime.config import Config
from oblik.runtime.envelope import book_entries, fact_record
from oblik.runtime.store import Store
from oblik.runtime.stored_format import read_mark
from oblik.runtime.topology import LEDGER, Topology
from oblik.runtime.transaction import Transaction
from oblik.tables.ledger import BOOKS
from oblik_schemas.facts import Records

_BOOKS = (tokens.BOOK, subscriptions.BOOK, accounts.BOOK, accounts.PASSWORDS)


@dataclass
class AccessLog:
    # By book and key: the time and text of its last change. No text is a removal.
    latest: dict[tuple[str, str], tuple[int, bytes | None]] = field(default_factory=dict)
    # Why changes may be missing.
    gap: str | None = None

    def note(self, records: list[Record]) -> None:
        for book in _BOOKS:
            self.latest |= {(book, key): (at, text) for at, key, text in book_entries(records, book)}


def read_access(folder: Path) -> AccessLog:
    """Read a data folder that nothing runs on, as far as it can still be read."""
    found = AccessLog()
    try:
        if (mark := read_mark(folder)) is None:
            return AccessLog(gap="no installation was replaced")
        for records in _all_facts(Config.model_construct(data=folder, area=mark.area)):
            found.note(records)
    except (valkey.CannotStart, BusError, redis.RedisError, OSError) as error:
        found.gap = f"the replaced installation cannot be read to its end ({error})"
    return found


def carry_over(config: Config, replaced: AccessLog) -> int:
    """Make the later changes in a restored installation that is not running, and return their number."""
    with valkey.running(config), closing(Store(config)) as store:
        bus = StreamBus(store)
        restored = AccessLog()
        for records in bus.scan((store.topology.facts, 0)):
            restored.note(records)
        # Straight into the table too, since the gateway may answer before the ledger has taken the facts.
        tx = Transaction(store, LEDGER, 0)
        facts = []
        for (book, key), (at, text) in replaced.latest.items():
            was_at, was = restored.latest.get((book, key), (0, None))
            # A new password is what marks the link of a reset as used.
            if at >= was_at and text != was and (was or book == accounts.PASSWORDS):
                facts.append(Records(at=at, author="oblik restore", book=book, entries={key: text}))
                tx.put(BOOKS, key, text, book)
        with store.client.pipeline() as pipe:
            tx.stage(pipe)
            bus.stage(pipe, [fact_record(store.topology, fact) for fact in facts])
            pipe.execute()
    return len(facts)


def _all_facts(config: Config) -> Iterator[list[Record]]:
    """The files first, since they outlive a Valkey that cannot start."""
    facts = Topology(config.area, 1).facts
    end = 0
    for records in saved_records(config.data, facts):
        end = records[-1].offset + 1
        yield records
    if not (config.data / "valkey").is_dir():
        raise valkey.CannotStart("it has no valkey/")
    with valkey.running(config), closing(Store(config)) as store:
        yield from StreamBus(store).scan((facts, 0), end)
