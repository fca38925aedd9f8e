"""From what a meter shows to the energy at the ownership boundary."""

from collections.abc import Sequence
from fractions import Fraction

from msgspec.structs import replace

from oblik.rules.arithmetic import divide, rounded
from oblik.rules.daily.channel import ChannelDay, Hours, Received
from oblik_schemas.fields import Direction
from oblik_schemas.messages import Meter


def multiplied(channel: ChannelDay, meters: Sequence[Meter]) -> ChannelDay:
    """Choice: only secondary values take the ratio, and they are rounded after it. `meters` has one for each hour."""

    def primary(reading: Received) -> Received:
        if reading.secondary is None:
            return reading
        pairs = zip(reading.secondary, meters, strict=True)
        wh = [None if kwh is None else rounded(1000 * Fraction(kwh) * Fraction(m.multiplier)) for kwh, m in pairs]
        return replace(reading, wh=wh)

    return replace(channel, received=[primary(reading) for reading in channel.received])


def primary_wh(kwh: Fraction, meter: Meter) -> int:
    """Choice: what registers counted is rounded to Wh after the ratio."""
    times, parts = meter.multiplier.as_integer_ratio()
    return divide(1000 * kwh.numerator * times, kwh.denominator * parts)


def with_losses(wh: int, direction: Direction, meter: Meter, hours: int = 1) -> int:
    """Energy at the boundary [1.7 of 2018, 4.14]. `hours` is how many it flowed in, each with its no-load losses."""
    if not (meter.loss_percent or meter.no_load_w):
        return wh
    part = Fraction(meter.loss_percent) / 100
    if direction == "out":
        return rounded(wh * (1 - part))
    return rounded(wh * (1 + part)) + (meter.no_load_w * hours if wh > 0 else 0)


def at_boundary(hours: Hours, direction: Direction, meters: Sequence[Meter]) -> Hours:
    """A day's hours with their losses [1.7 of 2018, 4.14]."""
    return [None if wh is None else with_losses(wh, direction, meter) for wh, meter in zip(hours, meters, strict=True)]
