"""`oblik month`."""

from typing import TYPE_CHECKING, Annotated

import typer

from oblik_cli.terminal import DataOption, JsonOption, a_month, opened, progress, say, table, user

if TYPE_CHECKING:
    from oblik.installation.handle import Installation
    from oblik.tables.runs import Run
    from oblik_schemas.months import GridTotals, RunDifference

app = typer.Typer(help="Check, close and re-run a month.", no_args_is_help=True)
Month = Annotated[str, typer.Argument(parser=a_month, metavar="MONTH", help="Such as 2026-03.")]
Force = Annotated[bool, typer.Option("--force", help="Go past the blockers. It needs a reason.")]
RunOption = Annotated[int | None, typer.Option(min=1, help="Default: the latest.")]
_REASON = "Recorded with the run. Every supplier sees it."


@app.command("list")
def list_months(data: DataOption = None) -> None:
    """Each month's state and latest run, why it awaits a re-run, and suppliers' objections."""
    from oblik.month_close.states import month_state

    with opened(data) as installation:
        situation = installation.situation()
        states = [month_state(installation.view, situation, month) for month in situation.months]
    rows = []
    for state in states:
        closes_at = f"{state.closes_at:%Y-%m-%d %H:%M}" if state.closes_at else ""
        awaits = "yes" if state.awaits_rerun else ""
        rows.append((state.month, state.state, state.run or "", state.held_facts, closes_at, awaits))
    table(("month", "state", "run", "held facts", "closes at", "awaits a re-run"), rows)
    for state in states:
        for found in (*state.reasons, *state.objections):
            say(f"{state.month}: {found.text.en}")


@app.command()
def check(month: Month, as_json: JsonOption = False, data: DataOption = None) -> None:
    """A dry run: the figures, what blocks the close, and what is doubtful. Exits with 1 if it is blocked."""
    from oblik.installation.errors import Refused
    from oblik.month_close.dry_run import dry_run
    from oblik_schemas.phrases import message

    with opened(data) as installation:
        if month not in (situation := installation.situation()).months:
            raise Refused(
                message(
                    "unknown-month",
                    "there is no month {month} here; the months are {first} to {last}",
                    month=month,
                    first=situation.months[0],
                    last=situation.months[-1],
                )
            )
        with progress() as report:
            report(f"Computing {month}")
            found = dry_run(installation.view, situation, month)
    if as_json:
        typer.echo(found.model_dump_json(indent=2))
    else:
        if found.settled_days is not None:
            say(f"The figures cover only the days that are settled: {found.settled_days}.")
        _show_totals(found.totals)
        for cause in filter(None, [found.too_early, *(blocker.text.en for blocker in found.blockers)]):
            say(f"Blocked: {cause}")
        for item in found.alerts:
            where = " ".join(filter(None, (item.subject, str(item.day or item.month))))
            say(f"Holds an automatic close: {where}: {item.message}")
        for doubt in found.doubts:
            say(f"Doubtful: {doubt.text.en}" + (f" ({', '.join(doubt.examples)})" if doubt.examples else ""))
    raise typer.Exit(1 if found.too_early or found.blockers else 0)


@app.command()
def answers(month: Month, data: DataOption = None) -> None:
    """Which suppliers have agreed their volumes."""
    from oblik.month_close.orders import list_agreements

    with opened(data) as installation:
        agreements = list_agreements(installation, month).values()
    rows = []
    for agreement in agreements:
        answer = agreement.answer
        answered = (f"{answer.at:%Y-%m-%d %H:%M}", answer.author, answer.comment) if answer else ("", "", "")
        rows.append((agreement.supplier, agreement.state, *answered))
    table(("supplier", "state", "answered at", "by", "comment"), rows)


@app.command()
def close(
    month: Month, reason: Annotated[str, typer.Option(help=_REASON)] = "", force: Force = False, data: DataOption = None
) -> None:
    """Close a month, and publish its final graphs."""
    from oblik.month_close.orders import order_close
    from oblik.tables.checks import STOOD_OPEN

    with opened(data) as installation:
        _show_run(_awaited(installation, month, order_close(installation, month, user(), reason, force)))
        if holding := sum(spell.holds_close for spell in installation.view.get(STOOD_OPEN, "1", month) or ()):
            say(f"Open alerts that would have stopped an automatic close: {holding}. The run records them.")


@app.command()
def rerun(
    month: Month, reason: Annotated[str, typer.Option(help=_REASON)], force: Force = False, data: DataOption = None
) -> None:
    """Apply a closed month's held facts in a new run, and publish the differences."""
    from oblik.month_close.orders import order_rerun
    from oblik.month_close.stored_runs import required_run

    with opened(data) as installation:
        run = _awaited(installation, month, order_rerun(installation, month, user(), reason, force))
        _show_difference(run, required_run(installation, month, run.number - 1))
        if later := sorted(closed for closed in installation.situation().calendar.runs if closed > month):
            say(f"Later closed months stay as they are. To carry the change on, re-run {later[0]} next.")


