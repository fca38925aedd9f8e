"""What is due when, and the reports that meet it."""

from fastapi import APIRouter, Response
from fastapi.responses import FileResponse

from oblik.reports.calendar import duty_calendar, overdue_duties
from oblik.reports.editions import Recipient, find_report, report_file, report_ids
from oblik.rules.time.days import DAY, days_of, month_of
from oblik.rules.time.duties import KINDS
from oblik_gateway.console.page_request import (
    AnyMonth,
    Id,
    Paged,
    PageNumber,
    PageRequest,
    Search,
    Staff,
    StaffOrSupplier,
    found,
    paged,
)
from oblik_schemas.reports import Duty

router = APIRouter()

_DAYS_AHEAD = 14


def pressing(visit: PageRequest) -> list[Duty]:
    """The overdue ones, and then those of the next two weeks; of each kind, only the next that is not yet due."""

    def survey() -> list[Duty]:
        ahead = duty_calendar(visit.view, visit.situation, visit.at, visit.today, visit.today + _DAYS_AHEAD * DAY)
        first = {duty.kind: duty for duty in reversed(ahead) if duty.state == "upcoming"}
        return [
            *overdue_duties(visit.view, visit.situation, visit.at),
            *sorted(first.values(), key=lambda duty: duty.due_at),
        ]

    return visit.cache.get("pressing", survey)


@router.get("/duties")
def duties(visit: Staff, month: AnyMonth = None, kind: Search = "", page: PageNumber = 1) -> Response:
    days = days_of(month) if month else None
    listed = duty_calendar(visit.view, visit.situation, visit.at, days[0], days[-1]) if days else pressing(visit)
    rows = [duty for duty in listed if kind in ("", duty.kind)]
    return visit.page("duties", month=month, kind=kind, kinds=KINDS, table=paged(rows, page))


@router.get("/reports")
def reports(
    visit: Staff, month: AnyMonth = None, period: Search = "", kind: Search = "", page: PageNumber = 1
) -> Response:
    return _reports(visit, "reports", None, month, period, kind, page)


@router.get("/supplier/reports")
def supplier_reports(
    visit: StaffOrSupplier, id: Id = "", month: AnyMonth = None, kind: Search = "", page: PageNumber = 1
) -> Response:
    return _reports(visit, "supplier/reports", visit.supplier(id), month, "", kind, page)


@router.get("/report")
def download(visit: StaffOrSupplier, id: Id, name: Search) -> Response:
    found(find_report(visit.view, id, None if visit.staff else Recipient("supplier", visit.supplier(""))))
    path = found(report_file(visit.view, id, name))
    return FileResponse(path, media_type="application/octet-stream", filename=path.name)


def _reports(
    visit: PageRequest, template: str, supplier: str | None, month: str | None, period: str, kind: str, page: int
) -> Response:
    month = month or month_of(visit.working_day)
    recipient = Recipient("supplier", supplier) if supplier else None
    ids = paged(
        list(report_ids(visit.view, recipient, period if period.startswith(month) else month, kind))[::-1], page
    )
    rows = [report for report_id in ids.rows if (report := find_report(visit.view, report_id, recipient))]
    kinds = [name for name, duty_kind in KINDS.items() if supplier is None or "supplier" in duty_kind.recipients]
    table = Paged(rows, ids.number, ids.last, ids.total)
    return visit.page(template, supplier=supplier, month=month, kind=kind, kinds=kinds, table=table)
