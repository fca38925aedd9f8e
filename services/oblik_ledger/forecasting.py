"""Making tomorrow's forecast at its place in the log, so that it depends on the facts before that and no others."""

import structlog

from oblik.rules.forecast.day_types import LEAD
from oblik.runtime.topology import SETTLEMENT
from oblik.runtime.transaction import Transaction, slices
from oblik.tables.forecasts import FORECAST_THROUGH, LATEST_INPUT, WHOLE_GRID
from oblik.tables.ledger import Situation
from oblik_schemas.facts import AnyFact, Readings, Rows, Undo, UndoReadings
from oblik_schemas.messages import ForecastsMade

log = structlog.get_logger()

_FORECASTS_A_MESSAGE = 50


def note_inputs(tx: Transaction, facts: list[AnyFact]) -> None:
    """Keep the time of the latest input, which shows whether a forecast was made in time."""
    times = [fact.at for fact in facts if isinstance(fact, Rows | Undo | UndoReadings)]
    times += [row.received_at or fact.at for fact in facts if isinstance(fact, Readings) for row in fact.rows]
    if times:
        tx.put(LATEST_INPUT, "", max(max(times), tx.get(LATEST_INPUT, "") or 0))


def forecast(tx: Transaction, situation: Situation) -> None:
    """Call it when a tick is over: the cutoff's graphs are out, and the tables are at rest.

    Days that downtime has skipped get no forecast, since nobody could bid on one.
    """
    released = situation.calendar.released_through
    day = released + LEAD
    if released < situation.law.first_day or day <= (tx.get(FORECAST_THROUGH, "") or released):
        return
    # Imported late: the ledger needs numpy once a day.
    from oblik.forecast.history import PastDays
    from oblik.forecast.making import make_forecasts

    try:
        made = make_forecasts(PastDays(tx), situation, day, tx.get(LATEST_INPUT, "") or 0)
    except (ArithmeticError, AssertionError, AttributeError, LookupError, TypeError, ValueError):
        # A failed tick would block the month's close. The next one tries again.
        log.exception("no forecast was made", day=str(day))
        return
    if made:
        tx.put(FORECAST_THROUGH, "", day)
        items = [(WHOLE_GRID, made.grid.model_dump_json().encode())]
        items += ((each.supplier, each.model_dump_json().encode()) for each in made.suppliers)
        for batch in slices(items, _FORECASTS_A_MESSAGE):
            tx.send(SETTLEMENT, 0, ForecastsMade(day, dict(batch)))
