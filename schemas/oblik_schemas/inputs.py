"""The rows that users send. Field names are the columns of the files."""

from datetime import date, datetime, time
from decimal import Decimal
from typing import Annotated, Literal, Self
from zoneinfo import ZoneInfo

from pydantic import AwareDatetime, BaseModel, ConfigDict, Field, StringConstraints, model_validator

from oblik_schemas.fields import (
    Boundary,
    Day,
    DayOrHour,
    Direction,
    Group,
    Id,
    Instant,
    Kw,
    Kwh,
    MonthText,
    Ratio,
    Reason,
    SettledDay,
    Text,
)
from oblik_schemas.phrases import Caused, joined, message


class Row(BaseModel):
    model_config = ConfigDict(extra="forbid", validate_by_name=True, serialize_by_alias=True)


class Revocable(Row):
    withdrawn: bool = Field(False, description="Takes back the earlier row with the same key.")


def _backwards(start: date, end: date) -> ValueError:
    cause = message("period-backwards", "{end} is before from, {start}", end=str(end), start=str(start))
    return ValueError(joined("to", cause, by=": "))


def _instant(edge: date, clock: time) -> float:
    moment = edge if isinstance(edge, datetime) else datetime.combine(edge, clock)
    return (moment if moment.tzinfo else moment.replace(tzinfo=ZoneInfo("Europe/Kyiv"))).timestamp()


class Period(Revocable):
    start: Day | None = Field(None, alias="from")
    end: Day | None = Field(None, alias="to")

    @model_validator(mode="after")
    def _in_order(self) -> Self:
        if self.start and self.end and self.end < self.start:
            raise _backwards(self.start, self.end)
        return self


class Site(Period):
    """One contract period of a site. The key is `site` and `from`."""

    site: Id
    supplier: Id
    group: Group = Field(description="The group in the site's first settled month.")
    consumer: Text = ""
    hourly_from: Day | None = Field(None, description="Empty means always for group a, and never otherwise.")
    mandatory: bool | None = Field(None, description="Empty means derived from capacity, volumes and export.")
    demoted: bool = False
    parent: Id | None = None
    capacity_kw: Kw | None = None
    category: Literal["household", "apartment_building", "other"] = "other"
    hourly_billing: bool = False
    metering_operator: Id | None = None
    edrpou: Text = ""
    voltage_class: Annotated[int, Field(ge=1, le=2)] = 2
    pays_via_supplier: bool = True
    queue: Text = Field("", description="Its queue in the schedule of outages, such as 2.1.")

    @model_validator(mode="after")
    def _not_its_own_parent(self) -> Self:
        if self.parent == self.site:
            raise ValueError(joined("parent", message("own-parent", "a site cannot be its own parent"), by=": "))
        return self


class Point(Revocable):
    """One period of a point of a site or of the grid's boundary. It replaces the earlier rows that it overlaps."""

    start: DayOrHour | None = Field(None, alias="from", description="The first day, or the whole hour when it begins.")
    end: DayOrHour | None = Field(None, alias="to", description="The last day, or the whole hour when it ends.")
    point: Id
    site: Id | None = None
    boundary: Boundary | None = None
    channels: Literal["in", "in+out"] = "in"
    buyer: Id | None = Field(None, description="Who buys from a local generator: a supplier, or the operator.")
    metering_operator: Id | None = None
    capacity_kw: Kw | None = None
    name: Text = Field("", description="What the console calls the point. Empty keeps the name that it has.")
    multiplier: Annotated[Decimal, Field(gt=0, le=10**7, decimal_places=20)] | None = Field(
        None, description="The transformers' ratio, for registers and for secondary values."
    )
    digits: Annotated[int, Field(ge=1, le=12)] | None = Field(None, description="The register's whole digits.")
    loss_percent: Annotated[Decimal, Field(gt=-100, lt=100, decimal_places=20)] | None = Field(
        None, description="Losses between the meter and the boundary."
    )
    no_load_kw: Kw | None = Field(None, description="Added to each hour of `in` that is above 0.")
    backup_for: Id | None = Field(None, description="The main point, in place of `site` or `boundary`.")

    @model_validator(mode="after")
    def _in_order(self) -> Self:
        if self.start and self.end and _instant(self.end, time(23, 59)) <= _instant(self.start, time()):
            raise _backwards(self.start, self.end)
        return self

    @model_validator(mode="after")
    def _one_owner(self) -> Self:
        if self.backup_for:
            if self.site or self.boundary or self.backup_for == self.point:
                cause = message("backup-has-owner", "a backup names another point, and no site or boundary kind")
                raise ValueError(joined("backup_for", cause, by=": "))
        elif (self.site is None) == (self.boundary is None):
            raise ValueError(
                joined("site", message("site-or-boundary", "give either a site or a boundary kind"), by=": ")
            )
        if self.buyer and self.boundary != "local_generator":
            raise ValueError(
                joined("buyer", message("buyer-not-allowed", "only a local_generator has a buyer"), by=": ")
            )
        return self


