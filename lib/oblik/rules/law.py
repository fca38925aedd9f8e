"""The law as it stands for one operator: its rule set, with the amendments in its settings."""

from datetime import date
from decimal import Decimal
from functools import cached_property

from pydantic import ValidationError

from oblik.rules.amendments import typed
from oblik.rules.parameters import ALWAYS, CHANGES, Terms
from oblik.rules.time.days import DAY, add_months, day_in, days_of, month_of, stamp_at
from oblik_schemas.phrases import joined, message
from oblik_schemas.settings import Settings

# No integration's id is a blank, so none may send a point that has this sender.
_NOBODY = " "


class Law:
    """An operator's settings, and the terms that follow from them in any month."""

    def __init__(self, settings: Settings) -> None:
        self.settings = settings
        self.first_month = settings.first_month
        self.first_day = days_of(settings.first_month)[0]
        changes = [(row.first_month, row.name, row.value) for row in CHANGES if row.rules == settings.rules]
        for amendment in typed(settings).amendments:
            changes += [(amendment.start, name, value) for name, value in amendment.changes.items()]
        # Within a month an amendment wins over the rule set, and a later amendment over an earlier one.
        self._changes = sorted(changes, key=lambda change: change[0])
        self._terms: dict[str, Terms] = {}
        self._cutoffs: dict[date, int] = {}

    def terms(self, month: str) -> Terms:
        """The values in a month. Choice: the texts change, so every threshold is dated."""
        if month not in self._terms:
            changed = {name: value for first_month, name, value in self._changes if first_month <= month}
            self._terms[month] = Terms().model_copy(update=changed)
        return self._terms[month]

    @cached_property
    def all_terms(self) -> list[Terms]:
        """The terms of every period between two changes, in time order."""
        return [self.terms(month) for month in sorted({ALWAYS, *(change[0] for change in self._changes)})]

    @cached_property
    def widest_mandatory(self) -> Terms:
        """Terms under which a site is mandatory if it is so in any month."""
        return Terms(
            mandatory_capacity_kw=min(terms.mandatory_capacity_kw for terms in self.all_terms),
            mandatory_monthly_kwh=min(terms.mandatory_monthly_kwh for terms in self.all_terms),
        )

    def cutoff(self, day: date) -> int:
        """The last moment at which the day's readings are in time [Annex 2]."""
        if day not in self._cutoffs:
            self._cutoffs[day] = stamp_at(day + DAY, self.terms(month_of(day)).cutoff)
        return self._cutoffs[day]

    def closes_at(self, month: str) -> int:
        """Choice: a month closes at the end of the day on which its volumes are agreed [6.9]."""
        return stamp_at(day_in(add_months(month, 1), self.terms(month).close_day) + DAY)

    def closes_by_itself(self, month: str) -> bool:
        """Choice: a month that ended before the installation went live waits for the operator."""
        return self.settings.close == "automatic" and days_of(month)[-1] >= (self.settings.live_from or date.min)

    def volumes_due(self, month: str) -> int:
        """The moment in a month from which the volumes of the month before are overdue [1.12]."""
        return stamp_at(day_in(month, self.terms(month).volumes_due_day))

    def sender_of(self, metering_operator: str | None) -> str | None:
        """The only integration that may send a point, or None if any may [Annex 7, 10, 11]."""
        return metering_operator or (_NOBODY if self.settings.unassigned_points == "operator" else None)

    def k_day_fault(self, day: date, coefficient: Decimal) -> str | None:
        """Why a daily loss correction is refused, if it is [4.5]."""
        low, high = self.terms(month_of(day)).k_day_range
        if low <= coefficient <= high:
            return None
        if low == high:
            return message(
                "k-day-not-allowed", "the rules {rules} have no daily loss correction", rules=self.settings.rules
            )
        return message(
            "k-day-out-of-range",
            "k_day must be from {low} to {high} under the rules {rules}, not {coefficient}",
            low=low,
            high=high,
            rules=self.settings.rules,
            coefficient=coefficient,
        )


def checked(settings: Settings) -> Settings:
    """New settings in the form in which they are stored, or a `ValidationError` that names a bad amendment.

    Choice: values that contradict each other are refused, though each is allowed alone.
    """
    law = Law(settings)
    for place, amendment in enumerate(settings.amendments):
        if cause := _contradiction(law.terms(amendment.start)):
            raise ValidationError.from_exception_data(
                "Settings",
                [{"type": "value_error", "loc": ("amendments", place), "input": amendment, "ctx": {"error": cause}}],
            )
    return Settings.model_validate_json(typed(settings).model_dump_json(exclude_defaults=True))


def _contradiction(terms: Terms) -> ValueError | None:
    if terms.k_day_range[0] > terms.k_day_range[1]:
        return ValueError(
            joined(
                "k_day_range",
                message("k-day-range-backwards", "the least value comes first, as in [0.7, 1.5]"),
                by=": ",
            )
        )
    if terms.day_hours[0] >= terms.day_hours[1]:
        return ValueError(
            joined(
                "day_hours", message("day-hours-backwards", "the day must begin before it ends, as in [7, 23]"), by=": "
            )
        )
    if terms.plan_base_days >= min(terms.plan_due.day, 28):
        return ValueError(
            joined(
                "plan_base_days",
                message("plan-base-days-too-many", "these days must end before the day of plan_due, in February too"),
                by=": ",
            )
        )
    return None
