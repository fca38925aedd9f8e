"""Whether there is anything to report. A report of zeros would stay an official edition."""

from datetime import date

from oblik.plan.computing import plan_inputs
from oblik.reports.schedule import DutySlot
from oblik.rules.time.days import add_months, days_of
from oblik.rules.time.duties import ten_days
from oblik.runtime.store import View
from oblik.tables.balances import day_balance
from oblik.tables.ledger import DECLARATIONS, Situation
from oblik.tables.registry import totals
from oblik.tables.runs import month_run

_SHARES = ("share", "share-announced")
_PLANS = ("plan", "declared-losses")
# These prepare a month, so they rest on the one before it.
_AHEAD = (*_SHARES, *_PLANS, "group-a-list", "group-a-changes", "declarations")


class DataPresence:
    """It remembers what it has read, so it lasts for one transaction or one request."""

    def __init__(self, view: View, situation: Situation) -> None:
        self._view = view
        self._situation = situation
        self._days: dict[date, bool] = {}

    def for_duty(self, slot: DutySlot) -> bool:
        if slot.period != slot.month:
            day = date.fromisoformat(slot.period)
            return any(map(self.on_day, ten_days(day) if slot.kind == "ten-day" else [day]))
        if slot.kind in _AHEAD and (self.in_month(add_months(slot.month, -1)) or self._stated(slot)):
            return True
        return self.in_month(slot.month)

    def in_month(self, month: str) -> bool:
        """A month with no readings may still have been closed on its certified volumes."""
        if any(map(self.on_day, days_of(month))):
            return True
        run = month_run(self._view, month) if month in self._situation.calendar.runs else None
        return run is not None and any(any(figures.total) for figures in run.suppliers.values())

    def on_day(self, day: date) -> bool:
        """An hour of the boundary, or some site's whole day, was measured. Substitutes and profiles are no data."""
        if not self._situation.law.first_day <= day <= self._situation.calendar.open_through:
            return False
        if day not in self._days:
            balance = day_balance(self._view, day)
            sums = [graph.metered for graph in balance.suppliers.values()] if balance else []
            sites = any(total.complete_sites > total.substituted_sites + total.profiled_sites for total in sums)
            self._days[day] = sites or bool(balance and balance.inflow.measured)
        return self._days[day]

    def _stated(self, slot: DutySlot) -> bool:
        """Figures that were given for the month need no readings."""
        if self._view.get(DECLARATIONS, slot.month):
            return True
        if slot.kind in _PLANS:
            inputs = plan_inputs(self._view, slot.month)
            return bool(inputs.forecast or inputs.declared_losses)
        share_list = self._situation.settings.share_list
        return slot.kind in _SHARES and any(counted[0] == share_list for counted in +totals(self._view, slot.month))
