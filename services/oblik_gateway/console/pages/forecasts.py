"""The day-ahead forecast with its band, and how the earlier ones did."""

from collections.abc import Callable
from datetime import date
from functools import partial

from fastapi import APIRouter, Response

from oblik.forecast.scoring import AnyForecast, forecast_hours, scored, summed, what_came
from oblik.rules.forecast.day_types import LEAD
from oblik.rules.time.days import DAY, days_between
from oblik.tables.balances import day_balance
from oblik.tables.forecasts import grid_forecast, supplier_forecast
from oblik_gateway.console import charts
from oblik_gateway.console.page_request import AnyDay, Id, PageRequest, Staff, StaffOrSupplier

router = APIRouter()

_SCORED = 30 * DAY


@router.get("/forecast")
def grid(visit: Staff, day: AnyDay = None) -> Response:
    return _page(visit, None, partial(grid_forecast, visit.view), day)


@router.get("/supplier/forecast")
def of_supplier(visit: StaffOrSupplier, id: Id = "", day: AnyDay = None) -> Response:
    supplier = visit.supplier(id)
    return _page(visit, supplier, partial(supplier_forecast, visit.view, supplier), day)


def _page(
    visit: PageRequest, supplier: str | None, read: Callable[[date], AnyForecast | None], day: date | None
) -> Response:
    released = visit.situation.calendar.released_through
    latest = released + LEAD
    day = day or latest
    last_scored = min(day, released)
    past = [
        scored(earlier, came)
        for earlier in map(read, reversed(days_between(last_scored - _SCORED + DAY, last_scored)))
        if earlier and (came := what_came(earlier, day_balance(visit.view, earlier.day)))
    ]
    names = ("a", "a1", "b") if supplier else ("inflow", "losses")
    shown: dict[str, object] = {}
    if forecast := read(day):
        came = what_came(forecast, day_balance(visit.view, day))
        series = {name: [getattr(hour, f"{name}_wh") or 0 for hour in forecast.hours] for name in names}
        bars = series if supplier else {"inflow": series["inflow"]}
        band = [(hour.low_wh, hour.high_wh) for hour in forecast.hours]
        chart = charts.hourly(visit.t, day, bars, ("came", came) if came else None, band=band)
        shown = {"series": series, "expected": forecast_hours(forecast), "came": came, "chart": chart}
    return visit.page(
        "forecast/supplier" if supplier else "forecast/grid",
        supplier=supplier,
        day=day,
        latest=latest,
        forecast=forecast,
        past=past,
        score=summed(each.score for each in past),
        **shown,
    )
