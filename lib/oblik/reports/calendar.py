"""The calendar of duties. States follow the reader's clock, so a dead service shows as overdue duties."""

from collections import Counter
from datetime import date
from typing import NamedTuple

from oblik.month_close.agreements import answers
from oblik.queries.declarations import declarations, suppliers_in
from oblik.reports.editions import unsigned
from oblik.reports.presence import DataPresence
from oblik.reports.schedule import HOUR, DutySlot, schedule
from oblik.rules.time.days import DAY, add_months, days_of, moment_of, month_of, months_between, stamp_at
from oblik.rules.time.duties import KINDS
from oblik.runtime.store import View
from oblik.tables.duties import DONE, FAILURES, FINISHED, Done, DutyFailure
from oblik.tables.ledger import Situation
from oblik.tables.runs import month_run
from oblik_schemas.phrases import Caused, joined, phrase
from oblik_schemas.reports import Duty, DutyState

# These cannot begin before their deadline, so they get a little time after it.
_GRACE = {"readings": HOUR // 2, "close": HOUR // 2}
_NO_REPORT = ("readings", "close", "agreement")
_NAMED = 5


class _Met(NamedTuple):
    done: bool
    at: int | None = None
    note: str = ""


def duty_calendar(view: View, situation: Situation, at: int, first: date, last: date) -> list[Duty]:
    """The duties that fall due from `first` to `last`, by deadline. `at` is the clock's time."""
    start, end = stamp_at(first), stamp_at(last + DAY)
    months = months_between(
        max(situation.law.first_month, add_months(month_of(first), -2)), add_months(month_of(last), 1)
    )
    return _duties(
        view, situation, at, [s for m in months for s in schedule(situation.law, m) if start <= s.due_at < end]
    )


def overdue_duties(view: View, situation: Situation, at: int) -> list[Duty]:
    """All of them, however old. Those with another `owed_by` than `operator` wait for someone else."""
    finished = dict(view.scan(FINISHED))
    months = months_between(situation.law.first_month, add_months(month_of(moment_of(at).date()), 1))
    slots = [
        slot for month in months if month not in finished for slot in schedule(situation.law, month) if slot.due_at < at
    ]
    # While a month has no data at all, its days' duties say so.
    presence = DataPresence(view, situation)
    slots = [slot for slot in slots if slot.period != slot.month or slot.kind in _NO_REPORT or presence.for_duty(slot)]
    return [duty for duty in _duties(view, situation, at, slots) if duty.state == "overdue"]


def _duties(view: View, situation: Situation, at: int, slots: list[DutySlot]) -> list[Duty]:
    done = {key: record for month in {slot.month for slot in slots} for key, record in view.scan(DONE, month)}
    failures = dict(view.scan(FAILURES))
    waiting = unsigned(view)
    to_sign = Counter(map(_slot_key, waiting))
    causes = {
        _slot_key(report): phrase("signing failed: {cause}", cause=cause) for report, cause in waiting.items() if cause
    }
    presence = DataPresence(view, situation)
    duties = []
    for slot in sorted(slots, key=lambda slot: slot.due_at):
        kind = KINDS[slot.kind]
        record = done.get(slot.key)
        met = _met(view, situation, slot, record)
        deadline = slot.due_at + _GRACE.get(slot.kind, 0)
        state: DutyState = "done" if met.done else "overdue" if at > deadline else "upcoming"
        notes = [met.note, phrase("{number} to be signed", number=to_sign[slot.key]) if to_sign[slot.key] else ""]
        if slot.kind not in _NO_REPORT and not met.done and slot.starts_at <= at and not presence.for_duty(slot):
            notes.append(phrase("no data yet; it is issued once they come"))
        duties.append(
            Duty(
                kind=slot.kind,
                period=slot.period,
                title=kind.title,
                item=kind.item,
                recipients=list(kind.recipients),
                owed_by=kind.owed_by,
                due_at=moment_of(slot.due_at),
                state=state,
                done_at=moment_of(met.at) if met.at else None,
                late=bool(met.at and met.at > deadline),
                reports=record.reports if record else 0,
                failure=_cause(failures[slot.key]) if slot.key in failures else causes.get(slot.key, ""),
                note=joined(*notes, by="; "),
            )
        )
    return duties


def _cause(failure: DutyFailure) -> str:
    return Caused.model_validate_json(failure.coded).cause if failure.coded else failure.cause


def _met(view: View, situation: Situation, slot: DutySlot, done: Done | None) -> _Met:
    match slot.kind:
        case "readings":
            return _Met(situation.operational(date.fromisoformat(slot.period)))
        case "close":
            run = month_run(view, slot.month, 1) if slot.month in situation.calendar.runs else None
            return _Met(bool(run), run.at if run else None)
        case "agreement":
            return _agreement(view, situation, slot.month)
        case "declarations":
            return _declarations(view, situation, slot.month)
    return _Met(bool(done), done.first_at if done else None)


def _agreement(view: View, situation: Situation, month: str) -> _Met:
    """The close ends it, whoever has not agreed."""
    if not situation.operational(days_of(month)[-1]):
        return _Met(False)
    given = answers(view, month)
    silent = sorted(suppliers_in(view, month) - given.keys())
    objected = sorted(supplier for supplier, answer in given.items() if answer.verdict == "objected")
    note = joined(_named(phrase("no answer from"), silent), _named(phrase("objections from"), objected), by="; ")
    return _Met(bool(given and not note) or month in situation.calendar.runs, note=note)


def _declarations(view: View, situation: Situation, month: str) -> _Met:
    """After the month's end nothing more can be declared, so nothing is awaited."""
    entries = declarations(view, situation, month)
    missing, late = ([entry.supplier for entry in entries if entry.state == state] for state in ("missing", "late"))
    note = joined(_named(phrase("none from"), missing), _named(phrase("late from"), late), by="; ")
    return _Met(bool(entries and not missing) or situation.operational(days_of(month)[-1]), note=note)


def _named(label: str, suppliers: list[str]) -> str:
    more = phrase(" and {number} more", number=len(suppliers) - _NAMED) if len(suppliers) > _NAMED else ""
    return joined(label, " ", ", ".join(suppliers[:_NAMED]), more) if suppliers else ""


def _slot_key(report: str) -> str:
    return "_".join(report.split("_")[:2])
