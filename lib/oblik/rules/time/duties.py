"""What the Procedure makes due, and when. A deadline that names no hour is the end of its day."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date, time
from functools import lru_cache
from typing import NamedTuple

from oblik.rules.parameters import Law
from oblik.rules.time.days import DAY, add_months, days_of, stamp_at
from oblik.rules.time.working_days import add_working_days
from oblik_schemas.reports import RecipientRole

HOUR = 3600 * 10**6
_END = time(23, 59, 59)
# Late enough for the cutoff of that morning to have passed through.
_MORNING = time(10)


class DutyKind(NamedTuple):
    title: str
    item: str
    recipients: tuple[RecipientRole, ...]
    owed_by: RecipientRole = "operator"
    # An operator with no residual of its own has no losses and no shares.
    needs_residual: bool = False


KINDS = {
    "readings": DutyKind("Readings of the day", "Annex 2", ("operator",), "metering"),
    "missing-data": DutyKind("Report of data not received", "Annex 12", ("metering", "operator")),
    "substitutions": DutyKind("Substitution notices", "Annex 16", ("supplier", "operator")),
    "daily-graph": DutyKind("Supplier's daily graph", "1.10, 4.7", ("supplier",)),
    "daily-balance": DutyKind("Daily inflow, losses and graphs", "4.11", ("administrator",)),
    "ten-day": DutyKind("Ten-day report", "4.14", ("supplier",)),
    "plan": DutyKind("Planned distribution volumes", "contract, annex 2a", ("supplier", "operator")),
    "group-a-list": DutyKind("List of group a, and moves", "Annex 18", ("supplier", "operator")),
    "declarations": DutyKind("Suppliers' declared volumes", "2.1, 2.4", ("supplier", "operator"), "supplier"),
    "declared-losses": DutyKind("Declared losses", "2.3", ("administrator",), needs_residual=True),
    "share-announced": DutyKind("Share of group b, as announced", "5.3", ("supplier",), needs_residual=True),
    "share": DutyKind("Share of group b, as applied", "5.3", ("supplier",), needs_residual=True),
    "group-a-changes": DutyKind("List of group a, with later changes", "Annex 18", ("supplier", "operator")),
    "corrections": DutyKind("Corrections of substituted data above 5%", "Annex 13", ("administrator",)),
    "physical-balance": DutyKind("Physical balance", "6.1", ("transmission",)),
    "b-profile": DutyKind("Profile and daily shares of group b", "draft 8", ("administrator",), needs_residual=True),
    "site-volumes": DutyKind("Actual volumes by site", "6.8", ("supplier",)),
    "supplier-month": DutyKind("Supplier's month, for agreement", "6.8, 6.9", ("supplier",)),
    "volumes-and-losses": DutyKind("Actual volumes and losses", "6.11, 6.12", ("administrator",)),
    "agreement": DutyKind("Agreement with each supplier", "6.9", ("operator",), "supplier"),
    "close": DutyKind("Close of the month", "chapter 6", ("operator",)),
    "hourly-set": DutyKind("The grid's hourly volumes", "6.13", ("supplier",)),
    "actual-a-list": DutyKind("Actual list of group a", "Annex 8", ("supplier", "administrator")),
    "plan-actual": DutyKind("Plan against actual", "contract, annex 2a", ("supplier", "operator")),
}


@dataclass(frozen=True)
class DutySlot:
    """One duty of one period. It is begun at `starts_at`, once the day `needs` has passed its cutoff."""

    kind: str
    period: str
    starts_at: int
    due_at: int
    needs: date | None = None

    @property
    def month(self) -> str:
        return self.period[:7]

    @property
    def key(self) -> str:
        return f"{self.period}_{self.kind}"


class _Monthly(NamedTuple):
    """The month of the deadline, counted from M, its day and its hour."""

    months: int
    day: int
    due: time = _END
    starts: time = _MORNING


_MONTHLY = {
    "plan": _Monthly(-1, 15),
    "group-a-list": _Monthly(-1, 23),
    "declarations": _Monthly(-1, 24, time(16), time(16)),
    "declared-losses": _Monthly(-1, 25, time(16)),
    "share-announced": _Monthly(-1, 25),
    "share": _Monthly(0, 1),
    "group-a-changes": _Monthly(0, 5),
    "corrections": _Monthly(0, 25, starts=time(23)),
    "physical-balance": _Monthly(1, 3),
    "b-profile": _Monthly(1, 3),
    "site-volumes": _Monthly(1, 7, time(16), time(8)),
    "supplier-month": _Monthly(1, 7, time(16), time(8)),
    "volumes-and-losses": _Monthly(1, 8, time(12)),
    "agreement": _Monthly(1, 8, time(16)),
    "hourly-set": _Monthly(1, 10),
    "actual-a-list": _Monthly(1, 15, time(12)),
}
_BY_RULE_SET = {
    "draft-2023": {
        "physical-balance": _Monthly(1, 6),
        "site-volumes": _Monthly(1, 7, time(10), time(8)),
        "supplier-month": _Monthly(1, 7, time(10), time(8)),
        "agreement": _Monthly(1, 7, time(17)),
    }
}


@lru_cache(maxsize=256)
def schedule(law: Law, month: str) -> tuple[DutySlot, ...]:
    """The duties about a month and its days, by deadline. Those due before `duties_from` are left out."""
    since = stamp_at(max(law.first_day, law.settings.duties_from or date.min))
    slots = [*_daily(law, month), *_monthly(law, month)] if month >= law.first_month else []
    own = (s for s in slots if s.due_at >= since and (law.settings.residual or not KINDS[s.kind].needs_residual))
    return tuple(sorted(own, key=lambda slot: slot.due_at))


def declarations_due(month: str) -> int:
    when = _MONTHLY["declarations"]
    return stamp_at(days_of(add_months(month, when.months))[when.day - 1], when.due)


def ten_days(last: date) -> list[date]:
    """The days of the ten-day report that ends on `last`."""
    return [last.replace(day=number) for number in range(21 if last.day > 20 else last.day - 9, last.day + 1)]


def _daily(law: Law, month: str) -> Iterator[DutySlot]:
    days, until = days_of(month), law.settings.martial_law_until
    for day in days:
        cutoff, morrow = law.cutoff(day), day + DAY
        yield DutySlot("readings", str(day), cutoff, cutoff, day)
        deadlines = {
            "daily-graph": stamp_at(morrow, time(17)),
            "daily-balance": stamp_at(morrow, _END),
            "missing-data": stamp_at(add_working_days(morrow, 1, until), _END),
            "substitutions": stamp_at(add_working_days(morrow, 2, until), _END),
        }
        if day.day in (10, 20) or day == days[-1]:
            deadlines["ten-day"] = stamp_at(morrow, _END)
        for kind, due in deadlines.items():
            # The hour after the cutoff is left to the graphs' events.
            yield DutySlot(kind, str(day), min(cutoff + HOUR, due - HOUR), due, day)


def _monthly(law: Law, month: str) -> Iterator[DutySlot]:
    last = days_of(month)[-1]
    for kind, when in (_MONTHLY | _BY_RULE_SET.get(law.settings.rules, {})).items():
        day = days_of(add_months(month, when.months))[when.day - 1]
        needs = last if when.months > 0 else day - DAY
        yield DutySlot(kind, month, stamp_at(day, when.starts), stamp_at(day, when.due), needs)
    closes_at = law.closes_at(month)
    yield DutySlot("close", month, closes_at, closes_at, last)
    yield DutySlot("plan-actual", month, stamp_at(last), closes_at + 7 * 24 * HOUR, last)
