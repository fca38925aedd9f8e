"""What a close would give, what blocks it, and what is doubtful."""

from collections.abc import Iterator
from datetime import date

from oblik.month_close.agreements import agreements
from oblik.month_close.blockers import blocking, too_early
from oblik.month_close.figures import Figures, month_figures
from oblik.month_close.finals import grid_totals
from oblik.month_close.findings import EXAMPLES, finding
from oblik.month_close.so_far import run_so_far
from oblik.month_close.states import month_state
from oblik.queries.alerts import percent, work_item
from oblik.queries.worklist import worklist
from oblik.rules.arithmetic import to_kwh
from oblik.rules.checks.grid import month_losses
from oblik.rules.parameters import Terms
from oblik.rules.time.days import days_of, moment_of
from oblik.runtime.store import View
from oblik.tables import metering
from oblik.tables.balances import day_balance
from oblik.tables.ledger import Situation
from oblik.tables.runs import Run, k_month
from oblik_schemas.months import DryRun, Finding

_ALERTS_SHOWN = 100


def dry_run(view: View, situation: Situation, month: str, rate_limited: bool = False) -> DryRun:
    """Until the month has ended, only its settled days count, and no volume or answer is due."""
    figures = month_figures(view, situation, month, rate_limited)
    settled = [day for day in days_of(month) if situation.operational(day)]
    ended = settled == list(days_of(month))
    run = figures.run if ended else run_so_far(view, situation, figures.run, settled)
    standing = list(agreements(view, run).values())
    doubts = list(_of_sites(figures)) if ended else []
    doubts += _of_losses(view, run, situation.law.terms(month))
    doubts += _of_data(view, month, settled)
    doubts += month_state(view, situation, month).reasons
    doubts += [
        finding(
            agreement.state, subject=agreement.supplier, comment=agreement.answer.comment if agreement.answer else ""
        )
        for agreement in standing
        if ended and agreement.state != "agreed"
    ]
    holding = worklist(view, situation, month, run if ended else None).holding
    return DryRun(
        month=month,
        next_run=situation.calendar.runs.get(month, 0) + 1,
        as_of=moment_of(figures.run.at),
        settled_days=None if ended else len(settled),
        too_early=too_early(situation, month),
        blockers=[found for found in blocking(view, situation, month) if found.day in (None, *settled)],
        alerts=[work_item(spell, situation.law.terms(month)) for spell in holding[:_ALERTS_SHOWN]],
        doubts=doubts,
        totals=grid_totals(run),
        agreements=standing,
    )


def _of_sites(figures: Figures) -> Iterator[Finding]:
    for code, column in (("estimated-volumes", "estimated"), ("mismatches", "mismatch")):
        lines = figures.lines().filter(column).select("site", "wh").collect()
        if len(sites := lines["site"].unique()):
            examples = sites.sort().head(EXAMPLES).to_list()
            yield finding(code, examples=examples, count=len(sites), kwh=to_kwh(int(lines["wh"].sum())))


def _of_losses(view: View, run: Run, terms: Terms) -> Iterator[Finding]:
    found = month_losses(sum(run.losses), sum(run.inflow), k_month(view, run.month), terms) if run.losses else None
    if found and found.code == "negative-losses":
        yield finding(found.code, kwh=to_kwh(-found.seen))
    elif found:
        yield finding(found.code, actual=percent(found.seen), expected=percent(found.expected))


def _of_data(view: View, month: str, settled: list[date]) -> Iterator[Finding]:
    for day in settled:
        if balance := day_balance(view, day):
            yield from (finding("boundary-substituted", day, point) for point in balance.inflow.substituted)
    if withheld := view.keys(metering.WITHHELD, month):
        yield finding("withheld", examples=sorted({key.split("/", 2)[2] for key in withheld}), count=len(withheld))
