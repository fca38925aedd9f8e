"""Time-of-use compensation: the rows that users send, and the result. Money is UAH without VAT."""

import re
from datetime import date
from decimal import Decimal
from typing import Annotated, Literal, Self

from pydantic import BaseModel, BeforeValidator, Field, StringConstraints, create_model, model_validator

from oblik_schemas.fields import MAX_KWH, Day, Id, MonthText, Ratio, Reason, Text
from oblik_schemas.inputs import Problem, Row
from oblik_schemas.phrases import Translatable, joined, message, phrase

Kind = Literal["forecast", "actual"]
ZoneName = Literal["night", "day", "half_peak", "peak"]
QuarterText = Annotated[str, StringConstraints(pattern=r"^20[0-9]{2}-Q[1-4]$"), Field(examples=["2018-Q4"])]
VoltageClass = Annotated[int, Field(ge=1, le=2)]
ZoneCount = Annotated[int, Field(ge=2, le=3, description="2 for night and day; 3 for night, half_peak and peak.")]
Price = Annotated[Decimal, Field(ge=0, le=10**7, decimal_places=20, description="UAH/MWh.")]

ZONES: dict[int, tuple[ZoneName, ...]] = {2: ("night", "day"), 3: ("night", "half_peak", "peak")}
_DASH = r"\s*[-–—]\s*"


def _spans(text: str, end: str, example: str) -> list[tuple[int, int | None]]:
    spans = []
    for part in re.split(r"[\s,;]+", re.sub(_DASH, "-", text.strip())):
        if not (match := re.fullmatch(f"{end}(?:-{end})?", part)):
            raise ValueError(
                message(
                    "span-malformed",
                    "{value} is not understood; write it as {example}",
                    value=repr(part[:40]),
                    example=example,
                )
            )
        spans.append((int(match[1]), int(match[2]) if match[2] else None))
    return spans


def months_in(text: str) -> frozenset[int]:
    """`3 9-10` is March, September and October; `11-2` passes the new year; empty is every month."""
    months: set[int] = set()
    for first, last in _spans(text or "1-12", "(0?[1-9]|1[0-2])", phrase("months from 1 to 12, such as 3 9-10")):
        months.update((first - 1 + n) % 12 + 1 for n in range(((last or first) - first) % 12 + 1))
    return frozenset(months)


def clock_hours(text: str) -> frozenset[int]:
    """What the wall clock shows (0-23) at the start of each hour of spans such as `23:00-07:00`."""
    hours: set[int] = set()
    for start, end in _spans(
        text, "([01]?[0-9]|2[0-4])(?:[:.]00)?", phrase("whole hours, such as 08:00-10:00 17:00-21:00")
    ):
        if end is None or (end - start) % 24 == 0:
            raise ValueError(
                message(
                    "span-needs-end",
                    "the span from {start}:00 needs an end at another hour, such as 23:00-07:00",
                    start=start,
                )
            )
        hours.update((start + n) % 24 for n in range((end - start) % 24))
    return frozenset(hours)


def _number_as_text(value: object) -> object:
    return str(value) if isinstance(value, int) else value


class LineKey(Row):
    consumer: Reason
    voltage_class: VoltageClass
    month: MonthText


class ZoneVolume(LineKey):
    """A consumer's volume in one zone of one month."""

    kind: Kind
    zone: ZoneName
    mwh: Annotated[Decimal, Field(ge=0, le=10**8, decimal_places=20)]
    tariff: Price
    rate: Price | None = Field(None, description="Empty means the tariff times the zone table's coefficient.")


