"""Score the day-ahead forecast on portfolios of real buildings, March to November; or fit its weights.

    python bench/forecast.py [--fit] FILE...

A FILE is a year as CSV, gzipped or not: a `datetime` column with 24 rows a day, then kWh by meter.
"""

import argparse
import gzip
import time
from collections.abc import Iterator
from datetime import date
from pathlib import Path

import numpy as np

from oblik.rules.forecast.day_types import day_types, history_days
from oblik.rules.forecast.method import Loads, band, expected, like_days, usual_and_corrections, weights_column
from oblik.rules.time.days import DAY, days_between

# The publisher wrote missing data as 0, so a meter with many zeros cannot be scored.
ZERO_HOURS_LIMIT = 48
PORTFOLIOS = 25
BUILDINGS = 12
SUPPLIERS = 200


def read_portfolios(path: Path) -> tuple[date, Loads]:
    """The first day, and the loads by day, hour and portfolio. The draw is seeded by the year."""
    with (gzip.open if path.suffix == ".gz" else open)(path, "rt", encoding="utf-8") as file:
        _, *lines = file
    first = date.fromisoformat(lines[0][:10])
    meters = np.loadtxt([line.partition(",")[2] for line in lines], delimiter=",")
    meters = meters[:, (meters == 0).sum(axis=0) < ZERO_HOURS_LIMIT]
    draw = np.random.default_rng(first.year)
    sums = [draw.choice(meters, BUILDINGS, replace=False, axis=1).sum(axis=1) for _ in range(PORTFOLIOS)]
    return first, np.stack(sums, axis=1).reshape(-1, 24, PORTFOLIOS)


def cases(first: date, loads: Loads) -> Iterator[tuple[Loads, list[int], Loads]]:
    """For each day: its history, the types of the days, and what came."""
    energy = {first + place * DAY: float(day.sum()) for place, day in enumerate(loads)}
    for day in days_between(date(first.year, 3, 1), date(first.year, 11, 30)):
        days = history_days(day, first)
        history = loads[(days[0] - first).days :][: len(days)]
        yield history, day_types(days_between(days[0], day), None, energy.get), loads[(day - first).days]


def score(first: date, loads: Loads) -> str:
    sums = np.zeros((4, PORTFOLIOS))
    hours = 0
    for history, types, actual in cases(first, loads):
        forecast = expected(history, types)
        low, high = band(history, types, forecast)
        misses = [abs(actual - forecast), abs(actual - like_days(history, types))]
        sums += np.sum([*misses, actual, (low <= actual) & (actual <= high)], axis=1)
        hours += len(actual)
    error, plain, used, inside = sums
    ratios = error / plain
    return (
        f"| {first.year} | {error.sum() / used.sum():.2%} | {plain.sum() / used.sum():.2%} "
        f"| {error.sum() / plain.sum():.3f} | {ratios.min():.2f} to {ratios.max():.2f} | {inside.mean() / hours:.1%} |"
    )


def fit(years: list[tuple[date, Loads]]) -> None:
    """Least absolute error, by reweighted least squares.

    Two years have little weather to learn from, so a ridge draws the weights of the rarer days to a working day's.
    """
    days = []
    for first, loads in years:
        for history, types, actual in cases(first, loads / loads.mean(axis=(0, 1))):
            usual, corrections = usual_and_corrections(history, types)
            parts = np.array([part.ravel() for part in corrections.values()])
            column = weights_column(types)
            days.append(np.vstack([parts, parts * (column == 1), parts * (column == 2), (actual - usual).ravel()]))
    table = np.concatenate(days, axis=1)
    inputs = table[:-1]
    ridge = np.repeat([0.005, 0.3, 0.3], len(corrections))
    trust = np.ones(table.shape[1])
    for _ in range(12):
        products = (inputs * trust) @ table.T
        weights = np.linalg.solve(products[:, :-1] + np.diag(ridge * np.diag(products)), products[:, -1])
        trust = 1 / np.maximum(abs(table[-1] - weights @ inputs), 0.004)
    for name, (working, after_day_off, day_off) in zip(corrections, weights.reshape(3, -1).T, strict=True):
        print(f'    "{name}": ({working:.2f}, {working + after_day_off:.2f}, {working + day_off:.2f}),')


def seconds_for_all_suppliers(first: date, loads: Loads) -> float:
    history, types, _ = next(cases(first, np.tile(loads, SUPPLIERS // PORTFOLIOS)))
    started = time.process_time()
    band(history, types, expected(history, types))
    return time.process_time() - started


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("files", type=Path, nargs="+")
    parser.add_argument("--fit", action="store_true", help="print the weights that suit these years best")
    options = parser.parse_args()
    years = [read_portfolios(path) for path in options.files]
    if options.fit:
        fit(years)
        return
    print("| Year | Error | Error of like days | Ratio | Ratio by portfolio | Hours in the band |")
    print("|---|---|---|---|---|---|")
    for year in years:
        print(score(*year), flush=True)
    print(f"\nOne day of {SUPPLIERS} suppliers: {seconds_for_all_suppliers(*years[0]):.2f} s of processor time")


if __name__ == "__main__":
    main()
