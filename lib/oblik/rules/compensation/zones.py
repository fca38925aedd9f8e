"""Tariff zones: which hours each has, and a site's energy in each."""

from collections.abc import Mapping, Sequence
from datetime import date
from decimal import Decimal

from oblik.rules.time.days import days_of, wall_hours
from oblik_schemas.compensation import ZONES, ZoneHours, ZoneName, clock_hours, months_in
from oblik_schemas.phrases import message, phrase

# Wh for each hour of each day, in time order; None is a missing hour.
Graph = Mapping[date, Sequence[int | None]]


class ZoneError(ValueError):
    """The zone table, or a graph, cannot give what was asked."""


class ZoneTable:
    """The user's table. `zones` is a tariff's number of zones."""

    def __init__(self) -> None:
        self._zone_at: dict[tuple[int, int, int], ZoneName] = {}
        self._coefficients: dict[tuple[int, int, ZoneName], Decimal] = {}

    def add(self, row: ZoneHours) -> None:
        """Take a row, unless it contradicts an earlier one. Choice: zones are input, as the texts give none."""
        months, hours = sorted(months_in(row.months)), sorted(clock_hours(row.hours))
        for month in months:
            if (known := self._coefficients.get((row.zones, month, row.zone), row.coefficient)) != row.coefficient:
                raise ZoneError(
                    message(
                        "zone-coefficient-twice",
                        "{zone} already has the coefficient {known} in month {month}",
                        zone=row.zone,
                        known=known,
                        month=month,
                    )
                )
            for hour in hours:
                if (zone := self._zone_at.get((row.zones, month, hour), row.zone)) != row.zone:
                    raise ZoneError(
                        message(
                            "zone-hour-twice",
                            "{hour} of month {month} is already in zone {zone}",
                            hour=_span(hour),
                            month=month,
                            zone=zone,
                        )
                    )
        for month in months:
            self._coefficients[row.zones, month, row.zone] = row.coefficient
            self._zone_at.update({(row.zones, month, hour): row.zone for hour in hours})

    def coefficient(self, zones: int, month: str, zone: ZoneName) -> Decimal:
        """A zone's coefficient in a month. Choice: it is input too."""
        try:
            return self._coefficients[zones, int(month[5:]), zone]
        except KeyError:
            raise ZoneError(
                message(
                    "zone-coefficient-missing",
                    "no zone table gives the {zones}-zone tariff's {zone} coefficient for {month}",
                    zones=zones,
                    zone=zone,
                    month=month,
                )
            ) from None

    def split(self, zones: int, month: str, graph: Graph) -> tuple[dict[ZoneName, int], int]:
        """Wh taken in each zone, by wall clock, and Wh given. Choice: an exporting hour is in no zone."""
        zone_at = self._day(zones, month)
        taken_wh = dict.fromkeys(ZONES[zones], 0)
        given_wh = 0
        for day in days_of(month):
            for hour, wh in zip(wall_hours(day), _complete(day, graph.get(day)), strict=True):
                taken_wh[zone_at[hour]] += max(wh, 0)
                given_wh += max(-wh, 0)
        return taken_wh, given_wh

    def _day(self, zones: int, month: str) -> list[ZoneName]:
        keys = [(zones, int(month[5:]), hour) for hour in range(24)]
        if gaps := [_span(key[2]) for key in keys if key not in self._zone_at]:
            what = phrase("any hour") if len(gaps) == 24 else ", ".join(gaps)
            raise ZoneError(
                message(
                    "zone-hours-missing",
                    "the zone table gives the {zones}-zone tariff no zone for {hours} in {month}",
                    zones=zones,
                    hours=what,
                    month=month,
                )
            )
        return [self._zone_at[key] for key in keys]


def _complete(day: date, hours: Sequence[int | None] | None) -> list[int]:
    size = len(wall_hours(day))
    if hours is None:
        raise ZoneError(message("compensation-graph-missing", "there is no graph for {day}", day=day))
    if any(wh is not None for wh in hours[size:]):
        raise ZoneError(
            message(
                "compensation-graph-too-long",
                "{day} has {count} hours, but its graph has more values",
                day=day,
                count=size,
            )
        )
    padded = [*hours, *[None] * size][:size]
    if None in padded:
        raise ZoneError(
            message(
                "compensation-graph-incomplete",
                "the graph of {day} lacks hour {hour} of {hours}",
                day=day,
                hour=padded.index(None) + 1,
                hours=size,
            )
        )
    return [wh for wh in padded if wh is not None]


def _span(hour: int) -> str:
    return f"{hour:02}:00-{hour + 1:02}:00"
