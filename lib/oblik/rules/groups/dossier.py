"""All that is known about one site, and what follows from it for a month."""

from datetime import date
from typing import Protocol, TypeVar

import msgspec

from oblik.rules.arithmetic import divide
from oblik.rules.parameters import Terms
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


class _Entry(Protocol):
    at: int

    @property
    def key(self) -> object: ...


E = TypeVar("E", bound=_Entry)


def with_entry(entries: list[E], entry: E) -> list[E]:
    """For each key the entry received last wins. A withdrawal stays, so that an older entry cannot come back."""
    if not entries:
        return [entry]
    if any(old.key == entry.key and old.at > entry.at for old in entries):
        return entries
    return sorted([*(old for old in entries if old.key != entry.key), entry], key=lambda e: e.key)  # type: ignore[arg-type,return-value]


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
        """Who supplies the site in a month. A later period ends an earlier one."""
        days = days_of(month)
        if len(self.contracts) == 1 and not self.switches:
            only = self.contracts[0]
            if not (only.withdrawn or only.end) and (only.start is None or only.start <= days[0]):
                return [(1, len(days), only.supplier)]
        periods, spans = self.periods, list[Span]()
        for place, period in enumerate(periods):
            ends = [days[-1], period.end or date.max, *(later.key - DAY for later in periods[place + 1 :])]
            first, last = max(period.key, days[0]), min(ends)
            switches = [s for s in self.switches if not s.withdrawn and s.key >= period.key]
            changes = [(first, period.supplier), *((max(s.key, first), s.text) for s in switches if s.key <= last)]
            for (start, supplier), (following, _) in zip(changes, [*changes[1:], (last + DAY, "")], strict=True):
                if start < following:
                    extend(spans, (start.day, (following - DAY).day, supplier))
        return spans

    def parts(self, month: str) -> list[Certified]:
        """The volumes given for parts of a month."""
        return [v for v in self.volumes if v.month == month and (v.first or v.last) and not v.withdrawn]

    def volume(self, month: str) -> int | None:
        """The month's certified volume: as given, or the sum of parts that cover every supplied day."""
        for volume in self.volumes:
            if volume.month == month and not (volume.first or volume.last or volume.withdrawn):
                return volume.wh
        if not (parts := self.parts(month)):
            return None
        length = len(days_of(month))
        covered = mask([(part.first or 1, part.last or length, "") for part in parts])
        return None if mask(self.spans(month)) & ~covered else sum(part.wh for part in parts)

    def average_day(self, month: str) -> tuple[int, str] | None:
        """Wh, and the month it comes from: M-1, or M-2 while that is unknown [1.12]."""
        for source in (add_months(month, -1), add_months(month, -2)):
            if (volume := self.volume(source)) is not None and (supplied := mask(self.spans(source))):
                return divide(volume, supplied.bit_count()), source
        return None

    def mandatory(self, month: str, terms: Terms) -> bool:
        """Whether the site must be in group a: as set, or by the criteria of the draft."""
        contract = self.contract
        if contract is None or contract.mandatory is not None:
            return bool(contract and contract.mandatory)
        if contract.hourly_billing or any(point.exports for point in self.points):
            return True
        if contract.category != "other":
            return False
        if (contract.capacity_w or 0) >= terms.mandatory_capacity_w:
            return True
        months = {v.month for v in self.volumes if add_months(month, -12) <= v.month < month}
        known = [volume for volume in map(self.volume, months) if volume is not None]
        return sum(known) > terms.mandatory_monthly_wh * len(known)

    def plain(self, terms: Terms) -> bool:
        """Whether the site is in group b in every month, and no other site depends on it. Most sites are."""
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
        large = (contract.capacity_w or 0) >= terms.mandatory_capacity_w
        # A mean cannot be above the limit unless some month is, and a month has at most 31 parts.
        large = large or any(v.wh * (31 if v.first or v.last else 1) > terms.mandatory_monthly_wh for v in self.volumes)
        return not (large or contract.hourly_billing or any(point.exports for point in self.points))


def mask(spans: list[Span]) -> int:
    """Days as bits: the 1st of the month is the lowest."""
    bits = 0
    for first, last, _ in spans:
        bits |= (1 << last) - (1 << first - 1)
    return bits


def days_in(bits: int) -> list[int]:
    return [number + 1 for number in range(bits.bit_length()) if bits >> number & 1]


def supplier_on(spans: list[Span], number: int) -> str | None:
    for first, last, supplier in spans:
        if first <= number <= last:
            return supplier
    return None


def extend(spans: list[Span], span: Span) -> None:
    """Append, joining a span to the one before it if they have one supplier and no gap."""
    if spans and spans[-1][1:] == (span[0] - 1, span[2]):
        spans[-1] = (spans[-1][0], span[1], span[2])
    else:
        spans.append(span)


def points_on(site: str, points: list[Attachment], day: date) -> list[Attachment]:
    """With no point in service, a site has one with its own id."""
    return [point for point in points if point.covers(day)] or [Attachment(site)]


def same_entries(old: list[E], new: list[E]) -> bool:
    """Whether they differ in nothing but when they were received."""
    return [msgspec.structs.astuple(e)[1:] for e in old] == [msgspec.structs.astuple(e)[1:] for e in new]  # type: ignore[arg-type]
