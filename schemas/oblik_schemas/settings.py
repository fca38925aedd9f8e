"""The operator's `settings.toml`: everything but facts that a figure depends on."""

from typing import Literal

from pydantic import BaseModel, ConfigDict, Field

from oblik_schemas.fields import Adjustment, Day, Id, MonthText, Text
from oblik_schemas.senders import Sender


class Amendment(BaseModel):
    """Values that replace the rule set's own from a month on. The table of parameters names and checks them."""

    model_config = ConfigDict(extra="allow", validate_by_name=True, serialize_by_alias=True, frozen=True)

    start: MonthText = Field(alias="from")

    @property
    def changes(self) -> dict[str, object]:
        return {name: value for name, value in self if name != "start" and value is not None}


class Settings(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True)

    operator: Id
    name: Text
    first_month: MonthText
    edrpou: Text = ""
    # Where acts are drawn up, and who signs reports. Left empty, they are lines to fill in by hand.
    place: Text = ""
    signatory: Text = ""
    rules: Literal["in-force", "draft-2018", "draft-2023"] = "in-force"
    last_resort_supplier: Id | None = None
    rounding: Literal["carry", "last-hour"] = "carry"
    late_data: Literal["automatic", "confirmed"] = "automatic"
    group_changes: Literal["automatic", "confirmed"] = "automatic"
    share_list: Literal["1st", "25th"] = "1st"
    residual: bool = True
    substitution: Literal["like-days", "adjusted-days"] = "like-days"
    # Days of low load, for `adjusted-days`. They are listed, since under martial law most holidays are worked.
    holidays: tuple[Day, ...] = ()
    adjustment: Adjustment = "all-hours"
    export_profile: Literal["net", "measured"] = "net"
    # Who may send readings for a point that names no metering operator.
    unassigned_points: Literal["anyone", "operator"] = "anyone"
    close: Literal["automatic", "manual"] = "automatic"
    # Duties that fell due earlier are not produced: for an installation that is loaded with its past.
    duties_from: Day | None = None
    # The time before it is history: nothing about it is issued or sent, and its months do not close by themselves.
    live_from: Day | None = None
    martial_law_until: Day | None = None
    amendments: tuple[Amendment, ...] = ()
    senders: dict[str, Sender] = {}
