"""Everything that the checks and the rules have noticed in a month, as numbers."""

from oblik.queries.doubts.channels import channel_doubts
from oblik.queries.doubts.days import day_doubts, losses_doubts
from oblik.queries.doubts.meters import meter_doubts
from oblik.queries.doubts.owners import with_owners
from oblik.queries.doubts.register import register_doubts, volume_doubts
from oblik.queries.doubts.suppliers import supplier_doubts
from oblik.rules.time.days import days_of
from oblik.runtime.store import View
from oblik.tables.balances import day_balance
from oblik.tables.checks import Doubt
from oblik.tables.ledger import Situation
from oblik.tables.runs import Run


def month_doubts(view: View, situation: Situation, month: str, run: Run | None) -> tuple[list[Doubt], int]:
    """The doubts, and the month's inflow as its days so far project it. Losses are judged by `run`, if given."""
    balances = {day: balance for day in days_of(month) if (balance := day_balance(view, day))}
    # Before its cutoff, most of what a balance lacks only says that the day is not all in.
    settled = {day: balance for day, balance in balances.items() if balance.status != "provisional"}
    doubts = [
        *channel_doubts(view, month, balances),
        *meter_doubts(view, month),
        *day_doubts(view, settled),
        *volume_doubts(view, situation, month),
        *register_doubts(view, situation, month),
        *supplier_doubts(view, situation, month, settled),
        *(losses_doubts(view, situation, run) if run else ()),
    ]
    # A wrong inflow must not raise the bar for what else holds the close.
    inflows = [sum(balance.inflow.wh) for balance in (settled or balances).values() if not balance.inflow.doubtful]
    inflow_wh = sum(inflows) * len(days_of(month)) // len(inflows) if inflows else 0
    return with_owners(view, situation, month, doubts, balances), inflow_wh
