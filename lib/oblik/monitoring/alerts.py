"""The metrics of open alerts, of a close or a re-run that is awaited, and of suppliers' objections."""

import time
from collections.abc import Iterator
from weakref import WeakKeyDictionary

from oblik.installation.handle import Installation
from oblik.monitoring.metrics import Sample
from oblik.month_close.figures import kept_run
from oblik.month_close.states import month_state
from oblik.queries.worklist import worklist
from oblik.rules.time.days import days_of
from oblik.tables.ledger import Situation

# On a large grid the worklist is slow. Its counts then stand for this many times as long as they took.
_SLOW_SECONDS = 1.0
_REST = 20
_kept: WeakKeyDictionary[Installation, tuple[float, list[Sample]]] = WeakKeyDictionary()


def alert_samples(installation: Installation, situation: Situation) -> Iterator[Sample]:
    yield from _worklists(installation, situation)
    states = [month_state(installation.view, situation, month) for month in situation.months]
    yield Sample("oblik_objections", sum(len(state.objections) for state in states))
    yield Sample("oblik_months_awaiting_rerun", sum(state.awaits_rerun for state in states))
    yield Sample("oblik_failed_runs", len(situation.calendar.failed))
    overdue = 0
    if situation.open_months and situation.law.closes_by_itself(situation.open_months[0]):
        overdue = max(0, installation.clock.now() - situation.law.closes_at(situation.open_months[0]))
    yield Sample("oblik_close_overdue_seconds", overdue / 10**6)


def _worklists(installation: Installation, situation: Situation) -> list[Sample]:
    start = time.monotonic()
    fresh_until, samples = _kept.get(installation, (0, []))
    if start < fresh_until:
        return samples
    view = installation.view
    lists = [
        # No draft is made for a metric. The clock makes one when the close is due, and so does the console.
        worklist(view, situation, month, kept_run(view, month) if situation.operational(days_of(month)[-1]) else None)
        for month in situation.open_months
    ]
    samples = [
        Sample("oblik_open_alerts", sum(len(found.open) for found in lists)),
        Sample("oblik_alerts_holding_close", sum(len(found.holding) for found in lists)),
        Sample("oblik_alerts_at_stake_kwh", sum(spell.stake_wh for found in lists for spell in found.open) // 1000),
    ]
    if (took := time.monotonic() - start) > _SLOW_SECONDS:
        _kept[installation] = (start + _REST * took, samples)
    return samples
