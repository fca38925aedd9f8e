"""Recorded outages: the past's are filled in, and those planned for the day are taken off its forecast."""

from collections import defaultdict
from collections.abc import Sequence
from datetime import date
from zlib import crc32

import numpy as np

from oblik.forecast.history import PastDays, by_clock
from oblik.forecast.register import Owner, RegisterAhead
from oblik.rules.daily.channel import SECONDS_IN_HOUR
from oblik.rules.forecast.method import Loads, without_outages
from oblik.rules.meters.outages import powered_seconds
from oblik.rules.time.days import hours_in
from oblik.tables.ledger import Situation
from oblik.tables.meters import day_outages, outage_subject
from oblik.tables.registry import DOSSIERS, TRACKED

# A site's size is its mean hour with any load, on the largest of a few days, so that outages do not hide it.
_SIZED_BY = slice(-1, -14, -4)
# Of more hourly sites than this, a sample gives each queue's part.
_MOST_SITES = 50_000


class GridOutages:
    """Works on arrays whose series are the inflow, and then each owner's graph."""

    def __init__(
        self,
        past: PastDays,
        situation: Situation,
        register: RegisterAhead,
        days: Sequence[date],
        owners: Sequence[Owner],
        delivered: float,
    ) -> None:
        """`days` are those of the history, and then the day to forecast. `delivered` is the inflow's part not lost."""
        self._delivered = delivered
        # By day, hour and series: the part of the load that has no power. The residual stands in the inflow's place.
        self._dark = np.zeros((len(days), 24, 1 + len(owners)))
        outages = [day_outages(past.view, day) for day in days] if situation.calendar.has_outages else []
        if not any(outages):
            return
        for (queue, site), parts in _parts(past, register, days, owners, set().union(*outages)).items():
            for place, (day, cuts) in enumerate(zip(days, outages, strict=True)):
                of_queue = cuts.get(queue, [])
                if every := [*of_queue, *cuts.get(site, [])]:
                    self._dark[place, :, 0] += _dark_hours(day, of_queue) * parts[0]
                    self._dark[place, :, 1:] += np.outer(_dark_hours(day, every), parts[1:])

    def filled_in(self, history: Loads, types: Sequence[int]) -> Loads:
        if not self._dark[:-1].any():
            return history
        loads = self._with_residual(history)
        return self._changed(history, without_outages(loads, self._dark[:-1], types) - loads)

    def taken_off(self, forecast: Loads) -> Loads:
        return self._changed(forecast, -self._dark[-1] * self._with_residual(forecast))

    def _with_residual(self, series: Loads) -> Loads:
        loads = series.copy()
        loads[..., 0] = np.maximum(0, self._delivered * series[..., 0] - series[..., 1:].sum(axis=-1))
        return loads

    def _changed(self, series: Loads, change: Loads) -> Loads:
        """The inflow follows the change of all loads."""
        change[..., 0] = change.sum(axis=-1) / self._delivered
        return np.asarray(series + change)


def _parts(
    past: PastDays, register: RegisterAhead, days: Sequence[date], owners: Sequence[Owner], subjects: set[str]
) -> dict[tuple[str, str], Loads]:
    """By queue, and by site where it has outages of its own: its part of each series' load.

    Sites in group b are not read. They are taken to be spread over the queues as the hourly sites are.
    """
    columns = {owner: column for column, owner in enumerate(owners, 1)}
    counts = _sample(past.view.keys(TRACKED), subjects)
    sites = {site: columns[owner] for site, owner in register.owners(list(counts)).items() if owner in columns}
    sizes: dict[str, int] = defaultdict(int)
    for day in days[:-1][_SIZED_BY]:
        for site, graph in past.graphs(day, list(sites)).items():
            sizes[site] = max(sizes[site], sum(map(abs, graph.wh)) // max(1, len(graph.wh) - graph.wh.count(0)))
    loads: dict[tuple[str, str], Loads] = defaultdict(lambda: np.zeros(1 + len(owners)))
    for site, dossier in sorted(past.view.many(DOSSIERS, sites).items()):
        contract = dossier.contract_on(days[-1])
        alone = outage_subject("", site)
        key = outage_subject(contract.queue if contract else ""), alone if alone in subjects else ""
        loads[key][[0, sites[site]]] += counts[site] * max(1, sizes[site])
    whole = np.asarray(sum(loads.values()))
    # A graph that the sample misses is spread over the queues as all are.
    return {
        key: np.where(whole > 0, load / np.maximum(1, whole), 0 if key[1] else load[0] / whole[0])
        for key, load in loads.items()
    }


def _sample(sites: list[str], subjects: set[str]) -> dict[str, int]:
    """The sites to read, each with how many it stands for. One with outages of its own is always read."""
    stride = 1 + len(sites) // _MOST_SITES
    # Not the low bits of the CRC, which choose the partition.
    chosen = {site: stride for site in sites if (crc32(site.encode()) >> 12) % stride == 0}
    return chosen | {subject.partition("/")[2]: 1 for subject in subjects if subject.startswith("site/")}


def _dark_hours(day: date, cuts: list[tuple[int, int]]) -> Loads:
    hours = range(hours_in(day))
    powered = powered_seconds(day, cuts, hours)
    return 1 - by_clock([powered.get(hour, SECONDS_IN_HOUR) for hour in hours], day) / SECONDS_IN_HOUR
