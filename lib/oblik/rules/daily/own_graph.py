"""A site's day: from its channels to its own graph."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from decimal import Decimal

import msgspec

from oblik.rules.arithmetic import add, divide, spread, subtract
from oblik.rules.daily.channel import SECONDS_IN_HOUR, ChannelDay, Hours, Outcome
from oblik.rules.daily.profiles import profile_shape
from oblik.rules.groups.moves import Standing
from oblik.rules.law import Law
from oblik.rules.parameters import Terms
from oblik.rules.time.day_set import DaySet
from oblik.rules.time.days import DAY, lay, month_of

# A channel's sign in the flow, and its day if there is one.
Channels = Sequence[tuple[int, ChannelDay | None]]


class Detail(msgspec.Struct, array_like=True, omit_defaults=True, gc=False):
    """How a graph differs from the plain sum of readings that came in time."""

    # Hour, from 0 -> the method that filled it.
    methods: dict[int, str] = {}
    bad: bool = False
    # The bits of `awaited_hours`.
    awaited: int = 0
    profile: str | None = None
    # The profile is for an a site's bad days, and not because the site is in a1.
    too_many_bad_days: bool = False
    average_wh: int | None = None
    children_wh: list[int] | None = None
    late: bool = False
    withheld: list[str] = []
    alerts: list[str] = []
    # Where late data have changed the day: its sum as it stood at the cutoff.
    cutoff_wh: int | None = None
    # The hours, from 0, that a backup meter measured.
    backup_hours: list[int] = []
    # For each hour, what losses between its meters and the boundary add to the flow.
    losses_wh: list[int] | None = None
    # The cutoff has passed, so the supplier is told of the backup's hours. Until then the main meter's may come.
    backup_stands: bool = False

    @property
    def awaited_hours(self) -> list[int]:
        """The hours, from 1, that are still awaited before the cutoff. They are stored as days are."""
        return list(DaySet(self.awaited))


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
    # The terms ask for the incentive profile, and there are no coefficients.
    lacks_incentive: bool
    # A profiled site's `out` keeps its hours.
    measured_export: bool = False


def day_shapes(
    day: date,
    settled: bool,
    inflow: list[int],
    earlier_residual: Sequence[int],
    incentive: Sequence[Decimal] | None,
    terms: Terms,
    measured_export: bool = False,
) -> DayShapes:
    """A day's profile [1.12, 1.13], and the shape of a child in b [Annex 4, 6].

    `earlier_residual` is that of `residual_day`. Where that day has none, the inflow stands in.
    """
    shape = profile_shape(terms, incentive)
    residual = _laid(earlier_residual, residual_day(day, terms), day) if earlier_residual else inflow
    lacks_incentive = terms.profile == "incentive" and not incentive
    return DayShapes(
        day, settled, inflow, shape.name, shape.weights(day, inflow), residual, lacks_incentive, measured_export
    )


def residual_day(day: date, terms: Terms) -> date:
    """The earlier day whose residual shapes a child in group b: D−7 [Annex 4, 6]."""
    return day - terms.child_residual_days_back * DAY


def days_shaped_by(source: date, law: Law) -> list[date]:
    """The later days whose children in b are shaped by this day's residual [Annex 4, 6]."""
    candidates = {source + terms.child_residual_days_back * DAY for terms in law.all_terms}
    return [day for day in sorted(candidates) if residual_day(day, law.terms(month_of(day))) == source]


def own_graph(
    standing: Standing, channels: Channels, shapes: DayShapes, children_wh: list[int] | None
) -> tuple[list[int], Detail]:
    """What a site in a or a1 consumes itself: what it takes, less its children's flows [Annex 4, 6]."""
    wh, detail = _taken(standing, channels, shapes)
    if children_wh is not None:
        wh = _less_children(wh, detail, children_wh)
    if detail.late and shapes.settled:
        then, then_detail = _taken(standing, [(sign, _at_cutoff(channel)) for sign, channel in channels], shapes)
        detail.cutoff_wh = sum(then if children_wh is None else _less_children(then, then_detail, children_wh))
    if detail.profile and shapes.lacks_incentive:
        detail.alerts.append("no-incentive")
    return wh, detail


def flow(channels: Channels, hours: int) -> Hours:
    """`in` less `out` over a site's points [1.7 of 2018]; None where any of them is missing."""
    if len(channels) == 1 and (only := channels[0][1]):
        return only.wh
    total: Hours = [0] * hours
    for sign, channel in channels:
        values: Hours = channel.wh if channel else [None] * hours
        total = [None if a is None or b is None else a + sign * b for a, b in zip(total, values, strict=True)]
    return total


def exported(channels: Channels, hours: int) -> list[int] | None:
    """A site's `out`, measured or substituted [1.7 of 2018]; None if no hour is. Choice: a missing hour counts 0."""
    given = [channel.wh for sign, channel in channels if sign < 0 and channel]
    if all(wh is None for values in given for wh in values):
        return None
    return add(([wh or 0 for wh in values] for values in given), hours)


