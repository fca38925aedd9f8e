"""Uploading a file: first a preview that stores nothing, then the file itself."""

import hashlib
from itertools import islice
from typing import IO

from anyio import from_thread
from fastapi import APIRouter, Response

from oblik.installation.tokens import Principal
from oblik.intake import receipts
from oblik.intake.arrival import HISTORY_OR_CORRECTION
from oblik.intake.files import Arrival
from oblik.intake.parsing.kinds import kind_named
from oblik.intake.preview.outcome import COUNT_NAMES
from oblik.intake.reader import KINDS
from oblik.intake.receipts import FileReceipt
from oblik.intake.teaching import samples
from oblik.reports.input_templates import template, template_name
from oblik_gateway.console import journal, pending
from oblik_gateway.console.actions import Typed
from oblik_gateway.console.page_request import (
    Form,
    Id,
    PageRequest,
    Search,
    Sender,
    StaffOrMetering,
    chosen_file,
    found,
    matches,
    page_size,
    typed,
    url,
)
from oblik_gateway.console.setup import checklist
from oblik_gateway.uploads import uploads

router = APIRouter()

_XLSX = "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet"


@router.get("/uploads")
def listing(visit: StaffOrMetering, q: Search = "", after: Id = "") -> Response:
    return _listing(visit, q, after)


@router.post("/uploads")
def preview(visit: Sender, form: Form) -> Response:
    if (file := chosen_file(form, "file")) is None:
        return _listing(visit, fault=visit.t("Choose a file."))
    if form.get("history") and form.get("correction"):
        return _listing(visit, fault=visit.t.message(HISTORY_OR_CORRECTION))
    return preview_page(visit, typed(form) | {"name": file.filename or ""}, file.file)


@router.post("/uploads/again")
def preview_again(visit: Sender, form: Form) -> Response:
    """The same file, with other options."""
    given = typed(form)
    if (receipt := _read_pending(visit, given, dry_run=True)) is None:
        return _listing(visit, fault=visit.t("This file is no longer here; choose it again."))
    return _receipt_page(visit, receipt, given)


@router.post("/uploads/take")
def take(visit: Sender, form: Form) -> Response:
    given = typed(form)
    if not (reason := given.get("reason", "")[:500]):
        return _listing(visit, fault=visit.t("Not taken: give a reason."))
    if (receipt := _read_pending(visit, given, dry_run=False)) is None:
        return _listing(visit, fault=visit.t("This file is no longer here; choose it again."))
    pending.path(visit, "upload").unlink(missing_ok=True)
    counts = {"accepted": str(receipt.accepted), "rejected": str(receipt.rejected_count)}
    history = {"history": visit.t.code("option", "yes")} if arrival_of(visit, given).in_time else {}
    journal.record(visit, "upload", receipt.name, reason, counts | history)
    return visit.done(url("receipt", id=receipt.id), "saved")


@router.get("/receipt")
def receipt(visit: StaffOrMetering, id: Id) -> Response:
    return _receipt_page(visit, found(receipts.find(visit.installation, id, visit.grant)), {})


@router.get("/uploads/template")
def download_template(visit: StaffOrMetering, kind: Id = "readings") -> Response:
    name = template_name(found(kind if kind in KINDS else None))
    return Response(template(kind), media_type=_XLSX, headers={"Content-Disposition": f'attachment; filename="{name}"'})


def preview_page(visit: PageRequest, given: Typed, file: IO[bytes]) -> Response:
    """Show what the file would do, and keep it until the user decides."""
    pending.keep(visit, "upload", file)
    with pending.path(visit, "upload").open("rb") as kept:
        return _receipt_page(visit, _read(visit, given, kept, dry_run=True), given)


def arrival_of(visit: PageRequest, given: Typed) -> Arrival:
    grant = visit.grant
    return Arrival(
        name=given.get("name") or "upload",
        way="upload",
        by=Principal(name=grant.name, role=grant.role, party=grant.party),
        at=visit.at,
        sender=given.get("sender") or None,
        kind=given.get("kind") or None,
        reason=given.get("reason", ""),
        only_given=bool(given.get("only_given")),
        correction=given.get("correction") == "yes",
        in_time=visit.acts and given.get("history") == "yes",
    )


def _read(visit: PageRequest, given: Typed, file: IO[bytes], dry_run: bool) -> FileReceipt:
    return from_thread.run(uploads(visit.request).take, visit.request, arrival_of(visit, given), file, dry_run)


def _read_pending(visit: PageRequest, given: Typed, dry_run: bool) -> FileReceipt | None:
    path = pending.path(visit, "upload")
    if not path.exists():
        return None
    with path.open("rb") as file:
        # Another tab may have previewed another file since.
        same = hashlib.file_digest(file, "sha256").hexdigest() == given.get("sha256")
        return _read(visit, given, file, dry_run) if same else None


def _receipt_page(visit: PageRequest, receipt: FileReceipt, given: Typed) -> Response:
    table = receipt.tables[0] if receipt.tables else None
    teach = None
    if receipt.dry_run or (receipt.sha256 and samples.sample_path(visit.installation, receipt.sha256)):
        sender = given.get("sender") or _sender_of(visit, receipt)
        kind = given.get("kind") or (table.kind if table else kind_named(receipt.name))
        teach = url("layouts/teach", sha256=receipt.sha256, name=receipt.name, sender=sender, kind=kind)
    only_makets = bool(table) and all(table.understood.get("format") == "maket" for table in receipt.tables)
    teachable = visit.acts and not only_makets and receipt.status != "ignored"
    return visit.page(
        "receipt",
        receipt=receipt,
        given=given,
        teach=teach,
        teachable=teachable,
        count_names=COUNT_NAMES,
        setting_up=visit.acts and not receipt.dry_run and checklist.unfinished(visit),
    )


def _sender_of(visit: PageRequest, receipt: FileReceipt) -> str | None:
    """The sender by whose settings it was read, or else the one that acts for its party, or else the party."""
    read_by = (table.understood.get("sender") for table in receipt.tables)
    senders = visit.situation.settings.senders.items()
    acting = (name for name, sender in senders if receipt.party and sender.metering_operator == receipt.party)
    return next((name for name in (*read_by, *acting) if name and name != "default"), receipt.party)


def _listing(visit: PageRequest, q: str = "", after: str = "", fault: str = "") -> Response:
    wanted = (
        receipt
        for receipt in receipts.listed(visit.installation, visit.grant, after)
        if matches(q, receipt.name, receipt.author)
    )
    rows = list(islice(wanted, page_size() + 1))
    following = rows[page_size() - 1].id if len(rows) > page_size() else None
    listed = {"q": q, "after": after, "rows": rows[: page_size()], "following": following}
    return visit.page("uploads", 422 if fault else 200, fault=fault, kinds=KINDS, **listed)
