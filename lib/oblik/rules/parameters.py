"""The three rule sets, as dated thresholds."""

from dataclasses import dataclass, replace
from datetime import date, time
from decimal import Decimal
from typing import Any, Literal

from oblik.rules.time.days import DAY, add_months, days_of, month_of, stamp_at
from oblik_schemas.settings import Settings

Profile = Literal["inflow", "incentive", "day-night"]


@dataclass(frozen=True)
class Terms:
    """The defaults are the text in force."""

    cutoff: time = time(8, 30)  # Annex 2
    entry_good_days: int = 14  # the annex of 2018
    max_bad_days: int | None = 10  # Annex 15
    return_good_days: int = 20  # Annex 17
    mismatch: Decimal | None = Decimal("0.05")  # 1.12, Annex 14
    large_correction: Decimal = Decimal("0.05")  # Annex 13
    k_day_range: tuple[Decimal, Decimal] = (Decimal("0.7"), Decimal("1.5"))  # 4.5
    shares_by: Literal["volumes", "declarations"] = "volumes"  # 5.3
    profile: Profile | None = "inflow"  # 1.12; None means that there is no group a1
    capacity_multiple: int = 3
    mandatory_capacity_w: int = 150_000
    mandatory_monthly_wh: int = 50_000_000
    volumes_due_day: int = 13  # 1.12
    close_day: int = 8  # 6.9


_ALWAYS = "0000-00"
RULE_SETS: dict[str, list[tuple[str, dict[str, Any]]]] = {
    "in-force": [("2026-01", {"profile": "incentive"})],  # 1.13
    "draft-2018": [
        (_ALWAYS, {"shares_by": "declarations", "mismatch": None, "profile": None}),
        (_ALWAYS, {"k_day_range": (Decimal("0.7"), Decimal("1.3"))}),
    ],
    "draft-2023": [
        (_ALWAYS, {"max_bad_days": None, "mismatch": None, "profile": "day-night"}),
        (_ALWAYS, {"k_day_range": (Decimal(1), Decimal(1))}),
    ],
}


class Law:
    """An operator's settings, and the terms that follow from them in any month."""

    def __init__(self, settings: Settings) -> None:
        self.settings = settings
        self.first_month = settings.first_month
        self.first_day = days_of(settings.first_month)[0]
        own = [(a.start, a.model_dump(exclude={"start"}, exclude_none=True)) for a in settings.amendments]
        self._changes = sorted([*RULE_SETS[settings.rules], *own], key=lambda change: change[0])
        self._terms: dict[str, Terms] = {}
        self._cutoffs: dict[date, int] = {}

    def terms(self, month: str) -> Terms:
        if month not in self._terms:
            due = {name: value for start, change in self._changes if start <= month for name, value in change.items()}
            self._terms[month] = replace(Terms(), **due)
        return self._terms[month]

    def cutoff(self, day: date) -> int:
        """The last moment at which the day's readings are in time."""
        if day not in self._cutoffs:
            self._cutoffs[day] = stamp_at(day + DAY, self.terms(month_of(day)).cutoff)
        return self._cutoffs[day]

    def closes_at(self, month: str) -> int:
        return stamp_at(days_of(add_months(month, 1))[self.terms(month).close_day])

    def sender_of(self, metering_operator: str | None) -> str | None:
        """The only integration that may send a point, or None if any may. No integration's id is a blank."""
        return metering_operator or (" " if self.settings.unassigned_points == "operator" else None)

    def k_day_fault(self, day: date, coefficient: Decimal) -> str | None:
        low, high = self.terms(month_of(day)).k_day_range
        if low <= coefficient <= high:
            return None
        if low == high:
            return f"the rules {self.settings.rules} have no daily loss correction"
        return f"k_day must be from {low} to {high} under the rules {self.settings.rules}, not {coefficient}"