class Volume(Period):
    """The certified volume of a site or a boundary point. It replaces the earlier rows that it overlaps."""

    site: Id
    month: MonthText
    kwh: Kwh
    direction: Direction | None = Field(None, description="Empty means net: `in` less `out`.")
    zone: Text = Field("", description="A tariff zone. A month's zones are summed; empty means all of them.")

    @model_validator(mode="after")
    def _not_negative_by_direction(self) -> Self:
        if self.direction and self.kwh < 0:
            cause = message("negative-by-direction", "a volume with a direction cannot be negative")
            raise ValueError(joined("kwh", cause, by=": "))
        return self

    @model_validator(mode="after")
    def _inside_the_month(self) -> Self:
        for name, day in (("from", self.start), ("to", self.end)):
            if day and day.isoformat()[:7] != self.month:
                raise ValueError(
                    joined(
                        name,
                        message("day-outside-month", "{day} is not in {month}", day=day, month=self.month),
                        by=": ",
                    )
                )
        return self


class Switch(Revocable):
    """A site's change of supplier. The key is `site` and `from`."""

    site: Id
    start: Day = Field(alias="from")
    supplier: Id


class Default(Revocable):
    """A supplier's default. The key is `supplier` and `from`."""

    supplier: Id
    start: Day = Field(alias="from")
    end: Day | None = Field(None, alias="to")

    @model_validator(mode="after")
    def _in_order(self) -> Self:
        if self.end and self.end < self.start:
            raise _backwards(self.start, self.end)
        return self


class Coefficient(Revocable):
    """`k_month` for a month, `k_day` for a day."""

    period: Annotated[str, StringConstraints(pattern=r"^20[0-9]{2}-(0[1-9]|1[0-2])(-[0-9]{2})?$")]
    coefficient: Ratio

    @model_validator(mode="after")
    def _possible(self) -> Self:
        if len(self.period) > 7:
            try:
                date.fromisoformat(self.period)
            except ValueError:
                raise ValueError(
                    joined(
                        "period",
                        message("not-in-calendar", "{value} is not a day of the calendar", value=self.period),
                        by=": ",
                    )
                ) from None
        elif self.coefficient >= 1:
            raise ValueError(
                joined(
                    "coefficient",
                    message(
                        "k-month-out-of-range",
                        "k_month is a ratio below 1, such as 0.105, not {coefficient}",
                        coefficient=self.coefficient,
                    ),
                    by=": ",
                )
            )
        return self


class Declaration(Row):
    """A supplier's declared volumes for a month."""

    supplier: Id
    month: MonthText
    group_b_kwh: Annotated[Kwh, Field(ge=0)]
    group_a_kwh: Kwh | None = None
    registered_on: Day | None = None


class Incentive(Row):
    """A published incentive coefficient."""

    year: Annotated[int, Field(ge=2000, le=2099)]
    hour: Annotated[int, Field(ge=1, le=24, description="By wall clock.")]
    coefficient: Ratio


