"""Settling a folder, and writing its results."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from datetime import UTC, date, datetime
from pathlib import Path

from oblik.i18n.translation import localised
from oblik.month_close.open_alerts import month_worklist
from oblik.queries.alerts import alert_message
from oblik.queries.worklist import digest
from oblik.reports.result_files import export
from oblik.reports.workbook.plain_csv import problems_csv, write_csv
from oblik.rules.arithmetic import to_kwh
from oblik.rules.time.days import stamp
from oblik.runtime.store import View
from oblik.tables.checks import Spell
from oblik.tables.ledger import Situation
from oblik_cli.stack.folder_run import FolderRun
from oblik_cli.stack.wiring import throwaway
from oblik_schemas.inputs import Problem

_ALERT_COLUMNS = ("day", "subject", "code", "message", "kwh", "suppliers", "from", "to", "total_kwh", "holds_close")


@dataclass(frozen=True)
class SettledFolder:
    days: list[date]
    closed_months: list[str]
    rejected: list[Problem]
    warnings: list[Problem]
    alert_count: int
    held_count: int


def settle_folder(folder: Path, as_of: datetime | None, out: Path, report: Callable[[str], None]) -> SettledFolder:
    with throwaway() as (installation, stack):
        run = FolderRun(installation, stack, stamp(as_of or datetime.now(UTC)), report)
        days = run.run(folder)
        situation = installation.situation()
        export(installation.view, situation, days, out)
        (out / "rejected.csv").write_bytes(problems_csv(run.rejected))
        (out / "warnings.csv").write_bytes(problems_csv(run.warnings))
        spells = _open_alerts(installation.view, situation)
    write_csv(out / "alerts.csv", _ALERT_COLUMNS, _alert_rows(spells, situation))
    return SettledFolder(days, list(situation.calendar.runs), run.rejected, run.warnings, len(spells), len(run.held))


def _open_alerts(view: View, situation: Situation) -> list[Spell]:
    """The largest first. An earlier month's volume may be in two months' lists, and is given once."""
    spells = {
        digest([spell]): spell
        for month in reversed(situation.months)
        for spell in month_worklist(view, situation, month).open
    }
    return sorted(spells.values(), key=lambda spell: (-spell.stake_wh, spell.doubts[0].key))


def _alert_rows(spells: list[Spell], situation: Situation) -> Iterator[tuple[str, ...]]:
    """A row for each day, which ends with the period and the sum of its whole item."""
    for spell in spells:
        first, last = (str(doubt.day or doubt.month) for doubt in (spell.doubts[0], spell.doubts[-1]))
        item = (first, last, to_kwh(spell.stake_wh), "yes" if spell.holds_close else "no")
        for doubt in spell.doubts:
            words = localised(alert_message(doubt, situation.law.terms(doubt.month)))
            stake = (to_kwh(doubt.suspicion.stake_wh), " ".join(doubt.suppliers))
            yield str(doubt.day or doubt.month), doubt.subject, doubt.suspicion.code, words, *stake, *item
