"""Where a month stands: open, running or closed, and what it waits for. This computes no figures, so it is cheap."""

from collections.abc import Iterator

from oblik.month_close.agreements import agreements, answers
from oblik.month_close.findings import finding
from oblik.rules.arithmetic import to_kwh
from oblik.rules.time.days import add_months, moment_of
from oblik.runtime.store import View
from oblik.tables import ledger, metering, registry
from oblik.tables.ledger import Situation
from oblik.tables.recalculations import read_recalculation
from oblik.tables.runs import month_run
from oblik_schemas.months import Finding, MonthState


def month_state(view: View, situation: Situation, month: str) -> MonthState:
    calendar = situation.calendar
    run = calendar.runs.get(month)
    if run and month == calendar.running:
        # The run that is being made cannot be read yet.
        run = run - 1 or None
    running = month in (calendar.running, calendar.reopened)
    automatic = month not in calendar.runs and situation.law.closes_by_itself(month)
    held = sum(view.count(table, month) for table in (ledger.HELD, metering.HELD, registry.HELD))
    reasons = [] if running else list(_reasons_to_run(view, situation, month, held))
    return MonthState(
        month=month,
        state="running" if running else "closed" if run else "open",
        run=run,
        closes_at=moment_of(situation.law.closes_at(month)) if automatic else None,
        held_facts=held,
        awaits_rerun=bool(run and reasons),
        reasons=reasons,
        objections=objections(view, month),
    )


def _reasons_to_run(view: View, situation: Situation, month: str, held: int) -> Iterator[Finding]:
    if failed := situation.calendar.failed.get(month):
        yield finding("run-failed", run=failed.run, cause=failed.cause or "—")
    if not (run := situation.calendar.runs.get(month)):
        return
    yield from _recalculated(view, month, run)
    if held:
        yield finding("held", count=held)
    for earlier in _rerun_since(view, situation, month):
        yield finding("earlier-rerun", subject=earlier)


def _recalculated(view: View, month: str, run: int) -> Iterator[Finding]:
    if not (found := read_recalculation(view, month, run)):
        return
    if found.run_differs:
        largest = sorted(found.changes_wh, key=lambda supplier: -abs(found.changes_wh[supplier]))
        moved_wh = sum(map(abs, found.changes_wh.values()))
        yield finding("recalculated", examples=largest, run=run, kwh=to_kwh(moved_wh), count=len(largest))
    if found.failure:
        yield finding("not-recalculated", run=run, cause=found.failure)
    if found.daily_graphs_lost:
        yield finding("daily-graphs-lost", count=found.days)
    elif found.days:
        yield finding("recalculated-days", count=found.days)
    elif found.unsent:
        yield finding("recalculated-notices", count=found.unsent)


def _rerun_since(view: View, situation: Situation, month: str) -> list[str]:
    """Groups and average days come from the month before, and shares from the one before that."""
    before = (add_months(month, -2), add_months(month, -1))
    rerun = [earlier for earlier in before if situation.calendar.runs.get(earlier, 0) > 1]
    if not (rerun and (run := month_run(view, month))):
        return []
    return [earlier for earlier in rerun if (other := month_run(view, earlier)) and other.at > run.at]


def objections(view: View, month: str) -> list[Finding]:
    """Before the close there is no run to show that an objection is outdated, so it stands until it is replaced."""
    objected = {supplier: answer for supplier, answer in answers(view, month).items() if answer.verdict == "objected"}
    if objected and (run := month_run(view, month)):
        standing = agreements(view, run)
        objected = {supplier: answer for supplier, answer in objected.items() if standing[supplier].state == "objected"}
    return [finding("objected", subject=supplier, comment=objected[supplier].comment) for supplier in sorted(objected)]
