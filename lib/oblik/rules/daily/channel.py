"""A channel's day: the readings received for it, and what they amount to."""

from typing import Literal

import msgspec

from oblik.rules.parameters import Terms

Hours = list[int | None]


class Received(msgspec.Struct, array_like=True, omit_defaults=True, gc=False):
    at: int
    wh: Hours
    unverified_sender: str = ""


class Outcome(msgspec.Struct, array_like=True, omit_defaults=True, gc=False):
    measured: Hours
    good: bool
    # Hour -> Wh and method.
    substitutes: dict[int, tuple[int, str]] = {}
    # Some measured hour came after the cutoff.
    late: bool = False
    # What waits for the operator to accept it.
    withheld: list[Literal["value", "late"]] = []
    # On a day that is divided between periods: the hours of those that did not come whole and in time.
    bad_hours: list[int] | None = None
    # Where late data have changed the day: its hours as they stood at the cutoff, substitutes included.
    at_cutoff: Hours | None = None


class ChannelDay(msgspec.Struct, array_like=True, omit_defaults=True, gc=False):
    """`outcome` is left out in the usual case: one whole reading, in time."""

    received: list[Received] = []
    outcome: Outcome | None = None
    # The operator has accepted what was received up to these times.
    values_accepted: int = -1
    late_accepted: int = -1

    @property
    def good(self) -> bool:
        return self.outcome is None or self.outcome.good

    @property
    def measured(self) -> Hours:
        return self.received[0].wh if self.outcome is None else self.outcome.measured

    @property
    def wh(self) -> Hours:
        """Measured or substituted."""
        if self.outcome is None or not self.outcome.substitutes:
            return self.measured
        filled = self.outcome.substitutes
        return [filled[hour][0] if hour in filled else wh for hour, wh in enumerate(self.measured)]

    def add(self, reading: Received) -> None:
        """Keep the readings in the order received. Choice: at equal times, in the order accepted."""
        kept = [r for r in self.received if (r.at, r.wh) != (reading.at, reading.wh)]
        self.received = sorted([*kept, reading], key=lambda r: r.at)
        # Some systems send a day again every few minutes. Of such a run only the first and the last decide anything.
        last = self.received[-3:]
        if len(last) == 3 and all((r.wh, r.unverified_sender) == (reading.wh, reading.unverified_sender) for r in last):
            del self.received[-2]


def hour_limit_wh(capacity_w: int | None, terms: Terms) -> int | None:
    """Choice: an hour far above the site's capacity counts as empty until the operator accepts it."""
    return capacity_w * terms.capacity_multiple if capacity_w else None


def merge(
    day: ChannelDay, hours: int, cutoff: int, limit_wh: int | None, late_waits: bool, sender: str | None
) -> Outcome:
    """A channel's measured hours, and whether all came by the cutoff [Annex 2, 13].

    Choice: for each hour the value received last wins. `sender` is the only metering operator that may send the point.
    """
    measured: Hours = [None] * hours
    in_time = [False] * hours
    late = False
    withheld: set[Literal["value", "late"]] = set()
    too_high: set[int] = set()
    for reading in day.received:
        if sender and reading.unverified_sender not in ("", sender):
            continue
        is_late = reading.at > cutoff
        if is_late and late_waits and reading.at > day.late_accepted:
            withheld.add("late")
            continue
        for hour, wh in enumerate(reading.wh):
            if wh is None:
                continue
            if limit_wh is not None and wh > limit_wh and reading.at > day.values_accepted:
                too_high.add(hour)
                continue
            too_high.discard(hour)
            late |= is_late and measured[hour] != wh
            measured[hour] = wh
            in_time[hour] |= not is_late
    if too_high:
        withheld.add("value")
    return Outcome(measured, all(in_time), late=late, withheld=sorted(withheld))
