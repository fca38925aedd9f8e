"""Duties, and the reports that meet them."""

from datetime import date, datetime
from typing import Literal

from pydantic import BaseModel, Field

from oblik_schemas.phrases import Translatable

# `operator` is the operator's own staff, and `transmission` the transmission system operator.
RecipientRole = Literal["supplier", "metering", "administrator", "transmission", "operator"]
DutyState = Literal["upcoming", "done", "overdue"]


class ReportFile(BaseModel):
    name: str
    size_bytes: int
    sha256: str
    path: str = Field(description="Where the HTTP API serves it.")


class Report(BaseModel):
    """One edition of one recipient's report. Its files never change; the highest edition stands."""

    report: str = Field(description="Its id.")
    kind: str
    title: str
    period: str = Field(description="A month or a day; for a ten-day report, its last day.")
    recipient: RecipientRole
    party: str = Field(description="The supplier or metering operator; empty for other recipients.")
    edition: int
    issued_at: datetime
    due_at: datetime
    path: str = Field(description="Where the HTTP API describes it, with its signatures.")
    files: list[ReportFile]


class Signing(BaseModel):
    state: Literal["not-asked", "waiting", "failed", "signed"]
    cause: str = Field("", description="Why the last try failed. It is tried again.")
    signatures: list[ReportFile] = []


class SignedReport(Report):
    signing: Signing
    superseded_by: str | None = Field(None, description="The id of the next edition, if this one no longer stands.")


class Duty(BaseModel):
    kind: str
    period: str
    title: str
    item: str = Field(description="Of the Procedure.")
    recipients: list[RecipientRole]
    owed_by: RecipientRole = Field(description="`operator`, but for readings and declarations.")
    due_at: datetime
    state: DutyState
    done_at: datetime | None = None
    late: bool = Field(False, description="Done, but after it was due.")
    reports: int = Field(0, description="How many it has given, in all editions.")
    failure: Translatable = Field("", description="Why the last try failed. It is tried again every hour.")
    note: Translatable = ""


class DeclarationEntry(BaseModel):
    """A supplier's declared volumes [2.1], or their lack."""

    supplier: str
    month: str
    state: Literal["in-time", "late", "correction", "missing"]
    registered_on: date | None = None
    group_a_wh: int | None = None
    group_b_wh: int | None = None
