"""Recomputing a day. Each check yields what is wrong, in words."""

from collections.abc import Iterator, Sequence
from datetime import date, datetime
from fractions import Fraction

from oblik.rules.arithmetic import add, spread, whole
from oblik.rules.daily.balance import wholesale
from oblik.rules.time.days import KYIV, hour_starts, hours_in, month_of
from oblik.verify.received import ReceivedEvents
from oblik_schemas.events import GraphEvent


def check_day(received: ReceivedEvents, day: date) -> Iterator[str]:
    graph = received.graphs[day]
    starts = hour_starts(day)
    if day in received.graphs.disputed:
        yield f"version {graph.version} came with two different contents"
    if tuple(hour.start for hour in graph.hours) != starts:
        yield f"the hours are not the {len(starts)} hours of the day"
        return
    a, a1, b, total, bought, sold = (
        column(graph.hours, name) for name in ("a", "a1", "b", "total", "bought", "wholesale")
    )
    # Before the cutoff, sites' graphs and their sum are sent at different moments.
    if graph.status == "operational":
        yield from _check_sites(received, graph, {"a": a, "a1": a1})
        yield from _check_share(received, graph)
    residual = [hour.residual_wh for hour in graph.hours if hour.residual_wh is not None]
    if graph.share.denominator <= 0 or len(residual) not in (0, len(starts)):
        yield "the share or the residual is not a number"
    elif residual:
        share = Fraction(graph.share.numerator, graph.share.denominator)
        yield from compare("b", starts, b, whole(residual, share, graph.rounding))
    else:
        yield from compare("b", starts, b, spread(sum(b), [1] * len(b)))
    yield from compare("total", starts, total, add([a, a1, b], len(starts)))
    yield from compare("wholesale", starts, sold, wholesale(total, bought))
    yield from compare_sums({"total_wh": (graph.total_wh, sum(total))})


def column(hours: Sequence[object], series: str) -> list[int]:
    return [getattr(hour, f"{series}_wh") for hour in hours]


def compare(
    series: str, starts: Sequence[datetime], stated: Sequence[int], computed: Sequence[int], within: int = 0
) -> Iterator[str]:
    """One line for a series, however many of its hours differ."""
    wrong = [row for row in zip(starts, stated, computed, strict=True) if abs(row[1] - row[2]) > within]
    if wrong:
        start, theirs, ours = wrong[0]
        day = start.astimezone(KYIV).date()
        more = f"; hours that differ: {len(wrong)}" if len(wrong) > 1 else ""
        place = f"{day} hour {hour_starts(day).index(start) + 1}"
        yield f"{series} in {place} is stated as {theirs} Wh, and recomputes to {ours} Wh{more}"


def compare_sums(pairs: dict[str, tuple[int, int]]) -> Iterator[str]:
    for name, (stated, computed) in pairs.items():
        if stated != computed:
            yield f"{name} is stated as {stated}, and recomputes to {computed}"


def _check_sites(received: ReceivedEvents, graph: GraphEvent, stated: dict[str, list[int]]) -> Iterator[str]:
    sites = received.sites[graph.day]
    hours = hours_in(graph.day)
    yield from (f"the site {site} came with two different contents in one version" for site in sorted(sites.disputed))
    if misfits := sorted(site for site, site_day in sites.items() if site_day.series and len(site_day.wh) != hours):
        yield f"the site {misfits[0]} does not have {hours} hours"
        return
    for series, wh in stated.items():
        summed = add((site_day.wh for site_day in sites.values() if site_day.series == series), hours)
        yield from compare(series, hour_starts(graph.day), wh, summed)


def _check_share(received: ReceivedEvents, graph: GraphEvent) -> Iterator[str]:
    if (announced := received.shares.get(month := month_of(graph.day))) is None:
        # `absent_events` says so once for the month.
        return
    if month in received.shares.disputed:
        yield f"version {announced.version} of the month's share came with two different contents"
    shares = [period.share for period in announced.periods if period.first_day <= graph.day <= period.last_day]
    used = f"{graph.share.numerator}/{graph.share.denominator}"
    if used != (meant := f"{shares[0].numerator}/{shares[0].denominator}" if shares else "0/1"):
        yield f"the share is {used}, and was announced as {meant}"
