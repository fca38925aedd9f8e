"""The calendar of duties, and the reports that meet them."""

from datetime import timedelta
from typing import Annotated

from fastapi import APIRouter, HTTPException, Query
from fastapi.responses import FileResponse

from oblik.i18n.translation import translated
from oblik.installation.tokens import Grant
from oblik.queries.declarations import declarations
from oblik.reports import editions
from oblik.reports.calendar import duty_calendar, overdue_duties
from oblik.reports.editions import Recipient
from oblik.rules.time.days import moment_of
from oblik.rules.time.duties import KINDS
from oblik_gateway.auth import Anyone, Staff, StaffOrSupplier, TheInstallation, TheSituation
from oblik_gateway.language import AskedLanguage
from oblik_gateway.paging import After, FromDay, Limit, Month, Page, ToDay, found, page_of
from oblik_schemas.phrases import message, phrase
from oblik_schemas.reports import DeclarationEntry, Duty, DutyState, RecipientRole, SignedReport

router = APIRouter(tags=["duties"])

_WEEK = timedelta(days=7)
_LONGEST = timedelta(days=366)
Period = Annotated[
    str, Query(pattern=r"^(20[0-9]{2}-[0-9]{2}(-[0-9]{2})?)?$", description="A day, or a month with its days.")
]


@router.get("/duties")
def list_duties(
    _: Staff,
    installation: TheInstallation,
    situation: TheSituation,
    language: AskedLanguage,
    first: FromDay = None,
    last: ToDay = None,
    state: DutyState | None = None,
    after: After = "",
    limit: Limit = 1000,
) -> Page[Duty]:
    """By deadline, from a week ago to a week ahead. `state=overdue` with no dates gives all that are overdue."""
    at = installation.clock.now()
    if state == "overdue" and not (first or last):
        duties = overdue_duties(installation.view, situation, at)
    else:
        first = first or (last - _WEEK if last else moment_of(at).date()) - _WEEK
        last = last or first + 2 * _WEEK
        if not timedelta() <= last - first <= _LONGEST:
            raise HTTPException(
                422,
                message("date-range-invalid", "`to` must be from 0 to {days} days after `from`", days=_LONGEST.days),
            )
        duties = duty_calendar(installation.view, situation, at, first, last)
    by_deadline = {f"{d.due_at:%Y%m%d%H%M%S}_{d.period}_{d.kind}": d for d in duties if state in (None, d.state)}
    return translated(page_of(by_deadline, after, limit), language)


@router.get("/reports")
def list_reports(
    grant: Anyone,
    installation: TheInstallation,
    period: Period = "",
    kind: str = "",
    recipient: RecipientRole | None = None,
    party: Annotated[str, Query(max_length=64, description="With the recipient `supplier` or `metering`.")] = "",
    after: After = "",
    limit: Limit = 100,
) -> Page[SignedReport]:
    """Every edition, by period. A supplier or a metering operator gets its own."""
    if kind and kind not in KINDS:
        raise HTTPException(422, message("unknown-report-kind", "kind is one of {choices}", choices=", ".join(KINDS)))
    if (recipient in ("supplier", "metering")) != bool(party):
        raise HTTPException(
            422,
            message("party-misplaced", "give `party` with the recipients `supplier` and `metering`, and with no other"),
        )
    caller = _own(grant)
    asked = Recipient(recipient, party) if recipient else None
    if caller and asked and caller != asked:
        raise HTTPException(403, message("another-recipients-reports", "a recipient may read only its own reports"))
    items = editions.list_reports(installation.view, caller or asked, period, kind, after, limit + 1)
    return Page(items=items[:limit], next=items[limit - 1].report if len(items) > limit else None)


@router.get("/reports/{report}")
def read_report(grant: Anyone, installation: TheInstallation, report: str) -> SignedReport:
    return found(editions.find_report(installation.view, report, _own(grant)), phrase("such report"))


@router.get("/reports/{report}/files/{name}", response_class=FileResponse)
def download_report(grant: Anyone, installation: TheInstallation, report: str, name: str) -> FileResponse:
    """One of its files, or a signature."""
    read_report(grant, installation, report)
    return FileResponse(
        found(editions.report_file(installation.view, report, name), phrase("such file in the report")), filename=name
    )


@router.get("/declarations/{month}")
def list_declarations(
    grant: StaffOrSupplier,
    installation: TheInstallation,
    situation: TheSituation,
    month: Month,
    after: After = "",
    limit: Limit = 1000,
) -> Page[DeclarationEntry]:
    """Marked when late or missing. A supplier gets its own."""
    visible = (
        entry for entry in declarations(installation.view, situation, month) if grant.party in (None, entry.supplier)
    )
    return page_of({f"{entry.supplier} {entry.registered_on or ''}": entry for entry in visible}, after, limit)


def _own(grant: Grant) -> Recipient | None:
    """None for the operator's staff, who may read all."""
    if grant.role in ("operator", "viewer"):
        return None
    return Recipient("supplier" if grant.role == "supplier" else "metering", grant.party or "")
