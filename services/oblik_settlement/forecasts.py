"""Keeping the day-ahead forecasts, and sending each supplier its own."""

from oblik.runtime.publishing import publish
from oblik.runtime.transaction import Transaction
from oblik.tables.forecasts import FORECASTS, WHOLE_GRID
from oblik_schemas.events_forecasts import ForecastEvent
from oblik_schemas.messages import ForecastsMade


def issue_forecasts(tx: Transaction, made: ForecastsMade) -> None:
    tx.writes(FORECASTS, made.day).update(made.forecasts)
    for supplier, text in made.forecasts.items():
        if supplier != WHOLE_GRID:
            topic = tx.topology.supplier_topic(supplier, "graphs")
            publish(tx, topic, f"forecast/{made.day}", ForecastEvent.model_validate_json(text))
