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

    @property
    def good_days(self) -> DaySet:
        return DaySet(self.good)

    def count_day(self, number: int, channels: Channels, hours: int) -> None:
        """Record a day. It is good if every hour of every channel came by the cutoff [Annex 2, 15]."""
        good = all(channel and channel.good for _, channel in channels)
        flow_wh, exported_wh = _flow_and_export(channels, hours)
        self.good = DaySet(self.good).with_day(number, good).bits
        self.flow_wh[number - 1] = flow_wh
        if exported_wh:
            self.exported_wh[number] = exported_wh
        else:
            self.exported_wh.pop(number, None)


def mismatch(tally: Tally, supplied: DaySet, certified_wh: int, limit: Decimal) -> bool:
    """Whether the month's flow is further from the certified volume than the limit allows [1.12, Annex 14]."""
    flows = [wh for number in supplied if (wh := tally.flow_wh[number - 1]) is not None]
    if len(flows) < len(supplied) or not supplied:
        return False
    exported_wh = sum(wh for number, wh in tally.exported_wh.items() if number in supplied)
    numerator, denominator = limit.as_integer_ratio()
    return abs(sum(flows) - certified_wh) * denominator > numerator * (abs(certified_wh) + exported_wh)


def _flow_and_export(channels: Channels, hours: int) -> tuple[int | None, int]:
    values = flow(channels, hours)
    if None in values:
        return None, 0
    known = cast("list[int]", values)
    # One channel is `in` alone, which is never negative.
    return sum(known), 0 if len(channels) == 1 else -sum(wh for wh in known if wh < 0)
