"""Planned distribution volumes, and time-of-use compensation."""

from typing import Annotated, Literal

from fastapi import APIRouter, Form, Path, Query, Request, Response, UploadFile
from fastapi.concurrency import run_in_threadpool

from oblik.i18n.translation import translated
from oblik.plan.computing import PLAN_INPUTS, plan_inputs
from oblik.plan.inputs import take_plan_file, take_plan_json
from oblik.reports.issued_plans import issued_plan
from oblik.rules.time.days import add_months
from oblik_gateway.auth import Operator, Staff, StaffOrSupplier, TheInstallation, TheSituation
from oblik_gateway.language import AskedLanguage, error_response, language_of
from oblik_gateway.paging import Month, found
from oblik_gateway.routes.facts import answer, limited_body
from oblik_schemas.compensation import Compensation
from oblik_schemas.inputs import Receipt
from oblik_schemas.phrases import phrase
from oblik_schemas.plan import IssuedPlan, PlanInputs

router = APIRouter(tags=["plans"])

_MAX_BYTES = 4 << 20
_ROWS = [model.model_json_schema() for model in PLAN_INPUTS.values()]
_BODY = {
    "application/json": {"schema": {"anyOf": [*_ROWS, {"type": "array", "items": {"anyOf": _ROWS}}]}},
    "application/octet-stream": {"schema": {"type": "string", "format": "binary"}},
}


@router.post(
    "/plans/inputs/{kind}",
    responses={200: {"model": Receipt}, 422: {"description": "No row was good, or the body cannot be read."}},
    openapi_extra={"requestBody": {"required": True, "content": _BODY}},
)
async def send_plan_inputs(
    grant: Operator,
    installation: TheInstallation,
    request: Request,
    kind: Literal["forecast", "agreed-k", "agreed-forecasts", "declared-losses"],
    name: Annotated[str, Query(max_length=200, description="The file's name, for the receipt.")] = "",
    reason: Annotated[str, Query(max_length=500, description="Recorded with the rows.")] = "",
) -> Response:
    """A row or a list as JSON, or a table's file as it is. A plan that is already made is issued again."""
    body = await limited_body(request, _MAX_BYTES)
    if body.removeprefix(b"\xef\xbb\xbf").lstrip()[:1] in (b"{", b"[", b""):
        return answer(request, await run_in_threadpool(take_plan_json, installation, kind, body, grant.name, reason))
    return answer(
        request, await run_in_threadpool(take_plan_file, installation, kind, name or kind, body, grant.name, reason)
    )


@router.get("/plans/{month}")
def read_plan(
    grant: StaffOrSupplier, installation: TheInstallation, month: Month, language: AskedLanguage
) -> IssuedPlan:
    """As last published; a supplier gets its own."""
    plan = issued_plan(installation.view, month, grant.party if grant.role == "supplier" else None)
    return found(
        translated(plan, language),
        phrase("plan for {month}; it is made on {made_in}-15", month=month, made_in=add_months(month, -1)),
    )


@router.get("/plans/{month}/inputs")
def read_plan_inputs(_: Staff, installation: TheInstallation, month: Month) -> PlanInputs:
    return plan_inputs(installation.view, month)


@router.post(
    "/compensation/{quarter}",
    responses={
        200: {"model": Compensation, "content": {"application/zip": {}}},
        422: {"description": "There is no claim; `rejected` has the rows at fault."},
    },
)
def compute_compensation(
    request: Request,
    _: Staff,
    installation: TheInstallation,
    situation: TheSituation,
    quarter: Annotated[str, Path(examples=["2018-Q4"], max_length=20)],
    volumes: UploadFile,
    zones: UploadFile | None = None,
    sites: UploadFile | None = None,
    graphs: UploadFile | None = None,
    carry_overs: UploadFile | None = None,
    signatory: Annotated[str, Form(max_length=500)] = "",
    format: Annotated[Literal["json", "zip"], Query(description="`zip` gives the forms.")] = "json",
) -> Response:
    """Nothing is stored. With no `graphs`, the `sites` take their hourly graphs from this installation."""
    from oblik.compensation.files import File, Files
    from oblik.compensation.installed import compensation, forms_archive
    from oblik.rules.compensation.claim import NoClaim

    def read(file: UploadFile) -> File:
        return File(file.filename or "file", file.file.read())

    files = Files(read(volumes), *(read(file) if file else None for file in (zones, sites, graphs, carry_overs)))
    try:
        result = compensation(installation.view, situation, quarter, files)
    except NoClaim as error:
        rejected = [problem.model_dump(mode="json") for problem in translated(error.rejected, language_of(request))]
        return error_response(request, 422, str(error), rejected=rejected)
    if format == "json":
        return Response(translated(result, language_of(request)).model_dump_json(), media_type="application/json")
    headers = {"Content-Disposition": f'attachment; filename="compensation-{result.quarter}.zip"'}
    return Response(forms_archive(situation, result, signatory), headers=headers, media_type="application/zip")
