"""What a close would give, what blocks it, and what is doubtful."""

from collections.abc import Iterator
from fractions import Fraction

from oblik.month_close.agreements import agreements
from oblik.month_close.blockers import blocking, too_early
from oblik.month_close.figures import Figures, month_figures
from oblik.month_close.finals import grid_totals
from oblik.month_close.findings import EXAMPLES, finding
from oblik.rules.arithmetic import rounded, to_kwh
from oblik.rules.month.totals import loss_ratio, loss_ratio_is_doubtful
from oblik.rules.parameters import Terms
from oblik.rules.time.days import add_months, days_of, moment_of
from oblik.runtime.store import View
from oblik.tables import ledger, metering, registry
from oblik.tables.balances import day_balance
from oblik.tables.ledger import Situation
from oblik.tables.runs import Run, k_month, month_run
from oblik_schemas.months import DryRun, Finding, MonthState


def dry_run(view: View, situation: Situation, month: str, rate_limited: bool = False) -> DryRun:
    figures = month_figures(view, situation, month, rate_limited)
    terms = situation.law.terms(month)
    standing = list(agreements(view, figures.run).values())
    doubts = [*_of_sites(figures), *_of_losses(view, figures.run, terms), *_of_data(view, month)]
    doubts += [finding("earlier-rerun", subject=earlier) for earlier in _rerun_since(view, situation, figures.run)]
    doubts += [
        finding(
            agreement.state, subject=agreement.supplier, comment=agreement.answer.comment if agreement.answer else ""
        )
        for agreement in standing
        if agreement.state != "agreed"
    ]
    return DryRun(
        month=month,
        next_run=situation.calendar.runs.get(month, 0) + 1,
        as_of=moment_of(figures.run.at),
        too_early=too_early(situation, month),
        blockers=blocking(view, situation, month),
        doubts=doubts,
        totals=grid_totals(figures.run),
        agreements=standing,
    )


def month_state(view: View, situation: Situation, month: str) -> MonthState:
    """Whether a month is open, running or closed. It computes no figures, so it is cheap."""
    run = situation.calendar.runs.get(month)
    running = month in (situation.calendar.running, situation.calendar.reopened)
    automatic = run is None and situation.settings.close == "automatic"
    return MonthState(
        month=month,
        state="running" if running else "closed" if run else "open",
        run=run,
        closes_at=moment_of(situation.law.closes_at(month)) if automatic else None,
        held_facts=_held_count(view, month),
    )


def _rerun_since(view: View, situation: Situation, run: Run) -> list[str]:
    """Groups and average days come from the month before, and shares from the one before that."""
    months = [
        month
        for month in (add_months(run.month, -2), add_months(run.month, -1))
        if situation.calendar.runs.get(month, 0) > 1
    ]
    return [month for month in months if run.number and (earlier := month_run(view, month)) and earlier.at > run.at]


def _held_count(view: View, month: str) -> int:
    return sum(view.count(table, month) for table in (ledger.HELD, metering.HELD, registry.HELD))


def _of_sites(figures: Figures) -> Iterator[Finding]:
    for code, column in (("estimated-volumes", "estimated"), ("mismatches", "mismatch")):
        lines = figures.lines().filter(column).select("site", "wh").collect()
        if len(sites := lines["site"].unique()):
            examples = sites.sort().head(EXAMPLES).to_list()
            yield finding(code, examples=examples, count=len(sites), kwh=to_kwh(int(lines["wh"].sum())))


def _of_losses(view: View, run: Run, terms: Terms) -> Iterator[Finding]:
    losses, inflow = sum(run.losses), sum(run.inflow)
    if losses < 0:
        yield finding("negative-losses", kwh=to_kwh(-losses))
    actual = loss_ratio(losses, inflow)
    expected = k_month(view, run.month)
    if run.losses and actual is not None and expected and loss_ratio_is_doubtful(actual, expected, terms):
        yield finding("loss-ratio", actual=_percent(actual), expected=_percent(expected))


def _of_data(view: View, month: str) -> Iterator[Finding]:
    for day in days_of(month):
        if balance := day_balance(view, day):
            yield from (finding("boundary-substituted", day, point) for point in balance.inflow.substituted)
    if withheld := view.keys(metering.WITHHELD, month):
        yield finding("withheld", examples=sorted({key.split("/", 2)[2] for key in withheld}), count=len(withheld))
    if held := _held_count(view, month):
        yield finding("held", count=held)


def _percent(ratio: Fraction) -> str:
    return to_kwh(rounded(ratio * 10_000) * 10)
