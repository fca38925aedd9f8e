"""Comparing what a replay would tell recipients with what their topics have told them.

An event is about a subject, such as a supplier's graph of a day, and for each subject the highest version stands.
A year has tens of millions of subjects, so the comparison is made on disk.
"""

import sqlite3
import zlib
from collections.abc import Iterable, Iterator
from datetime import date
from hashlib import sha256
from itertools import groupby
from pathlib import Path
from typing import Any

import msgspec

from oblik.runtime.buses.bus import Outgoing

Event = dict[str, Any]

# These depend on the order in which things happened, and not on the facts.
_INCIDENTAL = frozenset(("id", "version", "cause", "large_correction"))
_FIGURES = ("series", "wh", "share", "periods", "before", "after", "state")
_HOURLY_FIGURES = ("start", "wh", "a_wh", "a1_wh", "b_wh", "wholesale_wh", "residual_wh")
_SCHEMA = """
PRAGMA journal_mode = OFF;
PRAGMA synchronous = OFF;
CREATE TABLE events (number INTEGER PRIMARY KEY, topic TEXT, key TEXT, value BLOB);
CREATE TABLE standing (
  side TEXT, topic TEXT, subject TEXT, site TEXT, version INTEGER, digest BLOB, figures BLOB, month TEXT,
  event INTEGER,
  PRIMARY KEY (side, topic, subject, site)
) WITHOUT ROWID;
CREATE TABLE finals (subject TEXT, part TEXT, event INTEGER, PRIMARY KEY (subject, part)) WITHOUT ROWID;
CREATE TABLE closed (month TEXT PRIMARY KEY);
"""
_KEEP = """
INSERT INTO standing VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?) ON CONFLICT DO UPDATE
SET version = excluded.version, digest = excluded.digest, figures = excluded.figures, event = excluded.event
WHERE excluded.version > version
"""
# A withdrawal has no digest, so it equals never having been published. In a closed month only figures count, so
# that a release which adds a field to an event does not send the past again.
_DIFFERENT = """
SELECT this.event, this.site FROM standing this LEFT JOIN standing other
ON other.side = :other AND (other.topic, other.subject, other.site) = (this.topic, this.subject, this.site)
WHERE this.side = :this AND (:this = 'replayed' OR other.side IS NULL)
AND CASE WHEN this.month IN closed THEN this.figures IS NOT other.figures ELSE this.digest IS NOT other.digest END
ORDER BY this.event
"""


class PublishedDiff:
    def __init__(self, scratch: Path) -> None:
        scratch.unlink(missing_ok=True)
        self._path = scratch
        self._db = sqlite3.connect(scratch)
        self._db.executescript(_SCHEMA)
        self.highest_version = 0

    def close(self) -> None:
        self._db.close()
        self._path.unlink()

    def published(self, records: Iterable[Outgoing]) -> None:
        self._note("published", records)

    def replayed(self, records: Iterable[Outgoing]) -> None:
        self._note("replayed", records)

    def final_events(self, kind: str, month: str, run: int) -> list[Event]:
        """A run's `final-graph` or `final-sites` events, as they were first published."""
        return self._first_published(f"{kind}/{month}/{run}")

    def forecasts(self, day: date) -> list[Event]:
        """A day's `forecast` events, as they were first published."""
        return self._first_published(f"forecast/{day}")

    def _first_published(self, subject: str) -> list[Event]:
        query = "SELECT value FROM finals JOIN events ON event = number WHERE subject = ? ORDER BY number"
        rows = self._db.execute(query, (subject,))
        return [msgspec.json.decode(zlib.decompress(packed)) for (packed,) in rows]

    def unpublished(self, version: int, closed: Iterable[str]) -> Iterator[tuple[Outgoing, Event, str]]:
        """What brings every recipient to the replay's results, each with its event and month.

        What no longer holds is withdrawn at `version`.
        """
        self._db.executemany("INSERT OR IGNORE INTO closed VALUES (?)", ((month,) for month in closed))
        for record, event in self._different("published", "replayed"):
            if withdrawal := _withdrawal(event, version):
                yield record._replace(value=_sealed(withdrawal)), event, _month(event)
        for record, event in self._different("replayed", "published"):
            if event["type"] == "site-graphs":
                record = record._replace(value=_sealed(event))
            yield record, event, _month(event)

    def _note(self, side: str, records: Iterable[Outgoing]) -> None:
        for topic, _, key, value in records:
            try:
                event = msgspec.json.decode(value)
                parts = list(_parts(key, event))
            except (msgspec.DecodeError, UnicodeError, LookupError, TypeError, AttributeError):
                # Not an event: whoever may write to a topic can put anything there.
                continue
            row = (topic, key, zlib.compress(value, 1))
            number = self._db.execute("INSERT INTO events VALUES (NULL, ?, ?, ?)", row).lastrowid
            self._db.executemany(_KEEP, ((side, topic, *part, _month(event), number) for part in parts))
            if side == "published" and event["type"] in ("final-graph", "final-sites"):
                subject = f"{event['type']}/{event.get('month')}/{event.get('run')}"
                part = f"{event.get('supplier')}/{event.get('batch')}"
                self._db.execute("INSERT OR IGNORE INTO finals VALUES (?, ?, ?)", (subject, part, number))
            if side == "published" and event["type"] == "forecast":
                subject = f"forecast/{event.get('day')}"
                self._db.execute("INSERT OR IGNORE INTO finals VALUES (?, ?, ?)", (subject, topic, number))
            self.highest_version = max([self.highest_version, *(part[2] for part in parts)])
        self._db.commit()

    def _different(self, this: str, other: str) -> Iterator[tuple[Outgoing, Event]]:
        for number, rows in groupby(self._db.execute(_DIFFERENT, {"this": this, "other": other}), lambda row: row[0]):
            query = "SELECT topic, key, value FROM events WHERE number = ?"
            topic, key, packed = self._db.execute(query, (number,)).fetchone()
            event = msgspec.json.decode(value := zlib.decompress(packed))
            if event["type"] == "site-graphs":
                sites = {site for _, site in rows}
                event["sites"] = [graph for graph in event["sites"] if graph["site"] in sites]
            yield Outgoing(topic, 0, key, value), event


