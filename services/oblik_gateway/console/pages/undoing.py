"""Undoing a file or an action: first what it would change, then the undo itself."""

from fastapi import APIRouter, Response

from oblik.installation.errors import Refused
from oblik.intake import receipts
from oblik.intake.undo.fact_log import FactLog
from oblik.intake.undo.finding import sources
from oblik.intake.undo.undoing import undo
from oblik_gateway.console import journal
from oblik_gateway.console.page_request import AnyDay, Form, Id, Operator, PageRequest, Staff, found, local, typed, url

router = APIRouter()


@router.get("/undo")
def preview(visit: Operator, id: Id, back: str = "") -> Response:
    return _preview(visit, id, back)


@router.post("/undo")
def take_back(visit: Operator, form: Form) -> Response:
    given = typed(form)
    id = given.get("id", "")
    reason = given.get("reason", "")[:500]
    try:
        report = undo(visit.installation, id, visit.grant, reason)
    except Refused as refusal:
        return _preview(visit, id, given.get("back", ""), str(refusal))
    journal.record(visit, "undo", report.name or id, reason, {"rows": str(report.rows)})
    return visit.done(given.get("back", ""), "saved")


@router.get("/inputs")
def inputs(visit: Staff, id: Id, kind: Id = "readings", day: AnyDay = None) -> Response:
    """The files and requests behind a site's rows, or behind a point's day."""
    rows = sources(FactLog(visit.installation), kind, found(id or None), day)[:100]
    files = {row.receipt: receipts.find(visit.installation, row.receipt, visit.grant) for row in rows if row.receipt}
    return visit.page("fixing/inputs", kind=kind, id=id, day=day, rows=rows, files=files)


def _preview(visit: PageRequest, id: str, back: str, fault: str = "") -> Response:
    report = None
    try:
        report = undo(visit.installation, id, visit.grant, "", dry_run=True)
    except Refused as refusal:
        fault = str(refusal)
    status = 422 if fault and visit.request.method == "POST" else 200
    return visit.page("fixing/undo", status, id=id, report=report, fault=fault, back=local(back or url("uploads")))
