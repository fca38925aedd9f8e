"""A draft's figures as columns, for the tables that have a row for each site or each hour of a month."""

from collections.abc import Iterable, Mapping, Sequence
from datetime import date
from decimal import Decimal
from itertools import chain, zip_longest

import polars

from oblik.reports.forms.paper import Paper
from oblik.rules.time.days import days_of

_KWH = polars.Decimal(38, 3)
_KWH_IN_WH = polars.Series([Decimal("0.001")])


def texts(values: Sequence[str | None]) -> polars.Series:
    return polars.Series(values, dtype=polars.String)


def whole_numbers(values: Sequence[int | None]) -> polars.Series:
    return polars.Series(values, dtype=polars.Int64)


def words(paper: Paper, names: Mapping[str, str], codes: Sequence[str]) -> polars.Series:
    """`Paper.word` of each code."""
    said = {code: paper.word(names, code) for code in set(codes)}
    return texts([said[code] for code in codes])


def dates(days: Sequence[str]) -> polars.Series:
    """From their ISO form."""
    known = {day: date.fromisoformat(day) for day in set(days)}
    return polars.Series([known[day] for day in days], dtype=polars.Date)


def days_in(month: str, numbers: Sequence[int]) -> polars.Series:
    """From their numbers in the month."""
    return polars.Series(days_of(month)).gather(whole_numbers(numbers) - 1)


def kwh_columns(*columns_wh: Sequence[int | None]) -> list[polars.Series]:
    """They are converted as one series: for a small supplier, a call to polars costs more than its work."""
    (length,) = set(map(len, columns_wh))
    wh = whole_numbers(list(chain.from_iterable(columns_wh)))
    kwh = (wh.cast(_KWH) * _KWH_IN_WH).cast(_KWH)
    return [kwh.slice(place * length, length) for place in range(len(columns_wh))]


def columns_across(graphs: Sequence[Iterable[int]], hours: int) -> list[polars.Series]:
    """The graphs' sums, then each hour. A shorter day's last hours are blank."""
    by_hour = list(zip_longest(*graphs))
    blanks = [[None] * len(graphs) for _ in range(hours - len(by_hour))]
    return kwh_columns(list(map(sum, graphs)), *by_hour, *blanks)
