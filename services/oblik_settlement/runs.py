"""Making a run. The ledger holds back all facts meanwhile, so the tables are still."""

import polars

from oblik.models.ledger import Situation
from oblik.models.runs import ACTUAL_LOSSES, RUNS, Run, site_volumes_path
from oblik.results.closing import Closing, Line
from oblik.runtime.files import replacing
from oblik.runtime.transaction import Transaction
from oblik_schemas.messages import RunMonth


def run_month(tx: Transaction, now: Situation, order: RunMonth) -> Run:
    frames = [_frame([])]
    run = Closing(tx, now, order.month).run(order, lambda lines: frames.append(_frame(lines)))
    with replacing(site_volumes_path(tx, order.month, order.run)) as scratch:
        polars.concat(frames).sort("supplier", "site", "first_day").write_parquet(scratch, row_group_size=20_000)
    tx.put(RUNS, str(order.run), run, order.month)
    tx.put(ACTUAL_LOSSES, order.month, (sum(run.losses), sum(run.inflow)))
    return run


def _frame(lines: list[Line]) -> polars.DataFrame:
    columns = zip(*lines, strict=True) if lines else [()] * len(Line._fields)
    return polars.DataFrame(dict(zip(Line._fields, columns, strict=True)), schema=dict(Line.__annotations__))