@app.command()
def preview(month: Month, as_json: JsonOption = False, data: DataOption = None) -> None:
    """How a re-run would differ from the latest run, by supplier; as JSON, by hour too. Nothing is stored or sent."""
    from oblik.installation.errors import Refused
    from oblik.month_close.figures import Busy
    from oblik.month_close.preview import preview_rerun
    from oblik_cli.stack.wiring import workers

    with opened(data) as installation, progress() as report:
        report(f"Trying a re-run of {month}")
        try:
            difference = preview_rerun(installation, workers(), month)
        except Busy as error:
            raise Refused(str(error)) from None
    if as_json:
        typer.echo(difference.model_dump_json(indent=2))
    else:
        say(f"{month}, a preview of run {difference.run}. Nothing is stored or sent.")
        _show_changes(difference)


@app.command()
def show(month: Month, run: RunOption = None, as_json: JsonOption = False, data: DataOption = None) -> None:
    """A run's totals; as JSON, its hours too."""
    from oblik.month_close.finals import final_balance
    from oblik.month_close.stored_runs import required_run

    with opened(data) as installation:
        stored = required_run(installation, month, run)
    if as_json:
        typer.echo(final_balance(stored).model_dump_json(indent=2))
    else:
        _show_run(stored)


@app.command()
def diff(
    month: Month,
    run: RunOption = None,
    against: Annotated[int | None, typer.Option(min=1, help="Default: the run before.")] = None,
    as_json: JsonOption = False,
    data: DataOption = None,
) -> None:
    """How two runs differ by supplier; as JSON, by hour too."""
    from oblik.installation.errors import Refused
    from oblik.month_close.finals import run_difference
    from oblik.month_close.stored_runs import required_run
    from oblik_schemas.phrases import message

    with opened(data) as installation:
        later = required_run(installation, month, run)
        if not (against := against or later.number - 1):
            raise Refused(message("no-earlier-run", "there is no run of {month} before run 1", month=month))
        earlier = required_run(installation, month, against)
    if as_json:
        typer.echo(run_difference(later, earlier).model_dump_json(indent=2))
    else:
        _show_difference(later, earlier)


@app.command("held")
def list_held(month: Month, data: DataOption = None) -> None:
    """Facts that came after the close and wait for a re-run, with their old and new values."""
    from oblik.queries.waiting import held

    with opened(data) as installation:
        facts = held(installation.view, month)
    rows = [
        (
            f"{fact.received_at:%Y-%m-%d %H:%M}",
            fact.kind,
            fact.subject,
            fact.day or "",
            _values(fact.old),
            _values(fact.new),
        )
        for fact in facts
    ]
    table(("received at", "kind", "about", "day", "old", "new"), rows)


def _values(rows: list[dict[str, str]]) -> str:
    """A reading's hours are left to the API and the console."""
    columns = ([f"{name}={value}" for name, value in row.items() if name != "hours"] for row in rows)
    return "; ".join(map(" ".join, columns)) or "none"


def _awaited(installation: "Installation", month: str, number: int) -> "Run":
    from oblik.month_close.stored_runs import wait_for_run

    with progress() as report:
        report(f"Making run {number} of {month}")
        return wait_for_run(installation, month, number)


def _show_run(run: "Run") -> None:
    from oblik.month_close.finals import grid_totals

    _show_heading(run)
    _show_totals(grid_totals(run))


def _show_heading(run: "Run") -> None:
    from oblik.rules.time.days import moment_of

    reason = f": {run.reason}" if run.reason else ""
    say(f"{run.month}, run {run.number}, ordered at {moment_of(run.at):%Y-%m-%d %H:%M} by {run.author}{reason}")


def _show_totals(totals: "GridTotals") -> None:
    from oblik.rules.arithmetic import to_kwh

    rows = [
        (line.supplier, line.sites, *map(to_kwh, (line.a_wh, line.a1_wh, line.b_wh, line.total_wh, line.wholesale_wh)))
        for line in totals.suppliers
    ]
    table(("supplier", "sites", "a, kWh", "a1, kWh", "b, kWh", "total, kWh", "wholesale, kWh"), rows)
    losses = "" if totals.losses_wh is None else f"; losses {to_kwh(totals.losses_wh)} kWh"
    say(
        f"Inflow {to_kwh(totals.inflow_wh)} kWh{losses}"
        + (f" (ratio {totals.loss_ratio})" if totals.loss_ratio else "")
    )


def _show_difference(run: "Run", against: "Run") -> None:
    from oblik.month_close.finals import run_difference

    _show_heading(run)
    _show_changes(run_difference(run, against))


def _show_changes(moved: "RunDifference") -> None:
    from oblik.rules.arithmetic import to_kwh

    if rows := [(line.supplier, to_kwh(line.total_wh), len(line.hours)) for line in moved.suppliers]:
        table(("supplier", "change, kWh", "hours that differ"), rows)
    else:
        say("No supplier's graph differs.")
    say(f"Against run {moved.against}: inflow {to_kwh(moved.inflow_wh)} kWh, losses {to_kwh(moved.losses_wh)} kWh")
