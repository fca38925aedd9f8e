"""A site's day: from its channels to its own graph."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date

import msgspec

from oblik.rules.arithmetic import spread
from oblik.rules.daily.channel import ChannelDay, Hours
from oblik.rules.groups.moves import Standing

# A channel's sign in the flow, and its day if there is one.
Channels = Sequence[tuple[int, ChannelDay | None]]


class Detail(msgspec.Struct, array_like=True, omit_defaults=True, gc=False):
    """How a graph differs from the plain sum of readings that came in time."""

    # Hour, from 0 -> the method that filled it.
    methods: dict[int, str] = {}
    bad: bool = False
    # The hours that are still awaited, before the cutoff.
    awaited: int = 0
    profile: str | None = None
    # The profile is for an a site's bad days, and not because the site is in a1.
    too_many_bad_days: bool = False
    average_wh: int | None = None
    children_wh: list[int] | None = None
    late: bool = False
    withheld: list[str] = []
    alerts: list[str] = []


@dataclass(frozen=True)
class DayShapes:
    """What the sites of one day are spread by."""

    day: date
    settled: bool
    inflow: list[int]
    profile_name: str
    profile: list[int]
    # For a child in group b.
    residual: list[int]


def flow(channels: Channels, hours: int) -> Hours:
    """`in` less `out` over a site's points [1.7 of 2018]; None where any of them is missing."""
    if len(channels) == 1 and (only := channels[0][1]):
        return only.wh
    total: Hours = [0] * hours
    for sign, channel in channels:
        values: Hours = channel.wh if channel else [None] * hours
        total = [None if a is None or b is None else a + sign * b for a, b in zip(total, values, strict=True)]
    return total


def taken(standing: Standing, channels: Channels, shapes: DayShapes) -> tuple[list[int], Detail]:
    """What a site in a or a1 takes, before its children are subtracted."""
    detail = Detail(bad=standing.group == "a" and bool(standing.bad >> shapes.day.day - 1 & 1))
    if standing.profiled(shapes.day.day):
        detail.profile, detail.too_many_bad_days = shapes.profile_name, standing.group == "a"
        return _by_average(standing, shapes.profile, detail), detail
    for _, channel in channels:
        if channel and channel.outcome:
            detail.methods |= {hour: method for hour, (_, method) in channel.outcome.substitutes.items()}
            detail.late |= channel.outcome.late
            detail.withheld = sorted({*detail.withheld, *channel.outcome.withheld})
    hours = flow(channels, len(shapes.inflow))
    missing = [hour for hour, wh in enumerate(hours) if wh is None]
    filler = [0] * len(hours)
    if missing and shapes.settled:
        filler = _by_average(standing, shapes.inflow, detail)
        detail.methods |= dict.fromkeys(missing, "average")
    elif missing:
        detail.awaited = sum(1 << hour for hour in missing)
    return [filler[hour] if wh is None else wh for hour, wh in enumerate(hours)], detail


def child_flow(standing: Standing, channels: Channels, shapes: DayShapes) -> list[int]:
    """What a sub-consumer takes through its parent's meter [Annex 4, 6]."""
    if standing.group == "b":
        return spread(standing.average_wh or 0, shapes.residual)
    return taken(standing, channels, shapes)[0]


def less_children(wh: list[int], detail: Detail, children_wh: list[int]) -> list[int]:
    """Nothing is subtracted from an hour that was not read from the parent's meter."""
    detail.children_wh = [
        0 if detail.profile or detail.awaited >> hour & 1 or detail.methods.get(hour) == "average" else theirs
        for hour, theirs in enumerate(children_wh)
    ]
    own = [mine - theirs for mine, theirs in zip(wh, detail.children_wh, strict=True)]
    if any(left < 0 < theirs for left, theirs in zip(own, detail.children_wh, strict=True)):
        detail.alerts.append("children-exceed-parent")
    return own


def _by_average(standing: Standing, weights: list[int], detail: Detail) -> list[int]:
    detail.average_wh = standing.average_wh
    if standing.average_wh is None:
        detail.alerts.append("no-average-day")
    elif standing.average_wh < 0:
        detail.alerts.append("exporter-profiled")
    return spread(standing.average_wh or 0, weights)
