"""The ledger's handler. Facts are taken strictly in order; one that must wait holds back those behind it."""

import copy

from oblik.intake.submission import REJECTED
from oblik.month_close.as_ordered import keep_for_run
from oblik.runtime.topology import LEDGER, METERING, REGISTRY
from oblik.runtime.transaction import Transaction
from oblik.runtime.worker import Service
from oblik.tables.checks import ACCEPTED
from oblik.tables.ledger import BOOKS, CALENDAR, ORIGINS, Calendar, Situation, read_situation
from oblik_ledger import calendar, forecasting, journal, outages, reference, runs
from oblik_ledger.settling import Settling
from oblik_schemas.facts import (
    AnyFact,
    Close,
    Configure,
    Reading,
    Readings,
    Records,
    Retry,
    Rows,
    Taken,
    Tick,
    Undo,
    UndoReadings,
)
from oblik_schemas.messages import NewReadings, NewRows, RetryDead, UndoRows

_OWNERS = {
    "points": METERING,
    "acceptances": METERING,
    "registers": METERING,
    "sites": REGISTRY,
    "switches": REGISTRY,
    "volumes": REGISTRY,
    "excuses": REGISTRY,
    "confirmations": REGISTRY,
}


def handle(tx: Transaction, facts: list[AnyFact]) -> None:
    stored = tx.get(CALENDAR, "")
    if not (stored and stored.running):
        _take(tx, stored, facts)
    elif runs.follow(tx, Situation(stored)) or runs.must_wait(tx, Situation(stored), facts[0]):
        tx.done = 0
    else:
        # Later facts find the calendar as the run will leave it, while the run reads the one that is kept.
        if stored.now < stored.ordered_at:
            stored.now = stored.ordered_at
            tx.put(CALENDAR, "", stored)
        _take(tx, stored, facts)
        keep_for_run(tx, stored)


def _take(tx: Transaction, stored: Calendar | None, facts: list[AnyFact]) -> None:
    if isinstance(first := facts[0], Configure):
        tx.done = int(calendar.configure(tx, first))
        if tx.done:
            journal.note(tx, first)
        return
    if isinstance(first, Records) and stored is None:
        # Tokens come before the settings.
        journal.note(tx, first)
        tx.writes(BOOKS, first.book).update(first.entries)
        tx.done = 1
        return
    situation = Situation(stored) if stored else read_situation(tx)
    before = copy.deepcopy(situation.calendar)
    if isinstance(first, Tick | Close):
        finished = calendar.tick(tx, situation, first) if isinstance(first, Tick) else runs.begin(tx, situation, first)
        tx.done = int(finished)
        if finished:
            journal.note(tx, first)
        if finished and isinstance(first, Tick) and situation.calendar.live:
            forecasting.forecast(tx, situation)
    else:
        _pass_on(tx, situation, facts)
        forecasting.note_inputs(tx, facts[: tx.done])
    if situation.calendar != before:
        tx.put(CALENDAR, "", situation.calendar)


def _pass_on(tx: Transaction, situation: Situation, facts: list[AnyFact]) -> None:
    readings: list[Reading] = []
    settling = Settling(tx)
    for place, fact in enumerate(facts):
        if not isinstance(fact, Configure | Tick | Close):
            journal.note(tx, fact)
        if isinstance(fact, Readings):
            readings += fact.rows
            settling.by_readings(fact)
        elif isinstance(fact, UndoReadings):
            readings += fact.rows
        elif isinstance(fact, Taken):
            tx.put(ORIGINS, fact.topic, max(fact.through + 1, tx.get(ORIGINS, fact.topic) or 0))
        elif isinstance(fact, Rows | Undo) and fact.kind == "outages":
            outages.record(tx, situation, fact)
            if isinstance(fact, Rows):
                settling.by_rows(fact)
        elif isinstance(fact, Rows) and fact.kind in _OWNERS:
            for partition, rows in tx.route(fact.rows, fact.keys):
                tx.send(_OWNERS[fact.kind], partition, NewRows(fact.kind, fact.at, rows))
            if fact.kind == "points":
                reference.name_points(tx, fact)
            settling.by_rows(fact)
        elif isinstance(fact, Rows):
            reference.record(tx, situation, fact)
            settling.by_rows(fact)
        elif isinstance(fact, Undo) and fact.kind in _OWNERS:
            for partition, revisions in tx.route(fact.revisions, (revision.key for revision in fact.revisions)):
                tx.send(_OWNERS[fact.kind], partition, UndoRows(fact.kind, fact.at, revisions))
        elif isinstance(fact, Undo):
            reference.undo(tx, situation, fact)
        elif isinstance(fact, Records):
            if fact.book == REJECTED:
                settling.note(fact)
            if fact.book.startswith(ACCEPTED):
                # A day's inflow is in doubt only while its alert is open.
                tx.tell_balance(situation.open_days(fact.book.removeprefix(ACCEPTED)), "check")
            tx.writes(BOOKS, fact.book).update(fact.entries)
        elif isinstance(fact, Retry):
            if fact.service != LEDGER:
                tx.broadcast(fact.service, RetryDead(fact.discard))
        else:
            # A step of the calendar gets a commit to itself, so that what came before it has been sent.
            tx.done = place
            break
    if readings:
        calendar.open_days(tx, situation, max(reading.day for reading in readings))
        for partition, batch in tx.route(readings, (reading.point for reading in readings)):
            tx.send(METERING, partition, NewReadings(batch))


SERVICE = Service(LEDGER, handle, runs.flush)
