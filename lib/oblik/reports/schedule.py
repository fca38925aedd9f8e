"""When work on each duty begins. The law gives only the deadlines."""

from dataclasses import dataclass
from datetime import date, time
from functools import lru_cache

from oblik.rules.law import Law
from oblik.rules.time.days import DAY, days_of, moment_of, stamp_at
from oblik.rules.time.duties import daily_deadlines, monthly_deadlines

HOUR = 3600 * 10**6
# Late enough for the cutoff of that morning to have passed through.
_MORNING = time(10)
_OTHER_STARTS = {"corrections": time(23), "site-volumes": time(8), "supplier-month": time(8)}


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


@lru_cache(maxsize=256)
def schedule(law: Law, month: str) -> tuple[DutySlot, ...]:
    """The duties about a month and its days, by deadline. Those before `duties_from` or `live_from` are left out."""
    if month < law.first_month:
        return ()
    slots = [_daily(law, day, *deadline) for day in days_of(month) for deadline in daily_deadlines(law, day).items()]
    slots += [_monthly(month, *deadline) for deadline in monthly_deadlines(law, month).items()]
    since = stamp_at(max(law.first_day, law.settings.duties_from or date.min))
    wanted = (slot for slot in slots if slot.due_at >= since and not _is_history(slot, law.settings.live_from))
    return tuple(sorted(wanted, key=lambda slot: slot.due_at))


def _is_history(slot: DutySlot, live_from: date | None) -> bool:
    """On the day itself the data are still being loaded, so what falls due then is history too."""
    if live_from is None:
        return False
    if slot.period != slot.month:
        return date.fromisoformat(slot.period) < live_from
    return moment_of(slot.due_at).date() <= live_from


def _daily(law: Law, day: date, kind: str, due_at: int) -> DutySlot:
    # The hour after the cutoff is left to the graphs' events.
    starts_at = due_at if kind == "readings" else min(law.cutoff(day) + HOUR, due_at - HOUR)
    return DutySlot(kind, str(day), starts_at, due_at, day)


def _monthly(month: str, kind: str, due_at: int) -> DutySlot:
    due_day, last_day = moment_of(due_at).date(), days_of(month)[-1]
    if kind in ("declarations", "close"):
        starts_at = due_at
    elif kind == "plan-actual":
        starts_at = stamp_at(last_day)
    else:
        usual = stamp_at(due_day, _OTHER_STARTS.get(kind, _MORNING))
        starts_at = usual if usual < due_at else due_at - HOUR
    return DutySlot(kind, month, starts_at, due_at, min(last_day, due_day - DAY))
