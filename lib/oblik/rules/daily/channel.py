"""A channel's day: the readings received for it, and what they amount to."""

from decimal import Decimal
from itertools import groupby
from typing import Literal, NamedTuple

import msgspec

from oblik.rules.parameters import Terms

Hours = list[int | None]
# Hour, from 0 -> its seconds with power. Only the hours that an outage touches are there.
Powered = dict[int, int]
SECONDS_IN_HOUR = 3600


class MeterDoubt(NamedTuple):
    """An alert's code, the Wh of the day's measured hours, and those of the backup or the registers."""

    code: str
    seen: int
    expected: int


class Received(msgspec.Struct, array_like=True, omit_defaults=True, gc=False):
    at: int
    wh: Hours
    unverified_sender: str = ""
    withdrawn: bool = False
    # Earlier times at which the same came. A reading that is stored later may fall between them.
    repeated_at: list[int] = []
    # Values before the ratio, in kWh with all their digits.
    secondary: list[Decimal | None] | None = None

    @property
    def content(self) -> tuple[object, ...]:
        return self.wh, self.withdrawn, self.secondary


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
    # Where losses change them: the point's own hours with the ratio alone.
    at_meter: Hours | None = None
    from_backup: list[int] = []
    powered: Powered = {}
    doubts: list[MeterDoubt] = []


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
    def at_meter(self) -> Hours:
        """What the point's own meter measured: with its ratio, but with no losses and no hour of a backup."""
        if self.outcome is None:
            return self.measured
        taken = self.outcome.from_backup
        return self.outcome.at_meter or [None if hour in taken else wh for hour, wh in enumerate(self.measured)]

    @property
    def wh(self) -> Hours:
        """Measured or substituted."""
        if self.outcome is None or not self.outcome.substitutes:
            return self.measured
        filled = self.outcome.substitutes
        return [filled[hour][0] if hour in filled else wh for hour, wh in enumerate(self.measured)]

    @property
    def standing(self) -> list[Received]:
        """The readings that no withdrawal has taken back."""
        withdrawals = [place for place, reading in enumerate(self.received) if reading.withdrawn]
        return self.received[withdrawals[-1] + 1 :] if withdrawals else self.received

    def each_received(self) -> list[Received]:
        """Every reading, with the repeats that `received` holds only as times. Choice: each repeat counts."""
        return [
            Received(at, reading.wh, reading.unverified_sender, reading.withdrawn, secondary=reading.secondary)
            for reading in self.received
            for at in (*reading.repeated_at, reading.at)
        ]

    def add(self, reading: Received) -> None:
        """Keep the readings in the order received. Choice: at equal times, in the order accepted."""
        others = []
        for old in self.each_received():
            if old.at != reading.at or old.content != reading.content:
                others.append(old)
            elif not old.unverified_sender:
                reading = old
        self._keep(sorted([*others, reading], key=lambda kept: kept.at))

    def forget(self, at: int) -> None:
        """Choice: what is undone counts as never received."""
        self._keep([reading for reading in self.each_received() if reading.at != at])

    def _keep(self, readings: list[Received]) -> None:
        """Some systems send a day again every few minutes. Between the first and the last only times are kept."""
        self.received = []
        for _, equal in groupby(readings, lambda reading: (reading.content, reading.unverified_sender)):
            first, *repeats = equal
            self.received.append(first)
            if repeats:
                repeats[-1].repeated_at = [repeat.at for repeat in repeats[:-1]]
                self.received.append(repeats[-1])


def hour_limit_wh(capacity_w: int | None, terms: Terms) -> int | None:
    """Choice: an hour far above the site's capacity counts as empty until the operator accepts it."""
    return capacity_w * terms.capacity_multiple if capacity_w else None


def merge(
    day: ChannelDay, hours: int, cutoff: int, limit_wh: int | None, late_waits: bool, sender: str | None
) -> Outcome:
    """A channel's measured hours, and whether all came by the cutoff [Annex 2, 13].

    Choice: for each hour the value received last wins, and a withdrawal takes back all that came before it.
    `sender` is the only metering operator that may send the point.
    """
    measured: Hours = [None] * hours
    in_time = [False] * hours
    late = False
    withheld: set[Literal["value", "late"]] = set()
    too_high: set[int] = set()
    for reading in day.each_received():
        if sender and reading.unverified_sender not in ("", sender):
            continue
        is_late = reading.at > cutoff
        if is_late and late_waits and reading.at > day.late_accepted:
            withheld.add("late")
            continue
        if reading.withdrawn:
            late = is_late and (late or any(wh is not None for wh in measured))
            measured = [None] * hours
            in_time = [False] * hours
            too_high.clear()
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
