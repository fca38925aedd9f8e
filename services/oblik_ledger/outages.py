"""The record of outages, by queue or site and by day."""

from collections import defaultdict
from datetime import date

from oblik.rules.meters.outages import Cut
from oblik.rules.time.days import moment_of, month_of, stamp
from oblik.runtime.topology import METERING
from oblik.runtime.transaction import Transaction
from oblik.tables.entries import with_entry
from oblik.tables.held_rows import HeldRow, hold
from oblik.tables.ledger import HELD, Held, Situation
from oblik.tables.meters import DAY_OUTAGES, OUTAGES, outage_subject
from oblik_schemas.facts import Rows, Undo
from oblik_schemas.inputs import Outage
from oblik_schemas.messages import OutagesChanged


def record(tx: Transaction, situation: Situation, fact: Rows | Undo) -> None:
    if isinstance(fact, Rows):
        undone = []
        added = [_read(fact.at, text) for text in fact.rows]
    else:
        undone = [_read(*row) for revision in fact.revisions for row in revision.undone]
        added = [_read(*row) for revision in fact.revisions for row in revision.standing]
    old = tx.many(OUTAGES, {subject for subject, _ in (*undone, *added)})
    new = defaultdict(list, old)
    for subject, cut in undone:
        new[subject] = [kept for kept in new[subject] if (kept.at, kept.key) != (cut.at, cut.key)]
    for subject, cut in added:
        new[subject] = with_entry(new[subject], cut)
    changed = {}
    for subject, cuts in new.items():
        tx.put(OUTAGES, subject, cuts or None)
        if days := _refile(tx, situation, fact.at, subject, old.get(subject, []), cuts):
            changed[subject] = days
    if changed:
        situation.calendar.has_outages = True
        tx.broadcast(METERING, OutagesChanged(changed))


def _read(at: int, text: bytes) -> tuple[str, Cut]:
    row = Outage.model_validate_json(text)
    return outage_subject(row.queue, row.site), Cut(at, stamp(row.start), stamp(row.end), row.withdrawn)


def _refile(tx: Transaction, situation: Situation, at: int, subject: str, old: list[Cut], new: list[Cut]) -> list[date]:
    """Store the days whose outages are different, and return them."""
    before = _by_day(old)
    after = _by_day(new)
    days = sorted(day for day in before | after if before.get(day) != after.get(day))
    for day in days:
        tx.put(DAY_OUTAGES, subject, after.get(day), str(day))
    for month in filter(situation.closed, sorted(set(map(month_of, days)))):
        held = Held("outages", subject.partition("/")[2], at)
        hold(tx, HELD, month, held, _held_rows(before, month), _held_rows(after, month))
    return days


def _by_day(cuts: list[Cut]) -> dict[date, list[tuple[int, int]]]:
    days: dict[date, list[tuple[int, int]]] = {}
    for cut in cuts:
        for day in () if cut.withdrawn else cut.days:
            days.setdefault(day, []).append((cut.start, cut.end))
    return days


def _held_rows(days: dict[date, list[tuple[int, int]]], month: str) -> list[HeldRow]:
    spans = sorted({span for day, found in days.items() if month_of(day) == month for span in found})
    return [{"from": f"{moment_of(a):%Y-%m-%d %H:%M}", "to": f"{moment_of(b):%Y-%m-%d %H:%M}"} for a, b in spans]
