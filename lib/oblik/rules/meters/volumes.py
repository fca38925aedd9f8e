"""A site's monthly volumes from its points' registers."""

from collections.abc import Iterator, Mapping
from datetime import date
from functools import lru_cache

from oblik.rules.groups.dossier import NO_POINT, Contract, Dossier
from oblik.rules.groups.family import metered_volume, sub_consumers
from oblik.rules.groups.history import Edge, Interval, days_interval, interval_of, overlap, uncovered
from oblik.rules.meters.registers import PLAIN_METER, Registers, wall_at, wall_of
from oblik.rules.meters.scaling import primary_wh, with_losses
from oblik.rules.time.days import DAY, HOUR, days_of, hour_starts, months_between
from oblik_schemas.fields import Direction
from oblik_schemas.messages import Attachment


def register_volumes(
    site: str, dossier: Dossier, registers: Mapping[str, Registers], since: str = ""
) -> dict[str, int]:
    """The net Wh through the site's points, in each month that their registers cover [1.7 of 2018, 4.14]."""
    ends = [month for read in registers.values() for month in read.months]
    months = months_between(max(since, min(ends)), max(ends)) if ends else []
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
    if site in registers and (contract := _sole_contract(dossier, month)):
        kwh = registers[site].between("in", *_walls_of(month), contract.category == "household")
        return None if kwh is None else primary_wh(kwh, PLAIN_METER)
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
            wh = with_losses(primary_wh(kwh, meter), direction, meter, _hours_between(start, end))
            parts.append(wh if direction == "in" else -wh)
    return sum(parts) if parts else None


def _sole_contract(dossier: Dossier, month: str) -> Contract | None:
    """That of a site which is read under its own id, and has the one contract all month. Most sites are so."""
    periods = dossier.periods
    if len(periods) != 1 or dossier.points or dossier.lent:
        return None
    days = days_of(month)
    return periods[0] if periods[0].key <= days[0] and (periods[0].end or date.max) >= days[-1] else None


@lru_cache(maxsize=256)
def _walls_of(month: str) -> tuple[int, int]:
    days = days_of(month)
    return wall_of(days[0]), wall_of(days[-1] + DAY)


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
