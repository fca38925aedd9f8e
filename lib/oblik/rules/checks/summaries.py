"""What the checks keep of a channel's day, and what they suspect of it."""

from typing import Literal
from zlib import crc32

import msgspec

from oblik.rules.daily.channel import Hours

# A day with fewer measured hours says too little to be another day's history.
WHOLE_HOURS = 20

Shape = Literal["", "flat", "rising"]
_encode = msgspec.msgpack.Encoder().encode


class Suspicion(msgspec.Struct, array_like=True, omit_defaults=True, gc=False):
    """What a check noticed. `seen` and `expected` are Wh, unless the alert's text gives them another unit."""

    code: str
    seen: int = 0
    expected: int = 0
    stake_wh: int = 0
    # How many days of the same fault came before this one, and what its first day showed.
    age: int = 0
    onset: int = 0
    # For a boundary point that is too low: hour, from 0 -> what it usually is then.
    usual_wh: dict[int, int] = {}


class DaySummary(msgspec.Struct, array_like=True, omit_defaults=True, gc=False):
    """A channel's measured hours on one day."""

    total: int
    peak: int
    # The middle one of the hours that are not zero, so that a blackout does not move it.
    typical: int
    fingerprint: int
    hours: int
    zeros: int = 0
    shape: Shape = ""
    suspicion: Suspicion | None = None
    # The operator has accepted the day's high values already.
    vouched: bool = False
    # Only for a point that feeds the grid. There are few, and they are held to tighter bounds, hour by hour.
    wh: Hours | None = None


def summarise(wh: Hours, feeds_grid: bool = False, vouched: bool = False) -> DaySummary | None:
    """Choice: a day is judged by its measured hours alone. With none, there is nothing to judge."""
    known: list[int] = [value for value in wh if value is not None] if None in wh else wh  # type: ignore[assignment]
    if not known:
        return None
    ordered = sorted(known)
    hours = len(ordered)
    zeros = 0 if ordered[0] else ordered.count(0)
    shape: Shape = ""
    if ordered[0] == ordered[-1]:
        shape = "flat"
    elif ordered == known and len(set(known)) > hours // 2:
        shape = "rising"
    typical = ordered[min((zeros + hours) // 2, hours - 1)]
    fingerprint = crc32(_encode(wh))
    return DaySummary(
        sum(known), ordered[-1], typical, fingerprint, hours, zeros, shape, None, vouched, wh if feeds_grid else None
    )
