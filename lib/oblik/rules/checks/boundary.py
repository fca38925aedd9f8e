"""A boundary point's hours that are too low, and the sites' consumption that tells them from a blackout."""

from collections.abc import Sequence

from oblik.rules.checks.summaries import DaySummary, Suspicion
from oblik.rules.daily.channel import Hours
from oblik.rules.parameters import Terms
from oblik_schemas.fields import Boundary, Direction

LOW_HOURS = "boundary-low"
# What a blackout would look like too.
MAY_BE_A_BLACKOUT = (LOW_HOURS, "stuck-at-zero")


def feeds_grid(kind: Boundary | None, direction: Direction) -> bool:
    """Choice: only what comes from other grids is steady enough for tight bounds. A generator is judged as a site."""
    return direction == "in" and kind in ("transmission", "adjacent")


def low_hours(day: DaySummary, history: Sequence[DaySummary], terms: Terms) -> Suspicion | None:
    """Choice: the hours at zero, or far below that hour's history or, with none, the day's other hours."""
    graphs = [other.wh for other in history if other.wh]
    times = terms.boundary_low_hour_times if graphs else terms.boundary_lone_hour_times
    usual_wh = {}
    for hour, wh in enumerate(day.wh or ()):
        values = sorted(value for graph in graphs if (value := graph[min(hour, len(graph) - 1)]) is not None)
        # The lowest quarter is left out: an earlier fault hides no later one, and idle weekends still count.
        lowest = values[len(values) // 4] if values else day.typical
        if wh is not None and (wh == 0 or wh * times < lowest):
            usual_wh[hour] = values[len(values) // 2] if values and lowest else lowest
    return Suspicion(LOW_HOURS, usual_wh=usual_wh) if usual_wh else None


def unexplained(
    low: Suspicion, taken: Hours, given: Hours | None, inflow: Sequence[int], consumed: Sequence[int] | None
) -> Suspicion | None:
    """Choice: low hours are a fault if the flow has not turned, and the sites with hourly metering go on consuming.

    `taken` and `given` are the point's two channels. `consumed` is None on a grid that has no such sites.
    """
    usual_load = sorted(consumed)[len(consumed) // 2] if consumed else 0
    seen = expected = 0
    # A whole day at zero has no hours of its own.
    hours = low.usual_wh or dict.fromkeys(range(len(taken)), low.expected // len(taken))
    for hour, usual_wh in hours.items():
        wh = taken[hour]
        if wh is None or (given and given[hour]):
            continue
        # A blackout of part of an hour leaves the sites' hour low too.
        if consumed and (consumed[hour] <= 0 or (wh and 2 * consumed[hour] < usual_load)):
            continue
        # A point that is often at zero is at fault only if nothing else feeds the sites.
        if not usual_wh and consumed and not inflow[hour]:
            usual_wh = consumed[hour]
        seen += wh
        expected += usual_wh
    if expected <= seen:
        return None
    return Suspicion(LOW_HOURS if seen else "boundary-zero", seen, expected, expected - seen, low.age)
