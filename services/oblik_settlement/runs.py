"""Making a run. The ledger holds back all facts meanwhile, so the tables are still."""

from oblik.month_close.computing import Closing, write_lines
from oblik.month_close.publishing import publish_run
from oblik.month_close.site_hours import SiteHours, site_hours_path
from oblik.runtime.transaction import Transaction
from oblik.tables.ledger import Situation
from oblik.tables.runs import run_numbers, site_volumes_path
from oblik_schemas.messages import RunMonth


def run_month(tx: Transaction, situation: Situation, order: RunMonth) -> None:
    # A dead letter that is retried comes when the ledger no longer waits for it, and the tables are moving.
    if situation.calendar.running != order.month or order.run in run_numbers(tx, order.month):
        return
    with SiteHours() as site_hours:
        run, lines = Closing(tx, situation, order.month, site_hours).run(order)
        site_hours.save(site_hours_path(tx, order.month, order.run))
    write_lines(lines, site_volumes_path(tx, order.month, order.run))
    publish_run(tx, run, lines)
