"""The register readings that stand beside sites' volumes in the report of item 6.8."""

from collections.abc import Iterator
from itertools import groupby

import polars

from oblik.rules.groups.history import days_interval, overlap
from oblik.rules.meters.registers import PLAIN_METER, SECONDS_IN_DAY, Total, time_of, wall_at
from oblik.rules.meters.volumes import point_periods
from oblik.rules.time.days import days_of
from oblik.runtime.store import View
from oblik.tables.meters import REGISTERS
from oblik.tables.registry import DOSSIERS

# A reading further outside a supplier's days is another's to see.
_NEAR = 3 * SECONDS_IN_DAY


def register_lines(view: View, month: str, lines: polars.DataFrame) -> Iterator[tuple[str, ...]]:
    """Site, point, direction, zone, the time and value of the reading nearest each end, and the ratio."""
    days = days_of(month)
    for batch in lines.select("site", "first_day", "last_day").iter_slices(20_000):
        dossiers = {site: one for site, one in view.many(DOSSIERS, batch["site"].to_list()).items() if one.read_points}
        totals = view.many(REGISTERS, {point for dossier in dossiers.values() for point in dossier.read_points})
        for site, first, last in batch.iter_rows():
            for point, period in point_periods(site, dossiers[site], month) if site in dossiers else ():
                if shared := overlap(period, days_interval(days[first - 1], days[last - 1])):
                    ratio = f"{(point.meter or PLAIN_METER).multiplier.normalize():f}"
                    for ends in _ends(totals.get(point.point, []), wall_at(shared[0]), wall_at(shared[1])):
                        yield site, point.point, *ends, ratio


def _ends(totals: list[Total], start: int, end: int) -> Iterator[tuple[str, ...]]:
    near = (total for total in totals if start - _NEAR <= total.wall <= end + _NEAR and not total.withdrawn)
    for (direction, zone), group in groupby(near, lambda total: (total.direction, total.zone)):
        readings = list(group)
        yield direction, zone, *_nearest(readings, start), *_nearest(readings, end)


def _nearest(readings: list[Total], wall: int) -> tuple[str, str]:
    total = min(readings, key=lambda reading: abs(reading.wall - wall))
    return f"{time_of(total.wall):%Y-%m-%d %H:%M}", f"{total.kwh:f}"
