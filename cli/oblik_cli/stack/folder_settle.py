"""Settling a folder, and writing its results."""

from collections.abc import Callable
from dataclasses import dataclass
from datetime import UTC, date, datetime
from pathlib import Path

from oblik.i18n.translation import localised
from oblik.queries.alerts import day_alerts, month_alerts
from oblik.reports.result_files import export
from oblik.reports.workbook.plain_csv import problems_csv, write_csv
from oblik.rules.time.days import month_of, stamp
from oblik_cli.stack.folder_run import FolderRun
from oblik_cli.stack.wiring import throwaway
from oblik_schemas.inputs import Problem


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
        months = sorted({month_of(day) for day in days})
        alerts = [alert for day in days for alert in day_alerts(installation.view, situation, day)]
        alerts += [alert for month in months for alert in month_alerts(installation.view, situation, month)]
    rows = ((str(alert.day or alert.month), alert.subject, alert.code, localised(alert.message)) for alert in alerts)
    write_csv(out / "alerts.csv", ("day", "subject", "code", "message"), rows)
    return SettledFolder(days, list(situation.calendar.runs), run.rejected, run.warnings, len(alerts), len(run.held))
