"""The ledger's tables: the settings, the calendar, and facts that belong to no one site."""

from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from functools import cached_property, lru_cache

import msgspec

from oblik.rules.daily.shares import Declared, InDefault, LastResort
from oblik.rules.law import Law
from oblik.rules.time.days import DAY, add_months, days_between, days_of, month_of, months_between
from oblik.runtime.store import View
from oblik.runtime.tables import Table
from oblik.runtime.topology import LEDGER
from oblik_schemas.messages import Archive
from oblik_schemas.phrases import message
from oblik_schemas.settings import Settings


class FailedRun(msgspec.Struct):
    run: int
    # When it was ordered.
    at: int
    cause: str


class Calendar(msgspec.Struct):
    """Each `*_through` is the last day to have reached that stage."""

    settings: bytes
    open_through: date
    cutoff_through: date
    # The cutoff has passed through every service, and the day is operational.
    released_through: date
    now: int = 0
    # The clock runs, so duties fall due. It does not when a folder is settled.
    live: bool = False
    # Closed months, with their latest runs.
    runs: dict[str, int] = {}
    # A closed month that is taking in its held facts for a re-run.
    reopened: str | None = None
    # A month whose run the settlement has been asked for.
    running: str | None = None
    defaults: list[InDefault] = []
    # Versions start above this, so that after a rebuild they still only grow.
    version_floor: int = 0
    # By month: its latest order, if that gave no run.
    failed: dict[str, FailedRun] = {}
    # Until the first outage is recorded, nobody looks for one.
    has_outages: bool = False
    # When the run of the month that is `running` was ordered.
    ordered_at: int = 0


class Stated(msgspec.Struct, array_like=True):
    """A number, and when it was received. None was withdrawn."""

    at: int
    value: Decimal | None


class Held(msgspec.Struct, array_like=True):
    """A fact about a closed month, which waits for a re-run."""

    kind: str
    subject: str
    at: int
    day: date | None = None
    # The subject's rows as the run used them, and as a re-run would.
    old: list[dict[str, str]] = []
    new: list[dict[str, str]] = []


class Unsettled(msgspec.Struct, array_like=True):
    """A rejected row, as far as is needed to tell that a later one settles it."""

    id: str
    receipt: str
    author: str
    key: list[str]
    # The hours that a reading gave values for, from 0.
    hours: list[int]


CALENDAR = Table(LEDGER, "calendar", Calendar)
# By month, then period.
COEFFICIENTS = Table(LEDGER, "coefficients", Stated)
# By month.
DECLARATIONS = Table(LEDGER, "declarations", list[Declared])
# By year, then hour.
PUBLISHED_INCENTIVE = Table(LEDGER, "published-incentive", Stated)
# By year, then day and hour.
PRICES = Table(LEDGER, "prices", Stated)
# By year: the 24 coefficients that apply.
INCENTIVE = Table(LEDGER, "incentive", list[Decimal])
# By table, then key: JSON entries that no figure depends on.
BOOKS = Table(LEDGER, "books", bytes)
# By point.
POINT_NAMES = Table(LEDGER, "point-names", str)
# By kind, or for readings by day; then by site or point.
UNSETTLED = Table(LEDGER, "unsettled", list[Unsettled])
# By public topic: the next offset to take in.
ORIGINS = Table(LEDGER, "origins", int)
# By month.
HELD = Table(LEDGER, "held", Held)


class NotConfigured(Exception):
    def __init__(self) -> None:
        super().__init__(
            message(
                "not-configured",
                "Oblik has no settings yet: set it up in the console, or give `oblik up --settings FILE`",
            )
        )


@dataclass(frozen=True)
class Situation:
    """The calendar and the law, as a handler finds them."""

    calendar: Calendar

    @cached_property
    def law(self) -> Law:
        return _law(self.calendar.settings)

    @cached_property
    def settings(self) -> Settings:
        return self.law.settings

    @cached_property
    def last_resort(self) -> LastResort:
        return LastResort(self.settings.last_resort_supplier, self.calendar.defaults)

    @property
    def months(self) -> list[str]:
        """From the first month to the latest that has begun."""
        latest = month_of(max(self.calendar.open_through, self.law.first_day))
        return months_between(self.law.first_month, latest)

    @property
    def open_months(self) -> list[str]:
        return [month for month in self.months if not self.closed(month)]

    @property
    def deciding_months(self) -> list[str]:
        """The open months, and the closed ones that decide their groups."""
        return [month for month in self.months if not (self.closed(month) and self.closed(add_months(month, 1)))]

    def closed(self, month: str) -> bool:
        return month in self.calendar.runs and month != self.calendar.reopened

    def archive_order(self, month: str) -> Archive:
        """What leaves Redis after a month's run. Its lagging tables stay until the next month is closed too."""
        runs = self.calendar.runs
        near = (add_months(month, -1), month)
        older = {closed: runs[closed] for closed in near if closed in runs and add_months(closed, 1) in runs}
        return Archive({month: runs[month]}, older)

    def is_open(self, day: date) -> bool:
        return self.law.first_day <= day <= self.calendar.open_through and not self.closed(month_of(day))

    def open_days(self, month: str | None = None) -> list[date]:
        months = self.open_months if month is None else [month]
        return [day for open_month in months for day in days_of(open_month) if self.is_open(day)]

    def settled(self, day: date) -> bool:
        return self.law.first_day <= day <= self.calendar.cutoff_through

    def settled_days(self, month: str) -> int:
        return min(len(days := days_of(month)), max(0, (self.calendar.cutoff_through - days[0]).days + 1))

    def operational(self, day: date) -> bool:
        return day <= self.calendar.released_through

    @property
    def passing_cutoff(self) -> list[date]:
        """Days whose substitutes are still on their way. Nothing about them is published meanwhile."""
        return days_between(self.calendar.released_through + DAY, self.calendar.cutoff_through)


def read_situation(view: View) -> Situation:
    calendar = view.get(CALENDAR, "")
    if calendar is None:
        raise NotConfigured
    return Situation(calendar)


def coefficient(view: View, period: str) -> Decimal | None:
    stated = view.get(COEFFICIENTS, period, period[:7])
    return stated.value if stated else None


@lru_cache(maxsize=8)
def _law(settings: bytes) -> Law:
    return Law(Settings.model_validate_json(settings))
