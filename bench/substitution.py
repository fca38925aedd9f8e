"""Score the substitution methods on real meters, by hiding measured hours and filling them in again.

    python bench/substitution.py FILE

FILE is a CSV, gzipped or not, or a folder that holds one: a `datetime` column with 24 rows a day, then kWh by meter.
"""

import argparse
import csv
import gzip
from collections import Counter, defaultdict
from datetime import date
from decimal import Decimal
from pathlib import Path
from typing import get_args

from oblik.rules.arithmetic import to_wh
from oblik.rules.daily.readings import Hours
from oblik.rules.daily.substitution import substitute
from oblik.rules.parameters import Terms
from oblik.rules.time.days import wall_hours
from oblik_schemas.settings import Settings

Meter = dict[date, Hours]

METHODS = get_args(Settings.model_fields["substitution"].annotation)
# The publisher wrote missing data as 0, so a meter with many zeros cannot be scored.
ZERO_HOURS_LIMIT = 48
HISTORY_DAYS = 21
LAST_TUNING_MONTH = 6
GAPS = ("whole day", "whole day, the day before missing too", "three hours")


def read_meters(path: Path) -> list[Meter]:
    """Read each meter's hours. The file's clock stands for the Kyiv wall clock."""
    path = next(path.glob("*.csv*"), path) if path.is_dir() else path
    with (gzip.open if path.suffix == ".gz" else open)(path, "rt", encoding="utf-8", newline="") as file:
        (_, *moments), *columns = zip(*csv.reader(file), strict=True)
    days = [date.fromisoformat(moment[:10]) for moment in moments[::24]]
    series = ([to_wh(Decimal(kwh)) for kwh in column[1:]] for column in columns)
    return [
        {day: [wh[24 * n + hour] for hour in wall_hours(day)] for n, day in enumerate(days)}
        for wh in series
        if wh.count(0) < ZERO_HOURS_LIMIT
    ]


def score(meter: Meter, method: str, gap: str) -> Counter[tuple[str, bool]]:
    """Wh of error and Wh used, for the tuning months and for the others."""
    sums: Counter[tuple[str, bool]] = Counter()
    for n, day in list(enumerate(meter))[HISTORY_DAYS:]:
        actual = meter[day]
        hidden = range(n % 21, n % 21 + 3) if gap == "three hours" else range(len(actual))
        known = {d: hours for d, hours in meter.items() if (day - d).days != 1} if gap == GAPS[1] else meter
        measured = [None if hour in hidden else wh for hour, wh in enumerate(actual)]
        filled = substitute(day, measured, known.get, method, Terms())
        tuning = day.month <= LAST_TUNING_MONTH
        for hour in hidden:
            wh = actual[hour] or 0
            sums["error", tuning] += abs(filled[hour][0] - wh)
            sums["used", tuning] += wh
    return sums


def error(sums: Counter[tuple[str, bool]], *tuning: bool) -> float:
    return sum(sums["error", part] for part in tuning) / sum(sums["used", part] for part in tuning)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("file", type=Path)
    meters = read_meters(parser.parse_args().file)
    print(f"{len(meters)} meters\n")
    print(
        "| Hidden | Method | All months | January to June | July to December | Meters it is best on, July to December |"
    )
    print("|---|---|---|---|---|---|")
    for gap in GAPS:
        scores = {method: [score(meter, method, gap) for meter in meters] for method in METHODS}
        wins: dict[str, int] = defaultdict(int)
        for n in range(len(meters)):
            wins[min((error(scores[method][n], False), method) for method in METHODS)[1]] += 1
        for method, by_meter in scores.items():
            sums = sum(by_meter, Counter[tuple[str, bool]]())
            figures = " | ".join(f"{error(sums, *parts):.2%}" for parts in ((True, False), (True,), (False,)))
            print(f"| {gap} | `{method}` | {figures} | {wins[method]} |", flush=True)


if __name__ == "__main__":
    main()
