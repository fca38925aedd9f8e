"""The operator's `settings.toml`: everything but facts that a figure depends on."""

from datetime import time
from typing import Annotated, Literal

from pydantic import BaseModel, ConfigDict, Field

from oblik_schemas.fields import Day, Id, MonthText, Ratio, Text
from oblik_schemas.senders import Sender

Days = Annotated[int, Field(ge=0, le=31)]


class Amendment(BaseModel):
    """Thresholds that replace the rule set's own from a month on."""

    model_config = ConfigDict(extra="forbid", validate_by_name=True, serialize_by_alias=True, frozen=True)

    start: MonthText = Field(alias="from")
    cutoff: time | None = None
    entry_good_days: Days | None = None
    max_bad_days: Days | None = None
    return_good_days: Days | None = None
    mismatch: Ratio | None = None
    k_day_range: tuple[Ratio, Ratio] | None = None
    profile: Literal["inflow", "incentive", "day-night"] | None = None
    close_day: Annotated[int, Field(ge=1, le=28)] | None = None


class Settings(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True)

    operator: Id
    name: Text
    first_month: MonthText
    edrpou: Text = ""
    rules: Literal["in-force", "draft-2018", "draft-2023"] = "in-force"
    last_resort_supplier: Id | None = None
    rounding: Literal["carry", "last-hour"] = "carry"
    late_data: Literal["automatic", "confirmed"] = "automatic"
    group_changes: Literal["automatic", "confirmed"] = "automatic"
    share_list: Literal["1st", "25th"] = "1st"
    residual: bool = True
    substitution: Literal["like-days", "adjusted-days"] = "like-days"
    # Who may send readings for a point that names no metering operator.
    unassigned_points: Literal["anyone", "operator"] = "anyone"
    close: Literal["automatic", "manual"] = "automatic"
    # Duties that fell due earlier are not produced: for an installation that is loaded with its past.
    duties_from: Day | None = None
    martial_law_until: Day | None = None
    amendments: tuple[Amendment, ...] = ()
    senders: dict[str, Sender] = {}
