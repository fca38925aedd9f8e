"""`oblik month`."""

from typing import TYPE_CHECKING, Annotated

import typer

from oblik_cli.commands.explain import explain, verify
from oblik_cli.commands.month_terminal import JsonOption, a_month, opened, say, table
from oblik_cli.terminal import DataOption, progress, user

if TYPE_CHECKING:
    from oblik.installation.handle import Installation
    from oblik.tables.runs import Run
    from oblik_schemas.months import GridTotals

month_app = typer.Typer(help="Check, close and re-run a month.", no_args_is_help=True)
Month = Annotated[str, typer.Argument(parser=a_month, metavar="MONTH", help="Such as 2026-03.")]
Force = Annotated[bool, typer.Option("--force", help="Go past the blockers. It needs a reason.")]
RunOption = Annotated[int | None, typer.Option(min=1, help="Default: the latest.")]
_REASON = "Recorded with the run. Every supplier sees it."
# A run commits nothing until it is whole.
_PATIENCE_SECONDS = 900


def register(app: typer.Typer) -> None:
    app.add_typer(month_app, name="month")
    app.command()(explain)
    app.command()(verify)


@month_app.command("list")
def list_months(data: DataOption = None) -> None:
    """Each month's state, latest run and held facts."""
    from oblik.month_close.dry_run import month_state

    with opened(data) as installation:
        situation = installation.situation()
        states = [month_state(installation.view, situation, month) for month in situation.months]
    rows = [
        (
            own.month,
            own.state,
            own.run or "",
            own.held_facts,
            f"{own.closes_at:%Y-%m-%d %H:%M}" if own.closes_at else "",
        )
        for own in states
    ]
    table(("month", "state", "run", "held facts", "closes at"), rows)


@month_app.command()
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
        _show_totals(found.totals)
        for cause in filter(None, [found.too_early, *(own.text.en for own in found.blockers)]):
            say(f"Blocked: {cause}")
        for doubt in found.doubts:
            say(f"Doubtful: {doubt.text.en}" + (f" ({', '.join(doubt.examples)})" if doubt.examples else ""))
    raise typer.Exit(1 if found.too_early or found.blockers else 0)


@month_app.command()
def answers(month: Month, data: DataOption = None) -> None:
    """Which suppliers have agreed their volumes."""
    from oblik.month_close.orders import list_agreements

    with opened(data) as installation:
        standing = list_agreements(installation, month).values()
    rows = [
        (own.supplier, own.state, *((f"{a.at:%Y-%m-%d %H:%M}", a.author, a.comment) if (a := own.answer) else [""] * 3))
        for own in standing
    ]
    table(("supplier", "state", "answered at", "by", "comment"), rows)


@month_app.command()
def close(
    month: Month, reason: Annotated[str, typer.Option(help=_REASON)] = "", force: Force = False, data: DataOption = None
) -> None:
    """Close a month, and publish its final graphs."""
    from oblik.month_close.orders import order_close

    with opened(data) as installation:
        _show_run(_awaited(installation, month, order_close(installation, month, user(), reason, force)))


@month_app.command()
def rerun(
    month: Month, reason: Annotated[str, typer.Option(help=_REASON)], force: Force = False, data: DataOption = None
) -> None:
    """Apply a closed month's held facts in a new run, and publish the differences."""
    from oblik.month_close.orders import order_rerun

    with opened(data) as installation:
        run = _awaited(installation, month, order_rerun(installation, month, user(), reason, force))
        _show_difference(run, _stored(installation, month, run.number - 1))
        if later := sorted(own for own in installation.situation().calendar.runs if own > month):
            say(f"Later closed months stay as they are. To carry the change on, re-run {later[0]} next.")


@month_app.command()
def show(month: Month, run: RunOption = None, as_json: JsonOption = False, data: DataOption = None) -> None:
    """A run's totals; as JSON, its hours too."""
    from oblik.month_close.finals import final_balance

    with opened(data) as installation:
        stored = _stored(installation, month, run)
    if as_json:
        typer.echo(final_balance(stored).model_dump_json(indent=2))
    else:
        _show_run(stored)


@month_app.command()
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
    from oblik_schemas.phrases import message

    with opened(data) as installation:
        later = _stored(installation, month, run)
        if not (against := against or later.number - 1):
            raise Refused(message("no-earlier-run", "there is no run of {month} before run 1", month=month))
        earlier = _stored(installation, month, against)
    if as_json:
        typer.echo(run_difference(later, earlier).model_dump_json(indent=2))
    else:
        _show_difference(later, earlier)


@month_app.command("held")
def list_held(month: Month, data: DataOption = None) -> None:
    """Facts that came after the close, and wait for a re-run."""
    from oblik.queries.waiting import held

    with opened(data) as installation:
        rows = [
            (f"{f.received_at:%Y-%m-%d %H:%M}", f.kind, f.subject, f.day or "") for f in held(installation.view, month)
        ]
    table(("received at", "kind", "about", "day"), rows)


def _stored(installation: "Installation", month: str, number: int | None) -> "Run":
    from oblik.installation.errors import Refused
    from oblik.tables.runs import month_run
    from oblik_schemas.phrases import message

    if (run := month_run(installation.view, month, number)) is None:
        raise Refused(
            message("no-run", "there is no run {number} of {month}", number=number, month=month)
            if number
            else message("month-not-closed", "{month} is not closed", month=month)
        )
    return run


def _awaited(installation: "Installation", month: str, number: int) -> "Run":
    from oblik.installation.errors import Refused
    from oblik.tables.runs import month_run
    from oblik_schemas.phrases import message

    with progress() as report:
        report(f"Making run {number} of {month}")
        installation.wait_for_ledger(_PATIENCE_SECONDS)
    if (run := month_run(installation.view, month, number)) is None:
        raise Refused(
            message(
                "run-failed",
                "run {number} of {month} was ordered, but failed; see the settlement's dead letters",
                number=number,
                month=month,
            )
        )
    return run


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
        (own.supplier, own.sites, *map(to_kwh, (own.a_wh, own.a1_wh, own.b_wh, own.total_wh, own.wholesale_wh)))
        for own in totals.suppliers
    ]
    table(("supplier", "sites", "a, kWh", "a1, kWh", "b, kWh", "total, kWh", "wholesale, kWh"), rows)
    losses = "" if totals.losses_wh is None else f"; losses {to_kwh(totals.losses_wh)} kWh"
    say(
        f"Inflow {to_kwh(totals.inflow_wh)} kWh{losses}"
        + (f" (ratio {totals.loss_ratio})" if totals.loss_ratio else "")
    )


def _show_difference(run: "Run", against: "Run") -> None:
    from oblik.month_close.finals import run_difference
    from oblik.rules.arithmetic import to_kwh

    _show_heading(run)
    moved = run_difference(run, against)
    if rows := [(own.supplier, to_kwh(own.total_wh), len(own.hours)) for own in moved.suppliers]:
        table(("supplier", "change, kWh", "hours that differ"), rows)
    else:
        say("No supplier's graph differs.")
    say(f"Against run {against.number}: inflow {to_kwh(moved.inflow_wh)} kWh, losses {to_kwh(moved.losses_wh)} kWh")
