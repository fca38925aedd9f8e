"""What was done in the console: who, when and why."""

import secrets
from datetime import datetime

from pydantic import BaseModel

from oblik.rules.time.days import moment_of
from oblik.tables.ledger import BOOKS
from oblik_gateway.console.page_request import Visit

BOOK = "console-actions"
# Older entries leave memory, and stay in the log of facts.
KEPT = 5000


class Entry(BaseModel):
    at: datetime
    author: str
    role: str
    action: str
    subject: str
    reason: str
    details: dict[str, str] = {}


def record(visit: Visit, action: str, subject: str, reason: str, details: dict[str, str] | None = None) -> None:
    desk, grant = visit.desk, visit.grant
    entry = Entry(
        at=moment_of(visit.at),
        author=grant.name,
        role=grant.role,
        action=action,
        subject=subject,
        reason=reason,
        details=details or {},
    )
    oldest = sorted(desk.view.keys(BOOKS, BOOK))[: -(KEPT - 1)]
    desk.write(BOOK, {**dict.fromkeys(oldest), f"{visit.at:018}-{secrets.token_hex(4)}": entry}, grant.name, reason)


def entries(visit: Visit) -> list[Entry]:
    """The latest first."""
    return [entry for _, entry in sorted(visit.desk.entries(BOOK, Entry).items(), reverse=True)]
