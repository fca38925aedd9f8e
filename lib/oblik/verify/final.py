"""Recomputing a month's latest run from its volumes by site and the daily graphs."""

from collections import Counter, defaultdict
from collections.abc import Iterator

import numpy as np

from oblik.month_close.finals import month_starts
from oblik.rules.arithmetic import add, subtract
from oblik.rules.daily.profiles import ProfileShape
from oblik.rules.groups.dossier import Span
from oblik.rules.month.hours import Marks, MonthProfile, Series, adjusted, hourly_b, hours_of
from oblik.rules.month.totals import month_wholesale
from oblik.rules.time.days import days_of, hour_slices, hours_in
from oblik.verify.daily import column, compare, compare_sums
from oblik.verify.received import ReceivedEvents
from oblik_schemas.events_months import FinalGraphEvent
from oblik_schemas.months import Stretch

# A shared site was spread over days that are not this supplier's too, so its roundings fell elsewhere.
_SHARED_SLACK_WH = 4
_SERIES = ("a", "a1", "b", "total")


def check_run(received: ReceivedEvents, month: str, run: int) -> Iterator[str]:
    final = received.finals[month][run]
    batches = received.volumes[month, run]
    starts = month_starts(month)
    if run in received.finals[month].disputed or batches.disputed:
        yield "it came with two different contents"
    if [hour.start for hour in final.hours] != starts:
        yield f"the hours are not the {len(starts)} hours of the month"
        return
    stated = {series: column(final.hours, series) for series in _SERIES}
    yield from compare("total", starts, stated["total"], add([stated["a"], stated["a1"], stated["b"]], len(starts)))
    yield from compare_sums({f"{name}_wh": (getattr(final, f"{name}_wh"), sum(wh)) for name, wh in stated.items()})
    yield from compare_sums({"wholesale_wh": (final.wholesale_wh, month_wholesale(final.total_wh, final.bought_wh))})
    if before := received.finals[month].get(run - 1):
        yield from _check_differences(final, before)
    stretches = [stretch for batch in batches.values() for stretch in batch.stretches]
    if len(batches) != final.site_batches:
        yield f"of its {final.site_batches} batches of volumes by site, {len(batches)} are here"
    elif any(
        not days_of(month)[0] <= stretch.first_day <= stretch.last_day <= days_of(month)[-1] for stretch in stretches
    ):
        yield "a stretch of days is not within the month"
    else:
        yield from compare_sums({"sites": (final.sites, len({site for stretch in stretches for site in stretch.wh}))})
        yield from compare("b", starts, stated["b"], _group_b(final, stretches))
        for series in ("a", "a1"):
            yield from _check_metered(
                received, final, series, [stretch for stretch in stretches if stretch.series == series]
            )


def _check_differences(final: FinalGraphEvent, before: FinalGraphEvent) -> Iterator[str]:
    if len(before.hours) == len(final.hours):
        starts = month_starts(final.month)
        given = {hour.start: hour for hour in final.differences or ()}
        for series in _SERIES:
            stated = [getattr(given[start], f"{series}_wh") if start in given else 0 for start in starts]
            moved = subtract(column(final.hours, series), column(before.hours, series))
            yield from compare(f"the change of {series}", starts, stated, moved)


def _group_b(final: FinalGraphEvent, stretches: list[Stretch]) -> list[int]:
    volumes: Counter[tuple[int, int]] = Counter()
    for stretch in stretches:
        if stretch.series == "b":
            volumes[stretch.first_day.day, stretch.last_day.day] += sum(stretch.wh.values())
    return hourly_b(final.month, volumes, column(final.hours, "b_weight"), final.rounding)


def _check_metered(
    received: ReceivedEvents, final: FinalGraphEvent, series: str, stretches: list[Stretch]
) -> Iterator[str]:
    starts = month_starts(final.month)
    profile = _profile(final) if series == "a1" else None
    if series == "a1" and stretches and profile is None:
        yield "there are volumes in a1, and the weights are not those of its profile"
        return
    sites: dict[tuple[str, bool], dict[Span, int]] = defaultdict(dict)
    for stretch in stretches:
        for site, wh in stretch.wh.items():
            sites[site, stretch.shared][stretch.first_day.day, stretch.last_day.day, ""] = wh + stretch.out_wh.get(
                site, 0
            )
    # Python's integers: nothing that an event states can overflow them.
    sums = {shared: np.zeros(len(starts), dtype=object) for shared in (False, True)}
    slack = 0
    for (site, shared), volumes in sites.items():
        # A shared site's stretches were cut from one graph, and each stands alone. Another's share one volume.
        for spans in [[span] for span in volumes] if shared else [sorted(volumes)]:
            hours = np.r_[tuple(hours_of(final.month, first, last) for first, last, _ in spans)]
            volume = sum(volumes[span] for span in spans)
            if profile:
                sums[shared][hours] += profile.spread(volume, spans)
            else:
                daily, substituted = _daily(received, site, final.month)
                first = substituted[hours] if final.adjustment == "substituted-first" else None
                sums[shared][hours] += adjusted(daily[hours], volume, first).tolist()
            slack += _SHARED_SLACK_WH * shared
    part = column(final.hours, f"shared_{series}")
    computed = add([sums[False].tolist(), part], len(starts))
    if series == "a1":
        out = column(final.hours, "a1_out")
        computed = subtract(computed, out)
        yield from compare_sums({"the month's a1_out_wh": (sum(out), sum(sum(s.out_wh.values()) for s in stretches))})
    yield from compare(series, starts, column(final.hours, series), computed)
    yield from compare(f"shared_{series}", starts, part, sums[True].tolist(), slack)
    yield from compare_sums({f"the month's shared_{series}_wh": (sum(part), int(sums[True].sum()))})


def _daily(received: ReceivedEvents, site: str, month: str) -> tuple[Series, Marks]:
    """A site's daily graphs, and which of their hours are substitutes."""
    graph = np.zeros(hours_of(month, 1, len(days_of(month))).stop, dtype=np.int64)
    substituted = np.zeros(len(graph), dtype=np.bool_)
    for day, hours in hour_slices(month).items():
        if (site_day := received.sites[day].get(site)) and len(site_day.wh) == hours_in(day):
            graph[hours] = site_day.wh
            substituted[hours] = [hour + 1 in site_day.substituted_hours for hour in range(hours_in(day))]
    return graph, substituted


def _profile(final: FinalGraphEvent) -> MonthProfile | None:
    """The profile that the event names, if the weights that it states are that profile's."""
    if final.profile is None:
        return None
    weights = [hour.profile_weight or 0 for hour in final.hours]
    ordinary = next(hours for day, hours in hour_slices(final.month).items() if hours_in(day) == 24)
    # The operator's coefficients are in no event, but they must be the same on every day.
    shape = ProfileShape(final.profile, weights[ordinary])
    profile = MonthProfile(shape, final.month, column(final.hours, "inflow"))
    return profile if profile.weights == weights else None
