"""Day-ahead forecasts: each supplier's own, and the grid's."""

from collections.abc import Callable
from datetime import date
from functools import partial
from typing import TypeVar

from fastapi import APIRouter, Response

from oblik.rules.forecast.day_types import LEAD
from oblik.rules.time.days import DAY, days_between
from oblik.tables.forecasts import grid_forecast, supplier_forecast
from oblik.tables.ledger import Situation
from oblik_gateway.auth import OwnSupplier, Staff, TheInstallation, TheSituation
from oblik_gateway.downloads.asking import TABLE_RESPONSES, AnyFormat, DayRange, TheDays, table_only
from oblik_gateway.downloads.formats import FileFormat
from oblik_gateway.downloads.series import DaySeries, SeriesTable
from oblik_gateway.paging import AfterDay, Limit, Page
from oblik_schemas.forecasts import GridForecast, SupplierForecast

router = APIRouter(responses=TABLE_RESPONSES)

F = TypeVar("F", GridForecast, SupplierForecast)

_BAND = ("low", "high", "like_days")


@router.get("/forecasts", response_model=Page[GridForecast], tags=["balances"])
def list_grid_forecasts(
    _: Staff,
    installation: TheInstallation,
    situation: TheSituation,
    asked: TheDays,
    file_format: AnyFormat = "json",
    after: AfterDay = None,
    limit: Limit = 31,
) -> Page[GridForecast] | Response:
    """The day-ahead forecasts of inflow and losses. With no `from`, only the latest."""
    read = partial(grid_forecast, installation.view)
    if file_format != "json":
        return _table("forecast", ("inflow", "losses", *_BAND), read, situation, asked, file_format)
    return _page(read, situation, asked, after, limit)


@router.get("/suppliers/{supplier:path}/forecasts", response_model=Page[SupplierForecast], tags=["suppliers"])
def list_supplier_forecasts(
    supplier: OwnSupplier,
    installation: TheInstallation,
    situation: TheSituation,
    asked: TheDays,
    file_format: AnyFormat = "json",
    after: AfterDay = None,
    limit: Limit = 31,
) -> Page[SupplierForecast] | Response:
    """The supplier's day-ahead forecasts. With no `from`, only the latest."""
    read = partial(supplier_forecast, installation.view, supplier)
    if file_format != "json":
        return _table(f"{supplier} forecast", ("a", "a1", "b", "total", *_BAND), read, situation, asked, file_format)
    return _page(read, situation, asked, after, limit)


def _days(situation: Situation, asked: DayRange) -> list[date]:
    asked.check_order()
    last = min(asked.last or date.max, situation.calendar.released_through + LEAD)
    return days_between(max(asked.first or last, situation.law.first_day), last)


def _page(
    read: Callable[[date], F | None], situation: Situation, asked: DayRange, after: date | None, limit: int
) -> Page[F]:
    if asked.step != "hour":
        raise table_only()
    days = [day for day in _days(situation, asked) if after is None or day >= after + DAY]
    items = [forecast for day in days[:limit] if (forecast := read(day))]
    return Page(items=items, next=str(days[limit - 1]) if len(days) > limit else None)


def _table(
    name: str,
    columns: tuple[str, ...],
    read: Callable[[date], F | None],
    situation: Situation,
    asked: DayRange,
    file_format: FileFormat,
) -> Response:
    def series(forecast: GridForecast | SupplierForecast) -> DaySeries:
        hours = [[getattr(hour, f"{column}_wh") for hour in forecast.hours] for column in columns]
        energy_wh: list[list[int] | None] = [None if None in wh else wh for wh in hours]
        return DaySeries(forecast.day, [forecast.method, forecast.sites_without_history], energy_wh)

    days = (series(forecast) for day in _days(situation, asked) if (forecast := read(day)))
    table = SeriesTable([("method", str), ("sites_without_history", int)], columns, days)
    return asked.response(name, table, file_format)
