"""The last weeks' graphs, as they would have been with the register of the day to forecast."""

from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from datetime import date
from itertools import dropwhile

import numpy as np

from oblik.forecast.register import Owner, RegisterAhead
from oblik.rules.arithmetic import spread
from oblik.rules.daily.own_graph import flow
from oblik.rules.forecast.day_types import FRIDAY, history_days
from oblik.rules.forecast.method import Loads
from oblik.rules.time.days import hours_in, month_of, wall_hours
from oblik.runtime.store import View
from oblik.tables.balances import DayBalance, day_balance
from oblik.tables.graphs import GRAPHS, StoredGraph
from oblik.tables.ledger import Situation
from oblik.tables.metering import site_channels
from oblik.tables.registry import DOSSIERS


class PastDays:
    """Reads settled days. Closed months do not change, so a series of forecasts reads each of their days once."""

    def __init__(self, view: View) -> None:
        self.view = view
        self._closed: set[str] = set()
        self._balances: dict[date, DayBalance | None] = {}
        self._graphs: dict[date, dict[str, StoredGraph | None]] = defaultdict(dict)

    def forget_open_days(self, situation: Situation) -> None:
        """Forget the days that were read while their month was open. Call it before each forecast."""
        for kept in (self._balances, self._graphs):
            for day in [day for day in kept if month_of(day) not in self._closed]:
                del kept[day]
        self._closed = set(filter(situation.closed, situation.months))

    def balance(self, day: date) -> DayBalance | None:
        """None for a day with no energy at all."""
        if day not in self._balances:
            found = day_balance(self.view, day)
            known = found and (found.inflow.measured or any(any(part.total) for part in found.suppliers.values()))
            self._balances[day] = found if known else None
        return self._balances[day]

    def energy(self, day: date) -> float | None:
        found = self.balance(day)
        return sum(sum(part.total) for part in found.suppliers.values()) if found else None

    def graphs(self, day: date, sites: Sequence[str]) -> dict[str, StoredGraph]:
        kept = self._graphs[day]
        if unread := [site for site in sites if site not in kept]:
            kept.update(dict.fromkeys(unread) | self.view.many(GRAPHS, unread, day))
        return {site: graph for site in sites if (graph := kept[site]) and graph.supplier}

    def days_for(self, day: date, situation: Situation) -> list[date]:
        """The history of a forecast, from its first day with any energy."""
        return list(dropwhile(lambda past: not self.balance(past), history_days(day, situation.law.first_day)))


class LoadHistory:
    """Each series is an array by day and wall-clock hour."""

    def __init__(self, past: PastDays, days: list[date], types: Sequence[int], takeovers: Mapping[str, str]) -> None:
        """A supplier that is in default on the day of the forecast has its whole past with the last resort."""
        self._past = past
        self._takeovers = takeovers
        self._days = days
        self._days_off = np.array(types[: len(days)]) > FRIDAY
        self.inflow = self._zeros()
        self.metered: dict[Owner, Loads] = defaultdict(self._zeros)
        # By supplier.
        self.sites_without_history: Counter[str] = Counter()
        for place, day in enumerate(days):
            if balance := past.balance(day):
                self.inflow[place] = by_clock(balance.inflow.wh, day)
                for supplier, part in balance.suppliers.items():
                    for series, wh in (("a", part.metered.a), ("a1", part.metered.a1)):
                        if any(wh):
                            self.metered[takeovers.get(supplier, supplier), series][place] += by_clock(wh, day)

    def follow(self, register: RegisterAhead, day: date, inflow_per_wh: float) -> None:
        """Move each changed site's past to the graph that it will be in. One that comes or goes moves the inflow."""
        sites = register.changed_sites()
        if not sites:
            return
        graphs = [self._past.graphs(past, sites) for past in self._days]
        dossiers = self._past.view.many(DOSSIERS, sites)
        readings = self._readings(register, sites, graphs)
        shape = self.inflow.copy()
        for site in sites:
            dossier = dossiers[site]
            known = readings[site]
            for place, past in enumerate(self._days):
                if graph := graphs[place].get(site):
                    known[place] = by_clock(graph.wh, past)
                    supplier = self._takeovers.get(graph.supplier, graph.supplier)
                    self.metered[supplier, graph.series][place] -= known[place]
            average = dossier.average_day(month_of(day))
            loads = self._filled(known, average[0] if average else None, shape)
            if owner := register.owner(site):
                self.metered[owner] += loads
                if not (known or average):
                    self.sites_without_history[owner[0]] += 1
            supplied = np.array([dossier.contract_on(past) is not None for past in [*self._days, day]], dtype=float)
            self.inflow += inflow_per_wh * loads * (supplied[-1] - supplied[:-1, None])

    def _readings(
        self, register: RegisterAhead, sites: list[str], graphs: list[dict[str, StoredGraph]]
    ) -> dict[str, dict[int, Loads]]:
        """The whole days that were read of sites that had no graph then, as in group b. By site, then day's place."""
        standings = {site: register.standings[site] for site in sites if register.owner(site)}
        found: dict[str, dict[int, Loads]] = defaultdict(dict)
        for place, day in enumerate(self._days):
            # A parent's meter has its sub-consumers in it too.
            points = {
                site: standing.points
                for site, standing in standings.items()
                if site not in graphs[place] and standing.hourly and not standing.children
            }
            for site, channels in site_channels(self._past.view, day, points).items():
                hours = [wh for wh in flow(channels, hours_in(day)) if wh is not None]
                if len(hours) == hours_in(day):
                    found[site][place] = by_clock(hours, day)
        return found

    def _filled(self, known: dict[int, Loads], average_wh: int | None, shape: Loads) -> Loads:
        """A site's days. One that is unknown is the mean of those alike; with none, its average day."""
        loads = self._zeros()
        if known:
            for day_off in (False, True):
                alike = [hours for place, hours in known.items() if self._days_off[place] == day_off]
                loads[self._days_off == day_off] = np.mean(alike or list(known.values()), axis=0)
            loads[list(known)] = list(known.values())
        elif average_wh:
            loads[:] = [spread(average_wh, weights) for weights in shape.astype(int).tolist()]
        return loads

    def _zeros(self) -> Loads:
        return np.zeros((len(self._days), 24))


def by_clock(wh: Sequence[int], day: date) -> Loads:
    """A day as 24 hours. The hour before stands in for an absent one, and of a repeated one the first is taken."""
    if len(wh) == 24:
        return np.array(wh, dtype=float)
    clock = wall_hours(day)
    return np.array([wh[clock.index(hour if hour in clock else hour - 1)] for hour in range(24)], dtype=float)
