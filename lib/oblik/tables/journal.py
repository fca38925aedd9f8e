"""The ledger's journal: who stored what, by whatever way it came."""

import msgspec

from oblik.runtime.tables import Table
from oblik.runtime.topology import LEDGER


class Activity(msgspec.Struct, array_like=True):
    """Like actions of one author, between two times."""

    author: str
    action: str
    # The kind of rows, or the way that files came by.
    kind: str
    reason: str
    first_at: int
    last_at: int
    count: int = 0
    # The first few.
    subjects: list[str] = []


ACTIVITIES = Table(LEDGER, "activities", Activity)
