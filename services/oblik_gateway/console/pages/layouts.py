"""Teaching the layout of a file, and the list of those that were taught."""

import hashlib
import io
import re
from dataclasses import dataclass
from fnmatch import fnmatchcase
from pathlib import PurePosixPath

from fastapi import APIRouter, Response
from starlette.datastructures import FormData

from oblik.installation.errors import Refused
from oblik.intake import files
from oblik.intake.chunks import UnreadableFile
from oblik.intake.first_rows import SheetRows, first_rows
from oblik.intake.parsing.kinds import base_name
from oblik.intake.reader import KINDS
from oblik.intake.receipts import FileReceipt
from oblik.intake.teaching import layouts, samples
from oblik.intake.teaching.guessing import guessed_header
from oblik.intake.teaching.layouts import TaughtLayout
from oblik.intake.teaching.shapes import ShownSheet, name_pattern, shape_of
from oblik.rules.time.days import moment_of
from oblik_gateway.console import journal, layout_form, pending
from oblik_gateway.console.actions import Typed, Wrong
from oblik_gateway.console.page_request import Form, Operator, PageRequest, Staff, found, typed, url
from oblik_gateway.console.pages import uploads
from oblik_schemas.phrases import message
from oblik_schemas.senders import Sender, column_letter

router = APIRouter()

_ROWS_SHOWN = 14


@dataclass(frozen=True)
class _Sample:
    """The file that is being marked, and the sheet that is shown."""

    name: str
    sha256: str
    data: bytes
    sheets: list[SheetRows]
    shown: int

    @property
    def sheet(self) -> ShownSheet:
        sheet = self.sheets[self.shown]
        return ShownSheet(sheet.file, sheet.sheet, sheet.rows)


@router.get("/layouts")
def listing(visit: Staff) -> Response:
    return _listing(visit)


@router.post("/layouts/remove")
def remove(visit: Operator, form: Form) -> Response:
    given = typed(form)
    if not (reason := given.get("reason", "")[:500]):
        return _listing(visit, visit.t("Not removed: give a reason."))
    layout = found(layouts.taught_layouts(visit.installation).get(given.get("id", "")))
    layouts.remove(visit.installation, given["id"], visit.grant.name, reason)
    journal.record(visit, "forget-layout", layout.name, reason)
    return visit.done(url("layouts"), "saved")


@router.get("/layouts/teach")
def start(visit: Operator) -> Response:
    """For a file, named by `sha256` and `name`, or for a `layout` that is to be changed."""
    given = dict(visit.request.query_params)
    if "layout" in given:
        layout = found(layouts.taught_layouts(visit.installation).get(given["layout"]))
        given |= {"sha256": layout.sample_sha256, "name": layout.sample_name, "sheet_name": layout.sample_sheet}
        given |= {"title": layout.name, "sender": layout.sender, "pattern": layout.files}
        sample = _sample(visit, given)
        marks = layout.marks
    elif "sha256" in given:
        sample = _sample(visit, given)
        pattern = name_pattern(sample.sheet.file)
        given |= {"title": PurePosixPath(pattern).stem.strip("* _-")}
        given["pattern"] = pattern if _has_common_header(visit, sample, given) else ""
        table = given.get("kind") if given.get("kind") in KINDS else "readings"
        marks = Sender(table=table, header_rows=guessed_header(sample.sheet.rows))
    else:
        return _listing(visit)
    return _page(visit, sample, given | layout_form.fields_of(marks), marks)


@router.post("/layouts/teach")
def mark(visit: Operator, form: Form) -> Response:
    """Show what the marks make of the file, and with `save` store them."""
    given = typed(form)
    sample = _sample(visit, given)
    try:
        marks = layout_form.marks_of(form)
    except Wrong as wrong:
        return _page(visit, sample, given, _ticked(form), wrong)
    if given.get("marked_sheet") != str(sample.shown):
        marks = marks.model_copy(update={"header_rows": guessed_header(sample.sheet.rows)})
    if "save" not in given:
        return _page(visit, sample, given, marks)
    layout = _layout(visit, sample, given, marks)
    try:
        _check(visit, sample, given, layout)
    except Wrong as wrong:
        return _page(visit, sample, given, marks, wrong)
    samples.keep_sample(visit.installation, sample.sha256, sample.data)
    layouts.save(visit.installation, layout, sample.sheet, instead_of=given.get("layout", ""))
    journal.record(visit, "teach-layout", layout.name, layout.reason)
    sender = layout.sender if layout.sender in visit.situation.settings.senders else ""
    arrival = {"name": sample.name, "sender": sender, "reason": layout.reason, "taught": layout.name}
    return uploads.preview_page(visit, arrival, io.BytesIO(sample.data))


def _listing(visit: PageRequest, fault: str = "") -> Response:
    taught = sorted(layouts.taught_layouts(visit.installation).items(), key=lambda pair: pair[1].name)
    rows = [(id, layout, layout_form.fields_of(layout.marks)) for id, layout in taught]
    return visit.page("layout/list", 422 if fault else 200, rows=rows, fault=fault, settings=list(layout_form.CHOICES))


