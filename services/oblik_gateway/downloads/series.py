"""Graphs and balances over a range of days, as tables with a row for each hour or day."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from datetime import date, datetime
from decimal import Decimal
from typing import Literal, NamedTuple

from oblik.installation.errors import Refused
from oblik.queries.graphs import grid_balance
from oblik.queries.suppliers import supplier_site_graphs
from oblik.rules.month.hours import hours_of
from oblik.rules.time.days import hour_slices, hour_starts, month_of
from oblik.runtime.store import View
from oblik.tables.balances import day_balance
from oblik.tables.graphs import GRAPHS, StoredGraph
from oblik.tables.runs import Run
from oblik_gateway.downloads.formats import Columns, Values
from oblik_schemas.phrases import message

Interval = Literal["hour", "day"]

_GRID = ("inflow", "a", "a1", "b", "computed_losses", "residual", "losses", "wholesale")


class DaySeries(NamedTuple):
    day: date
    labels: Values
    # Each with a value for every hour, or None where there is no such figure.
    energy_wh: Sequence[Sequence[int] | None]
    marked_hours: Sequence[Sequence[int]] = ()


@dataclass(frozen=True)
class SeriesTable:
    """The columns are the time, the labels, the energy in kWh, and the counts of hours that bear each mark."""

    labels: Columns
    energy: Sequence[str]
    days: Iterable[DaySeries]
    marks: Sequence[str] = ()

    def columns(self, step: Interval) -> Columns:
        time = [("day", date), ("hour" if step == "hour" else "hours", int), ("start", datetime)]
        energy = [(f"{name}_kwh" if name else "kwh", Decimal) for name in self.energy]
        return [*time, *self.labels, *energy, *((mark, int) for mark in self.marks)]

    def rows(self, step: Interval) -> Iterator[Values]:
        for day, labels, energy_wh, marked_hours in self.days:
            starts = hour_starts(day)
            if step == "day":
                kwh = [None if wh is None else _kwh(sum(wh)) for wh in energy_wh]
                yield [day, len(starts), starts[0], *labels, *kwh, *map(len, marked_hours)]
                continue
            for place, start in enumerate(starts):
                kwh = [None if wh is None else _kwh(wh[place]) for wh in energy_wh]
                yield [day, place + 1, start, *labels, *kwh, *(int(place in hours) for hours in marked_hours)]


def balances_table(view: View, operator: str, days: list[date]) -> SeriesTable:
    def series() -> Iterator[DaySeries]:
        for day in days:
            if stored := day_balance(view, day):
                balance = grid_balance(day, stored, operator)
                columns = [[getattr(hour, f"{name}_wh") for hour in balance.hours] for name in _GRID]
                labels = [balance.status, balance.version, " ".join(balance.alerts) or None]
                yield DaySeries(day, labels, [None if None in wh else wh for wh in columns])

    return SeriesTable([("status", str), ("version", int), ("alerts", str)], _GRID, series())


def final_balances_table(runs: list[Run], days: list[date]) -> SeriesTable:
    def series() -> Iterator[DaySeries]:
        for run in runs:
            month_wh = [run.inflow, run.summed("a"), run.summed("a1"), run.summed("b"), run.losses]
            for day, hours in _hours_in_month(run.month, days):
                yield DaySeries(day, [run.number], [wh[hours] or None for wh in month_wh])

    return SeriesTable([("run", int)], ("inflow", "a", "a1", "b", "losses"), series())


def supplier_table(view: View, supplier: str, days: list[date]) -> SeriesTable:
    def series() -> Iterator[DaySeries]:
        for day in days:
            balance = day_balance(view, day)
            if balance and (graph := balance.suppliers.get(supplier)):
                bought = graph.bought or [0] * len(graph.b)
                energy_wh = [graph.metered.a, graph.metered.a1, graph.b, graph.total, bought, graph.wholesale]
                yield DaySeries(day, [supplier, balance.status, graph.version], energy_wh)

    labels = [("supplier", str), ("status", str), ("version", int)]
    return SeriesTable(labels, ("a", "a1", "b", "total", "bought", "wholesale"), series())


def final_supplier_table(runs: list[Run], supplier: str, days: list[date]) -> SeriesTable:
    def series() -> Iterator[DaySeries]:
        for run in runs:
            if figures := run.suppliers.get(supplier):
                month_wh = [figures.a, figures.a1, figures.b, figures.total]
                for day, hours in _hours_in_month(run.month, days):
                    yield DaySeries(day, [supplier, run.number], [wh[hours] for wh in month_wh])

    return SeriesTable([("supplier", str), ("run", int)], ("a", "a1", "b", "total"), series())


def sites_table(view: View, supplier: str | None, site: str | None, days: list[date]) -> SeriesTable:
    """The daily graphs of one site, or else of all of a supplier's. With a supplier, only the days that are its own."""

    def graphs(day: date) -> Iterable[tuple[str, StoredGraph]]:
        return (
            supplier_site_graphs(view, supplier or "", day) if site is None else view.many(GRAPHS, [site], day).items()
        )

    def series() -> Iterator[DaySeries]:
        for day in days:
            for name, graph in graphs(day):
                if graph.supplier and supplier in (None, graph.supplier):
                    awaited = [hour - 1 for hour in graph.detail.awaited_hours] if graph.detail else []
                    labels: Values = [name, graph.supplier, graph.series, graph.version]
                    yield DaySeries(day, labels, [graph.wh], [graph.substituted_hours, awaited])

    labels = [("site", str), ("supplier", str), ("series", str), ("version", int)]
    return SeriesTable(labels, ("",), series(), ("substituted_hours", "awaited_hours"))


def final_sites_table(
    view: View, runs: list[Run], supplier: str | None, site: str | None, days: list[date]
) -> SeriesTable:
    """Sites in group b have no hours of their own, so a supplier's table has their sum, with no site."""
    from oblik.month_close.site_hours import site_hours_path, site_stretches

    for run in runs:
        if not site_hours_path(view, run.month, run.number).exists():
            raise Refused(
                message(
                    "no-site-hours",
                    "run {number} of {month} has no hours by site; a re-run of the month stores them",
                    number=run.number,
                    month=run.month,
                )
            )

    def series() -> Iterator[DaySeries]:
        for run in runs:
            wanted = _hours_in_month(run.month, days)
            for stretch in site_stretches(site_hours_path(view, run.month, run.number), supplier, site):
                skipped = hours_of(run.month, stretch.first_day, stretch.last_day).start
                labels: Values = [stretch.site, stretch.supplier, stretch.series, run.number]
                for day, hours in wanted:
                    if stretch.first_day <= day.day <= stretch.last_day:
                        yield DaySeries(day, labels, [stretch.wh[hours.start - skipped : hours.stop - skipped]])
            if site is None and (figures := run.suppliers.get(supplier or "")):
                for day, hours in wanted:
                    yield DaySeries(day, [None, supplier, "b", run.number], [figures.b[hours]])

    return SeriesTable([("site", str), ("supplier", str), ("series", str), ("run", int)], ("",), series())


def _hours_in_month(month: str, days: list[date]) -> list[tuple[date, slice]]:
    hours = hour_slices(month)
    return [(day, hours[day]) for day in days if month_of(day) == month]


def _kwh(wh: int) -> Decimal:
    return Decimal(wh).scaleb(-3)
