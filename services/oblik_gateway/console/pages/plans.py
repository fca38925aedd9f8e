"""Planned distribution volumes, and time-of-use compensation."""

import io

from fastapi import APIRouter, HTTPException, Response
from fastapi.responses import FileResponse

from oblik.compensation.files import File, Files
from oblik.compensation.installed import compensation, forms_archive
from oblik.intake.chunks import UnreadableFile
from oblik.plan.computing import PLAN_INPUTS, plan_inputs
from oblik.plan.inputs import take_plan_file
from oblik.reports.issued_plans import issued_plan
from oblik.rules.compensation.claim import NoClaim
from oblik.rules.time.days import add_months, month_of
from oblik_gateway.console import journal, pending
from oblik_gateway.console.actions import Typed
from oblik_gateway.console.page_request import (
    AnyMonth,
    Form,
    Id,
    Operator,
    PageRequest,
    Staff,
    StaffOrSupplier,
    chosen_file,
    typed,
    url,
)
from oblik_schemas.inputs import Problem
from oblik_schemas.phrases import message

router = APIRouter()

_COMPENSATION_FILES = ("volumes", "zones", "sites", "graphs", "carry_overs")


@router.get("/plan")
def plan(visit: Staff, month: AnyMonth = None) -> Response:
    month = month or _planned_month(visit)
    return visit.page(
        "plan/operator", month=month, plan=issued_plan(visit.view, month), inputs=plan_inputs(visit.view, month)
    )


@router.get("/supplier/plan")
def supplier_plan(visit: StaffOrSupplier, id: Id = "", month: AnyMonth = None) -> Response:
    supplier = visit.supplier(id)
    month = month or _planned_month(visit)
    return visit.page("supplier/plan", supplier=supplier, month=month, plan=issued_plan(visit.view, month, supplier))


@router.get("/plan/upload")
def plan_upload_form(visit: Operator) -> Response:
    return _plan_upload(visit, {}, [])


@router.post("/plan/upload")
def plan_upload(visit: Operator, form: Form) -> Response:
    given = typed(form)
    file = chosen_file(form, "file")
    kind = given.get("kind", "")
    reason = given.get("reason", "")[:500]
    if not (file and reason and kind in PLAN_INPUTS):
        return _plan_upload(
            visit,
            given,
            [Problem(row=0, cause=message("upload-incomplete", "choose a file and its kind, and give a reason"))],
        )
    name = (file.filename or "")[:200]
    try:
        receipt = take_plan_file(visit.installation, kind, name, file.file.read(), visit.grant.name, reason)
        visit.receipt = receipt.id
    except UnreadableFile as error:
        return _plan_upload(visit, given, [Problem(file=name, row=0, cause=str(error))])
    counts = {"accepted": str(receipt.accepted), "rejected": str(len(receipt.rejected))}
    if receipt.accepted:
        journal.record(visit, kind, name, reason, counts)
    if receipt.rejected or receipt.warnings or not receipt.accepted:
        return _plan_upload(visit, given, receipt.rejected, receipt.accepted, receipt.warnings)
    return visit.done(url("plan"), "saved")


@router.get("/compensation")
def compensation_form(visit: Operator) -> Response:
    return _compensation_form(visit, {})


@router.post("/compensation")
def compute_compensation(visit: Operator, form: Form) -> Response:
    given = typed(form)
    chosen = {name: file for name in _COMPENSATION_FILES if (file := chosen_file(form, name))}
    if "volumes" not in chosen:
        return _compensation_form(
            visit, given, message("compensation-volumes-required", "choose the file of zone volumes")
        )
    files = Files(**{name: File(file.filename or name, file.file.read()) for name, file in chosen.items()})
    try:
        result = compensation(visit.view, visit.situation, given.get("quarter", ""), files)
    except NoClaim as error:
        return _compensation_form(visit, given, str(error), list(error.rejected))
    pending.keep(visit, "forms", io.BytesIO(forms_archive(visit.situation, result, given.get("signatory", "")[:200])))
    return visit.page("claim", result=result)


@router.get("/compensation/forms")
def download_forms(visit: Operator) -> Response:
    if not (path := pending.path(visit, "forms")).exists():
        raise HTTPException(404)
    return FileResponse(path, media_type="application/zip", filename="compensation.zip")


def _planned_month(visit: PageRequest) -> str:
    return add_months(month_of(visit.today), 1)


def _plan_upload(
    visit: PageRequest,
    given: Typed,
    rejected: list[Problem],
    accepted: int | None = None,
    warnings: list[Problem] | None = None,
) -> Response:
    outcome = {"accepted": accepted, "rejected": rejected, "warnings": warnings or []}
    return visit.page(
        "plan/upload", 422 if rejected and not accepted else 200, given=given, kinds=PLAN_INPUTS, **outcome
    )


def _compensation_form(
    visit: PageRequest, given: Typed, fault: str = "", rejected: list[Problem] | None = None
) -> Response:
    context = {"given": given, "fault": fault, "rejected": rejected or [], "files": _COMPENSATION_FILES}
    return visit.page("compensation", 422 if fault else 200, **context)
