"""Results, as the HTTP API gives them and events carry them. Energy is whole Wh; hours are numbered from 1."""

from datetime import date, datetime
from typing import Literal

from pydantic import BaseModel, Field

from oblik_schemas.fields import Group, Status


class Fraction(BaseModel):
    numerator: int
    denominator: int


class GraphHour(BaseModel):
    start: datetime = Field(description="UTC.")
    a_wh: int
    a1_wh: int
    b_wh: int
    total_wh: int
    bought_wh: int = Field(description="From local generators.")
    wholesale_wh: int
    residual_wh: int | None = Field(description="Of the whole grid; null where the operator has no residual.")


class Completeness(BaseModel):
    expected_sites: int = Field(description="The sites in groups a and a1.")
    complete_sites: int = Field(description="Those with a value for every hour, measured or not.")
    substituted_sites: int
    substituted_wh: int = Field(description="The absolute energy of the substituted hours.")
    profiled_sites: int
    boundary_complete: bool = Field(description="Every hour of every boundary point was measured.")
    inflow_substituted: bool = Field(False, description="Some boundary hour is a substitute.")
    inflow_in_doubt: bool = Field(False, description="A check doubts a boundary hour, and it is not accepted yet.")
    grid_expected_sites: int = Field(0, description="As `expected_sites`, for all suppliers.")
    grid_complete_sites: int = 0
    grid_substituted_sites: int = 0
    grid_complete: bool = Field(
        False, description="No hourly site or boundary point lacks an hour. Until then `b` takes in what is unread."
    )


class SupplierGraph(BaseModel):
    """What a supplier's consumers used on one day. The highest version stands."""

    supplier: str
    day: date
    version: int
    status: Status
    cause: str
    total_wh: int
    hours: list[GraphHour]
    share: Fraction = Field(description="Of group b.")
    rounding: Literal["carry", "last-hour"]
    completeness: Completeness


class SiteGraph(BaseModel):
    """A site's own consumption on one day. The highest version stands."""

    site: str
    version: int
    cause: str
    series: Literal["a", "a1"] | None = Field(description="Null withdraws the site's earlier graphs of that day.")
    wh: list[int]
    substituted_hours: list[int] = []
    awaited_hours: list[int] = Field([], description="Not received yet, before the cutoff; they count as 0.")


class SiteGraphs(BaseModel):
    """Those of a supplier's sites whose graphs have changed."""

    supplier: str
    day: date
    starts: list[datetime] = Field(description="UTC.")
    sites: list[SiteGraph]


class SubstitutedHour(BaseModel):
    hour: int
    start: datetime
    method: str
    wh: int


class SubstitutionNotice(BaseModel):
    """Hours of a site's day that its main meters did not measure [Annex 16]. The highest version stands."""

    supplier: str
    site: str
    day: date
    version: int
    state: Literal["issued", "updated", "withdrawn"]
    reason: Literal["not-received", "above-capacity", "late-data-unconfirmed", "too-many-bad-days"]
    cause: str
    hours: list[SubstitutedHour]
    large_correction: bool = Field(description="Late data moved the day by more than 5% [Annex 13].")


class GroupMove(BaseModel):
    """A site changes its group on the 1st of `month`. The highest version stands."""

    supplier: str
    site: str
    month: str
    version: int
    state: Literal["awaiting-confirmation", "made", "withdrawn"]
    before: Group
    after: Group
    reason: Literal["entry", "return", "bad-days", "mismatch", "mandatory"]


class SharePeriod(BaseModel):
    first_day: date
    last_day: date
    basis: Literal["volumes", "declarations", "none"]
    share: Fraction


class Share(BaseModel):
    """A supplier's share of group b in a month [5.3]. The highest version stands."""

    supplier: str
    month: str
    version: int
    periods: list[SharePeriod]


class BalanceHour(BaseModel):
    start: datetime
    inflow_wh: int
    a_wh: int
    a1_wh: int
    b_wh: int
    computed_losses_wh: int | None
    residual_wh: int | None
    losses_wh: int | None
    wholesale_wh: int | None = Field(description="The operator's own, to cover its losses.")


class Balance(BaseModel):
    """The whole grid's day. In every hour, inflow = losses + a + a1 + b."""

    day: date
    version: int
    status: Status
    cause: str
    k_month: Fraction
    k_day: str
    hours: list[BalanceHour]
    suppliers: dict[str, int] = Field(description="Each supplier's total for the day, in Wh.")
    completeness: Completeness
    alerts: list[str]


class MonthStanding(BaseModel):
    month: str
    group: Group
    demoted: bool
    bad_days: list[date]
    profiled_from: date | None
    mismatch: bool
    average_day_wh: int | None
    moved_from: Group | None
    reason: str | None = Field(description="Why it moved, or is about to.")
    move_state: Literal["expected", "awaiting-confirmation", "made"] | None


class Outlook(BaseModel):
    """Where a site stands, by the days that have passed their cutoff."""

    site: str
    month: str
    group: Group
    demoted: bool
    good_days_in_a_row: int
    longest_good_run: int
    good_days_needed: int | None = Field(description="To enter or return to group a.")
    bad_days: int
    bad_days_allowed: int | None
    next_group: Group = Field(description="Next month's, if this month ended now.")
    next_reason: str | None
