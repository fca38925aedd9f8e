"""Every threshold and deadline: its value, its item, and the months from which it is another.

To add one, add a line to `Terms` and run `make generate`. Settings can then amend it.
"""

import datetime
from datetime import time
from decimal import Decimal
from typing import Annotated, Any, Literal, NamedTuple

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field

from oblik_schemas.fields import Ratio

END_OF_DAY = time(23, 59, 59)


class Due(BaseModel):
    """A deadline: a day of the month, or for a daily duty a number of days. With no time it is the day's end."""

    model_config = ConfigDict(extra="forbid", frozen=True)

    day: Annotated[int, Field(ge=1, le=31)]
    time: datetime.time = END_OF_DAY


Profile = Literal["inflow", "incentive", "day-night"]
ShareSource = Literal["volumes", "declarations"]
Days = Annotated[int, Field(ge=0, le=31)]
DayNumber = Annotated[int, Field(ge=1, le=31)]
DaysBack = Annotated[int, Field(ge=1, le=56)]
LikeDays = Annotated[tuple[DaysBack, ...], Field(max_length=8)]
Count = Annotated[int, Field(ge=1, le=28)]
Amount = Annotated[int, Field(ge=1, le=10**9)]
Floor = Annotated[int, Field(ge=0, le=10**9)]
Times = Annotated[int, Field(ge=2, le=10**6)]
WeekDays = Annotated[int, Field(ge=1, le=7)]
ClockHour = Annotated[int, Field(ge=0, le=24)]
Part = Annotated[Decimal, Field(ge=0, le=1, decimal_places=6)]
Weight = Annotated[Decimal, Field(gt=0, le=100, decimal_places=6)]
Deadline = Annotated[Due, BeforeValidator(lambda value: {"day": value} if isinstance(value, int) else value)]


def _term(value: object, item: str, meaning: str) -> Any:
    return Field(default=value, title=item, description=meaning)


def _due(day: int, hour: int | None = None) -> Due:
    return Due(day=day, time=END_OF_DAY if hour is None else time(hour))


