"""Making a draft into an edition's files, and announcing it."""

import uuid
from collections.abc import Iterable, Iterator
from dataclasses import replace
from pathlib import Path

import msgspec

from oblik.reports.drafts import Draft
from oblik.reports.editions import (
    CHECKSUMS,
    DESCRIPTION,
    Edition,
    Recipient,
    describe_file,
    latest_edition,
    next_edition_number,
    report_folder,
    report_id,
    reports_folder,
)
from oblik.reports.forms.paper import Paper
from oblik.reports.gather.source import Source
from oblik.reports.products import PRODUCTS, RUN
from oblik.reports.schedule import DutySlot
from oblik.reports.workbook.writer import csv_chunks, json_chunks, write_xlsx
from oblik.rules.time.days import moment_of
from oblik.rules.time.duties import KINDS
from oblik.runtime.files import move_folder
from oblik.runtime.publishing import publish
from oblik.runtime.store import View
from oblik.runtime.transaction import Transaction
from oblik.tables.duties import Job
from oblik_schemas.events_reports import ReportEvent
from oblik_settlement.signing import ask_to_sign


def work_folder(view: View) -> Path:
    """What is unfinished. It is on the reports' disk, so that an edition can be moved into place."""
    return reports_folder(view) / ".work"


def issue(source: Source, slot: DutySlot, job: Job, draft: Draft) -> Edition:
    """The recipient's latest edition, which is a new one unless the figures are as they were."""
    view = source.view
    recipient = Recipient(draft.role, draft.party)
    latest = latest_edition(view, slot.period, slot.kind, recipient)
    digest = draft.digest
    if latest and latest.digest == digest:
        return latest
    number = next_edition_number(view, slot.period, slot.kind, recipient)
    report = report_id(slot.period, slot.kind, recipient, number)
    run = int(job.basis.split("-")[1]) if job.basis.startswith(RUN) else None
    paper = Paper(source.situation.settings, source.parties, draft, slot.period, number, moment_of(job.at), run)
    scratch = work_folder(view) / uuid.uuid4().hex
    folder = report_folder(view, report)
    assert folder is not None
    scratch.mkdir(parents=True)
    files = [describe_file(report, path) for path in _write_files(scratch, report, slot.kind, paper)]
    _write(scratch / CHECKSUMS, (f"{file.sha256}  {file.name}\n".encode() for file in files))
    edition = Edition(
        report=report,
        kind=slot.kind,
        title=KINDS[slot.kind].title,
        period=slot.period,
        recipient=draft.role,
        party=draft.party,
        edition=number,
        issued_at=paper.issued_at,
        due_at=moment_of(slot.due_at),
        path=f"/v1/reports/{report}",
        files=[*files, describe_file(report, scratch / CHECKSUMS)],
        digest=digest,
    )
    _write(scratch / DESCRIPTION, [edition.model_dump_json(indent=1).encode()])
    ask_to_sign(view, report)
    move_folder(scratch, folder)
    return edition


def announce(tx: Transaction, edition: Edition) -> None:
    topics = {"supplier": tx.topology.supplier_topic, "metering": tx.topology.metering_topic}
    if edition.recipient in topics:
        topic = topics[edition.recipient](edition.party, "notices")
    else:
        topic = tx.topology.notices_topic(edition.recipient)
    publish(tx, topic, edition.report, ReportEvent(**edition.model_dump(exclude={"digest"})))


def _write_files(folder: Path, report: str, kind: str, paper: Paper) -> Iterator[Path]:
    form = PRODUCTS[kind].form
    coded = replace(paper, in_words=False)
    write_xlsx((sheet for _, sheet in form(paper)), path := folder / f"{report}.xlsx")
    yield path

    def json() -> Iterator[bytes]:
        facts = {name: value for name, value in paper.draft.facts.items() if name != "largest_wh"}
        yield msgspec.json.encode({"report": report, "facts": facts})[:-1] + b',"tables":{'
        for place, (name, sheet) in enumerate(form(coded)):
            assert sheet.table
            yield f'{"," if place else ""}"{name}":'.encode()
            yield from json_chunks(sheet.table)
        yield b"}}"

    yield _write(folder / f"{report}.json", json())
    for name, sheet in form(coded):
        assert sheet.table
        yield _write(folder / f"{report}_{name}.csv", csv_chunks(sheet.table))


def _write(path: Path, chunks: Iterable[bytes]) -> Path:
    with path.open("wb") as file:
        file.writelines(chunks)
    return path
