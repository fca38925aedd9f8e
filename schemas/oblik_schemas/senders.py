"""How one sender writes its files, where a file cannot show it."""

from string import ascii_uppercase
from typing import Annotated, Literal

from pydantic import BaseModel, ConfigDict, Field, NonNegativeInt, StringConstraints

from oblik_schemas.fields import Direction, Id

Unit = Literal["Wh", "kWh", "MWh"]
Address = Annotated[
    str, StringConstraints(strip_whitespace=True, to_lower=True, pattern=r"^\s*[^@\s<>]+@[^@\s<>]+\s*$")
]
ColumnLetters = Annotated[str, StringConstraints(pattern=r"^[A-Z]{1,2}(:[A-Z]{1,2})?$")]
TimeZone = Annotated[str, StringConstraints(pattern=r"^(Kyiv|CET|UTC([+-]([0-9]|1[0-2]))?)$")]

# What a column of readings may be. `hours` and `days` are for a range of columns.
READING_ROLES = (
    *("point", "day", "hour", "time", "start", "end", "direction", "unit", "minutes", "received_at", "status"),
    *("total", "kwh", "in", "out", "hours", "days", "ignore"),
)


def column_letter(place: int) -> str:
    """As a spreadsheet names the column: A for 0, AA for 26."""
    rounds, letter = divmod(place, len(ascii_uppercase))
    return (column_letter(rounds - 1) if rounds else "") + ascii_uppercase[letter]


def column_places(letters: str) -> range:
    """The places, from 0, of a column such as C or of a range such as C:Z."""
    places = [_column_number(end) - 1 for end in letters.split(":")]
    return range(min(places), max(places) + 1)


def _column_number(letters: str) -> int:
    if not letters:
        return 0
    return len(ascii_uppercase) * _column_number(letters[:-1]) + ascii_uppercase.index(letters[-1]) + 1


class Channel(BaseModel):
    """What one of a sender's codes stands for."""

    model_config = ConfigDict(extra="forbid", frozen=True)

    point: Id
    direction: Direction | None = None
    unit: Unit | None = None
    signed: bool = Field(False, description="In maket 30817 the code is a net flow, and so gives both directions.")


class Sender(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True)

    files: tuple[str, ...] = Field((), description="Patterns of the names of its files, such as `readings_east*`.")
    mail: tuple[Address, ...] = Field((), description="The addresses whose mail is taken, and read as this sender's.")
    metering_operator: Id | None = Field(None, description="For whom its mail and its watched folder act.")
    unit: Unit | None = Field(None, description="Of energy whose unit the file does not name; else kWh.")
    direction: Direction | None = Field(None, description="Of readings whose direction the file does not name.")
    codes: dict[str, Id | Channel] = Field({}, description="From its codes to points or channels.")
    point: Id | None = Field(None, description="The point of a sheet that names none.")
    minutes: Literal[60, 30, 15] | None = Field(None, description="The length of an interval.")
    stamp: Literal["start", "end"] | None = Field(None, description="Which end of an interval a time marks.")
    autumn_hour: Literal["fifth", "last"] | None = Field(None, description="Where the repeated hour stands.")
    spring_hour: Literal["fourth", "last"] | None = Field(None, description="Where a 0 stands for the absent hour.")
    maket_date: Literal["YYMMDD", "MMDDYY", "DDMMYY"] | None = None
    date_order: Literal["DMY", "MDY"] | None = Field(None, description="Of a date such as 03/04/2026.")
    decimal: Literal[",", "."] | None = Field(None, description="The decimal mark, for a number such as 1,234.")
    encoding: Literal["utf-8", "cp1251", "cp1252", "cp866", "cp1125", "koi8-u", "mac-cyrillic"] | None = None
    columns: dict[str, str] = Field({}, description="From its headers to the names of our columns.")
    column_letters: dict[ColumnLetters, str] = Field(
        {}, description="From a column such as `B`, or a range such as `C:Z`, to what it holds."
    )
    header_rows: tuple[NonNegativeInt, ...] = Field(
        (), max_length=4, description="The numbers of the header's rows, from 1; a lone 0 if there is no header."
    )
    table: str | None = Field(None, description="The table that its files hold, where their names do not say.")
    sheets: tuple[str, ...] = Field((), description="Patterns of the names of the only sheets to read.")
    skip_sheets: tuple[str, ...] = Field((), description="Patterns of the names of sheets to leave out.")
    quantity: Literal["energy", "power"] | None = Field(
        None, description="Each value is its interval's metered energy as it stands, or its mean power."
    )
    time_zone: TimeZone | None = Field(None, description="Of times with no offset: Kyiv, CET, UTC, UTC+2 and so on.")
    date_from: Literal["cells", "title", "sheet", "file"] | None = Field(
        None, description="Which gives the month or the day, where cells, title and names disagree."
    )
    statuses: dict[str, Literal["good", "missing"]] = Field({}, description="What its marks of a value's status mean.")
    overrule: tuple[Literal["unit", "direction", "point", "quantity"], ...] = Field(
        (), description="The settings that hold even where a file's title, header or name says otherwise."
    )
    maket_dated: Literal["same_day", "day_after"] | None = Field(
        None, description="Whether a maket bears the day of its data, or the day after."
    )
    secondary: bool = Field(False, description="Its hourly values are yet to be multiplied by the point's ratio.")
