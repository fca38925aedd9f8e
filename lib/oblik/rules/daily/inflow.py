"""What enters the grid through its boundary [4.2 of 2018]."""

from collections.abc import Iterable, Sequence

from oblik.rules.arithmetic import add
from oblik.rules.daily.own_graph import Channels
from oblik_schemas.fields import Boundary


def counts_out(kind: Boundary | None) -> bool:
    """Only `in` counts for a generator that sells outside the market, and for a direct line [4.2 of 2018]."""
    return kind not in ("local_generator", "direct_line")


def counted_channels(kind: Boundary | None, channels: Channels) -> Channels:
    """The channels of a boundary point that enter the inflow [4.2 of 2018]."""
    return channels if counts_out(kind) else [(sign, channel) for sign, channel in channels if sign > 0]


def point_inflow(counted: Channels, hours: int) -> list[int]:
    """`in` less `out` [4.2 of 2018]. Choice: an hour that is neither measured nor substituted counts 0."""
    return add(([sign * (wh or 0) for wh in channel.wh] for sign, channel in counted if channel), hours)


def grid_inflow(points: Iterable[Sequence[int]], hours: int) -> list[int]:
    """The sum over all boundary points [4.2 of 2018]."""
    return add(points, hours)
