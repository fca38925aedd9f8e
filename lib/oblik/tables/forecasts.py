"""The day-ahead forecasts, and the ledger's notes for making them."""

from datetime import date

from oblik.runtime.store import View
from oblik.runtime.tables import Table
from oblik.runtime.topology import LEDGER, SETTLEMENT
from oblik_schemas.forecasts import GridForecast, SupplierForecast

# No supplier has this id.
WHOLE_GRID = ""

# By day, then supplier, as JSON.
FORECASTS = Table(SETTLEMENT, "forecasts", bytes, "day")
# Under the empty key: the latest day to have been forecast, and when the latest input was received.
FORECAST_THROUGH = Table(LEDGER, "forecast-through", date)
LATEST_INPUT = Table(LEDGER, "latest-input", int)


def supplier_forecast(view: View, supplier: str, day: date) -> SupplierForecast | None:
    stored = view.get(FORECASTS, supplier, day) if supplier != WHOLE_GRID else None
    return SupplierForecast.model_validate_json(stored) if stored else None


def grid_forecast(view: View, day: date) -> GridForecast | None:
    stored = view.get(FORECASTS, WHOLE_GRID, day)
    return GridForecast.model_validate_json(stored) if stored else None