def _parts(key: str, event: Event) -> Iterator[tuple[str, str, int, bytes | None, bytes | None]]:
    """Subject, site, version, a digest of all that is said, and one of its figures alone."""
    subject = f"{event['type']}/{key}/{event.get('run', '')}"
    if event["type"] == "site-graphs":
        for graph in event["sites"]:
            if graph["series"]:
                yield subject, graph["site"], graph["version"], _digest(graph), _figures(graph)
            else:
                yield subject, graph["site"], graph["version"], None, None
    elif event["type"] == "report":
        report = event["report"].encode()
        yield f"report/{event['kind']}/{event['period']}", "", event["edition"], report, report
    elif "version" not in event:
        # A run or a forecast never changes, so it is told once.
        yield subject, "", 0, b"", b""
    elif event.get("state") == "withdrawn" or _is_empty(event):
        yield subject, "", event["version"], None, None
    else:
        said = event | {"state": "issued"} if event.get("state") == "updated" else event
        yield subject, "", event["version"], _digest(said), _figures(said)


def _month(event: Event) -> str:
    return str(event.get("day") or event.get("month") or "")[:7]


def _figures(fields: Event) -> bytes:
    hours = [[hour.get(name) for name in _HOURLY_FIGURES] for hour in fields.get("hours", ())]
    return _digest({name: fields.get(name) for name in _FIGURES} | {"hours": hours})


def _is_empty(event: Event) -> bool:
    if event["type"] == "graph":
        nothing = not any(hour["total_wh"] or hour["bought_wh"] for hour in event["hours"])
        return nothing and not event["completeness"]["expected_sites"] and not event["share"]["numerator"]
    return event["type"] == "share" and not event["periods"]


def _digest(fields: Event) -> bytes:
    said = {name: value for name, value in fields.items() if name not in _INCIDENTAL}
    return sha256(msgspec.json.encode(said, order="sorted")).digest()[:16]


def _withdrawal(event: Event, version: int) -> Event | None:
    ended = {"version": version, "cause": "rebuild"}
    match event["type"]:
        case "site-graphs":
            gone: Event = {"series": None, "wh": [], "substituted_hours": [], "awaited_hours": []}
            return event | {"sites": [graph | ended | gone for graph in event["sites"]]}
        case "substitution":
            return event | ended | {"state": "withdrawn", "hours": []}
        case "group-move":
            return event | {"version": version, "state": "withdrawn"}
        case "share":
            return event | {"version": version, "periods": []}
        case "graph":
            zeros = dict.fromkeys(("a_wh", "a1_wh", "b_wh", "total_wh", "bought_wh", "wholesale_wh"), 0)
            counts = {name: value if isinstance(value, bool) else 0 for name, value in event["completeness"].items()}
            empty = {"total_wh": 0, "hours": [hour | zeros for hour in event["hours"]], "completeness": counts}
            return event | ended | empty | {"share": {"numerator": 0, "denominator": 1}}
    return None


def _sealed(event: Event) -> bytes:
    unsigned = event | {"id": ""}
    return msgspec.json.encode(unsigned | {"id": sha256(msgspec.json.encode(unsigned)).hexdigest()[:32]})
