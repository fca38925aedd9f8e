"""What was done in the console: who, when and why."""

import secrets
from datetime import datetime

from pydantic import BaseModel

from oblik.rules.time.days import moment_of
from oblik.tables.ledger import BOOKS
from oblik_gateway.console.page_request import PageRequest

BOOK = "console-actions"
# Older entries leave memory, and stay in the log of facts.
KEPT = 5000


class JournalEntry(BaseModel):
    at: datetime
    author: str
    role: str
    action: str
    subject: str
    reason: str
    details: dict[str, str] = {}
    # By which it can be undone, if it can.
    receipt: str = ""


def record(visit: PageRequest, action: str, subject: str, reason: str, details: dict[str, str] | None = None) -> None:
    installation = visit.installation
    grant = visit.grant
    entry = JournalEntry(
        at=moment_of(visit.at),
        author=grant.name,
        role=grant.role,
        action=action,
        subject=subject,
        reason=reason,
        details=details or {},
        receipt=visit.receipt,
    )
    oldest = sorted(installation.view.keys(BOOKS, BOOK))[: -(KEPT - 1)]
    installation.write(
        BOOK, {**dict.fromkeys(oldest), f"{visit.at:018}-{secrets.token_hex(4)}": entry}, grant.name, reason
    )


def entries(visit: PageRequest) -> list[JournalEntry]:
    """The latest first."""
    return [entry for _, entry in sorted(visit.installation.entries(BOOK, JournalEntry).items(), reverse=True)]
