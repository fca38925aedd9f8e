"""Telling a sender that a row loses to one that counts as received later."""

from collections import defaultdict
from collections.abc import Sequence
from datetime import date

import msgspec

from oblik.installation.handle import Installation
from oblik.intake.chunks import Chunk
from oblik.intake.undo.fact_log import FactLog, Logged, subject_of
from oblik.intake.undo.standing import replaces
from oblik.rules.daily.channel import Received
from oblik.rules.time.days import moment_of, month_of
from oblik.tables.ledger import Situation
from oblik.tables.metering import CHANNELS, HELD_READINGS
from oblik_schemas.facts import Reading
from oblik_schemas.fields import Direction
from oblik_schemas.inputs import Problem, Row
from oblik_schemas.phrases import message

# A row that is no older than this is the latest, and costs no look-up.
_FRESH = 10 * 10**6


class Outranked:
    def __init__(self, installation: Installation, situation: Situation, now: int) -> None:
        self._installation = installation
        self._situation = situation
        self._fresh_from = now - _FRESH
        self._later_rows: dict[tuple[str, int], dict[str, list[Logged]]] = {}

    def readings(self, file: str, lines: list[int], readings: list[Reading]) -> list[Problem]:
        dated: dict[tuple[date, Direction], list[tuple[int, Reading]]] = defaultdict(list)
        for line, reading in zip(lines, readings, strict=True):
            if (reading.received_at or 0) < self._fresh_from:
                dated[reading.day, reading.direction].append((line, reading))
        warnings = []
        for (day, direction), numbered in dated.items():
            stored = self._stored(day, direction, [reading.point for _, reading in numbered])
            for line, reading in numbered:
                if winner := _winner(reading, stored.get(reading.point, [])):
                    warnings.append(_warning(file, line, "readings", reading.received_at or 0, winner.at))
        return sorted(warnings, key=lambda warning: warning.row)

    def rows(self, chunk: Chunk, at: int, lines: list[int], rows: Sequence[Row]) -> list[Problem]:
        # A party's name is the one that was stored last, and acceptances add up.
        if not rows or at >= self._fresh_from or chunk.kind in ("parties", "acceptances"):
            return []
        later = self._rows_after(chunk.kind, at)
        warnings = []
        for line, row in zip(lines, rows, strict=True) if later else ():
            text = row.model_dump_json(exclude_defaults=True).encode()
            content = msgspec.json.decode(text)
            rivals = [
                rival
                for rival in later.get(subject_of(chunk.kind, text), [])
                if replaces(chunk.kind, msgspec.json.decode(rival.row), content)
            ]
            if rivals and (winner := max(rivals)).row != text:
                warnings.append(_warning(chunk.file, line, chunk.kind, at, winner.at))
        return warnings

    def _stored(self, day: date, direction: Direction, points: list[str]) -> dict[str, list[Received]]:
        view = self._installation.view
        stored = {point: channel.received for point, channel in view.many(CHANNELS[direction], points, day).items()}
        if self._situation.closed(month := month_of(day)):
            for point, held in view.many(HELD_READINGS, points, month).items():
                received = stored.get(point, [])
                for reading in (reading for reading in held if (reading.day, reading.direction) == (day, direction)):
                    at = reading.received_at or 0
                    if reading.undone:
                        received = [kept for kept in received if kept.at != at]
                    else:
                        received.append(Received(at, reading.wh, withdrawn=reading.withdrawn))
                stored[point] = sorted(received, key=lambda kept: kept.at)
        return stored

    def _rows_after(self, kind: str, at: int) -> dict[str, list[Logged]]:
        if (kind, at) not in self._later_rows:
            later = self._later_rows[kind, at] = defaultdict(list)
            for subject, logged in FactLog(self._installation).rows(kind):
                if logged.at > at:
                    later[subject].append(logged)
        return self._later_rows[kind, at]


def _winner(reading: Reading, stored: list[Received]) -> Received | None:
    """The latest reading that leaves some hour other than this one has it."""
    undecided = {hour for hour, wh in enumerate(reading.wh) if wh is not None or reading.withdrawn}
    for later in reversed(stored):
        if later.at <= (reading.received_at or 0):
            break
        decided = {hour for hour in undecided if later.withdrawn or later.wh[hour] is not None}
        if any(later.wh[hour] != reading.wh[hour] for hour in decided):
            return later
        undecided -= decided
    return None


def _warning(file: str, line: int, kind: str, at: int, later_at: int) -> Problem:
    cause = message(
        "row-outranked",
        "it counts as received at {at}, and loses to a row of {later}; to make it win, send it with no `received_at`, "
        "and a file as a correction (`oblik import --correction`, or `correction=true`)",
        at=moment_of(at).isoformat(" ", "seconds"),
        later=moment_of(later_at).isoformat(" ", "seconds"),
    )
    return Problem(file=file, row=line, cause=cause, kind=kind)
