"""How one sender writes its files, where a file cannot show it."""

from typing import Annotated, Literal

from pydantic import BaseModel, ConfigDict, Field, StringConstraints

from oblik_schemas.fields import Direction, Id

Unit = Literal["Wh", "kWh", "MWh"]
Address = Annotated[
    str, StringConstraints(strip_whitespace=True, to_lower=True, pattern=r"^\s*[^@\s<>]+@[^@\s<>]+\s*$")
]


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