def child_flow(standing: Standing, channels: Channels, shapes: DayShapes, children_wh: list[int]) -> list[int]:
    """What a sub-consumer takes through its parent's meter [Annex 4, 6].

    An average day is its own consumption, so the flows of its own children are added to an hour made from that.
    """
    if standing.group == "b":
        return add([spread(standing.average_wh or 0, shapes.residual), children_wh], len(children_wh))
    wh, detail = _taken(standing, channels, shapes)
    return [
        mine + theirs if _is_estimated(detail, hour) else mine
        for hour, (mine, theirs) in enumerate(zip(wh, children_wh, strict=True))
    ]


def _is_estimated(detail: Detail, hour: int) -> bool:
    return bool(detail.profile) or detail.methods.get(hour) == "average"


def _at_cutoff(channel: ChannelDay | None) -> ChannelDay | None:
    if channel and channel.outcome and channel.outcome.at_cutoff:
        return ChannelDay(outcome=Outcome(channel.outcome.at_cutoff, False))
    return channel


def _taken(standing: Standing, channels: Channels, shapes: DayShapes) -> tuple[list[int], Detail]:
    """What a site in a or a1 takes, before its children are subtracted [1.12, 1.13, Annex 13]."""
    detail = Detail(bad=standing.group == "a" and shapes.day.day in standing.bad_days)
    if standing.profiled(shapes.day.day):
        detail.profile = shapes.profile_name
        detail.too_many_bad_days = standing.group == "a"
        return _profiled(standing, channels, shapes, detail), detail
    for sign, channel in channels:
        if channel and channel.outcome:
            _note_meters(detail, sign, channel.outcome)
            detail.methods |= {hour: method for hour, (_, method) in channel.outcome.substitutes.items()}
            detail.late |= channel.outcome.late
            detail.withheld = sorted({*detail.withheld, *channel.outcome.withheld})
    detail.backup_stands = shapes.settled and bool(detail.backup_hours)
    hours = flow(channels, len(shapes.inflow))
    missing = [hour for hour, wh in enumerate(hours) if wh is None]
    filler = [0] * len(hours)
    if missing and shapes.settled:
        filler = _by_average(standing, shapes.inflow, detail)
        detail.methods |= dict.fromkeys(missing, "average")
        powered = {h: s for _, one in channels if one and one.outcome for h, s in one.outcome.powered.items()}
        for hour, seconds in powered.items():
            filler[hour] = divide(filler[hour] * seconds, SECONDS_IN_HOUR)
    elif missing:
        detail.awaited = DaySet.of(hour + 1 for hour in missing).bits
    return [filler[hour] if wh is None else wh for hour, wh in enumerate(hours)], detail


def _note_meters(detail: Detail, sign: int, outcome: Outcome) -> None:
    if outcome.from_backup:
        detail.backup_hours = sorted({*detail.backup_hours, *outcome.from_backup})
    if outcome.at_meter:
        pairs = zip(outcome.measured, outcome.at_meter, strict=True)
        losses = [0 if wh is None or shown is None else sign * (wh - shown) for wh, shown in pairs]
        detail.losses_wh = add([detail.losses_wh or [0] * len(losses), losses], len(losses))


def _profiled(standing: Standing, channels: Channels, shapes: DayShapes, detail: Detail) -> list[int]:
    """With a measured export only `in` is profiled: as certified, or else the average day plus the day's `out`."""
    out = exported(channels, len(shapes.profile)) if shapes.measured_export else None
    if out is None:
        return _by_average(standing, shapes.profile, detail)
    detail.average_wh = standing.average_wh
    if standing.average_wh is None:
        detail.alerts.append("no-average-day")
    in_wh = standing.average_in_wh
    if in_wh is None:
        in_wh = max(0, (standing.average_wh or 0) + sum(out))
    return subtract(spread(in_wh, shapes.profile), out)


def _less_children(wh: list[int], detail: Detail, children_wh: list[int]) -> list[int]:
    """Nothing is subtracted from an hour that was not read from the parent's meter."""
    awaited = detail.awaited_hours
    detail.children_wh = [
        0 if hour + 1 in awaited or _is_estimated(detail, hour) else theirs for hour, theirs in enumerate(children_wh)
    ]
    own_wh = [mine - theirs for mine, theirs in zip(wh, detail.children_wh, strict=True)]
    if any(left < 0 < theirs for left, theirs in zip(own_wh, detail.children_wh, strict=True)):
        detail.alerts.append("children-exceed-parent")
    return own_wh


def _by_average(standing: Standing, weights: list[int], detail: Detail) -> list[int]:
    detail.average_wh = standing.average_wh
    if standing.average_wh is None:
        detail.alerts.append("no-average-day")
    elif standing.average_wh < 0:
        detail.alerts.append("exporter-profiled")
    return spread(standing.average_wh or 0, weights)


def _laid(residual: Sequence[int], source: date, day: date) -> list[int]:
    """A past day's residual on this day's hours; the hour before stands in for an absent one."""
    weights: list[int] = []
    for value in lay(residual, source, day):
        weights.append(weights[-1] if value is None else value)
    return weights
