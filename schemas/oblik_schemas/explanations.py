"""How one hour of a supplier's graph came about. Energy is whole Wh."""

from datetime import date, datetime
from typing import Literal

from pydantic import BaseModel, Field

from oblik_schemas.months import Words

Unit = Literal["Wh", "number", "ratio", "name"]


class Quantity(BaseModel):
    code: str = Field(description="Its name in formulas.")
    text: Words
    value: int | str = Field(description="Wh, a count or a weight; text for an exact decimal or fraction.")
    unit: Unit = "Wh"


class Step(Quantity):
    value: int
    item: str = Field(description="Of resolution No 2118.")
    formula: str
    worked: str = Field(description="The formula, with the numbers put in.")


class SubstitutedSite(BaseModel):
    site: str
    method: str
    text: Words
    wh: int
    replaced_by_wh: int | None = Field(None, description="What has been measured since, if the substitute is gone.")


class MeterCorrection(BaseModel):
    site: str
    code: Literal["backup", "boundary-losses"]
    text: Words
    item: str = Field(description="Of resolution No 2118, unless it names another text.")
    wh: int = Field(description="The site's hour for a backup; else the losses in it.")


class Change(BaseModel):
    code: str
    text: Words
    before: int | str | None
    after: int | str | None
    unit: Unit = "Wh"


class Explanation(BaseModel):
    supplier: str
    day: date
    hour: int = Field(description="From 1, in time order.")
    start: datetime = Field(description="UTC.")
    status: Literal["provisional", "operational", "final"]
    version: int = Field(description="Of a daily graph; for a final one, the run.")
    cause: str
    total_wh: int
    inputs: list[Quantity]
    steps: list[Step]
    substituted: list[SubstitutedSite] = Field(description="The first 1,000, as they stand now.")
    substituted_count: int
    corrections: list[MeterCorrection] = Field([], description="Backups and losses in measured hours; the first 1,000.")
    previous_version: int | None
    changes: list[Change] = Field(description="The inputs and steps that differ from the previous version.")
