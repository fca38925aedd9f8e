"""`oblik undo`."""

import sys
from itertools import islice
from typing import TYPE_CHECKING, Annotated, Any

import typer

from oblik_cli.terminal import DataOption, JsonOption, opened, progress, say, table, user

if TYPE_CHECKING:
    from oblik.intake.receipts import FileReceipt
    from oblik.intake.undo.changes import UndoReport

_LISTED_FILES = 20
_SHOWN_CHANGES = 20


def undo(
    receipt: Annotated[
        str | None, typer.Argument(help="The id of its receipt. With none, list the latest files.")
    ] = None,
    reason: Annotated[str, typer.Option(help="Required, except in a dry run.")] = "",
    dry_run: Annotated[bool, typer.Option("--dry-run", help="Show what would change; store nothing.")] = False,
    yes: Annotated[bool, typer.Option("--yes", help="Do not ask, even in a terminal.")] = False,
    wait: Annotated[bool, typer.Option(help="Return only when the figures show it.")] = True,
    as_json: JsonOption = False,
    data: DataOption = None,
) -> None:
    """Take back a file or a request. The figures become those that the other facts give.

    In a terminal it shows what will change, and asks first.
    """
    from oblik.installation.tokens import Principal
    from oblik.intake import receipts
    from oblik.intake.undo import undoing
    from oblik_cli.stack.folder_import import catch_up

    if receipt and not (dry_run or reason.strip()):
        raise typer.BadParameter("give --reason, or --dry-run to see what would change")
    operator = Principal(name=user(), role="operator")
    asks = sys.stdin.isatty() and not (yes or dry_run or as_json)
    with opened(data) as installation:
        if receipt is None:
            _list(list(islice(receipts.listed(installation, operator), _LISTED_FILES)))
            return
        if asks:
            _show(undoing.undo(installation, receipt, operator, reason, dry_run=True))
            typer.confirm("Undo it?", abort=True)
        report = undoing.undo(installation, receipt, operator, receipts.plain(reason, 500), dry_run)
        if wait and not dry_run:
            with progress() as doing:
                catch_up(installation, doing)
    if as_json:
        typer.echo(report.model_dump_json(indent=2))
        return
    if not asks:
        _show(report)
    typer.echo("Nothing was stored." if dry_run else "Undone.")


def _list(files: list["FileReceipt"]) -> None:
    rows = (
        (
            file.id,
            f"{file.received_at:%Y-%m-%d %H:%M}",
            file.accepted,
            "undone" if file.undone else file.status,
            file.name,
        )
        for file in files
    )
    table(("Receipt", "Received", "Accepted", "Status", "File"), rows)


def _show(report: "UndoReport") -> None:
    from oblik.i18n.translation import localised
    from oblik.rules.arithmetic import to_kwh

    say(f"{report.name or report.id}: rows taken back: {report.rows:,}.")
    shown = report.changes[:_SHOWN_CHANGES]
    if shown:
        rows = (
            (
                change.kind,
                " ".join(filter(None, change.key)),
                _side(change.old, change.new, change.old_wh, change.key),
                _side(change.new, change.old, change.new_wh, change.key),
            )
            for change in shown
        )
        table(("Kind", "Key", "Before", "After"), rows)
    for total in report.totals:
        energy = "" if total.old_wh is None else f" From {to_kwh(total.old_wh)} to {to_kwh(total.new_wh or 0)} kWh."
        say(f"Changes of {total.kind}: {total.changes:,}.{energy}")
    for month in report.held_in:
        say(f"{month} is closed: its figures change only at a re-run.")
    for warning in report.warnings:
        say(localised(warning.cause))


def _side(row: dict[str, Any] | None, other: dict[str, Any] | None, wh: int | None, key: list[str]) -> str:
    """What tells this row from the other."""
    from oblik.rules.arithmetic import to_kwh

    if row is None:
        return "nothing"
    fields = [
        f"{name}={value}"
        for name, value in row.items()
        if name != "kwh" and value != (other or {}).get(name) and (other or str(value) not in key)
    ]
    return ", ".join(fields if wh is None else [f"{to_kwh(wh)} kWh", *fields]) or "the defaults"
