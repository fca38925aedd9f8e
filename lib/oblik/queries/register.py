"""The register of sites and points, in the form in which it was sent."""

from collections.abc import Iterable
from datetime import date, datetime
from decimal import Decimal

from pydantic import BaseModel, Field

from oblik.rules.arithmetic import to_kwh
from oblik.rules.groups.dossier import Contract, Dossier
from oblik.rules.time.days import KYIV, days_of, hour_starts, moment_of
from oblik.runtime.store import View
from oblik.tables.held_rows import meter_columns
from oblik.tables.metering import CHANNELS
from oblik.tables.registry import DOSSIERS, SITE_LINES
from oblik_schemas.fields import Direction
from oblik_schemas.inputs import Point, Site, Switch, Volume
from oblik_schemas.messages import Attachment

_SAME_IN_A_ROW = set(Contract.__struct_fields__) & set(Site.model_fields)


class SiteRecord(BaseModel):
    site: str
    periods: list[Site]
    switches: list[Switch]
    points: list[Point]
    volumes: list[Volume]
    children: list[str]


class RawReading(BaseModel):
    received_at: datetime
    wh: list[int | None]
    withdrawn: bool = False


class ChannelRecord(BaseModel):
    """The readings as they came, beside what was made of them."""

    point: str
    day: date
    direction: Direction
    received: list[RawReading]
    good: bool = Field(description="Every hour came by the cutoff.")
    measured_wh: list[int | None]
    wh: list[int | None] = Field(description="Measured or substituted.")
    methods: list[str | None]
    at_meter_wh: list[int | None] = Field(description="By the point's own meter, with its ratio and without losses.")
    backup_hours: list[int] = Field(description="The hours, from 1, that a backup meter measured.")
    outage_hours: list[int] = Field(description="The hours, from 1, that an outage touches.")


def find_sites(view: View, text: str = "", after: str = "", limit: int = 100) -> list[str]:
    """Ids in order, of the sites whose id or consumer contains the text in any letter case."""
    start = f"{after}\n" if after else ""
    # Ids are listed as they are, and names in lower case.
    forms = {text, text.upper(), text.casefold()}
    lines = {line for form in forms for line in view.search(SITE_LINES, form, start, limit)}
    return [line.partition("\t")[0] for line in sorted(lines)[:limit]]


def site_records(view: View, sites: Iterable[str]) -> list[SiteRecord]:
    return [site_record(site, dossier) for site, dossier in sorted(view.many(DOSSIERS, sites).items())]


def site_record(site: str, dossier: Dossier) -> SiteRecord:
    def day(month: str, number: int) -> date | None:
        return days_of(month)[number - 1] if number else None

    return SiteRecord(
        site=site,
        periods=[site_row(site, period) for period in dossier.periods],
        switches=[Switch(site=site, start=s.key, supplier=s.text) for s in dossier.switches if not s.withdrawn],
        points=[point_row(point, site=site) for point in dossier.points],
        volumes=[
            Volume(
                site=site,
                month=v.month,
                kwh=_kilo(v.wh),
                start=day(v.month, v.first),
                end=day(v.month, v.last),
                direction=v.direction,
                zone=v.zone,
            )
            for v in sorted(dossier.volumes, key=lambda volume: volume.key)
            if not v.withdrawn
        ],
        children=dossier.children,
    )


def site_row(site: str, period: Contract) -> Site:
    capacity = None if period.capacity_w is None else _kilo(period.capacity_w)
    return Site(site=site, capacity_kw=capacity, **{name: getattr(period, name) for name in _SAME_IN_A_ROW})


def point_row(point: Attachment, **owner: str | None) -> Point:
    def edge(day: date | None, hour: int) -> date | None:
        return hour_starts(day)[hour].astimezone(KYIV) if day and hour else day

    fields = {
        "point": point.point,
        "start": edge(point.start, point.start_hour),
        "end": edge(point.end, point.end_hour),
        "channels": "in+out" if point.exports else "in",
        "metering_operator": point.metering_operator,
        "capacity_kw": None if point.capacity_w is None else _kilo(point.capacity_w),
    }
    return Point.model_validate(fields | meter_columns(point.meter) | owner)


def channel_record(view: View, point: str, day: date, direction: Direction) -> ChannelRecord | None:
    if (channel := view.get(CHANNELS[direction], point, day)) is None:
        return None
    filled = channel.outcome.substitutes if channel.outcome else {}
    return ChannelRecord(
        point=point,
        day=day,
        direction=direction,
        received=[
            RawReading(received_at=moment_of(reading.at), wh=reading.wh, withdrawn=reading.withdrawn)
            for reading in channel.received
        ],
        good=channel.good,
        measured_wh=channel.measured,
        wh=channel.wh,
        methods=[filled[hour][1] if hour in filled else None for hour in range(len(channel.measured))],
        at_meter_wh=channel.at_meter,
        backup_hours=[hour + 1 for hour in channel.outcome.from_backup] if channel.outcome else [],
        outage_hours=sorted(hour + 1 for hour in channel.outcome.powered) if channel.outcome else [],
    )


def _kilo(units: int) -> Decimal:
    return Decimal(to_kwh(units))
