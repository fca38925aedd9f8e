"""Each supplier's share of group b [5.3-5.5], and the last resort [7.1]."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from fractions import Fraction
from typing import Literal, NamedTuple

import msgspec

from oblik.rules.groups.dossier import Dossier, Span, extend, supplier_on
from oblik.rules.groups.moves import Standing
from oblik.rules.parameters import Terms
from oblik.rules.time.days import add_months, day_in, days_of

UNALLOCATED = "unallocated"
Basis = Literal["volumes", "declarations", "none"]


class InDefault(msgspec.Struct, array_like=True):
    at: int
    supplier: str
    start: date
    end: date | None
    withdrawn: bool

    @property
    def key(self) -> tuple[str, date]:
        return self.supplier, self.start


class Declared(msgspec.Struct, array_like=True):
    at: int
    supplier: str
    registered_on: date | None
    group_b_wh: int
    group_a_wh: int | None

    @property
    def key(self) -> tuple[date, str]:
        return self.registered_on or date.min, self.supplier


@dataclass(frozen=True)
class LastResort:
    supplier: str | None
    defaults: Sequence[InDefault]

    def takeovers(self, day: date) -> dict[str, str]:
        """Each supplier in default on a day, and who answers for it [7.1]."""
        active = (d for d in self.defaults if not d.withdrawn and d.start <= day <= (d.end or date.max))
        return {default.supplier: self.supplier for default in active} if self.supplier else {}

    def spans(self, spans: list[Span], month: str) -> list[Span]:
        """A site's spans, with the days of a default given to the last resort [7.1]."""
        if not any(default.supplier == span[2] for default in self.defaults for span in spans):
            return spans
        days = days_of(month)
        taken_over: list[Span] = []
        for first, last, supplier in spans:
            for number in range(first, last + 1):
                extend(taken_over, (number, number, self.takeovers(days[number - 1]).get(supplier, supplier)))
        return taken_over


class Shares(NamedTuple):
    basis: Basis
    # What each supplier's share is in proportion to.
    weights: dict[str, int]

    def of(self, supplier: str) -> Fraction:
        """A supplier's share, as an exact fraction [5.3]."""
        return Fraction(self.weights.get(supplier, 0), sum(self.weights.values()) or 1)


def day_shares(
    day: date, volumes: Mapping[str, int], declarations: Sequence[Declared], takeovers: Mapping[str, str], terms: Terms
) -> Shares:
    """The shares by volumes [5.3] or by declarations [5.4, 5.5 of 2018], merged for the last resort [7.1].

    Choice: with no volumes, declarations are used; with neither, the residual is unallocated.
    """
    if terms.shares_by == "volumes" and (weights := _merged(volumes, takeovers)):
        return Shares("volumes", weights)
    # A declaration applies from the day after it is registered; they come in that order.
    declared = {row.supplier: row.group_b_wh for row in declarations if (row.registered_on or date.min) < day}
    if weights := _merged(declared, takeovers):
        return Shares("declarations", weights)
    return Shares("none", {UNALLOCATED: 1})


def share_month(volume_month: str) -> str:
    """The volumes of M−2 give the shares of M [5.3]."""
    return add_months(volume_month, 2)


def share_holders(
    dossier: Dossier, standings: Mapping[str, Standing], month: str, terms: Terms
) -> Iterator[tuple[str, str]]:
    """Each list that has the site in group b, and the supplier in whose share its volume then counts [5.3].

    The law takes the list of the 25th of M−1. Choice: it is restated on the 1st, when groups are known.
    """
    month_before = add_months(month, -1)
    lists = (("1st", month, 1), ("25th", month_before, day_in(month_before, terms.share_list_day).day))
    for name, listed_month, number in lists:
        if (supplier := supplier_on(dossier.spans(listed_month), number)) and _in_b(standings, listed_month):
            yield name, supplier


def average_days_in_b(dossier: Dossier, standings: Mapping[str, Standing], month: str) -> list[tuple[Span, int]]:
    """Choice: where there is no residual, a site in b counts with its average day for the supplier of each day."""
    average = dossier.average_day(month)
    return [(span, average[0]) for span in dossier.spans(month)] if average and _in_b(standings, month) else []


def _in_b(standings: Mapping[str, Standing], month: str) -> bool:
    """A month with no standing takes the latest before it, or else the first. A plain site has none."""
    if not standings:
        return True
    return standings[max((known for known in standings if known <= month), default=min(standings))].group == "b"


def _merged(source: Mapping[str, int], takeovers: Mapping[str, str]) -> dict[str, int]:
    merged: dict[str, int] = defaultdict(int)
    for supplier, wh in source.items():
        if wh > 0:
            merged[takeovers.get(supplier, supplier)] += wh
    return dict(merged)
