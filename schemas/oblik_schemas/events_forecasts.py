"""The event that brings a supplier its day-ahead forecast."""

from typing import Literal

from oblik_schemas.events import Event
from oblik_schemas.forecasts import SupplierForecast


class ForecastEvent(SupplierForecast, Event):
    type: Literal["forecast"] = "forecast"


CHANNELS: dict[str, list[type[Event]]] = {"supplier.{supplier}.graphs": [ForecastEvent]}
