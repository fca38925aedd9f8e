"""Gathering what a day's balance is made of."""

from collections import Counter, defaultdict
from datetime import date
from decimal import Decimal
from fractions import Fraction
from functools import cached_property

from oblik.rules.arithmetic import add, spread
from oblik.rules.daily.balance import Balanced, balance
from oblik.rules.time.days import add_months, hours_in, month_of
from oblik.runtime.store import View
from oblik.tables.balances import DayBalance, Inflow, SupplierDay
from oblik.tables.boundary import boundary_days
from oblik.tables.graphs import SUMS, Sum
from oblik.tables.ledger import Situation, coefficient
from oblik.tables.metering import BOUNDARY, DeclaredPoint
from oblik.tables.registry import Counted, counted_on, share_weights, totals
from oblik.tables.runs import ACTUAL_LOSSES


class Balancer:
    def __init__(self, view: View, situation: Situation) -> None:
        self._view, self._situation = view, situation
        self._totals: dict[str, Counter[Counted]] = {}

    def balance(self, day: date, inflow: Inflow | None) -> DayBalance:
        """`inflow` is the day's, if it is known not to have changed."""
        situation, hours, month = self._situation, hours_in(day), month_of(day)
        inflow, sums, zeros = inflow or self._inflow(day), self._sums(day), [0] * hours
        if month not in self._totals:
            self._totals[month] = totals(self._view, month)
        summed, takeovers = self._totals[month], situation.last_resort.takeovers(day)
        k_month, k_day = self._k_month(month), self._k_day(day)
        if situation.settings.residual:
            basis, weights = share_weights(self._view, situation, day, summed)
            metered = add((series for own in sums.values() for series in (own.a, own.a1)), hours)
            result = balance(inflow.wh, (k_month or 0) * Fraction(k_day), metered, weights, situation.settings.rounding)
            result.alerts.extend(["no-k-month"] * (k_month is None) + ["unallocated"] * (basis == "none"))
        else:
            basis, weights, averages = "none", {}, counted_on(summed, "average", day, takeovers)
            result = Balanced([], [], {supplier: spread(wh, [1] * hours) for supplier, wh in averages.items()}, [], [])
        expected, all_weights = counted_on(summed, "hourly", day, takeovers), sum(weights.values()) or 1
        suppliers = {
            supplier: SupplierDay(
                metered=sums.get(supplier) or Sum(zeros, zeros),
                b=result.b.get(supplier, zeros),
                bought=inflow.bought.get(supplier),
                share=Fraction(weights.get(supplier, 0), all_weights).as_integer_ratio(),
                expected_sites=expected[supplier],
            )
            for supplier in sorted({*sums, *result.b, *expected})
        }
        return DayBalance(
            status="operational" if situation.operational(day) else "provisional",
            inflow=inflow,
            k_month=(k_month or Fraction()).as_integer_ratio(),
            k_day=k_day,
            computed_losses=result.computed_losses,
            residual=result.residual,
            losses=result.losses,
            share_basis=basis,
            rounding=situation.settings.rounding,
            suppliers=suppliers,
            alerts=result.alerts + self._alerts(inflow, suppliers, result.losses),
        )

    @cached_property
    def _boundary(self) -> dict[str, DeclaredPoint]:
        return dict(self._view.scan(BOUNDARY))

    def _inflow(self, day: date) -> Inflow:
        hours, points = hours_in(day), list(boundary_days(self._view, self._boundary, day))
        by_kind, bought = defaultdict[str, list[list[int]]](list), defaultdict[str, list[list[int]]](list)
        for point in points:
            by_kind[str(point.declared.boundary)].append(point.wh)
            if point.declared.buyer:
                bought[point.declared.buyer].append(point.wh)
        return Inflow(
            wh=add((point.wh for point in points), hours),
            by_kind={kind: add(graphs, hours) for kind, graphs in by_kind.items()},
            bought={buyer: add(graphs, hours) for buyer, graphs in bought.items()},
            measured=any(point.measured for point in points),
            substituted=[point.point for point in points if point.substituted],
            missing=[point.point for point in points if point.missing],
        )

    def _sums(self, day: date) -> dict[str, Sum]:
        parts: dict[str, list[Sum]] = defaultdict(list)
        for supplier, part in self._view.scan(SUMS, day):
            parts[supplier].append(part)
        return {supplier: _combined(own) for supplier, own in parts.items()}

    def _k_month(self, month: str) -> Fraction | None:
        """As loaded, or else the loss ratio of that month last year, as closed here."""
        if (loaded := coefficient(self._view, month)) is not None:
            return Fraction(loaded)
        losses, inflow = self._view.get(ACTUAL_LOSSES, add_months(month, -12)) or (0, 0)
        return Fraction(losses, inflow) if losses > 0 < inflow else None

    def _k_day(self, day: date) -> Decimal:
        loaded = coefficient(self._view, str(day))
        return Decimal(1) if loaded is None or self._situation.law.k_day_fault(day, loaded) else loaded

    def _alerts(self, inflow: Inflow, suppliers: dict[str, SupplierDay], losses: list[int]) -> list[str]:
        needs = [(own.total, own.bought) for own in suppliers.values() if own.bought or min(own.metered.a) < 0]
        needs += [(losses, inflow.bought.get(self._situation.settings.operator))] if losses else []
        clipped = any(wh < (bought[hour] if bought else 0) for total, bought in needs for hour, wh in enumerate(total))
        return ["wholesale-clipped"] * clipped + ["boundary-incomplete"] * bool(inflow.missing)


def _combined(parts: list[Sum]) -> Sum:
    hours = len(parts[0].a)
    return Sum(
        a=add((part.a for part in parts), hours),
        a1=add((part.a1 for part in parts), hours),
        sites=sum(part.sites for part in parts),
        complete_sites=sum(part.complete_sites for part in parts),
        substituted_sites=sum(part.substituted_sites for part in parts),
        substituted_wh=sum(part.substituted_wh for part in parts),
        profiled_sites=sum(part.profiled_sites for part in parts),
    )
