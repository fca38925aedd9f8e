"""The metering service's tables, by point."""

from collections.abc import Mapping
from datetime import date

import msgspec

from oblik.rules.daily.channel import ChannelDay
from oblik.rules.daily.own_graph import Channels
from oblik.rules.groups.dossier import points_on
from oblik.runtime.store import View
from oblik.runtime.tables import Table
from oblik.runtime.topology import METERING
from oblik.tables.ledger import Held
from oblik_schemas.facts import Reading
from oblik_schemas.fields import Boundary, Direction
from oblik_schemas.messages import Attachment, Link


class DeclaredPoint(msgspec.Struct, array_like=True, omit_defaults=True, gc=False):
    """A point's own row."""

    at: int
    attachment: Attachment
    site: str | None = None
    boundary: Boundary | None = None
    buyer: str | None = None


class PointState(msgspec.Struct, array_like=True, omit_defaults=True, gc=False):
    # By site. One point is claimed by two sites only while it moves between them.
    links: dict[str, Link] = {}
    has_readings: bool = False
    # Settled days with missing hours, whose substitutes an earlier day's reading may change.
    gaps: list[date] = []
    declared: DeclaredPoint | None = None

    @property
    def boundary(self) -> DeclaredPoint | None:
        return self.declared if self.declared and self.declared.boundary else None

    def site(self, point: str) -> str:
        return self.declared.site if self.declared and self.declared.site else point

    def link(self, point: str) -> Link | None:
        if self.declared is None:
            return self.links.get(point)
        return Link(self.declared.attachment) if self.declared.boundary else self.links.get(self.site(point))


POINTS = Table(METERING, "points", PointState)
BOUNDARY = Table(METERING, "boundary", DeclaredPoint)
# By day, then point.
CHANNELS: dict[Direction, Table[ChannelDay]] = {
    "in": Table(METERING, "in", ChannelDay, "day"),
    "out": Table(METERING, "out", ChannelDay, "day"),
}
# Points that have readings but no site, and since when.
WAITING = Table(METERING, "waiting", int)
# By month, then day, point and direction: what waits for the operator to accept it.
WITHHELD = Table(METERING, "withheld", list[str], "month")
# By month, then point.
HELD_READINGS = Table(METERING, "held-readings", list[Reading])
HELD_ACCEPTANCES = Table(METERING, "held-acceptances", list[tuple[int, bytes]])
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
        exporting = [(-1, given.get(point.point)) for point in points if point.exports]
        channels[site] = [*((1, taken.get(point.point)) for point in points), *exporting]
    return channels
