"""Uploading a file: first a preview that stores nothing, then the file itself."""

import hashlib
from itertools import islice
from typing import IO

from anyio import from_thread
from fastapi import APIRouter, Response

from oblik.installation.tokens import Principal
from oblik.intake import receipts
from oblik.intake.files import Arrival
from oblik.intake.reader import KINDS
from oblik.intake.receipts import FileReceipt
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
from oblik_gateway.uploads import uploads

router = APIRouter()


@router.get("/uploads")
def listing(visit: StaffOrMetering, q: Search = "", after: Id = "") -> Response:
    return _listing(visit, q, after)


@router.post("/uploads")
def preview(visit: Sender, form: Form) -> Response:
    if (file := chosen_file(form, "file")) is None:
        return _listing(visit, fault=visit.t("Choose a file."))
    given = typed(form) | {"name": file.filename or ""}
    receipt = _read(visit, given, file.file, dry_run=True)
    pending.keep(visit, "upload", file.file)
    return visit.page("receipt", receipt=receipt, given=given)


@router.post("/uploads/take")
def take(visit: Sender, form: Form) -> Response:
    given = typed(form)
    path = pending.path(visit, "upload")
    if not (reason := given.get("reason", "")[:500]):
        return _listing(visit, fault=visit.t("Not taken: give a reason."))
    receipt = None
    if path.exists():
        with path.open("rb") as file:
            # Another tab may have previewed another file since.
            if hashlib.file_digest(file, "sha256").hexdigest() == given.get("sha256"):
                receipt = _read(visit, given, file, dry_run=False)
    if receipt is None:
        return _listing(visit, fault=visit.t("This file is no longer here; choose it again."))
    path.unlink(missing_ok=True)
    counts = {"accepted": str(receipt.accepted), "rejected": str(receipt.rejected_count)}
    journal.record(visit, "upload", receipt.name, reason, counts)
    return visit.done(url("receipt", id=receipt.id), "saved")


@router.get("/receipt")
def receipt(visit: StaffOrMetering, id: Id) -> Response:
    return visit.page("receipt", receipt=found(receipts.find(visit.installation, id, visit.grant)), given={})


def _read(visit: PageRequest, given: Typed, file: IO[bytes], dry_run: bool) -> FileReceipt:
    grant = visit.grant
    request = visit.request
    arrival = Arrival(
        name=given.get("name") or "upload",
        way="upload",
        by=Principal(name=grant.name, role=grant.role, party=grant.party),
        at=visit.at,
        sender=given.get("sender") or None,
        kind=given.get("kind") or None,
        reason=given.get("reason", ""),
        correction=given.get("correction") == "yes",
    )
    return from_thread.run(uploads(request).take, request, arrival, file, dry_run)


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
