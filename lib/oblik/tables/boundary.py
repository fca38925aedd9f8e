"""The grid's boundary on one day, read from the metering service's tables."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from datetime import date

from oblik.rules.daily.inflow import counted_channels, point_inflow
from oblik.rules.time.days import hours_in
from oblik.runtime.store import View
from oblik.tables.metering import DeclaredPoint, site_channels


@dataclass(frozen=True)
class BoundaryDay:
    point: str
    declared: DeclaredPoint
    # What it adds to the inflow. An hour that is neither measured nor substituted counts 0.
    wh: list[int]
    measured: bool
    substituted: bool
    missing: bool


def boundary_days(view: View, points: Mapping[str, DeclaredPoint], day: date) -> Iterator[BoundaryDay]:
    in_service = {point: [row.attachment] for point, row in points.items() if row.attachment.covers(day)}
    for point, channels in sorted(site_channels(view, day, in_service).items()):
        counted = counted_channels(points[point].boundary, channels)
        received = [channel for _, channel in counted if channel]
        yield BoundaryDay(
            point=point,
            declared=points[point],
            wh=point_inflow(counted, hours_in(day)),
            measured=any(wh is not None for channel in received for wh in channel.measured),
            substituted=any(channel.outcome and channel.outcome.substitutes for channel in received),
            missing=any(channel is None or None in channel.wh for _, channel in counted),
        )
