"""Finding a day's events on the suppliers' topics without reading the topics whole."""

import re
import sqlite3
from collections.abc import Iterator
from datetime import date
from itertools import groupby
from pathlib import Path

from oblik.installation.handle import Installation

_SCHEMA = """
CREATE TABLE IF NOT EXISTS events (day TEXT, topic TEXT, at INTEGER, PRIMARY KEY (day, topic, at)) WITHOUT ROWID;
CREATE TABLE IF NOT EXISTS topics (topic TEXT PRIMARY KEY, next INTEGER);
"""
_IS_DAY = re.compile(r"[0-9]{4}-[0-9]{2}-[0-9]{2}").fullmatch


class SentEvents:
    """An index of offsets by day. The events themselves are always read from the topics."""

    def __init__(self, installation: Installation, path: Path) -> None:
        self._bus = installation.bus
        self._prefix = f"{installation.store.topology.prefix}supplier."
        self._db = sqlite3.connect(path)
        self._db.executescript(_SCHEMA)

    def close(self) -> None:
        self._db.close()

    def catch_up(self) -> None:
        offsets = dict(self._db.execute("SELECT topic, next FROM topics"))
        for topic in self._bus.topics(self._prefix):
            if not topic.endswith((".graphs", ".sites")):
                continue
            for records in self._bus.scan((topic, 0), offsets.get(topic, 0)):
                rows = [(record.key, topic, record.offset) for record in records if _IS_DAY(record.key)]
                self._db.executemany("INSERT OR IGNORE INTO events VALUES (?, ?, ?)", rows)
                self._db.execute("REPLACE INTO topics VALUES (?, ?)", (topic, records[-1].offset + 1))
        self._db.commit()

    def of(self, day: date) -> Iterator[tuple[str, bytes]]:
        """Each event about the day, with its topic, in the topic's order."""
        rows = self._db.execute("SELECT topic, at FROM events WHERE day = ? ORDER BY topic, at", (str(day),))
        for topic, found in groupby(rows.fetchall(), lambda row: row[0]):
            batch: dict[int, bytes] = {}
            for _, offset in found:
                if offset not in batch:
                    records = self._bus.read({(topic, 0): offset}, limit=16).get((topic, 0), [])
                    batch = {record.offset: record.value for record in records}
                if offset in batch:
                    yield topic, batch[offset]
