"""`oblik import`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from oblik_cli.terminal import DataOption, configured, plain_errors, printable, progress, show_skipped

if TYPE_CHECKING:
    from oblik.intake.receipts import FileReceipt
    from oblik_cli.stack.folder_import import OnSkipped, Options
    from oblik_cli.stack.folder_listing import Skipped


def import_files(
    paths: Annotated[list[Path], typer.Argument(help="Files, zip archives, or folders of them.")],
    dry_run: Annotated[
        bool, typer.Option("--dry-run", help="Show how they would be read and what would change; store nothing.")
    ] = False,
    sender: Annotated[str | None, typer.Option(help="Read them by this sender's settings.")] = None,
    kind: Annotated[str | None, typer.Option(help="The table that they hold, such as sites.")] = None,
    reason: Annotated[str, typer.Option(help="Recorded with the rows.")] = "",
    correction: Annotated[
        bool,
        typer.Option("--correction", help="Read even repeated files; count them as received now, so that they win."),
    ] = False,
    only_given: Annotated[
        bool, typer.Option("--only-given", help="Update only the columns given: what a row leaves empty is kept.")
    ] = False,
    wait: Annotated[bool, typer.Option(help="Return only when the figures show them.")] = True,
    data: DataOption = None,
) -> None:
    """Load files into a running installation. The same file twice changes nothing.

    Exit status: 0 done, 1 done with rejected rows, unreadable files or skipped data, 2 nothing could be done.
    """
    from oblik.installation.connection import connected
    from oblik_cli.stack.folder_import import Options, catch_up, load

    options = Options(sender, kind, reason, correction=correction, only_given=only_given)
    skipped: list[Skipped] = []

    def on_skipped(found: list["Skipped"]) -> None:
        skipped.extend(found)
        show_skipped(found)

    with plain_errors():
        if dry_run:
            receipts = _rehearse(paths, options, data, on_skipped)
        else:
            with connected(configured(data=data)) as installation, progress() as report:
                receipts = load(installation, paths, report, options, on_skipped)
                if wait:
                    catch_up(installation, report)
            for receipt in receipts:
                _show(receipt)
    accepted = sum(receipt.accepted for receipt in receipts)
    rejected = sum(receipt.rejected_count for receipt in receipts)
    unreadable = [receipt for receipt in receipts if receipt.status == "unreadable"]
    totals = f"Rows accepted: {accepted:,}. Rejected: {rejected:,}."
    if unreadable:
        totals += f" Unreadable files: {len(unreadable):,}."
    if skipped:
        totals += f" Skipped files: {len(skipped):,}."
    if dry_run:
        totals += " Nothing was stored."
    typer.echo(totals)
    if unreadable and len(unreadable) == len(receipts) and not accepted:
        raise typer.Exit(2)
    raise typer.Exit(1 if rejected or unreadable or any(entry.holds_data for entry in skipped) else 0)


def _rehearse(paths: list[Path], options: "Options", data: Path | None, on_skipped: "OnSkipped") -> list["FileReceipt"]:
    from oblik_cli.stack.folder_import import installation_if_running, rehearse

    with installation_if_running(configured(data=data)) as installation:
        if installation is None:
            note = "No installation answers, so only the files are checked. For senders' settings, add settings.toml."
            typer.echo(note, err=True)
        return [_show(receipt) for receipt in rehearse(installation, paths, options, on_skipped)]


def _show(receipt: "FileReceipt") -> "FileReceipt":
    from oblik.i18n.translation import localised
    from oblik.intake.receipts import plain

    typer.echo(receipt.summary(), err=receipt.status == "unreadable")
    if receipt.accepted and not receipt.dry_run:
        typer.echo(f"  Receipt: {receipt.id}")
    for table in receipt.tables if receipt.dry_run else ():
        how = "; ".join(f"{name}: {value}" for name, value in table.understood.items())
        typer.echo(f"  {table.file} holds {table.kind} ({how})")
        for row in table.first_rows:
            typer.echo("    " + plain(", ".join(f"{name}={_cell(value)}" for name, value in row.items()), 1000))
    for line in (
        *receipt.layout_lines(),
        *receipt.read_as_lines(),
        *(receipt.consequences.lines() if receipt.consequences else ()),
    ):
        typer.echo(f"  {printable(localised(line))}")
    for line in receipt.problem_lines():
        typer.echo(line, err=True)
    return receipt


def _cell(value: object) -> str:
    return " ".join("-" if part is None else str(part) for part in value) if isinstance(value, list) else str(value)