class ZoneHours(Row):
    """A row of the zone table."""

    zones: ZoneCount
    zone: ZoneName
    months: Annotated[Text, BeforeValidator(_number_as_text)] = Field("", examples=["11-2", "3 9-10"])
    hours: Reason = Field(examples=["08:00-10:00 17:00-21:00"])
    coefficient: Ratio

    @model_validator(mode="after")
    def _readable(self) -> Self:
        for name, parse in (("months", months_in), ("hours", clock_hours)):
            try:
                parse(getattr(self, name))
            except ValueError as error:
                raise ValueError(joined(name, str(error), by=": ")) from None
        if self.zone not in ZONES[self.zones]:
            raise ValueError(
                joined(
                    "zone",
                    message(
                        "zone-not-in-tariff",
                        "a {zones}-zone tariff has {choices}, not {zone}",
                        zones=self.zones,
                        choices=", ".join(ZONES[self.zones]),
                        zone=self.zone,
                    ),
                    by=": ",
                )
            )
        return self


class MeteredSite(LineKey):
    """A site whose hourly graphs give a consumer's actual volumes of a month."""

    site: Id
    zones: ZoneCount
    tariff: Price


class _SiteDay(Row):
    site: Id
    day: Day


_HourKwh = Annotated[Decimal, Field(ge=-MAX_KWH, le=MAX_KWH, decimal_places=20)] | None
# A site's day in kWh, as `site`, `day` and `h1` … `h25`.
GraphDay: type[_SiteDay] = create_model(
    "GraphDay", __base__=_SiteDay, **{f"h{n}": (_HourKwh, None) for n in range(1, 26)}
)  # type: ignore[call-overload]


class CarryOver(Row):
    """The regulator's decision to move a sum to a later month [8, 10]."""

    start: MonthText = Field(alias="from")
    end: MonthText = Field(alias="to")
    uah: Annotated[Decimal, Field(ge=-(10**15), le=10**15, decimal_places=20)]
    origin: MonthText | None = Field(None, description="For a sum that is moved again: the month it first belonged to.")
    decision: Text = ""

    @model_validator(mode="after")
    def _forward(self) -> Self:
        if self.end <= self.start:
            raise ValueError(
                joined(
                    "to",
                    message(
                        "carry-over-backwards",
                        "a sum moves only to a later month, and {end} is not after {start}",
                        end=self.end,
                        start=self.start,
                    ),
                    by=": ",
                )
            )
        if self.origin and self.origin > self.start:
            raise ValueError(
                joined(
                    "origin",
                    message(
                        "carry-over-origin-late",
                        "{origin} is after from, {start}",
                        origin=self.origin,
                        start=self.start,
                    ),
                    by=": ",
                )
            )
        return self


class Licensee(Row):
    """Who files the forms. What is empty is left as a blank to fill in."""

    name: Text = ""
    eic: Text = ""
    edrpou: Text = ""
    signatory: Text = ""


class ZoneAmount(BaseModel):
    zone: ZoneName
    mwh: Decimal
    rate: Decimal


class ConsumerMonth(BaseModel):
    """A line of form 2 or 3."""

    consumer: str
    voltage_class: int
    month: MonthText
    kind: Kind
    zones: list[ZoneAmount]
    mwh: Decimal
    tariff: Decimal
    at_tariff: Decimal
    at_rates: Decimal
    compensation: Decimal


class MonthClaim(BaseModel):
    month: MonthText
    forecast: Decimal
    correction: Decimal
    total: Decimal
    reported_month: MonthText = Field(description="The same month of the quarter two before.")
    reported_forecast: Decimal
    reported_actual: Decimal
    carried_in: Decimal
    carried_out: Decimal
    payable: Decimal = Field(description="The total after the regulator's carry-overs.")


class FilingDate(BaseModel):
    item: int
    what: Translatable
    due: date
    working_day: date = Field(description="The last working day that is not after `due`.")


class Compensation(BaseModel):
    quarter: QuarterText
    reported_quarter: QuarterText
    total: Decimal
    payable: Decimal
    months: list[MonthClaim]
    lines: list[ConsumerMonth]
    carry_overs: list[CarryOver]
    filing_dates: list[FilingDate]
    rejected: list[Problem]
    warnings: list[Problem]