def _sample(visit: PageRequest, given: Typed) -> _Sample:
    name = given.get("name", "")[:500] or "upload"
    sha256 = given.get("sha256", "")
    data = _content(visit, sha256)
    try:
        sender = visit.situation.settings.senders.get(given.get("sender", ""), Sender())
        sheets = [sheet for sheet in first_rows(name, data, sender) if sheet.rows and not sheet.hidden]
    except UnreadableFile as error:
        raise Refused(str(error)) from None
    if not sheets:
        raise Refused(message("nothing-to-teach", "this file has no table to mark; a maket is set up in the settings"))
    wanted = (
        place
        for place, sheet in enumerate(sheets)
        if given.get("sheet") == str(place) or given.get("sheet_name") == sheet.sheet
    )
    return _Sample(name, sha256, data, sheets, next(wanted, 0))


def _content(visit: PageRequest, sha256: str) -> bytes:
    kept = samples.sample_path(visit.installation, sha256) if re.fullmatch("[0-9a-f]{64}", sha256) else None
    path = kept or pending.path(visit, "upload")
    if path.exists():
        if path.stat().st_size > samples.LARGEST_BYTES:
            raise Refused(
                message(
                    "sample-too-large",
                    "a layout is taught on a file of up to {limit} MiB; upload a shorter one of the same layout",
                    limit=samples.LARGEST_BYTES >> 20,
                )
            )
        data = path.read_bytes()
        if hashlib.sha256(data).hexdigest() == sha256:
            return data
    raise Refused(message("sample-gone", "this file is no longer here; upload it again, and teach it from its preview"))


def _ticked(form: FormData) -> Sender:
    """What the page needs of marks that are not whole yet."""
    header_rows = tuple(int(row) for row in form.getlist("header") if isinstance(row, str) and row.isdecimal())
    return Sender().model_copy(update={"header_rows": header_rows, "skip_sheets": tuple(form.getlist("skip"))})


def _layout(visit: PageRequest, sample: _Sample, given: Typed, marks: Sender) -> TaughtLayout:
    return TaughtLayout(
        name=given.get("title", "")[:100] or sample.name[:100],
        sender=given.get("sender", "")[:64],
        files=given.get("pattern", "")[:200],
        shape=shape_of(sample.sheet, marks),
        marks=marks,
        sample_name=sample.name,
        sample_sha256=sample.sha256,
        sample_sheet=sample.sheet.name,
        author=visit.grant.name,
        reason=given.get("reason", "")[:500],
        at=moment_of(visit.at),
    )


def _trial(visit: PageRequest, sample: _Sample, given: Typed, layout: TaughtLayout | None) -> FileReceipt:
    """How the file is read with this layout alone, whatever its name."""
    senders = visit.situation.settings.senders
    sender = given.get("sender", "")
    arrival = uploads.arrival_of(visit, {"name": sample.name, "sender": sender if sender in senders else ""})
    tried = [layout.model_copy(update={"sender": "", "pattern": ""})] if layout else []
    return files.preview(None, arrival, sample.data, senders, tried)


def _has_common_header(visit: PageRequest, sample: _Sample, given: Typed) -> bool:
    """Other senders' ordinary files may have a header that Oblik knows, and only the name would tell them apart."""
    return _trial(visit, sample, given, None).code not in ("header-unknown", "header-incomplete")


def _check(visit: PageRequest, sample: _Sample, given: Typed, layout: TaughtLayout) -> None:
    if not layout.reason:
        raise Wrong("reason", message("layout-needs-reason", "give a reason"))
    if not _trial(visit, sample, given, layout).accepted:
        raise Wrong("", message("layout-reads-nothing", "with these marks no row is read, so they were not saved"))
    if layout.files and not fnmatchcase(base_name(sample.sheet.file), layout.files.lower()):
        raise Wrong("pattern", message("pattern-misses-sample", "the pattern does not fit the name of this very file"))
    common = layout.marks.point or not layout.shape.rows or _has_common_header(visit, sample, given)
    if common and not layout.files.strip("*?."):
        raise Wrong(
            "pattern",
            message(
                "layout-needs-pattern",
                "other files may look like this one, so give the pattern of its names, such as {pattern}",
                pattern=name_pattern(sample.sheet.file),
            ),
        )


def _page(visit: PageRequest, sample: _Sample, given: Typed, marks: Sender, wrong: Wrong | None = None) -> Response:
    table = given.get("table", "readings")
    rows = sample.sheet.rows
    last = max((place for place, (number, _) in enumerate(rows) if number in marks.header_rows), default=0)
    width = min(layout_form.MOST_COLUMNS, max(len(cells) for _, cells in rows))
    return visit.page(
        "layout/teach",
        422 if wrong and "save" in given else 200,
        sample=sample,
        rows=rows[: max(_ROWS_SHOWN, last + _ROWS_SHOWN // 2)] if marks.header_rows != (0,) else rows,
        letters=[column_letter(place) for place in range(width)],
        given=given,
        marks=marks,
        marked=layout_form.marked_places(marks),
        wrong=wrong,
        receipt=_trial(visit, sample, given, _layout(visit, sample, given, marks)) if marks.table else None,
        kinds=KINDS,
        table=table,
        roles=layout_form.roles_of(table),
        choices=layout_form.choices_of(table),
        senders=sorted({*visit.situation.settings.senders, given.get("sender", "")} - {"", "default"}),
    )
