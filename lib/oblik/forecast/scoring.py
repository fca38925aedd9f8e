"""Forecasts against what came."""

from collections.abc import Iterable, Sequence
from dataclasses import astuple, dataclass
from datetime import date

from oblik.tables.balances import DayBalance
from oblik_schemas.forecasts import GridForecast, SupplierForecast

AnyForecast = GridForecast | SupplierForecast


@dataclass(frozen=True)
class ForecastScore:
    """Sums over hours. The errors, and what came, are absolute."""

    hours: int = 0
    hours_in_band: int = 0
    came_wh: int = 0
    error_wh: int = 0
    like_days_error_wh: int = 0


@dataclass(frozen=True)
class ScoredDay:
    day: date
    forecast_wh: int
    came_wh: int
    score: ForecastScore


def forecast_hours(forecast: AnyForecast) -> list[int]:
    """The series that the band is of: a supplier's total, or the grid's inflow."""
    if isinstance(forecast, GridForecast):
        return [hour.inflow_wh for hour in forecast.hours]
    return [hour.total_wh for hour in forecast.hours]


def what_came(forecast: AnyForecast, balance: DayBalance | None) -> list[int] | None:
    """None until the day is operational."""
    if balance is None or balance.status != "operational":
        return None
    if isinstance(forecast, GridForecast):
        return balance.inflow.wh
    graph = balance.suppliers.get(forecast.supplier)
    return graph.total if graph else [0] * len(forecast.hours)


def scored(forecast: AnyForecast, came: Sequence[int]) -> ScoredDay:
    expected = forecast_hours(forecast)
    hours = (
        ForecastScore(1, int(hour.low_wh <= wh <= hour.high_wh), abs(wh), abs(wh - guess), abs(wh - hour.like_days_wh))
        for hour, guess, wh in zip(forecast.hours, expected, came, strict=True)
    )
    return ScoredDay(forecast.day, sum(expected), sum(came), summed(hours))


def summed(scores: Iterable[ForecastScore]) -> ForecastScore:
    return ForecastScore(*map(sum, zip(*map(astuple, scores), strict=True)))
