"""Uploading files, and their receipts."""

from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from itertools import islice
from tempfile import SpooledTemporaryFile
from typing import IO, Annotated, Literal

from fastapi import APIRouter, HTTPException, Query, Request, Response
from fastapi.concurrency import run_in_threadpool
from fastapi.responses import FileResponse
from pydantic import AwareDatetime, BaseModel, ConfigDict, Field
from starlette.datastructures import UploadFile
from starlette.formparsers import MultiPartException, MultiPartParser
from starlette.requests import ClientDisconnect

from oblik.i18n.translation import translated
from oblik.installation.clock import wall_time
from oblik.installation.errors import Refused
from oblik.installation.tokens import Principal
from oblik.intake import receipts
from oblik.intake.arrival import HISTORY_OR_CORRECTION
from oblik.intake.files import Arrival, check_options
from oblik.intake.receipts import FileReceipt
from oblik.intake.undo.changes import UndoReport
from oblik.intake.undo.undoing import UnknownReceipt, undo
from oblik.rules.time.days import stamp
from oblik_gateway.auth import Operator, Sender, StaffOrMetering, TheInstallation
from oblik_gateway.language import AskedLanguage, language_of
from oblik_gateway.paging import After, Limit, Page, found
from oblik_gateway.throttle import allow_body
from oblik_gateway.uploads import uploads
from oblik_schemas.phrases import message, phrase

router = APIRouter(tags=["files"])

FILES_A_REQUEST = 100
_IN_MEMORY_BYTES = 1 << 16
_BINARY = {"type": "string", "format": "binary"}
_FORM = {"type": "object", "properties": {"file": {"type": "array", "items": _BINARY}}}
_BODIES = {"application/octet-stream": {"schema": _BINARY}, "multipart/form-data": {"schema": _FORM}}


class Uploaded(BaseModel):
    files: list[FileReceipt]


class UndoOrder(BaseModel):
    """The same as the query's parameters, for those who prefer a body."""

    model_config = ConfigDict(extra="forbid")

    reason: str = Field("", max_length=500)
    dry_run: bool = False


class _FormParser(MultiPartParser):
    """Left to itself, it drops an unfinished last file without a word."""

    spool_max_size = _IN_MEMORY_BYTES
    ended = False

    def on_end(self) -> None:
        self.ended = True


@router.post(
    "/files",
    responses={422: {"description": "Nothing could be taken. The receipts say why."}},
    openapi_extra={"requestBody": {"required": True, "content": _BODIES}},
)
async def upload_files(
    request: Request,
    response: Response,
    grant: Sender,
    installation: TheInstallation,
    name: Annotated[str, Query(max_length=500, description="Of a file that is sent as the body.")] = "upload",
    sender: Annotated[str | None, Query(description="Whose settings to read it by.")] = None,
    kind: Annotated[str | None, Query(description="The table it holds, where its name should not decide.")] = None,
    reason: Annotated[str, Query(max_length=500, description="Recorded with the rows.")] = "",
    received_at: Annotated[AwareDatetime | None, Query(description="Only the operator may set it.")] = None,
    dry_run: Annotated[
        bool, Query(description="Show how it would be read and what would change; store nothing.")
    ] = False,
    only_given: Annotated[
        bool, Query(description="Update only the columns given: what a row leaves empty keeps its stored value.")
    ] = False,
    correction: Annotated[
        bool, Query(description="Read it even if it came before, and count it as received now, so that it wins.")
    ] = False,
    history: Annotated[
        bool, Query(description="Count its readings as received in time. Only the operator may set it.")
    ] = False,
) -> Uploaded:
    """Send a table, a workbook, a maket or a zip archive, as the body or as files of a form."""
    situation, shift = await run_in_threadpool(lambda: (installation.situation(), installation.clock.shift()))
    try:
        check_options(sender, kind, situation.settings.senders)
    except Refused as error:
        raise HTTPException(422, str(error)) from None
    if received_at and grant.role != "operator":
        raise HTTPException(403, message("received-at-forbidden", "only the operator may set received_at"))
    if received_at and not (received_at.year >= 2000 and stamp(received_at) <= wall_time() + shift):
        raise HTTPException(
            422,
            message(
                "received-at-out-of-range",
                "received_at, {received_at}, is in the future or before 2000",
                received_at=received_at.isoformat(),
            ),
        )
    if received_at and correction:
        raise HTTPException(
            422, message("correction-with-time", "a correction counts as received now, so leave out received_at")
        )
    if history and grant.role != "operator":
        raise HTTPException(403, message("history-forbidden", "only the operator may send history"))
    if history and correction:
        raise HTTPException(422, HISTORY_OR_CORRECTION)
    by = Principal(name=grant.name, role=grant.role, party=grant.party)
    taken = []
    allow_body(request, request.app.state.limits.upload_mib << 20)
    with uploads(request).admitted(by):
        async with _sent(request, name) as files:
            at = stamp(received_at) if received_at else wall_time() + shift
            for file_name, file in files:
                arrival = Arrival(
                    name=file_name,
                    way="upload",
                    by=by,
                    at=at,
                    sender=sender,
                    kind=kind,
                    reason=reason,
                    only_given=only_given,
                    correction=correction,
                    in_time=history,
                )
                taken.append(await uploads(request).take(request, arrival, file, dry_run))
    if all(receipt.failed for receipt in taken):
        response.status_code = 422
    return Uploaded(files=translated(taken, language_of(request)))


