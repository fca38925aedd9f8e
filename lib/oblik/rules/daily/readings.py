"""From the values a meter sent to a day's hours."""

from collections.abc import Sequence
from datetime import date
from decimal import Decimal

from oblik.rules.arithmetic import spread, to_wh
from oblik.rules.groups.dossier import Contract
from oblik.rules.parameters import Terms
from oblik.rules.time.days import hours_in, wall_hours
from oblik_schemas.fields import MAX_KWH
from oblik_schemas.phrases import message

Hours = list[int | None]


class BadReading(ValueError):
    """`place` is the number of the value at fault, from 1, or 0 for the reading as a whole."""

    def __init__(self, cause: str, place: int = 0) -> None:
        super().__init__(cause)
        self.place = place


def to_hours(day: date, kwh: Sequence[Decimal | None], minutes: int = 60) -> Hours:
    """Wh for each hour of the day. Choice: an hour with a part missing is missing."""
    per_hour = 60 // minutes
    size = hours_in(day) * per_hour
    for place, value in enumerate(kwh, 1):
        if value is not None:
            if place > size:
                raise BadReading(
                    message(
                        "too-many-values",
                        "{day} has {count} hours, so it has no value number {place}",
                        day=day,
                        count=hours_in(day),
                        place=place,
                    ),
                    place,
                )
            _check(value, place)
    return [None if hour is None else to_wh(hour) for hour in exact_hours(day, kwh, minutes)]


def exact_hours(day: date, kwh: Sequence[Decimal | None], minutes: int = 60) -> list[Decimal | None]:
    """Each hour's kWh with all its digits. Choice: an hour with a part missing is missing."""
    per_hour = 60 // minutes
    size = hours_in(day) * per_hour
    padded = [*kwh[:size], *[None] * (size - len(kwh))]
    hours: list[Decimal | None] = []
    for first in range(0, size, per_hour):
        parts = [part for part in padded[first : first + per_hour] if part is not None]
        hours.append(sum(parts, Decimal()) if len(parts) == per_hour else None)
    return hours


def from_zones(day: date, zones: Sequence[tuple[Sequence[int], Decimal]]) -> Hours:
    """Spread each zone's kWh evenly over its wall-clock hours, numbered from 1 [Annex 3, 5]."""
    hours: Hours = [None] * hours_in(day)
    for place, (clock, kwh) in enumerate(zones, 1):
        _check(kwh, place)
        zone_hours = [n for n, hour in enumerate(wall_hours(day)) if hour + 1 in clock]
        if any(hours[n] is not None for n in zone_hours):
            raise BadReading(message("hour-in-two-zones", "an hour is in two zones"), place)
        if kwh and not zone_hours:
            raise BadReading(message("zone-has-no-hours", "{day} has none of this zone's hours", day=day), place)
        for n, part in zip(zone_hours, spread(to_wh(kwh), [1] * len(zone_hours)), strict=True):
            hours[n] = part
    return hours


def may_use_zones(contract: Contract, terms: Terms) -> bool:
    """Zone meters are allowed below 150 kW, and for households [Annex 3, 5]."""
    return contract.category == "household" or (contract.capacity_w or 0) < 1000 * terms.zone_meter_limit_kw


def short_day_warning(hours: Hours) -> str | None:
    """Choice: 24 values on a 25-hour day are taken, with a warning."""
    if len(hours) == 25 and hours[24] is None and hours[23] is not None:
        return message("last-hour-missing", "24 values on a 25-hour day: the last hour is missing")
    return None


def _check(kwh: Decimal, place: int) -> None:
    if not kwh.is_finite():
        raise BadReading(message("not-a-number", "{value} is not a number", value=kwh), place)
    if kwh < 0:
        raise BadReading(
            message("energy-negative", "{kwh} is negative; energy given to the grid goes in direction out", kwh=kwh),
            place,
        )
    if kwh > MAX_KWH:
        raise BadReading(
            message("energy-too-large", "{kwh} is above {limit} kWh, which no meter reads", kwh=kwh, limit=MAX_KWH),
            place,
        )
    if kwh.adjusted() < -40:
        raise BadReading(message("energy-too-precise", "{kwh} has more decimals than any meter gives", kwh=kwh), place)
