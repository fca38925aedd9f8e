"""Day-ahead forecasts, as the HTTP API gives them and events carry them. Energy is whole Wh."""

from datetime import date, datetime
from typing import Literal

from pydantic import BaseModel, Field


class ForecastHour(BaseModel):
    start: datetime = Field(description="UTC.")
    low_wh: int = Field(description="The band of the total, or of the inflow, which should hold 80% of hours.")
    high_wh: int
    like_days_wh: int = Field(description="The plain mean of three like days, to compare with.")


class SupplierForecastHour(ForecastHour):
    a_wh: int
    a1_wh: int
    b_wh: int
    total_wh: int


class GridForecastHour(ForecastHour):
    inflow_wh: int
    losses_wh: int | None = Field(description="Null where the operator has no residual.")


class DayForecast(BaseModel):
    day: date
    known_at: datetime = Field(description="It uses nothing that was received after this.")
    late: bool = Field(description="It was made after downtime, so `known_at` is later than the cutoff of D−2.")
    method: Literal["blend", "like-days", "recent-day"] = Field(description="Any but `blend` means short history.")
    history_days: int
    sites_without_history: int = Field(description="Hourly sites with no reading and no volume yet. They count as 0.")


class SupplierForecast(DayForecast):
    """What a supplier's consumers are expected to use. It is made once, and enters no settled figure."""

    supplier: str
    total_wh: int
    hours: list[SupplierForecastHour]


class GridForecast(DayForecast):
    """The expected inflow and losses. It is made once, and enters no settled figure."""

    hours: list[GridForecastHour]
