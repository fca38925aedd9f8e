"""All that is known about one site, and what follows from it for a month."""

from collections.abc import Iterable
from datetime import date

import msgspec

from oblik.rules.arithmetic import divide
from oblik.rules.groups.history import Certified as Certified
from oblik.rules.groups.history import net_wh, standing_volumes
from oblik.rules.parameters import Terms
from oblik.rules.time.day_set import DaySet
from oblik.rules.time.days import DAY, add_months, days_of
from oblik_schemas.fields import Group
from oblik_schemas.messages import Attachment

# The first and last day of the month, from 1, and the supplier.
Span = tuple[int, int, str]
# Stands for the point of a site whose own id serves another site. Nothing is ever read from it.
NO_POINT = ""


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
    queue: str = ""

    @property
    def key(self) -> date:
        return self.start or date.min

    @property
    def hourly_from_day(self) -> date | None:
        """Since when hourly metering is in service, as this period has it."""
        return self.hourly_from or (date.min if self.group == "a" else None)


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
    # Rows that no longer stand, and withdrawals.
    replaced_volumes: list[Certified] = []
    # The periods for which the point with the site's own id serves another site.
    lent: list[Attachment] = []
    on_boundary: bool = False
    # Its points that have register readings, and by month the net Wh that those give.
    read_points: list[str] = []
    register_wh: dict[str, int] = {}

    @property
    def volume_months(self) -> set[str]:
        return {volume.month for volume in self.volumes}.union(self.register_wh)

    @property
    def periods(self) -> list[Contract]:
        """Empty while only other facts name the site. Choice: a boundary point's id is never a site."""
        if self.on_boundary:
            return []
        if len(self.contracts) == 1 and not self.contracts[0].withdrawn:
            return self.contracts
        return [contract for contract in self.contracts if not contract.withdrawn]

    @property
    def id_is_disputed(self) -> bool:
        """Whether rows that crossed on their way have given the id to both a site and a boundary point."""
        return self.on_boundary and not all(contract.withdrawn for contract in self.contracts)

    @property
    def timeline(self) -> list[tuple[date, date, Contract]]:
        """Each period with its first and last day. Choice: a later period ends an earlier one."""
        periods = self.periods
        if len(periods) == 1:
            return [(periods[0].start or date.min, periods[0].end or date.max, periods[0])]
        limits = [*(later.key - DAY for later in periods[1:]), date.max]
        return [
            (period.key, min(period.end or date.max, limit), period)
            for period, limit in zip(periods, limits, strict=False)
        ]

    @property
    def hourly(self) -> bool:
        """Whether any period has hourly metering, so that the site's readings are followed."""
        return bool([period for period in self.periods if period.group == "a" or period.hourly_from])

    @property
    def parents(self) -> set[str]:
        return {period.parent for period in self.periods if period.parent}

    @property
    def meters(self) -> list[Attachment]:
        """What `points_on` needs to find the site's points on any day."""
        if not self.lent:
            return self.points
        return [*self.points, *(Attachment(NO_POINT, start=lent.start, end=lent.end) for lent in self.lent)]

    def contract_on(self, day: date) -> Contract | None:
        """Choice: a day is judged by the period that covers it, and by no other."""
        if len(self.contracts) == 1 and not self.on_boundary:
            only = self.contracts[0]
            return only if not only.withdrawn and only.key <= day <= (only.end or day) else None
        return next((period for first, last, period in self.timeline if first <= day <= last), None)

    def contract_near(self, day: date) -> Contract | None:
        """The period to show the operator. Choice: the last one begun by the day, or else the first."""
        periods = self.periods
        return next((period for period in reversed(periods) if period.key <= day), periods[0] if periods else None)

    def contract_in(self, month: str) -> Contract | None:
        """Choice: the period of the month's first supplied day. With no such day, the next one, or else the last."""
        first_day = days_of(month)[0]
        ahead = (period for _, last, period in self.timeline if last >= first_day)
        return next(ahead, None) or self.contract_near(first_day)

    def periods_in(self, month: str, first: int = 1, last: int = 31) -> list[tuple[int, int, Contract]]:
        """The periods within these days of a month, each with its first and last day there [4.4 of 2018]."""
        days = days_of(month)[first - 1 : last]
        return [
            (max(start, days[0]).day, min(end, days[-1]).day, period)
            for start, end, period in self.timeline
            if start <= days[-1] and end >= days[0]
        ]

    def hourly_in(self, month: str) -> bool:
        """Whether a period begun by the month's end has hourly metering [Annex 15, 17]."""
        return any(period.hourly_from_day for period in self.periods if period.key <= days_of(month)[-1])

    def metered_days(self, month: str) -> DaySet:
        """The supplied days with hourly metering in service [annex of 2018]."""
        metered = DaySet()
        for first, last, period in self.periods_in(month):
            days_before = ((period.hourly_from_day or date.max) - days_of(month)[0]).days
            metered |= DaySet.between(max(first, days_before + 1), last)
        return metered

    def parent_spans(self, month: str) -> list[Span]:
        """The days of a month on which the site is fed through a parent's meter, and that parent [Annex 4, 6]."""
        spans: list[Span] = []
        for first, last, period in self.periods_in(month):
            if period.parent:
                extend(spans, (first, last, period.parent))
        return spans

    def meters_in(self, month: str) -> list[Attachment]:
        """Those of `meters` whose periods reach a month [1.7 of 2018]."""
        days = days_of(month)
        return [
            point
            for point in self.meters
            if (point.start or date.min) <= days[-1] and (point.end or date.max) >= days[0]
        ]

    def spans(self, month: str) -> list[Span]:
        """Who supplies the site in a month [4.4 of 2018]."""
        days = days_of(month)
        if len(self.contracts) == 1 and not (self.switches or self.on_boundary):
            only = self.contracts[0]
            if not (only.withdrawn or only.end) and (only.start is None or only.start <= days[0]):
                return [(1, len(days), only.supplier)]
        spans: list[Span] = []
        for begins, ends, period in self.timeline:
            first = max(begins, days[0])
            last = min(ends, days[-1])
            switches = [s for s in self.switches if not s.withdrawn and s.key >= period.key]
            changes = [(first, period.supplier), *((max(s.key, first), s.text) for s in switches if s.key <= last)]
            for (start, supplier), (following, _) in zip(changes, [*changes[1:], (last + DAY, "")], strict=True):
                if start < following:
                    extend(spans, (start.day, (following - DAY).day, supplier))
        return spans

    def supplied_days(self, month: str) -> DaySet:
        """Choice: only these days are good or bad, and only they make an average day."""
        return DaySet.covered_by(self.spans(month))

    def file_volumes(self, month: str, rows: Iterable[Certified]) -> None:
        """Set a month's volumes from all the rows received for it. Choice: the later row stands."""
        standing, replaced = standing_volumes(rows)
        others = [volume for volume in self.volumes if volume.month != month]
        self.volumes = sorted([*others, *standing], key=lambda volume: volume.month)
        self.replaced_volumes = [*(volume for volume in self.replaced_volumes if volume.month != month), *replaced]

    def received_volumes(self, month: str) -> list[Certified]:
        """All the rows received for a month. Choice: a replaced row still replaces an older one."""
        return [volume for volume in (*self.replaced_volumes, *self.volumes) if volume.month == month]

    def volume_rows(self, month: str) -> list[Certified]:
        """The rows that stand for a month [6.8]."""
        return [volume for volume in self.volumes if volume.month == month and not volume.withdrawn]

    def parts(self, month: str) -> list[Certified]:
        """The net volumes given for parts of a month. Choice: they win over a split by days [7.2]."""
        rows = [row for row in self.volume_rows(month) if row.first or row.last]
        return [
            Certified(0, month, net_wh([row for row in rows if row.days == days]), *days)
            for days in sorted({row.days for row in rows})
        ]

    def volume(self, month: str) -> int | None:
        """The month's net volume [6.8]: as certified, or else by the registers."""
        certified_wh = self.certified_volume(month)
        return self.register_wh.get(month) if certified_wh is None else certified_wh

    def certified_volume(self, month: str) -> int | None:
        """The month's certified net volume. Choice: the sum of its rows, once they cover every supplied day."""
        rows = self.volume_rows(month)
        if len(rows) == 1 and not (rows[0].first or rows[0].last or rows[0].direction):
            return rows[0].wh
        if not rows:
            return None
        supplied = self.supplied_days(month)
        exporting = [point for point in self.points if point.exports]
        with_out = DaySet.of(day.day for day in days_of(month) if any(point.covers(day) for point in exporting))
        return volume_over(rows, supplied, with_out & supplied)

    def average_day(self, month: str) -> tuple[int, str] | None:
        """The average day's Wh, and its month: M−1, or M−2 while that is unknown [1.12, 1.13]."""
        for source in (add_months(month, -1), add_months(month, -2)):
            if (volume := self.volume(source)) is not None and (supplied := self.supplied_days(source)):
                return divide(volume, len(supplied)), source
        return None

    def volume_out(self, month: str) -> int | None:
        """The month's certified `out`, where its whole volume is given in both directions [1.7 of 2018]."""
        rows = self.volume_rows(month)
        if {row.direction for row in rows} != {"in", "out"} or self.certified_volume(month) is None:
            return None
        return sum(row.wh for row in rows if row.direction == "out")

    def average_in(self, month: str) -> int | None:
        """A month's certified `in` for each of its supplied days, where it is given by direction [1.12, 1.13]."""
        if (out_wh := self.volume_out(month)) is None:
            return None
        return divide((self.volume(month) or 0) + out_wh, len(self.supplied_days(month)))

    def mandatory(self, month: str, terms: Terms) -> bool:
        """Whether the site must be in group a: as set, or else by its capacity, volumes and kind [draft].

        Choice: a month is judged by the site's first supplied day in it.
        """
        contract = self.contract_in(month)
        if contract is None or contract.mandatory is not None:
            return bool(contract and contract.mandatory)
        judged_on = max(contract.key, days_of(month)[0])
        if contract.hourly_billing or any(point.exports and point.covers(judged_on) for point in self.points):
            return True
        if contract.category != "other":
            return False
        if (contract.capacity_w or 0) >= 1000 * terms.mandatory_capacity_kw:
            return True
        months = {other for other in self.volume_months if add_months(month, -terms.mandatory_months) <= other < month}
        known = [volume for volume in map(self.volume, months) if volume is not None]
        return sum(known) > 1000 * terms.mandatory_monthly_kwh * len(known)

    def plain(self, terms: Terms) -> bool:
        """Whether no rule can take the site out of b [Annex 15, draft], and it has no parent. Most sites are so."""
        derived = False
        for period in self.periods:
            if period.parent or period.mandatory or period.group != "b" or period.hourly_from:
                return False
            if period.mandatory is None:
                derived = True
                if period.hourly_billing or (period.capacity_w or 0) >= 1000 * terms.mandatory_capacity_kw:
                    return False
        if not derived:
            return True
        # A mean cannot be above the limit unless some month is.
        taken: dict[str, int] = {}
        for volume in self.volumes:
            if volume.wh > 0:
                taken[volume.month] = taken.get(volume.month, 0) + volume.wh
        large = max((*taken.values(), *self.register_wh.values()), default=0) > 1000 * terms.mandatory_monthly_kwh
        return not (large or any(point.exports for point in self.points))


def volume_over(rows: list[Certified], days: DaySet, days_with_out: DaySet) -> int | None:
    """The net of a month's rows [6.8]. Choice: it is unknown while a day lacks its `in`, or an `out` that it has."""
    with_in = DaySet.covered_by((*row.days, "") for row in rows if row.direction != "out")
    with_out = DaySet.covered_by((*row.days, "") for row in rows if row.direction != "in")
    return None if not with_in or days - with_in or days_with_out - with_out else net_wh(rows)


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
    """A site's points on a day. Choice: with none in service it has one with its own id, unless another site has it."""
    covering = [point for point in points if point.covers(day)]
    return [point for point in covering if point.point != NO_POINT] or covering[:1] or [Attachment(site)]
