"""The settlement's handler."""

from itertools import takewhile

# A table must have been declared before its month is archived.
import oblik.tables.duties
import oblik.tables.runs  # noqa: F401
from oblik.runtime.topology import SETTLEMENT
from oblik.runtime.transaction import Transaction
from oblik.runtime.worker import Service
from oblik.tables.ledger import read_situation
from oblik_schemas.messages import AnyMessage, ForecastsMade, Now, RunMonth
from oblik_settlement.forecasts import issue_forecasts


def handle(tx: Transaction, messages: list[AnyMessage]) -> None:
    """A run, or the duties of one moment, get a commit to themselves: archiving sees only what is committed."""
    # Imported late: numpy, polars and the workbooks are seldom needed.
    match messages[0]:
        case RunMonth() as order:
            from oblik_settlement.runs import run_month

            run_month(tx, order)
            tx.done = 1
        case Now():
            from oblik_settlement.duties import do_duties

            times = [
                message.at
                for message in takewhile(lambda message: isinstance(message, Now), messages)
                if isinstance(message, Now)
            ]
            do_duties(tx, read_situation(tx), max(times))
            tx.done = len(times)
        case ForecastsMade() as made:
            issue_forecasts(tx, made)
            tx.done = 1
        case _:
            tx.done = 1


SERVICE = Service(SETTLEMENT, handle, record_bytes=2**20)
