"""`oblik duties` and `oblik reports`."""

from datetime import date, datetime, timedelta
from typing import Annotated

import typer

from oblik_cli.terminal import DataOption, opened, printable

_DAY = ["%Y-%m-%d"]
_AROUND = timedelta(days=3)


def duties(
    first: Annotated[datetime | None, typer.Option("--from", formats=_DAY, help="Default: three days ago.")] = None,
    last: Annotated[datetime | None, typer.Option("--to", formats=_DAY, help="Default: six days after --from.")] = None,
    overdue: Annotated[bool, typer.Option("--overdue", help="Only those that are overdue, however old.")] = False,
    data: DataOption = None,
) -> None:
    """The calendar: each duty by its deadline, as upcoming, done or overdue.

    Exit status: 1 if any duty of the operator's own is overdue, in these days or earlier.
    """
    from oblik.installation.errors import Refused
    from oblik.reports.calendar import duty_calendar, overdue_duties
    from oblik.rules.time.days import moment_of
    from oblik_schemas.phrases import message

    with opened(data) as installation:
        situation = installation.situation()
        at = installation.clock.now()
        if any(day and not 2000 <= day.year <= 2099 for day in (first, last)) or (first and last and last < first):
            raise Refused(message("option-dates-invalid", "--from and --to must be in order, between 2000 and 2099"))
        start, end = _period(first, last, moment_of(at))
        late = overdue_duties(installation.view, situation, at)
        shown = late if overdue else duty_calendar(installation.view, situation, at, start, end)
    for duty in shown:
        state = "done late" if duty.late else duty.state
        remarks = [f"reports: {duty.reports}" if duty.reports else "", duty.note, duty.failure]
        line = f"{duty.due_at:%Y-%m-%d %H:%M}  {state:9}  {duty.period:10}  {duty.title} [{duty.item}]"
        typer.echo(printable("; ".join(filter(None, [line, *remarks]))))
    owed = sum(duty.owed_by == "operator" for duty in late)
    typer.echo(f"Overdue: {owed} of the operator's, {len(late) - owed} awaited from others.")
    raise typer.Exit(1 if owed else 0)


def _period(first: datetime | None, last: datetime | None, now: datetime) -> tuple[date, date]:
    """The days to show. Unless both ends are given, they are a week."""
    if first is None:
        first = last - 2 * _AROUND if last else now - _AROUND
    return first.date(), (last or first + 2 * _AROUND).date()


def reports(
    period: Annotated[str, typer.Argument(help="A day, or a month with its days, such as 2026-03.")],
    kind: Annotated[str, typer.Option(help="Such as site-volumes.")] = "",
    supplier: Annotated[str | None, typer.Option(help="Only this supplier's.")] = None,
    data: DataOption = None,
) -> None:
    """Each issued report's folder, whether a later edition supersedes it, and how its signing stands."""
    from oblik.installation.errors import Refused
    from oblik.reports.editions import Recipient, next_edition, report_folder, report_ids, unsigned
    from oblik.rules.time.duties import KINDS
    from oblik_schemas.phrases import message

    with opened(data) as installation:
        if kind and kind not in KINDS:
            raise Refused(message("option-kind-unknown", "--kind is one of {choices}", choices=", ".join(KINDS)))
        found = list(report_ids(installation.view, Recipient("supplier", supplier) if supplier else None, period, kind))
        waiting = unsigned(installation.view)
        for report in found:
            signing = f"  not signed: {waiting[report] or 'waiting'}" if report in waiting else ""
            superseded = "  superseded" if next_edition(installation.view, report) else ""
            typer.echo(f"{report_folder(installation.view, report)}{superseded}{signing}")
    if not found:
        typer.echo(f"There are no such reports for {period}; a period is written as 2026-03 or 2026-03-31.", err=True)
