"""Score substitutes that are brought to daily registers, on a seeded sample of days; and those of holidays.

    python -m bench.meters FILE

FILE is as for `bench/substitution.py`. A day's registers are taken to be the exact sum of its hours.
"""

import argparse
from fractions import Fraction
from itertools import product
from pathlib import Path
from random import Random

import holidays

from bench.substitution import HISTORY_DAYS, METHODS, Meter, read_meters
from oblik.rules.daily.channel import Outcome
from oblik.rules.daily.substitution import substitute
from oblik.rules.meters.registers import PLAIN_METER, fit_day
from oblik.rules.parameters import Terms

DAYS_FOR_EACH_METER = 20
GAPS = {"A whole day": 25, "Two hours": 2}


def errors(meters: list[Meter], method: str, length: int) -> tuple[float, float]:
    """Σ|substitute − actual| / Σ actual over the hidden hours, without registers and with them."""
    random = Random(1)
    terms = Terms()
    used = without = fitted = 0
    for meter in meters:
        for day in random.sample(list(meter)[HISTORY_DAYS:], DAYS_FOR_EACH_METER):
            actual = [wh or 0 for wh in meter[day]]
            first = random.randint(0, max(0, len(actual) - length))
            hidden = range(first, min(len(actual), first + length))
            outcome = Outcome([None if hour in hidden else wh for hour, wh in enumerate(actual)], False)
            outcome.substitutes = substitute(day, outcome.measured, meter.get, method, terms)
            used += sum(actual[hour] for hour in hidden)
            without += sum(abs(outcome.substitutes[hour][0] - actual[hour]) for hour in hidden)
            fit_day(outcome, Fraction(sum(actual), 1000), "in", PLAIN_METER, terms)
            fitted += sum(abs(outcome.substitutes[hour][0] - actual[hour]) for hour in hidden)
    return without / used, fitted / used


def holiday_errors(meters: list[Meter]) -> tuple[int, float, float]:
    """The number of English bank holidays, and the error on those whole days when they are not listed, and are."""
    days = list(meters[0])[HISTORY_DAYS:]
    calendar = holidays.country_holidays("GB", subdiv="ENG")
    listed = [day for day in days if day in calendar and day.weekday() < 5]
    used = sum(wh or 0 for meter in meters for day in listed for wh in meter[day])
    errors = []
    for known in ([], listed):
        error = 0
        for meter, day in product(meters, listed):
            filled = substitute(day, [None] * len(meter[day]), meter.get, "adjusted-days", Terms(), known)
            error += sum(abs(filled[hour][0] - (wh or 0)) for hour, wh in enumerate(meter[day]))
        errors.append(error / used)
    return len(listed), errors[0], errors[1]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("file", type=Path)
    meters = read_meters(parser.parse_args().file)
    print(f"{len(meters)} meters\n\n| Hidden | Method | Without registers | With daily registers |\n|---|---|---|---|")
    for gap, length in GAPS.items():
        for method in METHODS:
            without, fitted = errors(meters, method, length)
            print(f"| {gap} | `{method}` | {without:.2%} | {fitted:.2%} |", flush=True)
    count, unknown, known = holiday_errors(meters)
    print(f"\nWhole days of {count} holidays, by `adjusted-days`: {unknown:.2%}; with `holidays` set, {known:.2%}")


if __name__ == "__main__":
    main()
