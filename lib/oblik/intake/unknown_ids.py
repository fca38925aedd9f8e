"""Rows that wait for an id that will never come: pointing them at the right one, or dismissing them.

Both are done with ordinary rows under one receipt, so both can be undone.
"""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import Protocol

import msgspec
from pydantic import ValidationError

from oblik.i18n.validation import validation_cause
from oblik.installation.errors import Refused
from oblik.installation.handle import Installation
from oblik.installation.tokens import Principal
from oblik.intake.chunks import Chunk
from oblik.intake.outranked import Outranked
from oblik.intake.submission import KnownPoints, Submission, request_id
from oblik.intake.undo.fact_log import FactLog, Logged, Subject
from oblik.intake.undo.standing import Content, in_force
from oblik.runtime.store import View
from oblik.tables.metering import BOUNDARY, POINTS
from oblik.tables.registry import DOSSIERS
from oblik_schemas.facts import Fact, Reading
from oblik_schemas.inputs import ROWS, Receipt
from oblik_schemas.phrases import message

# A chunk, and when it counts as received. None is now.
Dated = tuple[int | None, Chunk]


class WaitingRows(Protocol):
    """The rows of one kind that name an unknown id."""

    id: str
    kind: str


def redirect(installation: Installation, entry: WaitingRows, to: str, by: Principal, reason: str) -> Receipt:
    """The rows count for `to` as if they had named it from the start, with the times at which they came."""
    if to == entry.id or not _is_known(installation.view, entry.kind, to):
        if entry.kind == "readings":
            raise Refused(message("unknown-point", "there is no point or site {point}", point=to))
        raise Refused(message("unknown-site", "there is no site {site}", site=to))
    return _store(installation, list(_chunks(FactLog(installation), entry.kind, {entry.id}, to)), by, reason)


def dismiss(installation: Installation, entries: Sequence[WaitingRows], by: Principal, reason: str) -> Receipt:
    """Withdraw the rows. A site whose parent is unknown only loses that parent."""
    log = FactLog(installation)
    ids: dict[str, set[str]] = defaultdict(set)
    for entry in entries:
        ids[entry.kind].add(entry.id)
    return _store(installation, [chunk for kind in ids for chunk in _chunks(log, kind, ids[kind], None)], by, reason)


def _is_known(view: View, kind: str, id: str) -> bool:
    dossier = view.get(DOSSIERS, id)
    if dossier and dossier.periods:
        return True
    if kind == "readings":
        return bool((state := view.get(POINTS, id)) and state.periods)
    return kind == "volumes" and bool(view.get(BOUNDARY, id))


def _chunks(log: FactLog, kind: str, ids: set[str], to: str | None) -> Iterator[Dated]:
    if kind == "readings":
        yield None, _readings(log, ids, to)
        return
    field = "parent" if kind == "sites" else "site"
    subjects = {subject for subject, logged in log.rows(kind) if msgspec.json.decode(logged.row).get(field) in ids}
    for rows in log.about(kind, subjects).values():
        for logged, row in in_force(kind, rows):
            if row.get(field) not in ids:
                continue
            if kind == "sites" or (kind == "points" and to):
                yield None, _row(kind, row | {field: to})
                continue
            if to:
                yield logged.at, _row(kind, row | {field: to})
            yield None, _row(kind, row | {"withdrawn": True})


def _row(kind: str, content: Content) -> Chunk:
    try:
        return Chunk("", kind, rows=[ROWS[kind].model_validate(content)], lines=[0])
    except ValidationError as error:
        raise Refused(validation_cause(error)) from None


def _readings(log: FactLog, points: set[str], to: str | None) -> Chunk:
    channels: dict[Subject, list[Logged]] = defaultdict(list)
    for channel, logged in log.rows("readings"):
        if channel[0] in points:
            channels[channel].append(logged)
    readings: list[Reading] = []
    for received in channels.values():
        standing: list[Reading] = []
        for logged in sorted(received, key=lambda logged: (logged.at, logged.place)):
            standing = [] if logged.row.withdrawn else [*standing, logged.row]
        if to:
            readings += (msgspec.structs.replace(reading, point=to) for reading in standing)
        if standing:
            # With the last one's time, it is no later than they were, and so waits for no acceptance.
            last = standing[-1]
            nothing: list[int | None] = [None] * len(last.wh)
            readings.append(Reading(last.point, last.day, last.direction, nothing, last.received_at, withdrawn=True))
    return Chunk("", "readings", readings, lines=[0] * len(readings))


def _store(installation: Installation, chunks: list[Dated], by: Principal, reason: str) -> Receipt:
    """All or nothing."""
    now = installation.clock.now()
    situation = installation.situation()
    points = KnownPoints(installation.view)
    outranked = Outranked(installation, situation, now)
    receipt = Receipt(id=request_id(now))
    facts: list[Fact] = []
    for at, chunk in chunks:
        submission = Submission(points, situation, by, at or now, reason, receipt_id=receipt.id, outranked=outranked)
        submission.receipt = receipt
        facts += submission.facts(chunk)
    if receipt.rejected:
        raise Refused(receipt.rejected[0].cause)
    installation.append(facts)
    return receipt
