"""Planned distribution volumes: what the operator supplies, and the plan. `month` is always the month planned."""

from datetime import datetime
from decimal import Decimal
from typing import Annotated, Literal

from pydantic import BaseModel, Field

from oblik_schemas.fields import Id, Kwh, MonthText, Ratio, Reason
from oblik_schemas.inputs import Revocable
from oblik_schemas.phrases import Caused


class DeliveryForecast(Revocable):
    """The operator's forecast of all useful delivery. The key is `month`."""

    month: MonthText
    kwh: Annotated[Kwh, Field(ge=0)]


class DeclaredLosses(Revocable):
    """The energy that the operator declares it will buy to cover its losses [2.3]. The key is `month`."""

    month: MonthText
    kwh: Annotated[Kwh, Field(ge=0)]


class AgreedK(Revocable):
    """A supplier's agreed part of group b, in place of the computed one. The key is `supplier` and `month`."""

    supplier: Id
    month: MonthText
    k: Annotated[Ratio, Field(le=1)]


class AgreedForecast(Revocable):
    """A large consumer's agreed class 1 volume. The key is `supplier`, `consumer` and `month`."""

    supplier: Id
    consumer: Reason = Field(description="As in the sites' `consumer`; for a site with none, the site's id.")
    month: MonthText
    kwh: Annotated[Kwh, Field(ge=0)]


class Volumes(BaseModel):
    """Whole kWh. A figure is null while an input that it needs is missing."""

    a: int
    b: int | None
    total: int | None
    class_1: int
    class_2: int | None


class SupplierPlan(Volumes):
    supplier: str
    k: Decimal | None = Field(description="Shown to nine decimals; `b` comes from the exact fraction.")
    k_agreed: bool


class PlanFlag(Caused):
    kind: Literal[
        "no_delivery_forecast",
        "no_energy",
        "no_volume",
        "no_k",
        "no_agreed_forecast",
        "unused_agreed_forecast",
        "k_above_one",
        "negative_b",
        "negative_class_2",
    ]
    supplier: str = Field("", description="Whose sites or figures it names; empty where it names nobody's.")


class Plan(BaseModel):
    month: MonthText
    forecast_kwh: Decimal | None
    all_a_kwh: int = Field(description="Plan a of all sites, whoever pays for their distribution.")
    suppliers: list[SupplierPlan]
    flags: list[PlanFlag]


class PlanAgainstActual(BaseModel):
    supplier: str
    plan: Volumes
    actual: Volumes
    difference: Volumes = Field(description="Actual less plan.")


class PlanInputs(BaseModel):
    """What the operator has supplied for a month."""

    month: MonthText
    forecast: DeliveryForecast | None = None
    declared_losses: DeclaredLosses | None = None
    agreed_k: list[AgreedK] = []
    agreed_forecasts: list[AgreedForecast] = []


class IssuedPlan(Plan):
    """A plan as it was last published. A supplier's has only its own figures and flags."""

    report: str = Field(description="The id of the report that has it.")
    edition: int
    issued_at: datetime
    against_actual: list[PlanAgainstActual] | None = Field(description="Null until the month is closed.")
