"""What a site's readings came to over a month: its good days, and its flow against its volume."""

from decimal import Decimal
from typing import cast

import msgspec

from oblik.rules.daily.own_graph import Channels, flow
from oblik.rules.time.day_set import DaySet


class Tally(msgspec.Struct, array_like=True, gc=False):
    """A site's readings on each day of a month, substitutes included."""

    # The bits of `good_days`.
    good: int = 0
    # None where an hour is neither measured nor substituted.
    flow_wh: list[int | None] = msgspec.field(default_factory=lambda: [None] * 31)
    # Day of the month -> the energy of its exporting hours.
    exported_wh: dict[int, int] = {}
    # Day of the month -> the absolute energy of its substituted hours.
    substituted_wh: dict[int, int] = {}

    @property
    def good_days(self) -> DaySet:
        return DaySet(self.good)

    def count_day(self, number: int, channels: Channels, hours: int) -> None:
        """Record a day. It is good if every hour of every channel came by the cutoff [Annex 2, 15]."""
        if len(channels) == 1 and (only := channels[0][1]) and only.outcome is None and not self.exported_wh:
            # The usual day: it came whole, so nothing is missing or substituted.
            self.good = DaySet(self.good).with_day(number, True).bits
            self.flow_wh[number - 1] = sum(cast("list[int]", only.received[0].wh))
            self.substituted_wh.pop(number, None)
            return
        good = all(channel and channel.good for _, channel in channels)
        flow_wh, exported_wh, substituted_wh = _sums(channels, hours)
        self.good = DaySet(self.good).with_day(number, good).bits
        self.flow_wh[number - 1] = flow_wh
        for by_day, wh in ((self.exported_wh, exported_wh), (self.substituted_wh, substituted_wh)):
            if wh:
                by_day[number] = wh
            else:
                by_day.pop(number, None)


def mismatch(
    tally: Tally, supplied: DaySet, certified_wh: int, limit: Decimal, substituted_first: bool = False
) -> bool:
    """Whether the month's flow is further from the certified volume than the limit allows [1.12, Annex 14].

    Choice: with `substituted_first`, only what the substituted hours cannot take is tested.
    """
    flows = [wh for number in supplied if (wh := tally.flow_wh[number - 1]) is not None]
    if len(flows) < len(supplied) or not supplied:
        return False
    exported_wh = sum(wh for number, wh in tally.exported_wh.items() if number in supplied)
    difference = abs(sum(flows) - certified_wh)
    if substituted_first:
        difference -= sum(wh for number, wh in tally.substituted_wh.items() if number in supplied)
    numerator, denominator = limit.as_integer_ratio()
    return difference * denominator > numerator * (abs(certified_wh) + exported_wh)


def _sums(channels: Channels, hours: int) -> tuple[int | None, int, int]:
    """A day's flow, and the absolute energy of its exporting hours and of its substituted ones."""
    values = flow(channels, hours)
    if None in values:
        return None, 0, 0
    known = cast("list[int]", values)
    # One channel is `in` alone, which is never negative.
    exported_wh = 0 if len(channels) == 1 else -sum(wh for wh in known if wh < 0)
    substituted = {
        hour for _, channel in channels if channel and channel.outcome for hour in channel.outcome.substitutes
    }
    return sum(known), exported_wh, sum(abs(known[hour]) for hour in substituted)
