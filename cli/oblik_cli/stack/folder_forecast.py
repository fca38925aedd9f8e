"""Forecasting a folder's days as it would have been done at the time."""

from collections import defaultdict, deque
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from datetime import date, datetime
from pathlib import Path

import msgspec
from msgspec.structs import replace

from oblik.forecast.history import PastDays
from oblik.forecast.making import DayForecasts, make_forecasts
from oblik.forecast.scoring import ForecastScore, scored, summed, what_came
from oblik.installation.errors import Refused
from oblik.month_close.blockers import too_early
from oblik.reports.result_files import Series, write_graphs
from oblik.reports.workbook.plain_csv import problems_csv
from oblik.rules.forecast.day_types import LEAD
from oblik.rules.law import Law
from oblik.rules.time.days import DAY, days_between, stamp, stamp_at
from oblik_cli.stack.folder_run import FolderRun, folder_settings
from oblik_cli.stack.wiring import throwaway
from oblik_schemas.facts import Close, Fact, Readings, Rows, Tick
from oblik_schemas.inputs import Problem
from oblik_schemas.phrases import message

# Further from the last reading than this, not even substitutes are left to forecast from.
_REACH = 30 * DAY


@dataclass
class ForecastFolder:
    rejected: list[Problem]
    warnings: list[Problem]
    days: list[DayForecasts]
    # Over all suppliers, for the days whose readings the folder has.
    score: ForecastScore


@dataclass
class DayByDayRun(FolderRun):
    """Gives the services each fact only when its time has come."""

    _coming: deque[tuple[int, Fact]] = field(default_factory=deque)

    def load(self, folder: Path) -> None:
        self.configure(folder)
        law = self.installation.situation().law
        later = []
        for fact in self.facts(folder):
            for known_at, part in _by_time(fact, law):
                if known_at:
                    later.append((known_at, part))
                else:
                    self.apply(part)
        self._coming = deque(sorted(later, key=lambda entry: entry[0]))

    @property
    def last_read_day(self) -> date:
        return max(self._last_days.values(), default=date.min)

    def pass_cutoff(self, day: date) -> None:
        situation = self.installation.situation()
        at = situation.law.cutoff(day)
        self._give(at)
        self.installation.append([Tick(at=at, last_day=date.max)])
        self.stack.drain()
        situation = self.installation.situation()
        for month in situation.open_months:
            if situation.law.closes_at(month) <= at and not too_early(self.installation.situation(), month):
                self.installation.append([Close(at=situation.law.closes_at(month), month=month, run=1)])
                self.stack.drain()

    def finish(self, folder: Path) -> None:
        """Reject the rows that name no known site."""
        self._give(self.as_of)
        self._reject_waiting(folder)

    def _give(self, until: int) -> None:
        facts = []
        while self._coming and self._coming[0][0] <= until:
            facts.append(self._coming.popleft()[1])
        self.installation.append(facts)


def forecast_folder(folder: Path, first: date, last: date, out: Path, report: Callable[[str], None]) -> ForecastFolder:
    if first > last:
        raise Refused(message("forecast-range-backwards", "--from is later than --to"))
    law = Law(folder_settings(folder))
    made: dict[date, DayForecasts] = {}
    scores = []
    with throwaway() as (installation, stack):
        run = DayByDayRun(installation, stack, law.cutoff(last), report)
        run.load(folder)
        past = PastDays(installation.view)
        # The last two cutoffs only show what came.
        end = min(max(last - LEAD, min(last, run.last_read_day)), run.last_read_day + _REACH)
        for settled in days_between(max(first - LEAD, law.first_day), end):
            day = settled + LEAD
            report(f"Forecasting {min(day, last)}")
            run.pass_cutoff(settled)
            if day <= last and (forecasts := make_forecasts(past, installation.situation(), day)):
                made[day] = forecasts
            for forecast in made[settled].suppliers if settled in made and settled <= run.last_read_day else ():
                if came := what_came(forecast, past.balance(settled)):
                    scores.append(scored(forecast, came).score)
        run.finish(folder)
    if not made:
        raise Refused(
            message(
                "forecast-no-history",
                "no day from {first} to {last} can be forecast: a day needs settled days that end two days before it",
                first=first,
                last=last,
            )
        )
    out.mkdir(parents=True, exist_ok=True)
    write_graphs(out / "forecast.csv", ((day, _series(forecasts)) for day, forecasts in made.items()))
    (out / "rejected.csv").write_bytes(problems_csv(run.rejected))
    (out / "warnings.csv").write_bytes(problems_csv(run.warnings))
    return ForecastFolder(run.rejected, run.warnings, list(made.values()), summed(scores))


def _series(forecasts: DayForecasts) -> Iterator[Series]:
    yield "inflow", "", [hour.inflow_wh for hour in forecasts.grid.hours]
    yield "losses", "", [hour.losses_wh or 0 for hour in forecasts.grid.hours]
    for forecast in forecasts.suppliers:
        for name in ("a", "a1", "b", "total", "low", "high"):
            yield name, forecast.supplier, [getattr(hour, f"{name}_wh") for hour in forecast.hours]


def _by_time(fact: Fact, law: Law) -> Iterator[tuple[int, Fact]]:
    """A fact in parts, each with the time from which it was known; 0 is from the start."""
    places: dict[int, list[int]] = defaultdict(list)
    if isinstance(fact, Readings):
        for place, reading in enumerate(fact.rows):
            places[reading.received_at or law.cutoff(reading.day)].append(place)
        for at, found in places.items():
            yield at, replace(fact, rows=[fact.rows[place] for place in found])
    elif isinstance(fact, Rows):
        for place, row in enumerate(fact.rows):
            places[_known_at(fact.kind, msgspec.json.decode(row), law)].append(place)
        for at, found in places.items():
            rows = [fact.rows[place] for place in found]
            yield at, replace(fact, rows=rows, keys=[fact.keys[place] for place in found])
    else:
        yield 0, fact


def _known_at(kind: str, row: dict[str, str], law: Law) -> int:
    """Rows carry no time of receipt, so each counts from the last moment at which it is in time."""
    if kind == "volumes":
        return law.closes_at(row["month"])
    if kind == "declarations" and row.get("registered_on"):
        return stamp_at(date.fromisoformat(row["registered_on"]) + DAY)
    if kind == "coefficients" and len(row["period"]) > len("2026-03"):
        return law.cutoff(date.fromisoformat(row["period"]))
    if kind == "registers":
        return stamp(datetime.fromisoformat(row["at"]))
    if "day" in row:
        return law.cutoff(date.fromisoformat(row["day"]))
    return 0
