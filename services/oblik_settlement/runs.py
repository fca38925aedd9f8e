"""Making a run, and telling suppliers of it. The ledger holds back all facts meanwhile, so the tables are still."""

import polars

from oblik.month_close.computing import Closing, by_supplier, write_lines
from oblik.month_close.figures import forget_drafts
from oblik.month_close.finals import LINES_AN_EVENT, final_graphs
from oblik.rules.time.days import days_of
from oblik.runtime.publishing import publish
from oblik.runtime.transaction import Transaction
from oblik.tables.ledger import Situation
from oblik.tables.runs import ACTUAL_LOSSES, RUNS, Run, month_run, site_volumes_path
from oblik_schemas.events_months import FinalGraphEvent, FinalSitesEvent
from oblik_schemas.messages import RunMonth

_ALIKE = ("series", "first_day", "last_day", "estimated", "shared")


def run_month(tx: Transaction, situation: Situation, order: RunMonth) -> Run:
    run, lines = Closing(tx, situation, order.month).run(order)
    write_lines(lines, site_volumes_path(tx, order.month, order.run))
    forget_drafts(tx, order.month)
    tx.put(RUNS, str(order.run), run, order.month)
    tx.put(ACTUAL_LOSSES, order.month, (sum(run.losses), sum(run.inflow)))
    # Sites first: whoever has the graph can then check it.
    for supplier, supplier_lines in by_supplier(lines):
        _publish_sites(tx, run, supplier, supplier_lines)
    before = month_run(tx, order.month, order.run - 1) if order.run > 1 else None
    for fields in final_graphs(run, before):
        topic = tx.topology.supplier_topic(fields["supplier"], "graphs")
        publish(tx, topic, f"{run.month}/final", FinalGraphEvent.model_validate(fields))
    return run


def _publish_sites(tx: Transaction, run: Run, supplier: str, lines: polars.DataFrame) -> None:
    days = days_of(run.month)
    topic = tx.topology.supplier_topic(supplier, "sites")
    for batch, batch_lines in enumerate(lines.iter_slices(LINES_AN_EVENT), 1):
        stretches = [
            {"series": series, "first_day": days[first - 1], "last_day": days[last - 1], "estimated": estimated}
            | {"shared": shared, "wh": dict(zip(sites, wh, strict=True))}
            for series, first, last, estimated, shared, sites, wh in (
                batch_lines.group_by(_ALIKE, maintain_order=True).agg("site", "wh").iter_rows()
            )
        ]
        fields = {"supplier": supplier, "month": run.month, "run": run.number, "batch": batch, "stretches": stretches}
        publish(tx, topic, f"{run.month}/final/{batch}", FinalSitesEvent.model_validate(fields))
