"""Alerts, the worklist, and the operator's acceptance of its items."""

from datetime import date, datetime
from typing import Annotated, Literal

from pydantic import BaseModel, ConfigDict, Field

from oblik_schemas.fields import Direction, Id, Reason, SettledDay
from oblik_schemas.phrases import Translatable

Unit = Literal["Wh", "millionths", "hours", "days", "sites"]
ItemIds = Annotated[list[Annotated[str, Field(max_length=64)]], Field(max_length=1000)]


class Alert(BaseModel):
    code: str
    message: Translatable
    month: str
    day: date | None = None
    subject: str = Field("", description="The site, point or supplier, if it is about one.")
    direction: Direction | None = Field(None, description="Of the channel, if it is about one.")
    seen: int = 0
    expected: int = 0
    unit: Unit = Field("Wh", description="Of `seen` and `expected`.")
    stake_wh: int = Field(0, description="The energy that may be wrong; 0 where that is not known.")
    suppliers: list[str] = Field([], description="Those whose figures it touches.")


class AlertAcceptance(BaseModel):
    author: str
    at: datetime
    reason: str


class WorkItem(Alert):
    """One alert on days in a row. `day` and the message are of the worst day; the stake is of them all."""

    id: str = Field(description="It changes when the item's days or figures do.")
    first_day: date | None
    last_day: date | None
    site: str
    metering_operator: str
    holds_close: bool = Field(description="Whether it stops an automatic close.")
    accepted: AlertAcceptance | None


class AlertOrder(BaseModel):
    """Give `ids`, or else a `metering_operator` or a `code`, with a period if not the whole month."""

    model_config = ConfigDict(extra="forbid")

    ids: ItemIds = []
    metering_operator: Id | None = None
    code: Annotated[str, Field(max_length=64)] | None = None
    first: SettledDay | None = Field(None, alias="from")
    last: SettledDay | None = Field(None, alias="to")
    onward: bool = Field(False, description="Accept the month's later days too, while the same fault goes on.")
    reason: Reason


class AlertsChanged(BaseModel):
    items: int
    stake_wh: int
