"""Who did what, when and why: the ledger's note of every fact, and what was typed in the console."""

import re
import secrets
from collections import defaultdict
from datetime import datetime

from pydantic import BaseModel

from oblik.rules.time.days import moment_of, stamp
from oblik.tables.journal import ACTIVITIES, Activity
from oblik.tables.ledger import BOOKS
from oblik_gateway.console.page_request import PageRequest
from oblik_gateway.console.words import ConsoleWords

BOOK = "console-actions"
# Older entries leave memory, and stay in the log of facts.
KEPT = 5000
_COMMAND = re.compile(r"command line \((.*)\)").fullmatch


class JournalEntry(BaseModel):
    at: datetime
    author: str
    role: str
    action: str
    subject: str
    reason: str
    details: dict[str, str] = {}
    # The times between which its facts were stamped.
    during: tuple[int, int] | None = None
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
        during=(visit.began + installation.clock.shift(), installation.clock.now()),
        receipt=visit.receipt,
    )
    oldest = sorted(installation.view.keys(BOOKS, BOOK))[: -(KEPT - 1)]
    installation.write(
        BOOK, {**dict.fromkeys(oldest), f"{visit.at:018}-{secrets.token_hex(4)}": entry}, grant.name, reason
    )


def entries(visit: PageRequest) -> list[JournalEntry]:
    """The latest first. The ledger's note of an action in the console is left out, since its entry says more."""
    typed = list(visit.installation.entries(BOOK, JournalEntry).values())
    times = defaultdict(list)
    for entry in typed:
        # Release 0.1.0 kept only the time that most actions gave their facts.
        times[entry.author].append(entry.during or (stamp(entry.at), stamp(entry.at)))
    noted = [
        _entry_of(visit.t, activity)
        for _, activity in visit.view.scan(ACTIVITIES)
        if not any(first <= activity.first_at and activity.last_at <= last for first, last in times[activity.author])
    ]
    return sorted([*typed, *noted], key=lambda entry: entry.at.timestamp(), reverse=True)


def _entry_of(t: ConsoleWords, activity: Activity) -> JournalEntry:
    details = {}
    if activity.kind:
        name, codes = (t("Way"), "way") if activity.action == "files" else (t("Kind"), "kind")
        details[name] = t.code(codes, activity.kind)
    if activity.count > 1:
        details[t("Number")] = t.number(activity.count)
    if t.moment(activity.first_at) != t.moment(activity.last_at):
        details[t("First at")] = t.moment(activity.first_at)
    author = "" if activity.author == "clock" else activity.author
    if command := _COMMAND(author):
        author = t("command line ({user})", user=command[1])
    return JournalEntry(
        at=moment_of(activity.last_at),
        author=author or t("Oblik"),
        role="",
        action=t.code("activity", activity.action),
        subject=", ".join(activity.subjects),
        reason=activity.reason,
        details=details,
    )