class Terms(BaseModel):
    """The values for one month, M. These hold from the first month on, until `CHANGES` or an amendment gives others."""

    model_config = ConfigDict(extra="forbid", frozen=True)

    # A site's day
    cutoff: time = _term(time(8, 30), "Annex 2", "readings of D are in time until this on D+1")
    capacity_multiple: Amount = _term(3, "Choice", "an hour above this many times the capacity counts as empty")
    zone_meter_limit_kw: Amount = _term(150, "Annex 3, 5", "zone meters are allowed below this capacity")
    like_days_back: LikeDays = _term((7, 14, 21, 28), "Annex 13; Choice", "the like days, in days before D")
    like_days_used: Count = _term(3, "Annex 13; Choice", "how many like days make the mean")
    recent_days_back: DaysBack = _term(28, "Annex 13; Choice", "how far back a recent day is looked for")
    large_correction: Part = _term(Decimal("0.05"), "Annex 13", "late data that move a day by more are flagged")
    child_residual_days_back: DaysBack = _term(7, "Annex 4, 6", "the day whose residual shapes a child in b")
    volumes_due_day: DayNumber = _term(13, "1.12", "the volumes of M−1 are overdue from 00:00 on this day of M")

    # Meters
    backup_difference: Part = _term(Decimal("0.02"), "Choice", "a backup's day further from the main one is an alert")
    register_difference: Part = _term(Decimal("0.05"), "Annex 14", "so is a measured day further from its registers")
    rollover_part: Part = _term(Decimal("0.33"), "Choice", "the most of a register's range that a rollover may count")
    household_days_before: Annotated[int, Field(ge=0, le=10)] = _term(
        2, "Code No 311, 8.6.3", "a household's reading counts as of the 1st from so many days before it"
    )
    household_last_day: Annotated[int, Field(ge=1, le=10)] = _term(3, "Code No 311, 8.6.3", "and through this day")

    # Groups
    entry_good_days: Days = _term(14, "annex of 2018", "good days at the end of M that bring a site into a")
    max_bad_days: Days | None = _term(10, "Annex 15", "more bad days than this demote a site")
    return_good_days: Days = _term(20, "Annex 17", "good days in a row that bring a demoted site back")
    mismatch: Ratio | None = _term(Decimal("0.05"), "1.12, Annex 14", "how far the flow may be from the volume")
    mandatory_capacity_kw: Amount = _term(150, "draft", "a site of this capacity or more is mandatory")
    mandatory_monthly_kwh: Amount = _term(50_000, "draft", "a site whose mean month is above this is mandatory")
    mandatory_months: Count = _term(12, "draft", "the months before M that make that mean")

    # The daily balance
    k_day_range: tuple[Ratio, Ratio] = _term((Decimal("0.7"), Decimal("1.5")), "4.5", "the least and most k_day")
    shares_by: ShareSource = _term("volumes", "5.3", "what the shares of group b follow")
    share_list_day: DayNumber = _term(25, "5.3", "the day of M−1 whose list of sites gives the announced share")

    # Profiles
    profile: Profile | None = _term("inflow", "1.12", "the shape of an unreliable site; with none there is no a1")
    day_weight: Weight = _term(Decimal("1.35"), "draft 6.14", "the weight of a day hour in the day-night profile")
    night_weight: Weight = _term(Decimal("0.3"), "draft 6.14", "the weight of any other hour")
    day_hours: tuple[ClockHour, ClockHour] = _term((7, 23), "draft 6.14", "the day lasts from and until, o'clock")

    # The close
    close_day: DayNumber = _term(8, "6.9; Choice", "M closes at the end of this day of M+1")

    # Checks
    spike_times: Times = _term(3, "Choice", "a site's hour this many times its history's peaks is a spike")
    jump_times: Times = _term(4, "Choice", "a site's day this many times its highest days is a jump")
    drop_times: Times = _term(12, "Choice", "so is a day this many times below its lowest")
    gross_times: Times = _term(100, "Choice", "stands for those three while a channel has too little history")
    boundary_hour_times: Times = _term(2, "Choice", "a boundary hour this many times its history's peaks is a spike")
    boundary_day_times: Times = _term(2, "Choice", "a boundary day this many times out of its history is a jump")
    boundary_low_hour_times: Times = _term(3, "Choice", "a boundary hour this many times below its history is low")
    boundary_lone_hour_times: Times = _term(8, "Choice", "with no history, so far from the day's other hours")
    zero_days: WeekDays = _term(1, "Choice", "days at zero that are a fault, in a channel that never rests")
    constant_days: WeekDays = _term(2, "Choice", "days at one value that are a fault, in a channel that varied")
    idle_days: WeekDays = _term(3, "Choice", "in any other channel, so many days more than its longest such spell")
    longest_fault_days: Amount = _term(62, "Choice", "a change that has lasted so long is the channel's new habit")
    least_stake_kwh: Floor = _term(1, "Choice", "a channel's day with less at stake raises no alert")
    least_excess_kwh: Floor = _term(10, "Choice", "nor does a spike or a rise with less")
    volume_times: Times = _term(4, "Choice", "a volume this many times out of the site's other months is unusual")
    least_volume_kwh: Floor = _term(500, "Choice", "an unusual volume with less at stake raises no alert")
    boundary_volume_doubt: Ratio = _term(Decimal("0.05"), "Choice", "how far a boundary volume may be from its hours")
    loss_ratio_doubt: Ratio = _term(Decimal("0.5"), "Choice", "a loss ratio this far off last year's is an alert")
    share_change: Ratio = _term(Decimal("0.25"), "Choice", "a share that changes by more than this part of it jumps")
    least_share_change: Part = _term(Decimal("0.02"), "Choice", "unless the change is at most this part of group b")
    warning_bad_days: DayNumber = _term(8, "Choice", "the bad day of M that warns of a demotion")
    last_resort_days: Amount = _term(90, "Law 2019-VIII, article 64", "the longest supply by the last resort")
    holding_part: Part = _term(Decimal("0.001"), "Choice", "more of M's inflow at stake stops an automatic close")
    accepted_drift: Part = _term(Decimal("0.05"), "Choice", "an acceptance lapses when its figures move by more")

    # Daily deadlines
    daily_graph_due: Deadline = _term(_due(1, 17), "1.10, 4.7", "days after D")
    daily_balance_due: Deadline = _term(_due(1), "4.11", "days after D")
    missing_data_due: Deadline = _term(_due(1), "Annex 12", "working days after D+1")
    substitutions_due: Deadline = _term(_due(2), "Annex 16", "working days after D+1")
    ten_day_due: Deadline = _term(_due(1), "4.14", "days after the 10th, the 20th and the last")

    # Monthly deadlines
    plan_due: Deadline = _term(_due(15), "contract, annex 2a", "day of M−1")
    group_a_list_due: Deadline = _term(_due(23), "Annex 18", "day of M−1")
    declarations_due: Deadline = _term(_due(24, 16), "2.1", "day of M−1")
    declared_losses_due: Deadline = _term(_due(25, 16), "2.3", "day of M−1")
    share_announced_due: Deadline = _term(_due(25), "5.3", "day of M−1")
    share_due: Deadline = _term(_due(1), "5.3", "day of M")
    group_a_changes_due: Deadline = _term(_due(5), "Annex 18", "day of M")
    corrections_due: Deadline = _term(_due(25), "Annex 13", "day of M")
    physical_balance_due: Deadline = _term(_due(3), "6.1", "day of M+1")
    b_profile_due: Deadline = _term(_due(3), "draft 8", "day of M+1")
    site_volumes_due: Deadline = _term(_due(7, 16), "6.8", "day of M+1")
    supplier_month_due: Deadline = _term(_due(7, 16), "6.8, 6.9", "day of M+1")
    volumes_and_losses_due: Deadline = _term(_due(8, 12), "6.11, 6.12", "day of M+1")
    agreement_due: Deadline = _term(_due(8, 16), "6.9", "day of M+1")
    hourly_set_due: Deadline = _term(_due(10), "6.13", "day of M+1")
    actual_a_list_due: Deadline = _term(_due(15, 12), "Annex 8", "day of M+1")
    plan_actual_days: Count = _term(7, "Choice", "days after the close for the plan against the actual")

    # Plans for M
    declared_losses_days: DayNumber = _term(24, "2.3; Choice", "the first days of M−1, whose inflow estimates M's")
    plan_base_days: Count = _term(14, "contract, annex 2a", "the first days of M−1, which give plan a")
    large_consumer_kwh: Amount = _term(1_000_000, "contract, annex 2a", "above this a month, a forecast is agreed")
    large_consumer_months: Count = _term(12, "Choice", "the months to M−2 that make a consumer's mean")

    # Time-of-use compensation. Q is the first month of the claim's quarter.
    max_carry_quarters: Count = _term(3, "compensation, 10", "how many quarters later a sum of M may be paid")
    actual_forms_day: DayNumber = _term(20, "compensation, 13", "day of Q−3: form 4 to the regional office")
    conclusion_day: DayNumber = _term(5, "compensation, 13", "day of Q−2: that office's conclusion")
    central_filing_day: DayNumber = _term(15, "compensation, 13", "day of Q−2: form 4 to the central office")
    refiling_day: DayNumber = _term(20, "compensation, 13", "day of Q−2: rejected papers are filed again")
    forecast_forms_day: DayNumber = _term(20, "compensation, 12", "day of Q−1: form 1 to the central office")
    resolution_working_days: Count = _term(1, "compensation, 16", "working days before Q: the resolution is sent")


