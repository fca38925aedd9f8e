"""Which site, or which part of the boundary, each point belongs to."""

from collections.abc import Iterable
from functools import cached_property

from oblik.rules.time.days import days_of
from oblik.runtime.topology import REGISTRY
from oblik.runtime.transaction import Transaction
from oblik.tables.ledger import Held, Situation
from oblik.tables.metering import BOUNDARY, HELD, POINTS, WAITING, DeclaredPoint, PointState
from oblik_schemas.inputs import Point
from oblik_schemas.messages import Attach, Attachment, Link


class PointStates:
    def __init__(self, tx: Transaction, situation: Situation) -> None:
        self._tx, self._situation = tx, situation
        self.states: dict[str, PointState] = {}

    def load(self, points: Iterable[str]) -> None:
        wanted = [point for point in points if point not in self.states]
        found = self._tx.mine(POINTS, wanted)
        self.states |= {point: found.get(point) or PointState() for point in wanted}

    def save(self, point: str) -> None:
        state = self.states[point]
        self._tx.put(POINTS, point, state)
        waits = state.has_readings and state.link(point) is None
        if state.has_readings:
            self._tx.put(WAITING, point, self._situation.calendar.now if waits else None)

    def all(self) -> list[str]:
        self.states.update(self._stored | self.states)
        return list(self.states)

    def declare(self, at: int, rows: list[Point]) -> list[str]:
        """Take points' own rows, and return the points that they change."""
        self.load(row.point for row in rows)
        changed = []
        joined = list[tuple[str, str, Attachment | None]]()
        for row in rows:
            state = self.states[row.point]
            old = state.declared
            if old and old.at > at:
                continue
            attachment = Attachment(row.point, row.channels == "in+out", row.start, row.end, row.metering_operator)
            new = DeclaredPoint(at, attachment, row.site, row.boundary, row.buyer)
            # A withdrawal is kept, as a point of nothing, so that an older row cannot come back.
            state.declared = new = DeclaredPoint(at, Attachment(row.point)) if row.withdrawn else new
            self.save(row.point)
            if old and (old.attachment, old.site, old.boundary, old.buyer) == _content(new):
                continue
            changed.append(row.point)
            joined += [(old.site, row.point, None)] if old and old.site and old.site != new.site else []
            joined += [(new.site, row.point, attachment)] if new.site else []
            if new.boundary or (old and old.boundary):
                self._tx.put(BOUNDARY, row.point, state.boundary)
                self._tx.tell_balance(self._situation.open_days(), "point", boundary=True)
                self._hold(at, [attachment, *([old.attachment] if old else [])])
        for partition, items in self._tx.route(joined, (site for site, _, _ in joined)):
            self._tx.send(REGISTRY, partition, Attach(items))
        return changed

    def link(self, items: list[tuple[str, str, Link | None]]) -> list[str]:
        """Take what the registry says of points' sites, and return the points that it changes."""
        self.load(point for point, _, _ in items)
        for point, site, link in items:
            others = {other: kept for other, kept in self.states[point].links.items() if other != site}
            self.states[point].links = others | {site: link} if link else others
            self.save(point)
        return [point for point, _, _ in items]

    @cached_property
    def _stored(self) -> dict[str, PointState]:
        return dict(self._tx.scan(POINTS, partition=self._tx.partition))

    def _hold(self, at: int, attachments: list[Attachment]) -> None:
        for month in filter(self._situation.closed, self._situation.months):
            if any(attachment.covers(day) for attachment in attachments for day in days_of(month)):
                self._tx.put(HELD, f"points/{attachments[0].point}", Held("points", attachments[0].point, at), month)


def _content(declared: DeclaredPoint) -> tuple[Attachment, str | None, str | None, str | None]:
    return declared.attachment, declared.site, declared.boundary, declared.buyer
