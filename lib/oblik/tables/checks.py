"""What the checks keep and notice, what the operator has accepted of it, and what stood open at each run."""

from datetime import date, datetime

import msgspec
from pydantic import BaseModel

from oblik.rules.checks.grid import Supply, still_accepted
from oblik.rules.checks.screening import RecentDays
from oblik.rules.checks.summaries import Suspicion
from oblik.rules.parameters import Terms
from oblik.runtime.store import View
from oblik.runtime.tables import Table
from oblik.runtime.topology import METERING, REGISTRY, SETTLEMENT
from oblik.tables.ledger import BOOKS
from oblik_schemas.fields import Direction

# The ledger's books of accepted alerts have this name, and then a month.
ACCEPTED = "accepted-alerts-"


class ChannelMonth(msgspec.Struct, array_like=True, omit_defaults=True, gc=False):
    # From the 1st: each day's encoded `DaySummary`, or None. The morning's reading is added without decoding any.
    days: list[bytes | None] = []
    # Day of the month -> its measured energy that no figure uses.
    unowned: dict[int, Suspicion] = {}


class Doubt(msgspec.Struct, omit_defaults=True, gc=False):
    """A suspicion about one day, or with no day about a month, and whom it concerns."""

    suspicion: Suspicion
    month: str
    day: date | None = None
    subject: str = ""
    direction: Direction | None = None
    site: str = ""
    suppliers: list[str] = []
    metering_operator: str = ""
    at_boundary: bool = False
    # Readings of a site in b or a1 enter no graph.
    enters_graphs: bool = True

    @property
    def key(self) -> str:
        return f"{self.suspicion.code}/{self.direction or ''}/{self.day or self.month}/{self.subject}"


class Accepted(BaseModel):
    """The operator's word on one doubt."""

    seen: int
    stake_wh: int
    # Set for a day that was yet to come: it is accepted if the fault has gone on unbroken since this day.
    since: date | None = None
    author: str
    at: datetime
    reason: str

    def covers(self, doubt: Doubt, terms: Terms) -> bool:
        present = doubt.suspicion
        if self.since and doubt.day:
            return (doubt.day - self.since).days <= present.age and present.stake_wh <= self.stake_wh
        return still_accepted(Suspicion(present.code, self.seen, stake_wh=self.stake_wh), present, terms)


class Spell(msgspec.Struct, gc=False):
    """One item of the worklist: the same doubt on days in a row, or a month's."""

    doubts: list[Doubt]
    holds_close: bool = False

    @property
    def stake_wh(self) -> int:
        return sum(doubt.suspicion.stake_wh for doubt in self.doubts)


# By month, then point.
SUMMARIES: dict[Direction, Table[ChannelMonth]] = {
    "in": Table(METERING, "summaries-in", ChannelMonth, "month", lagging=True),
    "out": Table(METERING, "summaries-out", ChannelMonth, "month", lagging=True),
}
# By point.
RECENT_DAYS: dict[Direction, Table[RecentDays]] = {
    "in": Table(METERING, "screen-in", RecentDays),
    "out": Table(METERING, "screen-out", RecentDays),
}
# By month, then point: days of the month, each with what is suspected of it.
CHANNEL_SUSPICIONS: dict[Direction, Table[list[tuple[int, Suspicion]]]] = {
    "in": Table(METERING, "suspicions-in", list[tuple[int, Suspicion]], "month"),
    "out": Table(METERING, "suspicions-out", list[tuple[int, Suspicion]], "month"),
}
# By month, then site.
VOLUME_SUSPICIONS = Table(REGISTRY, "volume-suspicions", list[Suspicion], "month", lagging=True)
STANDING_SUSPICIONS = Table(REGISTRY, "standing-suspicions", list[tuple[date | None, Suspicion]], "month")
# By site: the months in which it has an entry of `VOLUME_SUSPICIONS`.
SUSPECT_MONTHS = Table(REGISTRY, "suspect-months", list[str])
# By site: when its own contract is with the last resort.
LAST_RESORT_SUPPLIES = Table(REGISTRY, "last-resort-supplies", list[Supply])
# In every partition, by supplier: by how many its sites change on each day.
SITE_COUNT_CHANGES = Table(REGISTRY, "site-count-changes", dict[date, int])
# By month, then the number of a run.
STOOD_OPEN = Table(SETTLEMENT, "stood-open", list[Spell], "month")


def acceptances(view: View, doubts: list[Doubt], terms: Terms) -> dict[str, Accepted]:
    """By key, for those of the doubts that the operator has accepted as they now stand."""
    found = {}
    for month in {doubt.month for doubt in doubts}:
        by_key = {doubt.key: doubt for doubt in doubts if doubt.month == month}
        for key, text in view.many(BOOKS, by_key, ACCEPTED + month).items():
            if (accepted := Accepted.model_validate_json(text)).covers(by_key[key], terms):
                found[key] = accepted
    return found
