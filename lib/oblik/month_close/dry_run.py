"""What a close would give, what blocks it, and what is doubtful."""

from collections.abc import Iterator
from fractions import Fraction

from oblik.month_close.agreements import agreements
from oblik.month_close.blockers import blocking, too_early
from oblik.month_close.figures import Figures, month_figures
from oblik.month_close.finals import grid_totals
from oblik.month_close.findings import EXAMPLES, finding
from oblik.rules.arithmetic import rounded, to_kwh
from oblik.rules.time.days import add_months, days_of, moment_of
from oblik.runtime.store import View
from oblik.tables import ledger, metering, registry
from oblik.tables.balances import day_balance
from oblik.tables.ledger import Situation, coefficient
from oblik.tables.runs import ACTUAL_LOSSES, Run, month_run
from oblik_schemas.months import DryRun, Finding, MonthState

# A loss ratio is doubtful if it is further than this part of last year's from it.
_FAR = Fraction(1, 4)


def dry_run(view: View, situation: Situation, month: str, rationed: bool = False) -> DryRun:
    figures = month_figures(view, situation, month, rationed)
    standing = list(agreements(view, figures.run).values())
    doubts = [*_of_sites(figures), *_of_losses(view, figures.run), *_of_data(view, month)]
    doubts += [finding("earlier-rerun", subject=own) for own in _rerun_since(view, situation, figures.run)]
    doubts += [
        finding(own.state, subject=own.supplier, comment=own.answer.comment if own.answer else "")
        for own in standing
        if own.state != "agreed"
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
    """This is cheap: it computes no figures."""
    run, running = (
        situation.calendar.runs.get(month),
        month in (situation.calendar.running, situation.calendar.reopened),
    )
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
        own for own in (add_months(run.month, -2), add_months(run.month, -1)) if situation.calendar.runs.get(own, 0) > 1
    ]
    return [own for own in months if run.number and (earlier := month_run(view, own)) and earlier.at > run.at]


def _held_count(view: View, month: str) -> int:
    return sum(view.count(table, month) for table in (ledger.HELD, metering.HELD, registry.HELD))


def _of_sites(figures: Figures) -> Iterator[Finding]:
    for code, column in (("estimated-volumes", "estimated"), ("mismatches", "mismatch")):
        lines = figures.lines().filter(column).select("site", "wh").collect()
        if len(sites := lines["site"].unique()):
            examples = sites.sort().head(EXAMPLES).to_list()
            yield finding(code, examples=examples, count=len(sites), kwh=to_kwh(int(lines["wh"].sum())))


def _of_losses(view: View, run: Run) -> Iterator[Finding]:
    losses, inflow = sum(run.losses), sum(run.inflow)
    if losses < 0:
        yield finding("negative-losses", kwh=to_kwh(-losses))
    expected = _last_years_ratio(view, run.month)
    if (
        run.losses
        and inflow > 0
        and expected
        and abs((actual := Fraction(losses, inflow)) - expected) > _FAR * expected
    ):
        yield finding("loss-ratio", actual=_percent(actual), expected=_percent(expected))


def _last_years_ratio(view: View, month: str) -> Fraction | None:
    if (loaded := coefficient(view, month)) is not None:
        return Fraction(loaded)
    losses, inflow = view.get(ACTUAL_LOSSES, add_months(month, -12)) or (0, 0)
    return Fraction(losses, inflow) if losses > 0 < inflow else None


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
