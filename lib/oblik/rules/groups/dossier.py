"""All that is known about one site, and what follows from it for a month."""

from datetime import date

import msgspec

from oblik.rules.arithmetic import divide
from oblik.rules.parameters import Terms
from oblik.rules.time.day_set import DaySet
from oblik.rules.time.days import DAY, add_months, days_of
from oblik_schemas.fields import Group
from oblik_schemas.messages import Attachment

# The first and last day of the month, from 1, and the supplier.
Span = tuple[int, int, str]


class Contract(msgspec.Struct, array_like=True, omit_defaults=True, gc=False):
    at: int
    supplier: str
    group: Group
    consumer: str = ""
    mandatory: bool | None = None
    start: date | None = None
    end: date | None = None
    hourly_from: date | None = None
    capacity_w: int | None = None
    metering_operator: str | None = None
    category: str = "other"
    edrpou: str = ""
    demoted: bool = False
    parent: str | None = None
    hourly_billing: bool = False
    voltage_class: int = 2
    pays_via_supplier: bool = True
    withdrawn: bool = False

    @property
    def key(self) -> date:
        return self.start or date.min


class Certified(msgspec.Struct, array_like=True, omit_defaults=True, gc=False):
    """A volume for the days `first` to `last` of a month; 0 leaves an end open."""

    at: int
    month: str
    wh: int
    first: int = 0
    last: int = 0
    withdrawn: bool = False

    @property
    def key(self) -> tuple[str, int, bool]:
        return self.month, max(self.first, 1), bool(self.first or self.last)


class Dated(msgspec.Struct, array_like=True, omit_defaults=True, gc=False):
    """A switch and its supplier, an excused day and its reason, or a move's act and application."""

    at: int
    key: date
    text: str
    withdrawn: bool = False
    application: str = ""


class Dossier(msgspec.Struct, array_like=True, omit_defaults=True, gc=False):
    contracts: list[Contract] = []
    volumes: list[Certified] = []
    switches: list[Dated] = []
    points: list[Attachment] = []
    children: list[str] = []
    excuses: list[Dated] = []
    confirmations: list[Dated] = []

    @property
    def periods(self) -> list[Contract]:
        return [contract for contract in self.contracts if not contract.withdrawn]

    @property
    def contract(self) -> Contract | None:
        """The latest period, which describes the site. None while only other facts have named it."""
        for contract in reversed(self.contracts):
            if not contract.withdrawn:
                return contract
        return None

    @property
    def hourly_from(self) -> date | None:
        """Since when hourly metering is in service."""
        periods = self.periods
        stated = [period.hourly_from for period in periods if period.hourly_from]
        if stated:
            return stated[-1]
        return date.min if any(period.group == "a" for period in periods) else None

    def spans(self, month: str) -> list[Span]:
        """Who supplies the site in a month. Choice: a later period ends an earlier one."""
        days = days_of(month)
        if len(self.contracts) == 1 and not self.switches:
            only = self.contracts[0]
            if not (only.withdrawn or only.end) and (only.start is None or only.start <= days[0]):
                return [(1, len(days), only.supplier)]
        periods = self.periods
        spans: list[Span] = []
        for place, period in enumerate(periods):
            ends = [days[-1], period.end or date.max, *(later.key - DAY for later in periods[place + 1 :])]
            first = max(period.key, days[0])
            last = min(ends)
            switches = [s for s in self.switches if not s.withdrawn and s.key >= period.key]
            changes = [(first, period.supplier), *((max(s.key, first), s.text) for s in switches if s.key <= last)]
            for (start, supplier), (following, _) in zip(changes, [*changes[1:], (last + DAY, "")], strict=True):
                if start < following:
                    extend(spans, (start.day, (following - DAY).day, supplier))
        return spans

    def supplied_days(self, month: str) -> DaySet:
        """Choice: only these days are good or bad, and only they make an average day."""
        return DaySet.covered_by(self.spans(month))

    def parts(self, month: str) -> list[Certified]:
        """The volumes given for parts of a month. Choice: they win over a split by days [7.2]."""
        return [v for v in self.volumes if v.month == month and (v.first or v.last) and not v.withdrawn]

    def volume(self, month: str) -> int | None:
        """The month's certified volume. Choice: as given, or the sum of parts that cover every supplied day."""
        for volume in self.volumes:
            if volume.month == month and not (volume.first or volume.last or volume.withdrawn):
                return volume.wh
        if not (parts := self.parts(month)):
            return None
        length = len(days_of(month))
        covered = DaySet.covered_by([(part.first or 1, part.last or length, "") for part in parts])
        return None if self.supplied_days(month) - covered else sum(part.wh for part in parts)

    def average_day(self, month: str) -> tuple[int, str] | None:
        """The average day's Wh, and its month: M−1, or M−2 while that is unknown [1.12, 1.13]."""
        for source in (add_months(month, -1), add_months(month, -2)):
            if (volume := self.volume(source)) is not None and (supplied := self.supplied_days(source)):
                return divide(volume, len(supplied)), source
        return None

    def mandatory(self, month: str, terms: Terms) -> bool:
        """Whether the site must be in group a: as set, or else by its capacity, volumes and kind [draft]."""
        contract = self.contract
        if contract is None or contract.mandatory is not None:
            return bool(contract and contract.mandatory)
        if contract.hourly_billing or any(point.exports for point in self.points):
            return True
        if contract.category != "other":
            return False
        if (contract.capacity_w or 0) >= 1000 * terms.mandatory_capacity_kw:
            return True
        months = {v.month for v in self.volumes if add_months(month, -terms.mandatory_months) <= v.month < month}
        known = [volume for volume in map(self.volume, months) if volume is not None]
        return sum(known) > 1000 * terms.mandatory_monthly_kwh * len(known)

    def plain(self, terms: Terms) -> bool:
        """Whether no rule can take the site out of b [Annex 15, draft], and it has no parent. Most sites are so."""
        contract = self.contract
        if contract is None:
            return True
        if contract.parent or contract.mandatory:
            return False
        for period in self.contracts:
            if not period.withdrawn and (period.group != "b" or period.hourly_from):
                return False
        if contract.mandatory is not None:
            return True
        large = (contract.capacity_w or 0) >= 1000 * terms.mandatory_capacity_kw
        # A mean cannot be above the limit unless some month is, and a month has at most 31 parts.
        limit_wh = 1000 * terms.mandatory_monthly_kwh
        large = large or any(v.wh * (31 if v.first or v.last else 1) > limit_wh for v in self.volumes)
        return not (large or contract.hourly_billing or any(point.exports for point in self.points))


def supplier_on(spans: list[Span], number: int) -> str | None:
    """The supplier of a day of the month, whose graph takes that day [4.4 of 2018]."""
    for first, last, supplier in spans:
        if first <= number <= last:
            return supplier
    return None


def extend(spans: list[Span], span: Span) -> None:
    """Append a span. Choice: it joins the one before it if they have one supplier and no gap."""
    if spans and spans[-1][1:] == (span[0] - 1, span[2]):
        spans[-1] = (spans[-1][0], span[1], span[2])
    else:
        spans.append(span)


def points_on(site: str, points: list[Attachment], day: date) -> list[Attachment]:
    """A site's points on a day. Choice: with none in service, it has one with its own id."""
    return [point for point in points if point.covers(day)] or [Attachment(site)]
