"""The result files of `oblik settle` and `oblik export`."""

from collections.abc import Iterable, Iterator, Sequence
from datetime import date
from pathlib import Path

from oblik.reports.workbook.plain_csv import HOURS, write_csv
from oblik.rules.arithmetic import to_kwh
from oblik.rules.daily.balance import wholesale
from oblik.rules.time.days import DAY, days_between, days_of, hour_slices, month_of
from oblik.runtime.store import View
from oblik.tables.balances import DayBalance, day_balance
from oblik.tables.ledger import Situation
from oblik.tables.registry import STANDINGS
from oblik.tables.runs import Run, month_run

_GRAPH_COLUMNS = ("day", "series", "supplier", "kwh", *HOURS)
Series = tuple[str, str, Sequence[int]]


def last_measured_day(view: View, situation: Situation) -> date:
    """The last settled day with a boundary reading, or, where there is none, the last settled day."""
    day = situation.calendar.released_through
    while day >= situation.law.first_day:
        if (balance := day_balance(view, day)) and balance.inflow.measured:
            return day
        day -= DAY
    return situation.calendar.released_through


def settled_days(view: View, situation: Situation, first: date | None, last: date | None) -> list[date]:
    """The settled days from `first` to `last`; by default from the first day to the last that is measured."""
    start = max(first, situation.law.first_day) if first else situation.law.first_day
    end = min(last, situation.calendar.released_through) if last else last_measured_day(view, situation)
    return days_between(start, end)


def export(view: View, situation: Situation, days: list[date], out: Path) -> None:
    out.mkdir(parents=True, exist_ok=True)
    months = sorted({month_of(day) for day in days})
    write_graphs(out / "daily.csv", _daily(view, situation, days))
    write_csv(out / "final.csv", _GRAPH_COLUMNS, _final(view, months))
    write_csv(out / "groups.csv", ("site", "month", "group"), sorted(_groups(view, months)))
    write_csv(out / "substitutions.csv", ("site", "day"), sorted(_bad_days(view, months, set(days))))


def write_graphs(path: Path, days: Iterable[tuple[date, Iterator[Series]]]) -> None:
    """A file with the columns of daily.csv."""
    write_csv(path, _GRAPH_COLUMNS, (row for day, series in days for row in _rows(day, series, slice(None))))


def _daily(view: View, situation: Situation, days: list[date]) -> Iterator[tuple[date, Iterator[Series]]]:
    for day in days:
        if balance := day_balance(view, day):
            yield day, _day_series(balance, situation.settings.operator)


def _day_series(balance: DayBalance, operator: str) -> Iterator[Series]:
    yield from (("inflow", "", balance.inflow.wh), ("losses", "", balance.losses), ("residual", "", balance.residual))
    if balance.losses:
        yield "operator_wholesale", "", wholesale(balance.losses, balance.inflow.bought.get(operator))
    for supplier, own in sorted(balance.suppliers.items()):
        series = {"a": own.metered.a, "a1": own.metered.a1, "b": own.b, "total": own.total, "wholesale": own.wholesale}
        yield from ((name, supplier, wh) for name, wh in series.items())


def _final(view: View, months: list[str]) -> Iterator[list[str]]:
    for month in months:
        if run := month_run(view, month):
            series = list(_run_series(run))
            for day, hours in hour_slices(month).items():
                yield from _rows(day, iter(series), hours)


def _run_series(run: Run) -> Iterator[Series]:
    yield from (("inflow", "", run.inflow), ("losses", "", run.losses))
    for supplier, own in sorted(run.suppliers.items()):
        series = {"a": own.a, "a1": own.a1, "b": own.b, "total": own.total}
        yield from ((name, supplier, wh) for name, wh in series.items())


def _rows(day: date, series: Iterator[Series], hours: slice) -> Iterator[list[str]]:
    for name, supplier, values in series:
        if any(wh := values[hours]):
            yield [str(day), name, supplier, to_kwh(sum(wh)), *map(to_kwh, wh), *[""] * (len(HOURS) - len(wh))]


def _groups(view: View, months: list[str]) -> Iterator[tuple[str, str, str]]:
    for month in months:
        for site, standing in view.scan(STANDINGS, month):
            if standing.spans and (standing.hourly or standing.group == "a1"):
                yield site, month, standing.group


def _bad_days(view: View, months: list[str], days: set[date]) -> Iterator[tuple[str, str]]:
    for month in months:
        for site, standing in view.scan(STANDINGS, month):
            bad = [days_of(month)[number - 1] for number in standing.bad_days] if standing.group == "a" else []
            yield from ((site, str(day)) for day in bad if day in days)
