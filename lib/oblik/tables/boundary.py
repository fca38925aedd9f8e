"""The grid's boundary on one day, read from the metering service's tables."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from datetime import date

from oblik.rules.daily.balance import counts_export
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
    in_service = {point: [own.attachment] for point, own in points.items() if own.attachment.covers(day)}
    for point, channels in sorted(site_channels(view, day, in_service).items()):
        declared, wh = points[point], [0] * hours_in(day)
        measured = substituted = missing = False
        for sign, channel in channels:
            if sign < 0 and declared.boundary and not counts_export(declared.boundary):
                continue
            missing |= channel is None or None in channel.wh
            if channel:
                wh = [total + sign * (value or 0) for total, value in zip(wh, channel.wh, strict=True)]
                measured |= any(value is not None for value in channel.measured)
                substituted |= bool(channel.outcome and channel.outcome.substitutes)
        yield BoundaryDay(point, declared, wh, measured, substituted, missing)
