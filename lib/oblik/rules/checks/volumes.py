"""Certified volumes against a site's other months, capacity and contracts, and against a boundary point's hours."""

from collections.abc import Callable, Iterator, Sequence

from oblik.rules.checks.summaries import Suspicion
from oblik.rules.groups.dossier import Dossier
from oblik.rules.groups.history import net_wh
from oblik.rules.parameters import Terms
from oblik.rules.time.day_set import DaySet
from oblik.rules.time.days import add_months, days_of

_MONTHS_AROUND = 12


def implausible_volumes(
    dossier: Dossier, first_month: str, terms_of: Callable[[str], Terms]
) -> Iterator[tuple[str, Suspicion]]:
    """Choice: the months from `first_month` on whose volumes are above the capacity, or far out of the other months."""
    known = _known_months(dossier)
    daily_wh = {month: wh // length for month, (wh, length, _) in known.items()}
    # A net volume may be anything down to the site's export.
    exports = any(point.exports for point in dossier.points)
    largest, smallest = max(daily_wh.values(), default=0), min(daily_wh.values(), default=0)
    for month, (wh, length, capacity_w) in known.items():
        if month < first_month:
            continue
        terms = terms_of(month)
        # One hour more than the days have, for the autumn's clock change.
        most_wh = capacity_w * (24 * length + 1)
        if 0 < most_wh < abs(wh):
            yield month, Suspicion("volume-above-capacity", wh, most_wh, abs(wh) - most_wh)
        elif largest > terms.volume_times * smallest:
            earliest, latest = add_months(month, -_MONTHS_AROUND), add_months(month, _MONTHS_AROUND)
            others = [rate for other, rate in daily_wh.items() if other != month and earliest <= other <= latest]
            if others and _is_far_out(daily_wh[month], others, exports, terms):
                expected = sorted(others)[(len(others) - 1) // 2] * length
                if abs(wh - expected) >= 1000 * terms.least_volume_kwh:
                    yield month, Suspicion("volume-unusual", wh, expected, abs(wh - expected))


def are_ordinary(volumes_wh: Sequence[int], capacity_w: int | None, times: int) -> bool:
    """Choice: whole months' volumes that `implausible_volumes` would pass, whatever the months' lengths."""
    largest = max(volumes_wh)
    smallest = min(volumes_wh)
    fits = not capacity_w or largest <= capacity_w * 24 * 28
    return smallest >= 0 and fits and (len(volumes_wh) == 1 or largest // 28 <= times * (smallest // 31))


def unowned_volumes(dossier: Dossier, first_month: str) -> Iterator[tuple[str, Suspicion]]:
    """Choice: the months from `first_month` on with a volume, or a part of one, that enters no figure."""
    if _is_simple(dossier):
        return
    for month in sorted({row.month for row in dossier.volumes if row.month >= first_month}):
        rows = dossier.volume_rows(month)
        supplied = dossier.supplied_days(month)
        if not supplied:
            code, wh = "unowned-volume", net_wh(rows)
        elif dossier.certified_volume(month) is None:
            code, wh = "volume-parts-incomplete", net_wh(rows)
        else:
            code, wh = "unowned-volume", net_wh([row for row in rows if not supplied & DaySet.between(*row.days)])
        if wh:
            yield month, Suspicion(code, wh, 0, abs(wh))


def volume_against_hours(certified_wh: int, hours_wh: Sequence[int], terms: Terms) -> Suspicion | None:
    """Choice: a boundary point's hours are bent to its volume [6.1] with no mismatch test, so a wide gap warns."""
    summed_wh = sum(hours_wh)
    gap_wh = abs(certified_wh - summed_wh)
    # The flow may turn, so its net sum is no measure of its size.
    if gap_wh < 1000 * terms.least_volume_kwh or gap_wh <= terms.boundary_volume_doubt * sum(map(abs, hours_wh)):
        return None
    return Suspicion("volume-against-hours", certified_wh, summed_wh, gap_wh)


def _is_simple(dossier: Dossier) -> bool:
    """Whether one contract covers all the volumes, each of which is a whole month's. Most sites are so."""
    rows = dossier.volumes
    periods = dossier.periods
    if not rows or len(periods) != 1 or periods[0].end or periods[0].key > days_of(rows[0].month)[0]:
        return False
    is_whole = not any(row.first or row.last or row.direction or row.withdrawn for row in rows)
    return is_whole and len({row.month for row in rows}) == len(rows)


def _known_months(dossier: Dossier) -> dict[str, tuple[int, int, int]]:
    """Each month's volume, its number of supplied days, and the capacity in it or else 0."""
    if _is_simple(dossier) and not dossier.register_wh:
        capacity_w = dossier.periods[0].capacity_w or 0
        return {row.month: (row.wh, len(days_of(row.month)), capacity_w) for row in dossier.volumes}
    return {
        month: (wh, len(dossier.supplied_days(month)) or len(days_of(month)), _capacity_w(dossier, month))
        for month in sorted(dossier.volume_months)
        if (wh := dossier.volume(month)) is not None
    }


def _is_far_out(rate: int, others: list[int], exports: bool, terms: Terms) -> bool:
    """An extreme month in every four is left out, so that one fault hides no other."""
    spared = len(others) // 4
    highest = sorted(map(abs, others))[-1 - spared]
    lowest = sorted(others)[spared]
    if 0 < terms.volume_times * highest < abs(rate):
        return True
    return not exports and lowest > 0 and terms.volume_times * rate < lowest


def _capacity_w(dossier: Dossier, month: str) -> int:
    """The largest of the month's contract periods, or 0 if any has none."""
    capacities = [period.capacity_w or 0 for _, _, period in dossier.periods_in(month)]
    return max(capacities) if capacities and all(capacities) else 0
