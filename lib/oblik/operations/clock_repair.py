"""Taking back what an installation did while its clock was ahead."""

from collections.abc import Mapping
from dataclasses import dataclass

import msgspec

from oblik.installation.clock import TOLERANCE
from oblik.installation.clock_repairs import BOOK, ClockRepair, Restamper, repairs_in
from oblik.installation.errors import Refused
from oblik.installation.handle import Installation
from oblik.operations.rebuild import Rebuilt, Report, rebuild
from oblik.reports.editions import read_edition, report_folder, report_ids, reports_folder, signing_queue
from oblik.reports.editions import withdrawn_folder as withdrawn_report
from oblik.rules.time.days import days_of, stamp
from oblik.runtime.files import move_folder, replacing
from oblik.runtime.store import View
from oblik.runtime.stored_format import UNFINISHED, installation_key
from oblik.runtime.worker import Service
from oblik.tables.duties import Done
from oblik.tables.ledger import CALENDAR, Situation
from oblik.tables.runs import RUNS, month_run, runs_folder

_COMMAND = "clock repair"


@dataclass(frozen=True)
class Repaired:
    reports_withdrawn: int
    # Months that were closed before they had ended.
    reopened_months: list[str]
    rebuilt: Rebuilt


def repair_clock(
    installation: Installation,
    workers: Mapping[str, Service],
    author: str,
    reason: str,
    report: Report = lambda doing: None,
) -> Repaired:
    """Record that no fact so far is from the future, and rebuild. No service may run. It can be repeated."""
    store = installation.store
    facts = store.topology.facts
    key = installation_key(store.config)
    installation.clock.require_trust()
    repair = ClockRepair(facts=installation.bus.end(facts), at=installation.clock.now())
    report("Looking for facts from the future")
    earlier = [found for records in installation.bus.scan((facts, 0)) for found in repairs_in(records)]
    before = Restamper(earlier)
    after = Restamper([*earlier, repair])
    for records in installation.bus.scan((facts, 0)):
        for record in records:
            before.restamped(record)
            after.restamped(record)
    if len(after.times) == len(before.times) and not store.client.hget(key, UNFINISHED):
        raise Refused("no fact is from the future, so there is nothing to repair")
    store.client.hset(key, UNFINISHED, _COMMAND)
    report("Withdrawing reports")
    withdrawn = _withdraw_reports(installation.view, repair.at + TOLERANCE)
    reopened = _withdraw_runs(installation.view, after.orders, repair.at)
    installation.write(BOOK, {str(repair.facts): repair}, author, reason)
    return Repaired(withdrawn, reopened, rebuild(installation, workers, report))


def _withdraw_reports(view: View, latest: int) -> int:
    """Set aside the editions from the future, and have their duties done again."""
    count = 0
    for name in list(report_ids(view)):
        edition = read_edition(view, name)
        if edition and stamp(edition.issued_at) > latest and (folder := report_folder(view, name)):
            (signing_queue(view) / name).unlink(missing_ok=True)
            move_folder(folder, withdrawn_report(view, name))
            count += 1
    for path in (reports_folder(view) / "done").glob("*/*.json"):
        done = msgspec.json.decode(path.read_bytes(), type=Done)
        if done.first_at > latest:
            path.unlink()
        elif done.at > latest:
            with replacing(path) as scratch:
                scratch.write_bytes(msgspec.json.encode(Done(done.first_at, done.first_at, "withdrawn", done.reports)))
    return count


def _withdraw_runs(view: View, orders: Mapping[int, int], at: int) -> list[str]:
    """Set aside the runs of months that had not ended when they were closed. All other runs stand."""
    if (calendar := view.get(CALENDAR, "")) is None:
        return []
    store = view.store
    months = []
    for month in sorted(calendar.runs):
        first = month_run(view, month, 1)
        if first and first.at in orders and orders[first.at] < Situation(calendar).law.cutoff(days_of(month)[-1]):
            aside = store.config.data / "withdrawn-runs" / f"{month}_{at}"
            for name, folder in (("runs", runs_folder(view, month)), ("archive", store.archive.folder / month)):
                if folder.exists():
                    move_folder(folder, aside / name)
            store.client.unlink(store.table_key(RUNS, month, 0))
            months.append(month)
    return months
