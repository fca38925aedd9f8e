"""The settlement's handler."""

from oblik.models.ledger import situation
from oblik.runtime.topology import SETTLEMENT
from oblik.runtime.transaction import Transaction
from oblik.runtime.worker import Service
from oblik_schemas.messages import AnyMessage, Now, RunMonth


def handle(tx: Transaction, messages: list[AnyMessage]) -> None:
    for message in messages:
        if isinstance(message, RunMonth):
            # Imported late: numpy, polars and the workbooks are seldom needed.
            from oblik_settlement.runs import run_month

            run_month(tx, situation(tx), message)
        elif isinstance(message, Now):
            from oblik_settlement.duties import do_duties

            do_duties(tx, situation(tx), message.at)


SERVICE = Service(SETTLEMENT, handle)
