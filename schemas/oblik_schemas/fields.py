"""Field types that inputs, settings and events share."""

from datetime import date, datetime
from decimal import Decimal
from functools import lru_cache
from typing import Annotated, Literal
from zoneinfo import ZoneInfo

from pydantic import BeforeValidator, Field, StringConstraints, TypeAdapter

from oblik_schemas.phrases import message

# A billion kWh an hour is thirty times the country's load; a month of them still fits 64 bits in Wh.
MAX_KWH = 10**9


def _no_timestamp(value: object) -> object:
    # pydantic would take 86400 for 1970-01-02.
    if isinstance(value, int | float) or (isinstance(value, str) and len(value) != 10):
        raise ValueError(message("day-format", "a day is written as 2026-03-31"))
    return value


Id = Annotated[
    str,
    StringConstraints(strip_whitespace=True, min_length=1, max_length=64, pattern=r"^[^\x00-\x1f\x7f]+$"),
    Field(examples=["62Z040840301768K"]),
]
Text = Annotated[str, StringConstraints(strip_whitespace=True, max_length=500)]
Reason = Annotated[str, StringConstraints(strip_whitespace=True, min_length=1, max_length=500)]
MonthText = Annotated[str, StringConstraints(pattern=r"^20[0-9]{2}-(0[1-9]|1[0-2])$"), Field(examples=["2026-03"])]
Day = Annotated[date, Field(ge=date(1900, 1, 1), le=date(9999, 12, 31)), BeforeValidator(_no_timestamp)]
# A day that is settled, as against the open end of a period.
SettledDay = Annotated[date, Field(ge=date(2000, 1, 1), le=date(2099, 12, 31)), BeforeValidator(_no_timestamp)]
_DAY = TypeAdapter[date](Day)
_MOMENT = TypeAdapter[datetime](datetime)


def _day_or_hour(value: object) -> date:
    if not (isinstance(value, datetime) or (isinstance(value, str) and ":" in value)):
        return _DAY.validate_python(value)
    moment = _MOMENT.validate_python(value)
    offset = moment.utcoffset()
    on_the_hour = not (moment.minute or moment.second or moment.microsecond or (offset and offset.seconds % 3600))
    if not (on_the_hour and 2000 <= moment.year < 2100):
        raise ValueError(message("not-a-whole-hour", "a time must be a whole hour, such as 2026-03-31T12:00"))
    return moment


def _instant(value: object) -> datetime:
    # A large table repeats a few days.
    return _day_in_kyiv(value) if type(value) is date else _in_kyiv(value)


def _in_kyiv(value: object) -> datetime:
    given = isinstance(value, datetime) or (isinstance(value, str) and ":" in value)
    moment = _MOMENT.validate_python(value if given else _DAY.validate_python(value))
    if not 2000 <= moment.year < 2100:
        raise ValueError(message("time-out-of-range", "the time is not between 2000 and 2099"))
    kyiv = ZoneInfo("Europe/Kyiv")
    return moment.astimezone(kyiv) if moment.tzinfo else moment.replace(tzinfo=kyiv)


_day_in_kyiv = lru_cache(maxsize=1024)(_in_kyiv)


# A time with no offset is Kyiv time. As an instant, a bare day means its 00:00.
Instant = Annotated[datetime, BeforeValidator(_instant)]
DayOrHour = Annotated[date | datetime, BeforeValidator(_day_or_hour)]
Kwh = Annotated[Decimal, Field(ge=-100 * MAX_KWH, le=100 * MAX_KWH, decimal_places=20)]
Kw = Annotated[Decimal, Field(ge=0, le=10**8, decimal_places=20)]
Ratio = Annotated[Decimal, Field(ge=0, le=1000, decimal_places=20)]

Group = Literal["a", "a1", "b"]
Direction = Literal["in", "out"]
Boundary = Literal["transmission", "adjacent", "generator", "household_res", "local_generator", "direct_line"]
Status = Literal["provisional", "operational"]
Adjustment = Literal["all-hours", "substituted-first"]
