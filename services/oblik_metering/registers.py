"""Filing register readings by point, and telling the sites whose volumes may follow from them."""

from collections import defaultdict
from collections.abc import Iterable
from datetime import date, datetime
from decimal import Decimal
from itertools import pairwise

import msgspec

from oblik.rules.groups.history import ALWAYS, interval_of, uncovered
from oblik.rules.meters.registers import SECONDS_IN_DAY, Registers, Total, first_month_moved, time_of, wall_of
from oblik.rules.time.days import DAY, days_of, month_of
from oblik.runtime.topology import REGISTRY
from oblik.runtime.transaction import FULL, Transaction
from oblik.tables.entries import with_entry
from oblik.tables.held_rows import HeldRow, hold
from oblik.tables.ledger import Held, Situation
from oblik.tables.metering import HELD, PointState
from oblik.tables.meters import REGISTER_FALLS, REGISTERS
from oblik_metering.points import PointStates
from oblik_schemas.fields import Direction
from oblik_schemas.messages import NewRows, RegistersChanged, UndoRows


class PointRegisters:
    def __init__(self, tx: Transaction, situation: Situation, points: PointStates) -> None:
        self._tx = tx
        self._situation = situation
        self._points = points
        self._terms = situation.law.terms(situation.law.first_month)
        self._totals: dict[str, list[Total]] = {}
        # By point: the first month whose volume may be different.
        self._changed: dict[str, str] = {}

    @property
    def full(self) -> bool:
        return len(self._changed) >= FULL

    def load(self, points: Iterable[str]) -> None:
        wanted = [point for point in points if point not in self._totals]
        found = self._tx.mine(REGISTERS, [point for point in wanted if self._points.states[point].register_sites])
        self._totals |= {point: found.get(point, []) for point in wanted}

    def of(self, point: str) -> Registers:
        self.load([point])
        periods = [row.attachment for row in self._points.states[point].periods]
        return Registers(self._totals[point], periods, self._terms)

    def record(self, message: NewRows | UndoRows) -> list[tuple[str, date]]:
        """Take or undo rows, and return the days of hourly points whose midnights they change."""
        if isinstance(message, NewRows):
            undone = []
            added = [_read(message.at, text) for text in message.rows]
        else:
            undone = [_read(*row) for revision in message.revisions for row in revision.undone]
            added = [_read(*row) for revision in message.revisions for row in revision.standing]
        points = dict.fromkeys(point for point, _ in (*undone, *added))
        self._points.load(points)
        self.load(points)
        totals = self._totals
        before = {point: totals[point] for point in points}
        for point, total in undone:
            totals[point] = [kept for kept in totals[point] if (kept.at, kept.key) != (total.at, total.key)]
        for point, total in added:
            totals[point] = with_entry(totals[point], total)
        self._tx.writes(REGISTERS).update({point: totals[point] or None for point in points})
        for point, total in (*undone, *added):
            # An undone reading, or one that is withdrawn, may have been the neighbour of another.
            since = "" if undone or total.withdrawn else first_month_moved(totals[point], total, self._terms)
            self._changed[point] = min(since, self._changed.get(point, since))
        days: dict[str, set[date]] = defaultdict(set)
        for point, total in (*undone, *added):
            state = self._points.states[point]
            if (state.links or state.periods) and not total.wall % SECONDS_IN_DAY and state.hourly:
                day = time_of(total.wall).date()
                days[point] |= {day - DAY, day}
        for point, touched in days.items():
            for month in filter(self._situation.closed, sorted(set(map(month_of, touched)))):
                old, new = (_held_rows(rows, month) for rows in (before[point], totals[point]))
                hold(self._tx, HELD, month, Held("registers", point, message.at), old, new)
        return [(point, day) for point, touched in days.items() for day in sorted(touched)]

    def repoint(self, points: list[str]) -> None:
        """These points' rows or links have changed, and with them perhaps their sites, digits and ratios."""
        self._changed |= {point: "" for point in points if self._points.states[point].register_sites}

    def finish(self) -> None:
        if not self._changed:
            return
        self.load(self._changed)
        fallen = self._tx.mine(REGISTER_FALLS, self._changed)
        told = []
        for point in self._changed:
            state = self._points.states[point]
            totals = self._totals[point]
            falls = self.of(point).falls if _may_fall(totals) else []
            if falls != fallen.get(point, []):
                self._tx.put(REGISTER_FALLS, point, falls or None)
            sites = _sites(point, state) if totals else []
            is_read = bool(totals) and not (totals[-1].withdrawn and all(total.withdrawn for total in totals))
            for site in sites if sites == state.register_sites else sorted({*sites, *state.register_sites}):
                if site:
                    told.append((site, point, is_read and site in sites))
            if sites != state.register_sites:
                state.register_sites = sites
                self._points.save(point)
        for partition, batch in self._tx.route(told, [site for site, _, _ in told]):
            since = {point: self._changed[point] for _, point, _ in batch}
            self._tx.send(REGISTRY, partition, RegistersChanged(batch, since))


class _StoredRow(msgspec.Struct, forbid_unknown_fields=True, gc=False):
    """`inputs.Register` as a fact holds it, checked and in Kyiv time. This is several times cheaper to read."""

    point: str
    at: datetime
    reading: Decimal
    direction: Direction = "in"
    zone: str = ""
    withdrawn: bool = False


_decode = msgspec.json.Decoder(_StoredRow).decode


def _read(at: int, text: bytes) -> tuple[str, Total]:
    row = _decode(text)
    return row.point, Total(at, wall_of(row.at), row.reading, row.direction, row.zone.casefold(), row.withdrawn)


def _may_fall(totals: list[Total]) -> bool:
    for before, after in pairwise(totals):
        if after.kwh < before.kwh and (after.direction, after.zone) == (before.direction, before.zone):
            return True
    return False


def _sites(point: str, state: PointState) -> list[str]:
    if not state.periods:
        return [point]
    sites = {row.site or "" for row in state.periods}
    if point in state.links and uncovered([ALWAYS], (interval_of(row.attachment) for row in state.periods)):
        # On the other days it serves the site with its own id.
        sites.add(point)
    return sorted(sites)


def _held_rows(totals: list[Total], month: str) -> list[HeldRow]:
    days = days_of(month)
    midnights = range(wall_of(days[0]), wall_of(days[-1] + DAY) + 1, SECONDS_IN_DAY)
    return [
        {"day": str(time_of(total.wall).date()), "direction": total.direction, "reading": f"{total.kwh.normalize():f}"}
        | ({"zone": total.zone} if total.zone else {})
        for total in totals
        if total.wall in midnights and not total.withdrawn
    ]