@router.get("/files")
def list_receipts(
    grant: StaffOrMetering,
    installation: TheInstallation,
    language: AskedLanguage,
    status: Literal["read", "duplicate", "unreadable", "ignored"] | None = None,
    after: After = "",
    limit: Limit = 100,
) -> Page[FileReceipt]:
    """The newest first. A metering operator sees only its own."""
    wanted = (receipt for receipt in receipts.listed(installation, grant, after) if status in (None, receipt.status))
    first_receipts = list(islice(wanted, limit + 1))
    return Page(
        items=translated(first_receipts[:limit], language),
        next=first_receipts[limit - 1].id if len(first_receipts) > limit else None,
    )


@router.get("/files/{id}")
def get_receipt(grant: StaffOrMetering, installation: TheInstallation, language: AskedLanguage, id: str) -> FileReceipt:
    return found(translated(receipts.find(installation, id, grant), language), phrase("such receipt"))


@router.get("/files/{id}/content", response_class=FileResponse)
def get_kept_file(grant: StaffOrMetering, installation: TheInstallation, id: str) -> FileResponse:
    """The file itself, if its receipt says `kept`."""
    receipt = get_receipt(grant, installation, "en", id)
    path = receipts.kept_path(installation, receipt)
    return FileResponse(
        found(path if receipt.kept and path.is_file() else None, phrase("kept file with this receipt")),
        media_type="application/octet-stream",
        filename=receipt.name.replace("\\", "/").rpartition("/")[2] or "file",
        headers={"X-Content-Type-Options": "nosniff"},
    )


@router.post("/files/{id}/undo", responses={409: {"description": "It is already undone, or stored no rows."}})
def undo_input(
    grant: Operator,
    installation: TheInstallation,
    language: AskedLanguage,
    id: str,
    reason: Annotated[str, Query(max_length=500, description="Required, except in a dry run.")] = "",
    dry_run: Annotated[bool, Query(description="Show what would change, and store nothing.")] = False,
    order: UndoOrder | None = None,
) -> UndoReport:
    """Take back a file or a request by its receipt's `id`. The figures become those that the other facts give."""
    order = order or UndoOrder()
    reason = reason or order.reason
    dry_run = dry_run or order.dry_run
    if not (dry_run or reason.strip()):
        raise HTTPException(422, message("undo-needs-reason", "give a reason; it is recorded with the undo"))
    try:
        return translated(undo(installation, id, grant, reason, dry_run), language)
    except UnknownReceipt as error:
        raise HTTPException(404, str(error)) from None


@asynccontextmanager
async def _sent(request: Request, name: str) -> AsyncIterator[list[tuple[str, IO[bytes]]]]:
    """The request's files, on disk unless they are small."""
    try:
        if request.headers.get("content-type", "").lower().startswith("multipart/form-data"):
            parser = _FormParser(request.headers, request.stream(), max_files=FILES_A_REQUEST, max_fields=1)
            form = await parser.parse()
            try:
                if not parser.ended:
                    raise MultiPartException(
                        message("form-cut-short", "the form is cut short, and nothing of it was taken")
                    )
                parts = [part for _, part in form.multi_items() if isinstance(part, UploadFile)]
                # A `dry_run` field that went unnoticed would store what was only to be tried.
                if not parts or len(parts) < len(form.multi_items()):
                    raise HTTPException(
                        422,
                        message(
                            "form-not-only-files", "the form must hold files and nothing else; options go in the query"
                        ),
                    )
                yield [(part.filename or name, part.file) for part in parts]
            finally:
                await form.close()
            return
        with SpooledTemporaryFile(_IN_MEMORY_BYTES) as file:
            spool = UploadFile(file)  # type: ignore[arg-type]
            async for block in request.stream():
                await spool.write(block)
            yield [(name, file)]
    except MultiPartException as error:
        raise HTTPException(400, error.message) from None
    except ClientDisconnect:
        raise HTTPException(
            400, message("upload-cut-short", "the upload was cut short, and nothing of it was taken")
        ) from None
