"""The demo's day-ahead forecast."""

from rich.console import Console

from oblik.installation.handle import Installation
from oblik.queries.suppliers import known_suppliers
from oblik.rules.arithmetic import divide
from oblik.rules.forecast.day_types import LEAD
from oblik.tables.forecasts import supplier_forecast


def show_forecast(console: Console, installation: Installation) -> None:
    situation = installation.situation()
    day = situation.calendar.released_through + LEAD
    for supplier, name in known_suppliers(installation.view, situation).items():
        if forecast := supplier_forecast(installation.view, supplier, day):
            peak = max(forecast.hours, key=lambda hour: hour.total_wh)
            total, top, low, high = (
                f"{divide(wh, 1000):,}" for wh in (forecast.total_wh, peak.total_wh, peak.low_wh, peak.high_wh)
            )
            console.print(f"Forecast of {day}, {name or supplier}: {total} kWh; peak hour {top} ({low} to {high})")
