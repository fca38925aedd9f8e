"""Making a draft into an edition's files, and announcing it."""

import uuid
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path

import msgspec

from oblik.reports.drafts import LARGEST_WH, Draft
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
    work_folder,
)
from oblik.reports.forms.paper import Paper
from oblik.reports.gather.source import Source
from oblik.reports.products import PRODUCTS, RUN
from oblik.reports.schedule import DutySlot
from oblik.reports.workbook.writer import write_csv_and_json, write_xlsx
from oblik.rules.time.days import moment_of
from oblik.rules.time.duties import KINDS
from oblik.runtime.files import move_folder
from oblik.runtime.publishing import publish
from oblik.runtime.transaction import Transaction
from oblik.tables.duties import Job
from oblik_schemas.events_reports import ReportEvent
from oblik_schemas.inputs import Party
from oblik_settlement.signing import ask_to_sign


def issue(source: Source, parties: Mapping[str, Party], slot: DutySlot, job: Job, draft: Draft) -> Edition:
    """The recipient's latest edition, which is a new one unless the figures are as they were.

    It reads only files, so several threads may issue to different recipients.
    """
    view = source.view
    recipient = Recipient(draft.role, draft.party)
    latest = latest_edition(view, slot.period, slot.kind, recipient)
    digest = draft.digest
    if latest and latest.digest == digest:
        return latest
    number = next_edition_number(view, slot.period, slot.kind, recipient)
    report = report_id(slot.period, slot.kind, recipient, number)
    run = int(job.basis.split("-")[1]) if job.basis.startswith(RUN) else None
    paper = Paper(source.situation.settings, parties, draft, slot.period, number, moment_of(job.at), run)
    scratch = work_folder(view) / uuid.uuid4().hex
    folder = report_folder(view, report)
    assert folder is not None
    scratch.mkdir(parents=True)
    files = [describe_file(report, path) for path in _write_files(scratch, report, slot.kind, paper)]
    (scratch / CHECKSUMS).write_bytes("".join(f"{file.sha256}  {file.name}\n" for file in files).encode())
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
    (scratch / DESCRIPTION).write_bytes(edition.model_dump_json(indent=1).encode())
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


def _write_files(folder: Path, report: str, kind: str, paper: Paper) -> list[Path]:
    form = PRODUCTS[kind].form
    paths = [folder / f"{report}.xlsx", folder / f"{report}.json"]
    write_xlsx((sheet for _, sheet in form(paper)), paths[0])
    facts = {name: value for name, value in paper.draft.facts.items() if name != LARGEST_WH}
    with paths[1].open("wb") as json_file:
        json_file.write(msgspec.json.encode({"report": report, "facts": facts})[:-1] + b',"tables":{')
        for place, (name, sheet) in enumerate(form(replace(paper, in_words=False))):
            assert sheet.table
            json_file.write(f'{"," if place else ""}"{name}":'.encode())
            paths.append(folder / f"{report}_{name}.csv")
            with paths[-1].open("wb") as csv_file:
                write_csv_and_json(sheet.table, csv_file, json_file)
        json_file.write(b"}}")
    return paths
