"""What the checks suspect of the boundary's measured hours."""

from collections.abc import Iterable, Iterator
from datetime import date

from oblik.rules.arithmetic import add
from oblik.rules.checks.boundary import MAY_BE_A_BLACKOUT, unexplained
from oblik.rules.checks.grid import OF_CHANNELS
from oblik.rules.checks.summaries import Suspicion
from oblik.rules.time.days import month_of
from oblik.runtime.store import View
from oblik.tables.balances import DayBalance
from oblik.tables.checks import CHANNEL_SUSPICIONS, Doubt
from oblik.tables.metering import CHANNELS
from oblik_schemas.fields import Direction

# By day of the month.
BoundarySuspicions = dict[int, list[tuple[str, Direction, Suspicion]]]


def boundary_suspicions(view: View, points: Iterable[str], month: str) -> BoundarySuspicions:
    found: BoundarySuspicions = {}
    for direction, table in CHANNEL_SUSPICIONS.items():
        for point, days in sorted(view.many(table, points, month).items()):
            for number, suspicion in days:
                if suspicion.code in OF_CHANNELS:
                    found.setdefault(number, []).append((point, direction, suspicion))
    return found


def boundary_doubts(view: View, suspicions: BoundarySuspicions, day: date, balance: DayBalance) -> Iterator[Doubt]:
    """The day's suspicions, less those that a blackout or a turn of the flow explains."""
    for point, direction, suspicion in suspicions.get(day.day, ()):
        standing: Suspicion | None = suspicion
        if direction == "in" and suspicion.code in MAY_BE_A_BLACKOUT:
            taken, given = (view.get(table, point, day) for table in CHANNELS.values())
            turned = given.measured if given else None
            inflow = balance.inflow.wh
            standing = unexplained(suspicion, taken.measured, turned, inflow, _consumed(balance)) if taken else None
        if standing:
            yield Doubt(standing, month_of(day), day, point, direction, at_boundary=True)


def _consumed(balance: DayBalance) -> list[int] | None:
    """What the sites in series a take. A profile follows the inflow or ignores it, and so tells nothing."""
    sums = [supplier.metered for supplier in balance.suppliers.values()]
    if sum(metered.sites - metered.profiled_sites for metered in sums) <= 0:
        return None
    return add(([max(wh, 0) for wh in metered.a] for metered in sums), len(balance.inflow.wh))
