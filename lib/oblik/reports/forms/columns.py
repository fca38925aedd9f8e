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
    counts = {day: _unix_days(date.fromisoformat(day)) for day in set(days)}
    return polars.Series([counts[day] for day in days], dtype=polars.Int32).cast(polars.Date)


def days_in(month: str, numbers: Sequence[int]) -> polars.Series:
    """From their numbers in the month."""
    eve = _unix_days(days_of(month)[0]) - 1
    return polars.Series([eve + number for number in numbers], dtype=polars.Int32).cast(polars.Date)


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


def _unix_days(day: date) -> int:
    """polars takes these many times faster than dates."""
    return (day - date(1970, 1, 1)).days
