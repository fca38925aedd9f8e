"""The settlement's handler."""

from oblik.models.ledger import situation
from oblik.runtime.topology import SETTLEMENT
from oblik.runtime.transaction import Transaction
from oblik.runtime.worker import Service
from oblik_schemas.messages import AnyMessage, RunMonth


def handle(tx: Transaction, messages: list[AnyMessage]) -> None:
    for message in messages:
        if isinstance(message, RunMonth):
            # Imported late: numpy and polars are needed once a month.
            from oblik_settlement.runs import run_month

            run_month(tx, situation(tx), message)


SERVICE = Service(SETTLEMENT, handle)
