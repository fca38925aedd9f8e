"""Score the checks on real meters: how many planted faults they notice, and how often they cry wolf.

    python bench/checks.py FILE... [--set NAME=VALUE]...

FILE is a CSV, gzipped or not: a `datetime` column with 24 rows a day, then kWh by building. `--set` tries another
threshold. Exit status 1 if under 95% of the faults are noticed, or if there are over 3 alerts in 1,000 site-days.
"""

import argparse
import copy
import csv
import gzip
import sys
from collections import Counter
from collections.abc import Callable, Iterator
from datetime import date
from itertools import accumulate, groupby, pairwise
from pathlib import Path
from random import Random
from typing import NamedTuple

from oblik.rules.checks.boundary import LOW_HOURS, unexplained
from oblik.rules.checks.channels import HISTORY_DAYS, first_affected, recheck
from oblik.rules.checks.summaries import DaySummary, summarise
from oblik.rules.checks.volumes import implausible_volumes
from oblik.rules.groups.dossier import Certified, Contract, Dossier
from oblik.rules.parameters import Terms
from oblik.rules.time.days import month_of

Graphs = list[list[int]]
# Given a building's days and the first day of a fault, the days that take their place.
Fault = Callable[[Graphs, int, Random], Graphs]

LEAST_NOTICED = 0.95
MOST_ALERTS_IN_1000 = 3
FAULTS_OF_A_KIND = 4
LONGEST_FAULT = 7
BUILDINGS_OF_A_BOUNDARY_POINT = 8
_MARGIN = 2 * HISTORY_DAYS


def one_hour(times: float) -> Fault:
    def plant(graphs: Graphs, first: int, random: Random) -> Graphs:
        wrong = random.randrange(24)
        return [[round(wh * times) if hour == wrong else wh for hour, wh in enumerate(graphs[first])]]

    return plant


def whole_days(times: float) -> Fault:
    return lambda graphs, first, random: [[round(wh * times) for wh in day] for day in _some(graphs, first, random)]


def one_value(graphs: Graphs, first: int, random: Random) -> Graphs:
    return [[graphs[first - 1][-1]] * 24] * random.randint(2, LONGEST_FAULT)


def copied_day(graphs: Graphs, first: int, random: Random) -> Graphs:
    return [graphs[first - random.choice((1, 1, 7, random.randint(2, 14)))]]


def register(graphs: Graphs, first: int, random: Random) -> Graphs:
    start = random.choice((0, sum(map(sum, graphs[:first]))))
    running = list(accumulate((wh for day in _some(graphs, first, random) for wh in day), initial=start))[1:]
    return [running[hour : hour + 24] for hour in range(0, len(running), 24)]


def zero_hours(graphs: Graphs, first: int, random: Random) -> Graphs:
    start, length = random.randrange(19), random.randint(1, 6)
    return [[0 if start <= hour < start + length else wh for hour, wh in enumerate(graphs[first])]]


def _some(graphs: Graphs, first: int, random: Random) -> Graphs:
    return graphs[first : first + random.randint(1, LONGEST_FAULT)]


OF_SITES = {
    "spike: one hour × 10": one_hour(10),
    "spike: one hour × 100": one_hour(100),
    "spike: one hour × 1000": one_hour(1000),
    "unit: 1 to 7 days × 1000": whole_days(1000),
    "unit: 1 to 7 days ÷ 1000": whole_days(1 / 1000),
    "transformer ratio: 1 to 7 days × 40": whole_days(40),
    "transformer ratio: 1 to 7 days ÷ 40": whole_days(1 / 40),
    "zero for 1 to 7 days": whole_days(0),
    "one value for 2 to 7 days": one_value,
    "a copy of a day 1 to 14 days before": copied_day,
    "register values for 1 to 7 days": register,
}
OF_THE_BOUNDARY = {
    "boundary: one hour × 10": one_hour(10),
    "boundary: one hour ÷ 10": one_hour(1 / 10),
    "boundary: 1 to 7 days × 3": whole_days(3),
    "boundary: 1 to 7 days ÷ 3": whole_days(1 / 3),
    "boundary: zero for 1 to 6 hours": zero_hours,
}
# Times, and whether the site's capacity is known.
OF_VOLUMES = {
    "volume × 10": (10, False),
    "volume × 1000": (1000, False),
    "volume ÷ 10": (1 / 10, False),
    "volume × 5, with the capacity known": (5, True),
}
# These show where the checks stop. They are not in the score.
SMALLER = {
    "one hour × 3": one_hour(3),
    "1 to 7 days × 10": whole_days(10),
    "1 to 7 days ÷ 10": whole_days(1 / 10),
    "1 to 7 days × 2": whole_days(2),
}


