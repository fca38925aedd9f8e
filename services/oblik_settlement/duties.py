from oblik.models.ledger import Situation
from oblik.runtime.transaction import Transaction


def do_duties(tx: Transaction, now: Situation, at: int) -> None:
    pass
