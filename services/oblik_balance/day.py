"""Gathering what a day's balance is made of."""

from collections import Counter, defaultdict
from datetime import date
from fractions import Fraction
from functools import cached_property

from msgspec.structs import astuple, replace

from oblik.rules.arithmetic import add
from oblik.rules.daily.balance import balance, balance_without_residual, wholesale_is_clipped
from oblik.rules.daily.inflow import grid_inflow
from oblik.rules.daily.losses import daily_coefficient
from oblik.rules.daily.shares import Shares
from oblik.rules.time.days import hours_in, month_of
from oblik.runtime.store import View
from oblik.tables.balances import DayBalance, Inflow, SupplierDay
from oblik.tables.boundary import boundary_days, boundary_points
from oblik.tables.boundary_doubts import BoundarySuspicions, boundary_doubts, boundary_suspicions
from oblik.tables.checks import acceptances
from oblik.tables.graphs import SUMS, Sum
from oblik.tables.ledger import Situation, coefficient
from oblik.tables.metering import BOUNDARY, DeclaredPoint
from oblik.tables.registry import Counted, counted_on, share_weights, totals
from oblik.tables.runs import k_month


class Balancer:
    def __init__(self, view: View, situation: Situation) -> None:
        self._view, self._situation = view, situation
        self._totals: dict[str, Counter[Counted]] = {}
        self._suspicions: dict[str, BoundarySuspicions] = {}

    def balance(self, day: date, inflow: Inflow | None) -> DayBalance:
        """A day's balance. `inflow` is given if it is known not to have changed."""
        view, situation = self._view, self._situation
        month = month_of(day)
        hours = hours_in(day)
        inflow = inflow or self._inflow(day)
        sums = self._sums(day)
        if month not in self._totals:
            self._totals[month] = totals(view, month)
        summed = self._totals[month]
        takeovers = situation.last_resort.takeovers(day)
        monthly_k = k_month(view, month)
        k_day = daily_coefficient(day, coefficient(view, str(day)), situation.law)
        if situation.settings.residual:
            shares = share_weights(view, situation, day, summed)
            group_a = add((series for metered in sums.values() for series in (metered.a, metered.a1)), hours)
            result = balance(inflow.wh, monthly_k, k_day, group_a, shares, situation.settings.rounding)
        else:
            shares = Shares("none", {})
            result = balance_without_residual(counted_on(summed, "average", day, takeovers), hours)
        expected = counted_on(summed, "hourly", day, takeovers)
        zeros = [0] * hours
        suppliers = {
            supplier: SupplierDay(
                metered=sums.get(supplier) or Sum(zeros, zeros),
                b=result.b.get(supplier, zeros),
                bought=inflow.bought.get(supplier),
                share=shares.of(supplier).as_integer_ratio(),
                expected_sites=expected[supplier],
            )
            for supplier in sorted({*sums, *result.b, *expected})
        }
        found = DayBalance(
            status="operational" if situation.operational(day) else "provisional",
            inflow=inflow,
            k_month=(monthly_k or Fraction()).as_integer_ratio(),
            k_day=k_day,
            computed_losses=result.computed_losses,
            residual=result.residual,
            losses=result.losses,
            share_basis=shares.basis,
            rounding=situation.settings.rounding,
            suppliers=suppliers,
            alerts=result.alerts + self._alerts(inflow, suppliers, result.losses),
        )
        # The inflow may be the last version's, which must stay as it was.
        found.inflow = replace(inflow, doubtful=self._doubtful(day, found))
        grid_state = found.grid_state
        for graph in suppliers.values():
            graph.grid_state = grid_state
        return found

    def _doubtful(self, day: date, found: DayBalance) -> list[str]:
        """The boundary points with an open alert about their measured hours."""
        month = month_of(day)
        if month not in self._suspicions:
            self._suspicions[month] = boundary_suspicions(self._view, self._view.keys(BOUNDARY), month)
        doubts = list(boundary_doubts(self._view, self._suspicions[month], day, found))
        accepted = acceptances(self._view, doubts, self._situation.law.terms(month))
        return sorted({doubt.subject for doubt in doubts if doubt.key not in accepted})

    @cached_property
    def _boundary(self) -> dict[str, list[DeclaredPoint]]:
        return boundary_points(self._view)

    def _inflow(self, day: date) -> Inflow:
        hours = hours_in(day)
        points = list(boundary_days(self._view, self._boundary, day))
        by_kind, bought = defaultdict[str, list[list[int]]](list), defaultdict[str, list[list[int]]](list)
        for point in points:
            by_kind[str(point.declared.boundary)].append(point.wh)
            if point.declared.buyer:
                bought[point.declared.buyer].append(point.wh)
        return Inflow(
            wh=grid_inflow((point.wh for point in points), hours),
            by_kind={kind: add(graphs, hours) for kind, graphs in by_kind.items()},
            bought={buyer: add(graphs, hours) for buyer, graphs in bought.items()},
            measured=any(point.measured for point in points),
            substituted=sorted({point.point for point in points if point.substituted}),
            missing=sorted({point.point for point in points if point.missing}),
        )

    def _sums(self, day: date) -> dict[str, Sum]:
        parts: dict[str, list[Sum]] = defaultdict(list)
        for supplier, part in self._view.scan(SUMS, day):
            parts[supplier].append(part)
        return {supplier: _combined(partial_sums) for supplier, partial_sums in parts.items()}

    def _alerts(self, inflow: Inflow, suppliers: dict[str, SupplierDay], losses: list[int]) -> list[str]:
        buyers = [(graph.total, graph.bought) for graph in suppliers.values()]
        if losses:
            buyers.append((losses, inflow.bought.get(self._situation.settings.operator)))
        alerts = []
        if any(wholesale_is_clipped(total, bought) for total, bought in buyers):
            alerts.append("wholesale-clipped")
        if inflow.missing:
            alerts.append("boundary-incomplete")
        return alerts


def _combined(parts: list[Sum]) -> Sum:
    a, a1, *counts = zip(*map(astuple, parts), strict=True)
    hours = len(a[0])
    return Sum(add(a, hours), add(filter(any, a1), hours), *map(sum, counts))