class Channel(NamedTuple):
    graphs: Graphs
    # Judged, after a margin of days with nothing.
    days: list[DaySummary | None]
    feeds_grid: bool


def read_buildings(path: Path) -> tuple[list[date], list[Graphs]]:
    with (gzip.open if path.suffix == ".gz" else open)(path, "rt", encoding="utf-8", newline="") as file:
        (_, *moments), *columns = zip(*csv.reader(file), strict=True)
    series = ([round(1000 * float(kwh)) for kwh in column[1:]] for column in columns)
    buildings = [[wh[hour : hour + 24] for hour in range(0, len(wh), 24)] for wh in series]
    return [date.fromisoformat(moment[:10]) for moment in moments[::24]], buildings


def judged(graphs: Graphs, terms: Terms, feeds_grid: bool = False) -> Channel:
    days = [*[None] * _MARGIN, *(summarise(list(wh), feeds_grid) for wh in graphs)]
    recheck(days, _MARGIN, len(days), lambda _: terms, exports=False)
    return Channel(graphs, days, feeds_grid)


def alert(day: DaySummary | None) -> str | None:
    """A boundary point's low hours are judged as on a grid whose sites always consume."""
    suspicion = day.suspicion if day else None
    if day and day.wh and suspicion and suspicion.code == LOW_HOURS:
        suspicion = unexplained(suspicion, day.wh, None, [1] * 24, [1] * 24)
    return suspicion.code if suspicion else None


def noticed(channel: Channel, fault: Fault, terms: Terms, random: Random) -> bool:
    """Whether the fault gets an alert on one of its days, by its last. Its days must have had none before."""
    while True:
        first = random.randrange(14, len(channel.graphs) - LONGEST_FAULT)
        if not any(map(alert, channel.days[_MARGIN + first - 1 : _MARGIN + first + LONGEST_FAULT])):
            break
    wrong = [summarise(list(wh), channel.feeds_grid) for wh in fault(channel.graphs, first, random)]
    days = [*map(copy.copy, channel.days[first : _MARGIN + first]), *wrong]
    recheck(days, first_affected(days, _MARGIN), len(days), lambda _: terms, exports=False)
    return any(map(alert, wrong))


def volume_alerts(volumes: dict[str, int], capacity_w: int | None, terms: Terms) -> set[str]:
    rows = [Certified(0, month, wh) for month, wh in volumes.items()]
    dossier = Dossier([Contract(0, "P", "b", capacity_w=capacity_w)], rows)
    return {month for month, _ in implausible_volumes(dossier, min(volumes), lambda _: terms)}


def monthly(dates: list[date], graphs: Graphs) -> dict[str, int]:
    volumes: Counter[str] = Counter()
    for day, wh in zip(dates, graphs, strict=True):
        volumes[month_of(day)] += sum(wh)
    return volumes


def volume_noticed(volumes: dict[str, int], times: float, capacity_w: int | None, terms: Terms, random: Random) -> bool:
    """The wrong month is the latest, with at least two before it."""
    months = list(volumes)[: random.randint(3, len(volumes))]
    known = {month: volumes[month] for month in months} | {months[-1]: round(volumes[months[-1]] * times)}
    return months[-1] in volume_alerts(known, capacity_w, terms)


def items(channel: Channel) -> Iterator[tuple[str, int]]:
    """The code and the number of days of each run of days."""
    return ((code, len(list(run))) for code, run in groupby(map(alert, channel.days)) if code)


