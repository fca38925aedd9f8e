"""The metering service's tables, by point."""

from collections.abc import Mapping
from datetime import date

import msgspec

from oblik.rules.daily.channel import ChannelDay
from oblik.rules.daily.own_graph import Channels
from oblik.rules.daily.point_day import within
from oblik.rules.groups.dossier import points_on
from oblik.rules.groups.history import DeclaredPoint as DeclaredPoint
from oblik.rules.time.days import hours_in
from oblik.runtime.store import View
from oblik.runtime.tables import Table
from oblik.runtime.topology import METERING
from oblik.tables.ledger import Held
from oblik_schemas.facts import Reading
from oblik_schemas.fields import Direction
from oblik_schemas.messages import Attachment, Link


class PointState(msgspec.Struct, array_like=True, omit_defaults=True, gc=False):
    # Format 1 had one link for each site, and one row. They move to `links` and `periods` when they are read.
    single_links: dict[str, Link] = {}
    has_readings: bool = False
    # Settled days with missing hours, whose substitutes an earlier day's reading may change.
    gaps: list[date] = []
    single_row: DeclaredPoint | None = None
    # The point's rows that stand, in time order; and those that no longer do, with withdrawals.
    periods: list[DeclaredPoint] = []
    replaced: list[DeclaredPoint] = []
    # By site: the point's periods there, cut to the site's contracts.
    links: dict[str, list[Link]] = {}
    # All its readings were withdrawn or undone, so none waits for a site.
    emptied: bool = False
    # The periods of the points that stand in for it.
    backups: list[Attachment] = []
    # With register readings: the sites that know of them. A boundary point or a backup has an empty id here.
    register_sites: list[str] = []

    def __post_init__(self) -> None:
        if self.single_links:
            self.links = {site: [link] for site, link in self.single_links.items()}
            self.single_links = {}
        if row := self.single_row:
            self.single_row = None
            if row.site or row.boundary:
                self.periods = [row]
            else:
                self.replaced = [row]

    @property
    def boundary_rows(self) -> list[DeclaredPoint]:
        return [row for row in self.periods if row.boundary]

    @property
    def linked(self) -> bool:
        return bool(self.links or self.boundary_rows or any(row.backup_for for row in self.periods))

    @property
    def hourly(self) -> bool:
        """Whether its readings are ever due."""
        return any(link.hourly for links in self.links.values() for link in links) or bool(self.boundary_rows)

    @property
    def has_hours(self) -> bool:
        """Whether any day may have measured hours."""
        return self.has_readings or bool(self.backups)

    def rows_on(self, day: date) -> list[DeclaredPoint]:
        return [row for row in self.periods if row.attachment.covers(day)]

    def site_on(self, point: str, day: date) -> str:
        """With no row for a site that day, it is the point's own id."""
        return next((row.site for row in self.rows_on(day) if row.site), point)

    def links_on(self, point: str, day: date) -> list[Link]:
        """One, or none; several only where a period begins or ends within the day."""
        return [link for _, link in self.owned(point, day)]

    def senders_on(self, point: str, day: date) -> list[str | None]:
        """The metering operators of a day. One outside every period has those of the nearest."""
        usual = () if self.periods else self.links.get(point, ())
        # A short cut for most points: a site under its own id, with one period.
        if len(usual) == 1 and usual[0].due.covers(day):
            return [usual[0].due.metering_operator]
        if links := self.links_on(point, day):
            return [link.due.metering_operator for link in links]
        periods = [link.due for links in self.links.values() for link in links]
        periods += [row.attachment for row in self.boundary_rows]
        periods.sort(key=lambda due: due.days_from(day))
        return [due.metering_operator for due in periods[:1]]

    def owners(self, point: str, day: date, direction: Direction) -> list[str | None]:
        """For each hour, the site whose flow takes it, or on the boundary the point's id; None if no figure does."""
        owners: list[str | None] = [None] * hours_in(day)
        for owner, link in self.owned(point, day):
            if direction == "in" or link.due.exports:
                hours = link.due.hours(day, len(owners))
                owners[hours.start : hours.stop] = [owner] * len(hours)
        return owners

    def owned(self, point: str, day: date) -> list[tuple[str, Link]]:
        """A day's periods, each with its site. On the boundary and for a backup that is the point's own id."""
        if not self.periods:
            return [(point, link) for link in self.links.get(point, ()) if link.due.covers(day)]
        rows = self.rows_on(day)
        # A site's link lags behind the rows, and one to its own id holds only while no row takes that id.
        sites = dict.fromkeys(row.site for row in rows if row.site) if rows else [point]
        owned = [(site, link) for site in sites for link in self.links.get(site, ()) if link.due.covers(day)]
        for row in rows:
            if row.backup_for:
                # Nothing is due from a backup, and either direction may come.
                due = msgspec.structs.replace(row.attachment, exports=True)
                owned.append((point, Link(due, False, due.capacity_w)))
        return owned + [(point, Link(row.attachment, True, row.attachment.capacity_w)) for row in rows if row.boundary]


POINTS = Table(METERING, "points", PointState)
# The points that are on the boundary for some period, each with the last such row.
BOUNDARY = Table(METERING, "boundary", DeclaredPoint)
# By day, then point.
CHANNELS: dict[Direction, Table[ChannelDay]] = {
    "in": Table(METERING, "in", ChannelDay, "day", packed=True),
    "out": Table(METERING, "out", ChannelDay, "day", packed=True),
}
# Points that have readings but no site, and since when.
WAITING = Table(METERING, "waiting", int)
# By month, then day, point and direction: what waits for the operator to accept it.
WITHHELD = Table(METERING, "withheld", list[str], "month")
# By month, then point.
HELD_READINGS = Table(METERING, "held-readings", list[Reading])
HELD_ACCEPTANCES = Table(METERING, "held-acceptances", list[tuple[int, bytes]])
HELD_UNDONE_ACCEPTANCES = Table(METERING, "held-undone-acceptances", list[tuple[int, bytes]])
HELD = Table(METERING, "held", Held)


def site_channels(view: View, day: date, sites: Mapping[str, list[Attachment]]) -> dict[str, Channels]:
    """The channels of each site, given its points."""
    pointed = {site: points_on(site, points, day) for site, points in sites.items() if points}
    simple = [site for site, points in sites.items() if not points]
    listed = [point for points in pointed.values() for point in points]
    taken = view.many(CHANNELS["in"], [*simple, *(point.point for point in listed)], day)
    given = view.many(CHANNELS["out"], [point.point for point in listed if point.exports], day)
    channels: dict[str, Channels] = {site: ((1, taken.get(site)),) for site in simple}
    for site, points in pointed.items():
        channels[site] = point_channels(points, day, taken, given)
    return channels


def point_channels(
    points: list[Attachment], day: date, taken: Mapping[str, ChannelDay], given: Mapping[str, ChannelDay]
) -> Channels:
    """The `in` and `out` channels of these points, each within its period."""
    hours = hours_in(day)
    wanted = [*((1, taken, point) for point in points), *((-1, given, point) for point in points if point.exports)]
    return [(sign, within(found.get(point.point), point.hours(day, hours), hours)) for sign, found, point in wanted]
