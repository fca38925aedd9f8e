"""The demo's closed month, its reports, the plan and a compensation."""

import csv
from collections import Counter
from pathlib import Path

from rich.console import Console

from oblik.compensation.files import File, Files
from oblik.compensation.installed import compensation, forms_archive
from oblik.compensation.sample import SAMPLE_QUARTER, write_sample
from oblik.installation.handle import Installation
from oblik.plan.inputs import take_plan_rows
from oblik.reports.calendar import overdue_duties
from oblik.reports.editions import report_ids, reports_folder
from oblik.reports.issued_plans import issued_plan
from oblik.rules.arithmetic import divide
from oblik.rules.time.days import add_months, days_of, moment_of, month_of, months_between
from oblik.tables.ledger import Situation
from oblik.tables.runs import month_run


def send_forecasts(installation: Installation, sample: Path) -> None:
    """Send the operator's forecasts: each day like one of the last month that it has volumes for."""
    volumes: Counter[str] = Counter()
    with (sample / "volumes.csv").open(encoding="utf-8") as file:
        for row in csv.DictReader(file):
            volumes[row["month"]] += int(row["kwh"].partition(".")[0])
    daily_kwh = volumes[max(volumes)] // len(days_of(max(volumes)))
    coming = add_months(month_of(moment_of(installation.clock.now()).date()), 1)
    months = months_between(installation.situation().law.first_month, coming)
    take_plan_rows(installation, "forecast", [{"month": m, "kwh": daily_kwh * len(days_of(m))} for m in months], "demo")


def show_month(console: Console, installation: Installation) -> None:
    """Print the closed month as it stands, without waiting for it."""
    situation = installation.situation()
    console.print()
    if situation.calendar.runs and (run := month_run(installation.view, max(situation.calendar.runs))):
        inflow, losses = (divide(sum(wh), 1000) for wh in (run.inflow, run.losses))
        console.print(
            f"{run.month} is closed: inflow {inflow:,} kWh, "
            f"{len(run.suppliers)} suppliers {inflow - losses:,}, losses {losses:,}."
        )
    count = sum(1 for _ in report_ids(installation.view))
    coming = sum(
        duty.owed_by == "operator" for duty in overdue_duties(installation.view, situation, installation.clock.now())
    )
    more = f" {coming} more duties are being caught up." if coming else ""
    console.print(f"{count} reports, as Excel, CSV and JSON, are in {reports_folder(installation.view)}.{more}")
    _show_plan(console, installation, situation)
    _show_compensation(console, installation, situation)


def _show_plan(console: Console, installation: Installation, situation: Situation) -> None:
    plans = (issued_plan(installation.view, add_months(month, 1)) for month in reversed(situation.months))
    if (plan := next(filter(None, plans), None)) is None:
        console.print("The plan of distribution volumes is made on the 15th.")
        return
    a, b, class_1 = (sum(getattr(line, part) or 0 for line in plan.suppliers) for part in ("a", "b", "class_1"))
    group_b = "group b awaits the operator's forecast" if plan.forecast_kwh is None else f"group b {b:,}"
    console.print(f"Distribution planned for {plan.month}: group a {a:,} kWh, {group_b}; voltage class 1 {class_1:,}.")


def _show_compensation(console: Console, installation: Installation, situation: Situation) -> None:
    volumes = installation.store.config.data / "compensation-sample.csv"
    write_sample(volumes)
    result = compensation(installation.view, situation, SAMPLE_QUARTER, Files(File(volumes.name, volumes.read_bytes())))
    (forms := volumes.with_name("compensation-forms.zip")).write_bytes(forms_archive(situation, result))
    console.print(f"Time-of-use compensation of a sample, {result.quarter}: {result.total:,} UAH. Its forms: {forms}")
