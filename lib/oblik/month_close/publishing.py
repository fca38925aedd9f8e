"""Storing a run, and telling suppliers of it."""

import polars

from oblik.month_close.as_ordered import as_ordered
from oblik.month_close.computing import by_supplier
from oblik.month_close.figures import forget_drafts
from oblik.month_close.finals import LINES_AN_EVENT, final_graphs
from oblik.queries.worklist import worklist
from oblik.rules.time.days import days_of
from oblik.runtime.publishing import publish, publish_fields
from oblik.runtime.transaction import Transaction
from oblik.tables.checks import STOOD_OPEN
from oblik.tables.ledger import read_situation
from oblik.tables.runs import ACTUAL_LOSSES, RUNS, Run, month_run
from oblik_schemas.events_months import FinalGraphEvent, FinalSitesEvent

_ALIKE = ("series", "first_day", "last_day", "estimated", "shared")


def publish_run(tx: Transaction, run: Run, lines: polars.DataFrame, ordered_at: int) -> None:
    """The run's file of volumes by site must be on disk before the commit."""
    forget_drafts(tx, run.month)
    tx.put(RUNS, str(run.number), run, run.month)
    tx.put(ACTUAL_LOSSES, run.month, (sum(run.losses), sum(run.inflow)))
    view = as_ordered(tx.store, ordered_at)
    tx.put(STOOD_OPEN, str(run.number), worklist(view, read_situation(view), run.month, run).open, run.month)
    # Sites first: whoever has the graph can then check it.
    for supplier, supplier_lines in by_supplier(lines):
        _publish_sites(tx, run, supplier, supplier_lines)
    before = month_run(tx, run.month, run.number - 1) if run.number > 1 else None
    for fields in final_graphs(run, before):
        topic = tx.topology.supplier_topic(fields["supplier"], "graphs")
        publish(tx, topic, f"{run.month}/final", FinalGraphEvent.model_validate(fields))


def _publish_sites(tx: Transaction, run: Run, supplier: str, lines: polars.DataFrame) -> None:
    days = days_of(run.month)
    topic = tx.topology.supplier_topic(supplier, "sites")
    out_wh = run.of(supplier).out_wh
    for batch, batch_lines in enumerate(lines.iter_slices(LINES_AN_EVENT), 1):
        stretches = [
            {"series": series, "first_day": days[first - 1], "last_day": days[last - 1], "estimated": estimated}
            | {"shared": shared, "wh": dict(zip(sites, wh, strict=True))}
            | {
                "out_wh": {site: out_wh[first][site] for site in sites if site in out_wh[first]}
                if first in out_wh
                else {}
            }
            for series, first, last, estimated, shared, sites, wh in (
                batch_lines.group_by(_ALIKE, maintain_order=True).agg("site", "wh").iter_rows()
            )
        ]
        fields = {"supplier": supplier, "month": run.month, "run": run.number, "batch": batch, "stretches": stretches}
        publish_fields(tx, topic, f"{run.month}/final/{batch}", FinalSitesEvent, fields)
