"""Making a plan from a folder."""

from collections.abc import Callable
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

from oblik.i18n.translation import localised
from oblik.installation.errors import Refused
from oblik.intake.chunks import Context, UnreadableFile
from oblik.intake.reader import read_table
from oblik.plan.computing import compute_plan
from oblik.queries.suppliers import parties
from oblik.reports.drafts import Draft
from oblik.reports.forms import plan
from oblik.reports.forms.paper import Paper
from oblik.reports.workbook.plain_csv import problems_csv, write_csv
from oblik.reports.workbook.writer import to_csv, write_xlsx
from oblik.rules.law import Law
from oblik.rules.plan.volumes import base_days
from oblik.rules.time.days import add_months, days_of, moment_of, stamp
from oblik_cli.stack.folder_run import FolderRun, folder_settings
from oblik_cli.stack.wiring import throwaway
from oblik_schemas.inputs import Problem, Receipt, Row
from oblik_schemas.phrases import joined, message, phrase
from oblik_schemas.plan import AgreedForecast, AgreedK, Plan, PlanInputs


def plan_folder(
    folder: Path,
    inputs: PlanInputs,
    agreed_k: Path | None,
    agreed_forecasts: Path | None,
    as_of: datetime | None,
    out: Path,
    report: Callable[[str], None],
) -> tuple[Plan, Receipt]:
    month = inputs.month
    at = stamp(as_of or datetime.now(UTC))
    receipt = Receipt()
    settings = folder_settings(folder)
    base = add_months(month, -1)
    last = base_days(month, Law(settings).terms(month))[-1]
    needs = phrase("the plan for {month} needs the days from {base}-01 to {last}", month=month, base=base, last=last)
    if base < (first_month := settings.first_month):
        raise Refused(
            message(
                "plan-before-first-month",
                "{needs}, and the folder's first_month is {first_month}",
                needs=needs,
                first_month=first_month,
            )
        )
    inputs.agreed_k = _rows(agreed_k, AgreedK, month, receipt)
    inputs.agreed_forecasts = _rows(agreed_forecasts, AgreedForecast, month, receipt)
    with throwaway() as (installation, stack):
        settling = FolderRun(installation, stack, at, report)
        if last not in (days := settling.run(folder)):
            settled = phrase("the last that is settled is {day}", day=days[-1]) if days else phrase("none is settled")
            raise Refused(message("plan-days-unsettled", "{needs}, and {settled}", needs=needs, settled=settled))
        situation = installation.situation()
        made = compute_plan(installation.view, situation, inputs)
        named = parties(installation.view)
    receipt.rejected += settling.rejected
    receipt.warnings += settling.warnings
    out.mkdir(parents=True, exist_ok=True)
    (out / "plan.csv").write_bytes(to_csv(plan.plan_table(made.suppliers)))
    paper = Paper(situation.settings, named, Draft("operator", facts={"plan": made}), month, 1, moment_of(at))
    write_xlsx((sheet for _, sheet in plan.plan(paper)), out / "plan.xlsx")
    write_csv(
        out / "flags.csv", ("supplier", "kind", "cause"), ((f.supplier, f.kind, localised(f.cause)) for f in made.flags)
    )
    (out / "rejected.csv").write_bytes(problems_csv(receipt.rejected))
    return made, receipt


def _rows(path: Path | None, model: type[Row], month: str, receipt: Receipt) -> list[Any]:
    rows: list[Any] = []
    if path:
        try:
            for chunk in read_table(path.name, path.read_bytes(), model, Context(days_of(month)[0])):
                rows += chunk.rows
                receipt.rejected += chunk.rejected
                receipt.warnings += chunk.warnings
        except UnreadableFile as error:
            raise UnreadableFile(joined(path.name, str(error), by=": ")) from None
        if not any(row.month == month for row in rows):
            receipt.warnings.append(
                Problem(
                    file=path.name,
                    row=0,
                    cause=message("plan-file-other-month", "it has no row for {month}", month=month),
                )
            )
    return rows
