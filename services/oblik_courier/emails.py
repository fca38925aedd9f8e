"""E-mail: notices gathered into digests, and each report in an e-mail of its own."""

import hashlib
import json
import threading
from collections.abc import Iterator
from itertools import groupby

from oblik.delivery.mail import send_mail
from oblik.delivery.settings import DeliverySettings
from oblik.delivery.subscriptions import Subscription
from oblik.installation.handle import Installation
from oblik.reports.editions import find_report, report_file
from oblik.runtime.buses.bus import Record
from oblik_courier import wording
from oblik_courier.route import Carrier
from oblik_schemas.events import MoveEvent, SubstitutionEvent
from oblik_schemas.reports import Report, ReportFile

# Mail servers limit the connections of one client.
_CONNECTIONS = threading.Semaphore(4)
_NOTICES: dict[str, type[SubstitutionEvent | MoveEvent]] = {"substitution": SubstitutionEvent, "group-move": MoveEvent}


class EmailCarrier(Carrier):
    batch = 1000

    def __init__(self, subscription: Subscription, installation: Installation, settings: DeliverySettings) -> None:
        self._subscription = subscription
        self._installation = installation
        self._settings = settings
        self.gather_seconds = settings.digest_seconds

    def parcels(self, records: list[Record]) -> Iterator[list[Record]]:
        for notices, run in groupby(records, lambda record: _type(record) in _NOTICES):
            of_a_kind = list(run)
            yield from [of_a_kind] if notices else super().parcels(of_a_kind)

    def send(self, records: list[Record]) -> None:
        operator = self._installation.situation().settings.name
        kind = _type(records[0])
        attachments: dict[str, bytes] = {}
        with _CONNECTIONS:
            if kind in _NOTICES:
                notices = [_NOTICES[_type(record)].model_validate_json(record.value) for record in records]
                subject, text = wording.digest(operator, notices)
            elif kind == "report":
                report = Report.model_validate_json(records[0].value)
                attachments, left_out = self._attach(report)
                subject, text = wording.report_email(operator, report, attachments, left_out)
            else:
                subject, text = wording.other_email(operator, records[0].value.decode(errors="replace"))
            same = hashlib.sha256(self._subscription.id.encode() + b"".join(record.value for record in records))
            send_mail(self._subscription.address, subject, text, attachments, same.hexdigest()[:32])

    def _attach(self, report: Report) -> tuple[dict[str, bytes], list[ReportFile]]:
        """The files that fit, and those that do not."""
        signed = find_report(self._installation.view, report.report)
        if signed and signed.signing.state in ("waiting", "failed"):
            raise OSError(f"the report {report.report} waits for its signature")
        attachments = {}
        left_out = []
        room = self._settings.attachment_bytes
        for file in sorted([*report.files, *(signed.signing.signatures if signed else ())], key=lambda f: f.size_bytes):
            if (room := room - file.size_bytes) < 0:
                left_out.append(file)
                continue
            path = report_file(self._installation.view, report.report, file.name)
            if path is None or hashlib.sha256(content := path.read_bytes()).hexdigest() != file.sha256:
                raise OSError(f"the report's file {file.name} is missing or changed")
            attachments[file.name] = content
        return attachments, left_out


def _type(record: Record) -> str:
    try:
        return str(json.loads(record.value)["type"])
    except (ValueError, KeyError, TypeError):
        return ""
