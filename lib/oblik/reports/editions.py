"""Issued reports. Each edition is a folder, `reports/MONTH/RECIPIENT/ID`, that appears whole and never changes."""

import hashlib
import re
from collections.abc import Iterator
from itertools import islice
from pathlib import Path
from typing import Any, NamedTuple

import msgspec

from oblik.runtime.files import names_in
from oblik.runtime.store import View
from oblik.runtime.topology import topic_word
from oblik_schemas.reports import RecipientRole, Report, ReportFile, SignedReport, Signing

DESCRIPTION = "report.json"
CHECKSUMS = "SHA256SUMS"
SIGNATURES = "signatures"
_ID = re.compile(
    r"(?P<period>(?P<month>20[0-9]{2}-[0-9]{2})(-[0-9]{2})?)_(?P<kind>[a-z-]{1,40})_"
    r"(?P<recipient>[A-Za-z0-9_-]{1,80})_(?P<edition>[1-9][0-9]{0,5})"
).fullmatch


class Recipient(NamedTuple):
    role: RecipientRole
    party: str = ""

    @property
    def word(self) -> str:
        """Safe in a file's name and in a path of the API."""
        return f"{self.role}-{topic_word(self.party)}" if self.party else self.role


class Edition(Report):
    """What `report.json` holds."""

    # Of its figures, without the title and the date: the same figures are not issued twice.
    digest: str


def reports_folder(view: View) -> Path:
    return view.store.config.data / "reports"


def work_folder(view: View) -> Path:
    """What is unfinished. It is on the reports' disk, so that an edition can be moved into place."""
    return reports_folder(view) / ".work"


def report_id(period: str, kind: str, recipient: Recipient, edition: int) -> str:
    return f"{period}_{kind}_{recipient.word}_{edition}"


def report_folder(view: View, report: str) -> Path | None:
    """None for text that is no id."""
    parts = _ID(report)
    return reports_folder(view) / parts["month"] / parts["recipient"] / report if parts else None


def signing_queue(view: View) -> Path:
    """It has a file for each report that waits to be signed, which holds the cause of the last failure."""
    return reports_folder(view) / "unsigned"


def read_edition(view: View, report: str) -> Edition | None:
    folder = report_folder(view, report)
    try:
        return Edition.model_validate_json((folder / DESCRIPTION).read_bytes()) if folder else None
    except FileNotFoundError:
        return None


def withdrawn_folder(view: View, report: str) -> Path:
    """Where an edition goes that was issued by a wrong clock. Its number is not used again."""
    return reports_folder(view) / "withdrawn" / report


def next_edition_number(view: View, period: str, kind: str, recipient: Recipient) -> int:
    number = 1
    while (folder := report_folder(view, report_id(period, kind, recipient, number))) and (
        (folder / DESCRIPTION).exists() or withdrawn_folder(view, folder.name).exists()
    ):
        number += 1
    return number


def latest_edition(view: View, period: str, kind: str, recipient: Recipient) -> Edition | None:
    numbers = reversed(range(1, next_edition_number(view, period, kind, recipient)))
    editions = (read_edition(view, report_id(period, kind, recipient, number)) for number in numbers)
    return next(filter(None, editions), None)


def report_content(view: View, report: Report) -> dict[str, Any]:
    """Its JSON file."""
    path = report_file(view, report.report, f"{report.report}.json")
    if path is None:
        raise FileNotFoundError(f"the report {report.report} has lost its JSON file")
    content: dict[str, Any] = msgspec.json.decode(path.read_bytes())
    return content


def find_report(view: View, report: str, recipient: Recipient | None = None) -> SignedReport | None:
    """With `recipient`, only if it is theirs."""
    edition = read_edition(view, report)
    if edition is None or recipient not in (None, (edition.recipient, edition.party)):
        return None
    return SignedReport(**dict(edition), signing=_signing(view, report), superseded_by=next_edition(view, report))


def next_edition(view: View, report: str) -> str | None:
    """The id of the edition that supersedes this one, if it has been issued."""
    stem, _, edition = report.rpartition("_")
    following = f"{stem}_{int(edition) + 1}"
    folder = report_folder(view, following)
    return following if folder and folder.exists() else None


def list_reports(
    view: View,
    recipient: Recipient | None = None,
    period: str = "",
    kind: str = "",
    after: str = "",
    limit: int = 100,
) -> list[SignedReport]:
    """In the order of their ids, which begin with the period. A month as `period` takes in its days."""
    found = (find_report(view, report, recipient) for report in report_ids(view, recipient, period, kind, after))
    return list(islice(filter(None, found), limit))


def report_ids(
    view: View, recipient: Recipient | None = None, period: str = "", kind: str = "", after: str = ""
) -> Iterator[str]:
    root = reports_folder(view)
    for month in sorted(names_in(root)):
        if month[:2] == "20" and month >= after[:7] and month.startswith(period[:7]):
            # People browse these folders, and leave files of their own in them.
            folders = filter(Path.is_dir, (root / month).glob(recipient.word if recipient else "*"))
            for name in sorted(name for folder in folders for name in names_in(folder)):
                if name > after and name.startswith(period) and (parts := _ID(name)) and kind in ("", parts["kind"]):
                    yield name


def report_file(view: View, report: str, name: str) -> Path | None:
    """One of a report's files or signatures. Ask `find_report` first whether the caller may have it."""
    if folder := report_folder(view, report):
        for place in (folder, folder / SIGNATURES):
            if name in names_in(place) and name not in (DESCRIPTION, SIGNATURES):
                return place / name
    return None


def describe_file(report: str, path: Path) -> ReportFile:
    with path.open("rb") as file:
        sha256 = hashlib.file_digest(file, "sha256").hexdigest()
    route = f"/v1/reports/{report}/files/{path.name}"
    return ReportFile(name=path.name, size_bytes=path.stat().st_size, sha256=sha256, path=route)


def unsigned(view: View) -> dict[str, str]:
    """The reports that wait to be signed, each with the cause of its last failure, if any."""
    causes = {report: _signing_failure(view, report) for report in names_in(signing_queue(view))}
    return {report: cause for report, cause in causes.items() if cause is not None}


def _signing_failure(view: View, report: str) -> str | None:
    try:
        return (signing_queue(view) / report).read_text("utf-8")
    except FileNotFoundError:
        return None


def _signing(view: View, report: str) -> Signing:
    cause, folder = _signing_failure(view, report), report_folder(view, report)
    assert folder is not None
    signatures = [describe_file(report, folder / SIGNATURES / name) for name in sorted(names_in(folder / SIGNATURES))]
    if cause is None:
        return Signing(state="signed" if signatures else "not-asked", signatures=signatures)
    return Signing(state="failed" if cause else "waiting", cause=cause, signatures=signatures)
