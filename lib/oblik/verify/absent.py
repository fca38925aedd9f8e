"""Events that a supplier must have been sent, to judge by those that are here."""

from collections.abc import Iterator
from datetime import date
from itertools import pairwise

from oblik.rules.time.days import DAY, days_between, days_of, month_of
from oblik.verify.received import Difference, Latest, ReceivedEvents


def absent_events(received: ReceivedEvents) -> Iterator[Difference]:
    operational = [graph for graph in received.graphs.values() if graph.status == "operational"]
    with_share = {month_of(graph.day) for graph in operational if graph.share.numerator}
    for month in sorted(with_share - received.shares.keys()):
        yield Difference(month, "its graphs have a share of group b, and the month's share event is not here")
    latest = max((graph.day for graph in operational), default=date.min)
    # The first sign of a day is the one that is named.
    signs = dict(reversed(list(_signs(received, latest))))
    for day in sorted(signs.keys() - received.graphs.keys()):
        yield Difference(str(day), f"{signs[day]}, and its own graph is not here")


def _signs(received: ReceivedEvents, latest: date) -> Iterator[tuple[date, str]]:
    """Days that must have a graph, and why. `latest` is the last day that is known to have passed its cutoff."""
    for day in received.sites:
        if day < latest and _sites(received, day):
            yield day, "its sites' graphs are here"
    for month, share in received.shares.items():
        for day in days_of(month):
            periods = (period for period in share.periods if period.first_day <= day <= period.last_day)
            if day < latest and any(period.share.numerator for period in periods):
                yield day, "a share was announced for it"
    for month, runs in received.finals.items():
        batches = received.volumes.get((month, max(runs)), Latest())
        hourly = [stretch for batch in batches.values() for stretch in batch.stretches if stretch.series != "b"]
        for day in days_of(month):
            if any(stretch.first_day <= day <= stretch.last_day for stretch in hourly):
                yield day, "the month's run has hourly sites on it"
    for before, after in pairwise(sorted(day for day in received.graphs if day <= latest)):
        if after - before > DAY and (sites := _sites(received, before) & _sites(received, after)):
            gap = days_between(before + DAY, after - DAY)
            # A run says exactly which days were supplied, and a break that it shows may go on beyond its month.
            if not any(month_of(day) in received.finals or _share_has_ended(received, day) for day in gap):
                for day in gap:
                    yield day, f"the site {min(sites)} was supplied before and after it"


def _share_has_ended(received: ReceivedEvents, day: date) -> bool:
    """Whether the supplier has a share in the day's month but not on that day, as in a default."""
    share = received.shares.get(month_of(day))
    periods = [period for period in share.periods if period.share.numerator] if share else []
    return bool(periods) and not any(period.first_day <= day <= period.last_day for period in periods)


def _sites(received: ReceivedEvents, day: date) -> set[str]:
    return {site for site, site_day in received.sites.get(day, Latest()).items() if site_day.series}
