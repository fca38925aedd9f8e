"""The grid's boundary on one day, read from the metering service's tables."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from datetime import date

from oblik.rules.daily.inflow import counted_channels, point_inflow
from oblik.rules.time.days import hours_in
from oblik.runtime.store import View
from oblik.tables.metering import BOUNDARY, CHANNELS, POINTS, DeclaredPoint, point_channels


@dataclass(frozen=True)
class BoundaryDay:
    """One period's part of a day. A point whose period changes within the day has several."""

    point: str
    declared: DeclaredPoint
    # What it adds to the inflow. An hour that is neither measured nor substituted counts 0.
    wh: list[int]
    measured: bool
    substituted_hours: list[int]
    missing: bool

    @property
    def substituted(self) -> bool:
        return bool(self.substituted_hours)


def boundary_points(view: View) -> dict[str, list[DeclaredPoint]]:
    """Each point's periods on the boundary."""
    return {point: state.boundary_rows for point, state in view.many(POINTS, view.keys(BOUNDARY)).items()}


def boundary_days(view: View, points: Mapping[str, list[DeclaredPoint]], day: date) -> Iterator[BoundaryDay]:
    rows = [row for _, periods in sorted(points.items()) for row in periods if row.attachment.covers(day)]
    taken = view.many(CHANNELS["in"], {row.attachment.point for row in rows}, day)
    given = view.many(CHANNELS["out"], {row.attachment.point for row in rows if row.attachment.exports}, day)
    hours = hours_in(day)
    for row in rows:
        counted = counted_channels(row.boundary, point_channels([row.attachment], day, taken, given))
        received = [channel for _, channel in counted if channel]
        due = row.attachment.hours(day, hours)
        yield BoundaryDay(
            point=row.attachment.point,
            declared=row,
            wh=point_inflow(counted, hours),
            measured=any(channel.measured[hour] is not None for channel in received for hour in due),
            substituted_hours=sorted(
                {hour for channel in received if channel.outcome for hour in channel.outcome.substitutes}
            ),
            missing=any(channel is None or None in channel.wh for _, channel in counted),
        )
