"""A site's monthly volumes from its points' registers."""

from collections.abc import Iterator, Mapping
from fractions import Fraction

from oblik.rules.arithmetic import rounded
from oblik.rules.groups.dossier import NO_POINT, Dossier
from oblik.rules.groups.family import metered_volume, sub_consumers
from oblik.rules.groups.history import Edge, Interval, days_interval, interval_of, overlap, uncovered
from oblik.rules.meters.registers import PLAIN_METER, Registers, wall_at
from oblik.rules.meters.scaling import with_losses
from oblik.rules.time.days import HOUR, days_of, hour_starts, months_between
from oblik_schemas.fields import Direction
from oblik_schemas.messages import Attachment


def register_volumes(site: str, dossier: Dossier, registers: Mapping[str, Registers]) -> dict[str, int]:
    """The net Wh through the site's points, in each month that their registers cover [1.7 of 2018, 4.14]."""
    ends = [month for read in registers.values() for month in read.months]
    months = months_between(min(ends), max(ends)) if ends else []
    return {month: wh for month in months if (wh := _month_wh(site, dossier, registers, month)) is not None}


def less_sub_consumers(volumes: dict[str, int], site: str, family: Mapping[str, Dossier]) -> dict[str, int]:
    """A parent's own volumes [Annex 4, 6]. Choice: one is unknown while that of any sub-consumer is."""
    own_volumes = {}
    for month, wh in volumes.items():
        theirs = metered_volume(Dossier(register_wh={month: 0}), sub_consumers(site, family, month), month)
        if theirs is not None:
            own_volumes[month] = wh - theirs
    return own_volumes


def _month_wh(site: str, dossier: Dossier, registers: Mapping[str, Registers], month: str) -> int | None:
    contract = dossier.contract_in(month)
    household = contract is not None and contract.category == "household"
    parts = []
    for point, (start, end) in point_periods(site, dossier, month):
        if (read := registers.get(point.point)) is None:
            return None
        meter = point.meter or PLAIN_METER
        directions: tuple[Direction, ...] = ("in", "out") if point.exports else ("in",)
        for direction in directions:
            if (kwh := read.between(direction, wall_at(start), wall_at(end), household)) is None:
                return None
            wh = rounded(1000 * kwh * Fraction(meter.multiplier))
            wh = with_losses(wh, direction, meter, _hours_between(start, end))
            parts.append(wh if direction == "in" else -wh)
    return sum(parts) if parts else None


def point_periods(site: str, dossier: Dossier, month: str) -> Iterator[tuple[Attachment, Interval]]:
    """Each point, with each unbroken stretch of the month in which it serves the site [1.7 of 2018]."""
    days = days_of(month)
    supplied: list[Interval] = []
    for first, last, _ in dossier.periods_in(month):
        start, end = days_interval(days[first - 1], days[last - 1])
        supplied.append((supplied.pop()[0] if supplied and supplied[-1][1] == start else start, end))
    meters = dossier.meters_in(month)
    given = [days_interval(point.start or days[0], point.end or days[-1]) for point in meters]
    for interval in uncovered(supplied, given) if given else supplied:
        yield Attachment(site), interval
    for point in meters:
        for interval in supplied:
            if point.point != NO_POINT and (shared := overlap(interval_of(point), interval)):
                yield point, shared


def _hours_between(start: Edge, end: Edge) -> int:
    return (hour_starts(end[0])[end[1]] - hour_starts(start[0])[start[1]]) // HOUR