class Price(Row):
    """A day-ahead price."""

    day: SettledDay
    hour: Annotated[int, Field(ge=1, le=25, description="In time order.")]
    uah_per_mwh: Annotated[Decimal, Field(ge=-(10**9), le=10**9, decimal_places=20)]


class Party(Row):
    """How a supplier or a metering operator is named in reports."""

    party: Id
    name: Text
    edrpou: Text = ""
    signatory: Text = Field("", description="Who signs its acts.")


class Acceptance(Row):
    """The operator accepts the hours above capacity, or the late data, received so far for a channel's day."""

    point: Id
    day: SettledDay
    direction: Direction = "in"
    what: Literal["value", "late"] = "value"
    reason: Reason


class Excuse(Revocable):
    """The operator counts a bad day as good."""

    site: Id
    day: SettledDay
    reason: Reason


class Confirmation(Revocable):
    """The operator records the act for a move that takes effect in `month`."""

    site: Id
    month: MonthText
    act: Reason
    application: Text = Field("", description="The supplier's application; a return to group a needs one.")


class Register(Revocable):
    """A meter's running total at an instant. The key is `point`, `at`, `direction` and `zone`."""

    point: Id
    at: Instant = Field(description="A bare day means its 00:00.")
    reading: Annotated[Kwh, Field(ge=0)] = Field(description="In kWh as the meter shows it, before the ratio.")
    direction: Direction = "in"
    zone: Text = Field("", description="A tariff zone; empty means all of them.")


class Outage(Revocable):
    """A time for which a queue, or one site, was cut off. The key is that and `start`."""

    queue: Text = ""
    site: Id | None = None
    start: Instant
    end: Instant

    @model_validator(mode="after")
    def _possible(self) -> Self:
        if bool(self.queue) == bool(self.site):
            raise ValueError(joined("queue", message("queue-or-site", "give either a queue or a site"), by=": "))
        if not 0 < self.end.timestamp() - self.start.timestamp() <= 366 * 24 * 3600:
            cause = message("outage-length", "an outage ends after its start, and within a year of it")
            raise ValueError(joined("end", cause, by=": "))
        return self


class Zone(Row):
    hours: list[Annotated[int, Field(ge=1, le=24)]] = Field(
        min_length=1, description="By wall clock; 1 is 00:00-01:00."
    )
    kwh: Decimal


class ReadingIn(Row):
    """One channel's day. Give either `kwh` or `zones`, or else `withdrawn`."""

    point: Id
    day: SettledDay
    direction: Direction = "in"
    minutes: Literal[60, 30, 15] = Field(60, description="The length of an interval.")
    kwh: list[Decimal | None] | None = Field(None, description="In time order from 00:00 Kyiv time; null is missing.")
    zones: list[Zone] | None = None
    received_at: AwareDatetime | None = Field(None, description="Only the operator may set it.")
    withdrawn: bool = Field(False, description="Takes back all that was received before it for this channel and day.")
    secondary: bool = Field(False, description="The values are yet to be multiplied by the point's `multiplier`.")


# Every kind of row but readings, in the order in which a folder is loaded.
ROWS: dict[str, type[Row]] = {
    "parties": Party,
    "sites": Site,
    "points": Point,
    "switches": Switch,
    "defaults": Default,
    "volumes": Volume,
    "coefficients": Coefficient,
    "declarations": Declaration,
    "incentive": Incentive,
    "prices": Price,
    "acceptances": Acceptance,
    "excuses": Excuse,
    "confirmations": Confirmation,
    "registers": Register,
    "outages": Outage,
}


class _Place(BaseModel):
    file: str = ""
    row: int = Field(description="The line of a file, or the place in a batch, from 1; 0 is the whole of it.")
    field: str = ""


class Problem(Caused, _Place):
    """Why a row was rejected, or what is doubtful about an accepted one."""

    kind: str = ""
    content: dict[str, object] | None = Field(None, description="The row in the API's form, to fix and send again.")


class Receipt(BaseModel):
    id: str = Field("", description="With it the operator can undo the request: `POST /v1/files/{id}/undo`.")
    accepted: int = 0
    rejected: list[Problem] = []
    warnings: list[Problem] = []
