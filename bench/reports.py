"""The measured steps that issue reports. Each reads its files back."""

import time
from datetime import date
from pathlib import Path
from typing import NamedTuple

import msgspec
import numpy as np
import polars
from python_calamine import CalamineWorkbook

from bench.grid import THE_DAY
from bench.steps import Steps, check, peak_bytes
from oblik.reports.editions import Recipient, latest_edition, report_file, reports_folder
from oblik.reports.schedule import schedule
from oblik.rules.time.days import DAY, month_of, stamp_at
from oblik.rules.time.duties import ten_days
from oblik.runtime.topology import SETTLEMENT
from oblik.tables.balances import day_balance
from oblik.tables.duties import DONE, FAILURES, Done
from oblik_settlement.duties import mark_path
from tests.harness.live import cpu_seconds
from tests.harness.ports import eventually

# The ten-day report that is measured ends here. The next one has only eight days.
TENTH_DAY = date(2026, 2, 20)
_DAILY = ("daily-graph", "daily-balance", "missing-data", "substitutions")
# The place, by size, of the supplier whose workbook is compared with what was sent, cell by cell.
_SAMPLED = 9
_LONGEST_SECONDS = 900


class Issued(NamedTuple):
    seconds: float
    cpu_seconds: float
    peak_bytes: int
    reports: int
    size_bytes: int

    def __str__(self) -> str:
        return (
            f"{self.seconds:.1f} s for {self.reports} reports, {self.size_bytes / 1e6:,.0f} MB; "
            f"settlement {self.cpu_seconds:.1f} CPU seconds, {self.peak_bytes / 1e9:.2f} GB"
        )


def skip_history(steps: Steps) -> None:
    """Mark the duties that begin before the measured day's as done, but for one ten-day report.

    A setting could do it too, but changing one in mid-run has every open month computed again.
    """
    law = steps.installation.situation().law
    never_again = stamp_at(date(2099, 1, 1))
    for month in (steps.grid.first_month, month_of(THE_DAY)):
        for slot in schedule(law, month):
            if slot.starts_at < stamp_at(THE_DAY + DAY) and slot.key != f"{TENTH_DAY}_ten-day":
                path = mark_path(steps.installation.view, slot)
                path.parent.mkdir(parents=True, exist_ok=True)
                path.write_bytes(msgspec.json.encode(Done(slot.starts_at, never_again, "", 0)))


def day_reports(steps: Steps) -> Issued:
    """Time all of the measured day's reports."""
    issued = _issue(steps, THE_DAY, _DAILY)
    _check_sites(steps, "daily-graph", [THE_DAY])
    missing = (~steps.grid.day(THE_DAY)[1]).sum()
    for kind, table in (("substitutions", "sites"), ("missing-data", "channels")):
        listed = polars.read_csv(
            _file(steps, THE_DAY, kind, Recipient("operator"), f"_{table}.csv"), infer_schema=False
        )
        check(len(listed) == missing, f"each missing site is in the operator's {kind}")
    return issued


def ten_day_reports(steps: Steps) -> Issued:
    """Time every supplier's ten-day report."""
    issued = _issue(steps, TENTH_DAY, ("ten-day",))
    _check_sites(steps, "ten-day", ten_days(TENTH_DAY))
    return issued


def _issue(steps: Steps, day: date, kinds: tuple[str, ...]) -> Issued:
    """From 10:00 on the next day until the last report is on disk and announced."""
    view = steps.installation.view
    pid = steps.live.pids()[SETTLEMENT]
    Path(f"/proc/{pid}/clear_refs").write_text("5")
    cpu_before = cpu_seconds(pid)
    started = time.monotonic()
    steps.live.move_clock(f"{day + DAY}T10:00")
    keys = [f"{day}_{kind}" for kind in kinds]

    def ended() -> bool:
        check(not (failures := dict(view.scan(FAILURES))), f"no duty fails: {failures}")
        return len(view.many(DONE, keys, month_of(day))) == len(keys)

    eventually(ended, "the reports", _LONGEST_SECONDS)
    steps.wait()
    seconds = time.monotonic() - started
    reports = sum(done.reports for done in view.many(DONE, keys, month_of(day)).values())
    size_bytes = sum(path.stat().st_size for path in reports_folder(view).glob(f"{month_of(day)}/*/{day}_*/*"))
    return Issued(seconds, cpu_seconds(pid) - cpu_before, peak_bytes(pid), reports, size_bytes)


def _check_sites(steps: Steps, kind: str, days: list[date]) -> None:
    grid = steps.grid
    balances = [day_balance(steps.installation.view, day) for day in days]
    counts = np.bincount(grid.holders[: grid.hourly], minlength=grid.suppliers)
    for supplier, count in zip(grid.supplier_ids, counts.tolist(), strict=True):
        if count:
            path = _file(steps, days[-1], kind, Recipient("supplier", supplier), "_sites.csv")
            kwh = polars.read_csv(path, columns=["kwh"], infer_schema=False)["kwh"]
            listed_wh = kwh.str.replace(".", "", literal=True).cast(polars.Int64).sum()
            metered_wh = sum(sum(balance.suppliers[supplier].metered.a) for balance in balances if balance)
            check((len(kwh), listed_wh) == (count * len(days), metered_wh), f"the sites in {path.name}")
    _check_workbook(steps, kind, days)


def _check_workbook(steps: Steps, kind: str, days: list[date]) -> None:
    grid = steps.grid
    path = _file(steps, days[-1], kind, Recipient("supplier", grid.supplier_ids[_SAMPLED]), ".xlsx")
    rows = CalamineWorkbook.from_path(path).get_sheet_by_index(1).to_python()
    hours = {(row[0], row[1]) if kind == "ten-day" else (days[0], row[0]): row[5:] for row in rows}
    for day in days:
        wh, sent = grid.day(day)
        for place in np.flatnonzero(sent & (grid.holders[: grid.hourly] == _SAMPLED)).tolist():
            check(hours.get((day, grid.sites[place])) == (wh[place] / 1000).tolist(), f"the hours in {path.name}")


def _file(steps: Steps, day: date, kind: str, recipient: Recipient, ending: str) -> Path:
    view = steps.installation.view
    edition = latest_edition(view, str(day), kind, recipient)
    path = report_file(view, edition.report, edition.report + ending) if edition else None
    if path is None:
        raise RuntimeError(f"wrong result: {recipient.word} has no {kind} of {day}")
    return path