class Score:
    def __init__(self, terms: Terms) -> None:
        self.terms = terms
        self.random = Random(1)
        self.planted: Counter[str] = Counter()
        self.found: Counter[str] = Counter()
        # By kind of channel, then code.
        self.false_items: dict[str, Counter[str]] = {"sites": Counter(), "boundary": Counter()}
        self.false_days: Counter[str] = Counter()
        self.days: Counter[str] = Counter()

    def add(self, dates: list[date], buildings: list[Graphs]) -> None:
        for graphs in buildings:
            self._channel("sites", judged(graphs, self.terms), OF_SITES | SMALLER)
            self._volumes(monthly(dates, graphs), max(map(max, graphs)))
        for first, last in pairwise(range(0, len(buildings) + 1, BUILDINGS_OF_A_BOUNDARY_POINT)):
            summed = [list(map(sum, zip(*day, strict=True))) for day in zip(*buildings[first:last], strict=True)]
            self._channel("boundary", judged(summed, self.terms, feeds_grid=True), OF_THE_BOUNDARY)

    def _channel(self, kind: str, channel: Channel, faults: dict[str, Fault]) -> None:
        self.days[kind] += len(channel.graphs)
        for code, length in items(channel):
            self.false_items[kind][code] += 1
            self.false_days[kind] += length
        for name, fault in faults.items():
            self.planted[name] += FAULTS_OF_A_KIND
            self.found[name] += sum(noticed(channel, fault, self.terms, self.random) for _ in range(FAULTS_OF_A_KIND))

    def _volumes(self, volumes: dict[str, int], peak_w: int) -> None:
        self.false_items["sites"]["volume"] += (wrongly := len(volume_alerts(volumes, peak_w, self.terms)))
        self.false_days["sites"] += wrongly
        for name, (times, has_capacity) in OF_VOLUMES.items():
            for _ in range(FAULTS_OF_A_KIND):
                self.planted[name] += 1
                self.found[name] += volume_noticed(
                    volumes, times, peak_w if has_capacity else None, self.terms, self.random
                )

    def show(self) -> bool:
        """Print the figures, and say whether they meet the goals."""
        scored = [*OF_SITES, *OF_VOLUMES, *OF_THE_BOUNDARY]
        planted, found = (sum(counts[name] for name in scored) for counts in (self.planted, self.found))
        print("| Fault | Planted | Noticed |\n|---|---|---|")
        for name in scored:
            print(f"| {name} | {self.planted[name]} | {self.found[name] / self.planted[name]:.1%} |")
        print(f"| **all of those** | {planted:,} | **{found / planted:.1%}** |")
        for name in SMALLER:
            print(f"| not scored: {name} | {self.planted[name]} | {self.found[name] / self.planted[name]:.1%} |")
        print("\n| Untouched | Days | Alerts in 1,000 days | Days with an alert, in 1,000 | Alerts |")
        print("|---|---|---|---|---|")
        for kind, codes in self.false_items.items():
            rates = (f"{1000 * count / self.days[kind]:.2f}" for count in (codes.total(), self.false_days[kind]))
            listed = ", ".join(f"{code} {count}" for code, count in codes.most_common() if count)
            print(f"| {kind} | {self.days[kind]:,} | {' | '.join(rates)} | {listed or 'none'} |")
        quiet = 1000 * self.false_items["sites"].total() <= MOST_ALERTS_IN_1000 * self.days["sites"]
        return quiet and found >= LEAST_NOTICED * planted


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("files", type=Path, nargs="+", metavar="FILE")
    parser.add_argument("--set", action="append", default=[], metavar="NAME=VALUE")
    options = parser.parse_args()
    score = Score(Terms.model_validate(dict(pair.split("=") for pair in options.set)))
    for path in options.files:
        dates, buildings = read_buildings(path)
        # The publisher wrote missing data as 0, so a building with a zero hour has faults of its own.
        sound = [graphs for graphs in buildings if all(map(all, graphs))]
        print(f"{path.name}: {len(sound)} of {len(buildings)} buildings have no zero hour\n")
        score.add(dates, sound)
    sys.exit(not score.show())


if __name__ == "__main__":
    main()
