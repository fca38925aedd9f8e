"""A month's results, as the HTTP API gives them and events carry them. Energy is whole Wh."""

from datetime import date, datetime
from typing import Literal

from pydantic import BaseModel, ConfigDict, Field

from oblik_schemas.alerts import WorkItem
from oblik_schemas.fields import Adjustment, Group, Text
from oblik_schemas.phrases import Translatable


class Words(BaseModel):
    en: Translatable
    uk: str


class RunHeading(BaseModel):
    month: str
    run: int = Field(description="1 is the close; each later one is a re-run.")
    at: datetime
    author: str
    reason: str


class SupplierTotals(BaseModel):
    supplier: str
    a_wh: int
    a1_wh: int
    b_wh: int = Field(description="In whole kWh.")
    total_wh: int
    bought_wh: int = Field(description="From local generators.")
    wholesale_wh: int
    taken_over_wh: int = Field(description="What it supplied as the last resort.")
    sites: int
    estimated_sites: int = Field(description="Those with no certified volume.")


class FinalHour(BaseModel):
    start: datetime = Field(description="UTC.")
    a_wh: int
    a1_wh: int
    b_wh: int
    total_wh: int
    shared_a_wh: int = Field(description="The part of `a_wh` from sites that it supplied for only part of their month.")
    shared_a1_wh: int = Field(description="Likewise of `a1_wh`, before `a1_out_wh` is subtracted.")
    a1_out_wh: int = Field(0, description="Measured export that is in `a1_wh`, and was not profiled.")
    inflow_wh: int = Field(description="Of the whole grid.")
    b_weight_wh: int = Field(description="The grid's inflow less its series a: group b is spread by it.")
    profile_weight: int | None = Field(description="Series a1 is spread by it.")


class HourDifference(BaseModel):
    """The later run less the earlier."""

    start: datetime = Field(description="UTC.")
    a_wh: int
    a1_wh: int
    b_wh: int
    total_wh: int


class FinalGraph(SupplierTotals, RunHeading):
    """What a supplier's consumers used in a closed month. The highest run stands."""

    rounding: Literal["carry", "last-hour"]
    adjustment: Adjustment = "all-hours"
    profile: Literal["inflow", "incentive", "day-night"] | None
    site_batches: int = Field(description="How many `final-sites` events belong to this run.")
    hours: list[FinalHour]
    differences: list[HourDifference] | None = Field(description="The hours that differ from the run before, if any.")


class Stretch(BaseModel):
    """Sites that were supplied alike, on the same unbroken stretch of days."""

    series: Group
    first_day: date
    last_day: date
    estimated: bool = Field(description="They have no certified volume.")
    shared: bool = Field(description="They were supplied by someone else on other days of the month.")
    wh: dict[str, int] = Field(description="By site.")
    out_wh: dict[str, int] = Field({}, description="By site: measured export that is in `wh`, and was not profiled.")


class FinalSites(BaseModel):
    """One batch of a run's volumes by site."""

    supplier: str
    month: str
    run: int
    batch: int = Field(description="From 1.")
    stretches: list[Stretch]


class SiteVolume(BaseModel):
    """What one site took from one supplier over an unbroken stretch of days."""

    supplier: str
    site: str
    consumer: str
    edrpou: str
    voltage_class: int
    series: Group
    first_day: date
    last_day: date
    wh: int
    estimated: bool
    mismatch: bool
    taken_over: bool = Field(description="It was supplied as the last resort.")


class GridHour(BaseModel):
    start: datetime = Field(description="UTC.")
    inflow_wh: int
    a_wh: int
    a1_wh: int
    b_wh: int
    losses_wh: int | None
    b_profile: str | None = Field(description="The hour's part of the month's group b, to nine decimals.")


class DailyShare(BaseModel):
    day: date
    b_wh: int
    share: str | None = Field(description="The day's part of the month's group b, to nine decimals.")


class Takeover(BaseModel):
    """What the last resort supplied to the sites of a supplier in default [7.2]."""

    defaulted: str
    wh: int


class GridTotals(BaseModel):
    """The losses are null for an operator with no residual of its own."""

    inflow_wh: int
    inflow_by_kind_wh: dict[str, int]
    losses_wh: int | None
    loss_ratio: str | None = Field(description="To nine decimals.")
    operator_bought_wh: int
    operator_wholesale_wh: int | None
    suppliers: list[SupplierTotals]
    takeovers: list[Takeover]


class FinalBalance(GridTotals, RunHeading):
    """The whole grid's closed month. In every hour, inflow = losses + a + a1 + b."""

    hours: list[GridHour]
    days: list[DailyShare]


class SupplierDifference(BaseModel):
    supplier: str
    month: str
    run: int
    against: int
    total_wh: int
    hours: list[HourDifference] = Field(description="Only those that differ.")


class RunDifference(BaseModel):
    month: str
    run: int
    against: int
    inflow_wh: int
    losses_wh: int
    suppliers: list[SupplierDifference] = Field(description="Only those that differ.")


class Finding(BaseModel):
    code: str
    text: Words
    day: date | None = None
    subject: str = Field("", description="The point, supplier or service, if it is about one.")
    examples: list[str] = Field([], description="The first few of the sites, points or suppliers that it is about.")


class MonthState(BaseModel):
    month: str
    state: Literal["open", "running", "closed"]
    run: int | None = Field(description="The latest that is published.")
    closes_at: datetime | None = Field(description="When an open month closes by itself, if nothing blocks it.")
    held_facts: int
    awaits_rerun: bool = Field(description="It is closed, and a re-run may change it.")
    reasons: list[Finding] = Field(description="Why it awaits a re-run; for an open month, that its close failed.")
    objections: list[Finding] = Field(description="The suppliers' objections that stand.")


class Reply(BaseModel):
    """A supplier's answer to its volumes [6.9]."""

    model_config = ConfigDict(extra="forbid")

    figures: str = Field(max_length=64, description="The `figures` of the volumes that are answered.")
    verdict: Literal["agreed", "objected"]
    comment: Text = Field("", description="An objection needs one.")


class Answer(Reply):
    author: str
    at: datetime


class Agreement(SupplierTotals):
    """A supplier's volumes for agreement [6.8], and its answer."""

    month: str
    run: int | None = Field(description="Null before the close.")
    figures: str = Field(description="A digest of the volumes by site.")
    as_of: datetime
    state: Literal["unanswered", "agreed", "objected", "outdated"]
    answer: Answer | None


class DryRun(BaseModel):
    """What a close would give now. For a closed month, its latest run."""

    month: str
    next_run: int
    as_of: datetime
    settled_days: int | None = Field(
        description="Until the month's last day is settled, the figures cover only so many days from the 1st."
    )
    too_early: Translatable | None = Field(description="Why it cannot be closed at all.")
    blockers: list[Finding] = Field(description="Why it is not closed unless the operator forces it.")
    alerts: list[WorkItem] = Field([], description="The 100 largest of those that stop an automatic close.")
    doubts: list[Finding]
    totals: GridTotals
    agreements: list[Agreement]