class TermChange(NamedTuple):
    rules: str
    first_month: str
    name: str
    value: object
    item: str


ALWAYS = "0000-00"
CHANGES = (
    TermChange("in-force", "2026-01", "profile", "incentive", "1.13"),
    TermChange("draft-2018", ALWAYS, "shares_by", "declarations", "5.4, 5.5 of 2018"),
    TermChange("draft-2018", ALWAYS, "k_day_range", (Decimal("0.7"), Decimal("1.3")), "text of 2018"),
    TermChange("draft-2018", ALWAYS, "mismatch", None, "text of 2018"),
    TermChange("draft-2018", ALWAYS, "profile", None, "text of 2018"),
    TermChange("draft-2023", ALWAYS, "k_day_range", (Decimal(1), Decimal(1)), "draft"),
    TermChange("draft-2023", ALWAYS, "max_bad_days", None, "draft"),
    TermChange("draft-2023", ALWAYS, "mismatch", None, "draft"),
    TermChange("draft-2023", ALWAYS, "profile", "day-night", "draft 6.14"),
    TermChange("draft-2023", ALWAYS, "physical_balance_due", _due(6), "draft"),
    TermChange("draft-2023", ALWAYS, "site_volumes_due", _due(7, 10), "draft"),
    TermChange("draft-2023", ALWAYS, "supplier_month_due", _due(7, 10), "draft"),
    TermChange("draft-2023", ALWAYS, "agreement_due", _due(7, 17), "draft"),
)
