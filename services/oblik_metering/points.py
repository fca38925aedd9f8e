"""Which site, or which part of the boundary, each point belongs to in each of its periods."""

from collections.abc import Iterable
from functools import cached_property

from msgspec.structs import replace

from oblik.rules.groups.history import clipped, days_interval, point_period, standing_periods
from oblik.rules.time.days import days_of
from oblik.runtime.topology import METERING, REGISTRY
from oblik.runtime.transaction import Transaction
from oblik.tables.held_rows import hold, point_rows
from oblik.tables.ledger import Held, Situation
from oblik.tables.metering import BOUNDARY, HELD, POINTS, WAITING, DeclaredPoint, PointState
from oblik_schemas.inputs import Point
from oblik_schemas.messages import Attach, Attachment, Backups, IdsTaken, Links, UndoRows


class PointStates:
    def __init__(self, tx: Transaction, situation: Situation) -> None:
        self._tx, self._situation = tx, situation
        self.states: dict[str, PointState] = {}
        # What the registry is yet to be told: periods by site and point, and ids that a site may not use.
        self._attached: dict[tuple[str, str], list[Attachment]] = {}
        self._taken: dict[str, tuple[list[Attachment], bool]] = {}
        # What main points are yet to be told: periods by main point and backup.
        self._backed: dict[tuple[str, str], list[Attachment]] = {}

    def load(self, points: Iterable[str]) -> None:
        wanted = [point for point in points if point not in self.states]
        found = self._tx.mine(POINTS, wanted)
        self.states |= {point: found.get(point) or PointState() for point in wanted}

    def save(self, point: str) -> None:
        state = self.states[point]
        self._tx.put(POINTS, point, state)
        if state.has_readings:
            self._tx.put(WAITING, point, None if state.linked or state.emptied else self._situation.calendar.now)

    def all(self) -> list[str]:
        self.states.update(self._stored | self.states)
        return list(self.states)

    def declare(self, at: int, rows: list[Point]) -> list[str]:
        """Take points' own rows, and return the points that they change."""
        self.load(row.point for row in rows)
        changed: dict[str, None] = {}
        for row in rows:
            state = self.states[row.point]
            if self._refile(row.point, [*state.replaced, *state.periods, point_period(row, at)], at):
                changed[row.point] = None
        self._tell_registry()
        return list(changed)

    def undo(self, message: UndoRows) -> list[str]:
        """Take rows back, and return the points that this changes."""
        self.load(revision.key for revision in message.revisions)
        changed = []
        for revision in message.revisions:
            state = self.states[revision.key]
            undone = {at for at, _ in revision.undone}
            rows = [row for row in (*state.replaced, *state.periods) if row.at not in undone]
            rows += (point_period(Point.model_validate_json(text), at) for at, text in revision.standing)
            if self._refile(revision.key, rows, message.at):
                changed.append(revision.key)
        self._tell_registry()
        return changed

    def link(self, message: Links) -> list[str]:
        """Take what the registry says of points' sites, and return the points that it changes."""
        items = [*((point, site, [link] if link else []) for point, site, link in message.items), *message.periods]
        self.load(point for point, _, _ in items)
        for point, site, links in items:
            state = self.states[point]
            taken = _id_taken(point, state)
            others = {other: kept for other, kept in state.links.items() if other != site}
            state.links = others | {site: links} if links else others
            self._note_id(point, taken)
            self.save(point)
        self._tell_registry()
        return [point for point, _, _ in items]

    def back_up(self, message: Backups) -> list[str]:
        """Take what backups' rows say of their main points, and return those."""
        self.load(main for main, _, _ in message.items)
        for main, backup, periods in message.items:
            state = self.states[main]
            others = [period for period in state.backups if period.point != backup]
            state.backups = sorted([*others, *periods], key=lambda period: period.point)
            self.save(main)
        return [main for main, _, _ in message.items]

    @cached_property
    def _stored(self) -> dict[str, PointState]:
        return dict(self._tx.scan(POINTS, partition=self._tx.partition))

    def _refile(self, point: str, rows: list[DeclaredPoint], at: int) -> bool:
        """Set a point's periods from all the rows received for it, and say whether they have changed."""
        state = self.states[point]
        taken = _id_taken(point, state)
        old = _undated(state.periods)
        state.periods, state.replaced = standing_periods(rows)
        new = _undated(state.periods)
        self.save(point)
        if old == new:
            return False
        self._note_id(point, taken)
        for site in dict.fromkeys(row.site for row in (*old, *new) if row.site):
            periods = [row.attachment for row in new if row.site == site]
            if periods != [row.attachment for row in old if row.site == site]:
                self._attached[site, point] = periods
        for main in dict.fromkeys(row.backup_for for row in (*old, *new) if row.backup_for):
            self._backed[main, point] = [row.attachment for row in new if row.backup_for == main]
        was, boundary = ([row for row in periods if row.boundary] for periods in (old, new))
        if was != boundary:
            self._tx.put(BOUNDARY, point, boundary[-1] if boundary else None)
            self._tx.tell_balance(self._situation.open_days(), "point", boundary=True)
        for month in filter(self._situation.closed, self._situation.months):
            if _in_month(old, month) != _in_month(new, month):
                before, after = (
                    point_rows(row for row in periods if _in_month([row], month)) for periods in (old, new)
                )
                hold(self._tx, HELD, month, Held("points", point, at), before, after)
        return True

    def _note_id(self, point: str, before: tuple[list[Attachment], bool]) -> None:
        if (taken := _id_taken(point, self.states[point])) != before:
            self._taken[point] = taken

    def _tell_registry(self) -> None:
        attached = [(site, point, periods) for (site, point), periods in self._attached.items()]
        for partition, batch in self._tx.route(attached, (site for site, _, _ in attached)):
            self._tx.send(REGISTRY, partition, Attach(periods=batch))
        taken = [(point, lent, on_boundary) for point, (lent, on_boundary) in self._taken.items()]
        for partition, ids in self._tx.route(taken, self._taken):
            self._tx.send(REGISTRY, partition, IdsTaken(ids))
        backed = [(main, backup, periods) for (main, backup), periods in self._backed.items()]
        for partition, mains in self._tx.route(backed, (main for main, _, _ in backed)):
            self._tx.send(METERING, partition, Backups(mains))
        self._backed.clear()
        self._attached.clear()
        self._taken.clear()


def _id_taken(point: str, state: PointState) -> tuple[list[Attachment], bool]:
    """What a site with the point's id must know, or it would count another's energy as its own."""
    rows = state.periods if point in state.links else []
    return [row.attachment for row in rows if row.backup_for or row.site not in (None, point)], bool(
        state.boundary_rows
    )


def _undated(rows: list[DeclaredPoint]) -> list[DeclaredPoint]:
    return [replace(row, at=0) for row in rows]


def _in_month(rows: list[DeclaredPoint], month: str) -> list[DeclaredPoint]:
    interval = days_interval(days_of(month)[0], days_of(month)[-1])
    return [replace(row, attachment=part) for row in rows if (part := clipped(row.attachment, interval))]
