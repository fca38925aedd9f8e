"""The 14-, 10- and 20-day rules [Annex 15, 17], and where they leave a site in a month."""

from dataclasses import dataclass
from decimal import Decimal
from typing import Literal

import msgspec

from oblik.rules.groups.dossier import Span, days_in, mask
from oblik.rules.parameters import Terms
from oblik_schemas.fields import Group
from oblik_schemas.messages import Attachment

Reason = Literal["entry", "return", "bad-days", "mismatch", "mandatory"]


class Move(msgspec.Struct, array_like=True, gc=False):
    before: Group
    after: Group
    reason: Reason
    # A move is only expected until the month before it has passed its last cutoff.
    state: Literal["expected", "awaiting-confirmation", "made"]


class Standing(msgspec.Struct, array_like=True, omit_defaults=True, gc=False):
    """A site in one month. Sets of days are bits, as in `dossier.mask`."""

    group: Group
    spans: list[Span]
    # The group that it would be in if it were not mandatory.
    earned: Group
    hourly: bool
    average_wh: int | None = None
    average_month: str | None = None
    bad: int = 0
    # The day of the month from which it is profiled; 0 for none.
    profiled_from: int = 0
    points: list[Attachment] = []
    parent: str | None = None
    children: list[str] = []
    demoted: bool = False
    mismatch: bool = False
    move: Move | None = None
    move_version: int = 0

    def profiled(self, number: int) -> bool:
        return 0 < self.profiled_from <= number

    @property
    def unreliable(self) -> bool:
        return bool(self.profiled_from or self.mismatch)


@dataclass(frozen=True)
class Evidence:
    """A site's days in a month, through day `last`. A day is good only with hourly metering in service."""

    good: int
    bad: int
    last: int
    mismatch: bool

    @property
    def latest_run(self) -> int:
        return self.last - (~self.good & (1 << self.last) - 1).bit_length()

    @property
    def longest_run(self) -> int:
        return max(map(len, f"{self.good & (1 << self.last) - 1:b}".split("0")))


def verdict(group: Group, demoted: bool, evidence: Evidence, terms: Terms) -> Reason | None:
    """Why a site with hourly metering changes its group for the next month, if it does."""
    if group == "a":
        if terms.max_bad_days is not None and evidence.bad.bit_count() > terms.max_bad_days:
            return "bad-days"
        return "mismatch" if evidence.mismatch else None
    if demoted:
        return "return" if evidence.longest_run >= terms.return_good_days and not evidence.mismatch else None
    return "entry" if evidence.latest_run >= terms.entry_good_days else None


def placed(earned: Group, mandatory: bool, terms: Terms) -> Group:
    """A mandatory site is never in b, except where there is no a1."""
    if earned == "a":
        return "a"
    return "a1" if terms.profile and (mandatory or earned == "a1") else "b"


def profiled_from(group: Group, bad: int, terms: Terms) -> int:
    """All of an a1 site's month, and an a site's from its 11th bad day [1.12]."""
    if group == "a1":
        return 1
    if group == "a" and terms.profile and terms.max_bad_days is not None and bad.bit_count() > terms.max_bad_days:
        return days_in(bad)[terms.max_bad_days]
    return 0


class Tally(msgspec.Struct, array_like=True, gc=False):
    """What a site's readings came to on each day of a month, substitutes included."""

    good: int = 0
    # None where an hour is neither measured nor substituted.
    flow_wh: list[int | None] = msgspec.field(default_factory=lambda: [None] * 31)
    # Day of the month -> the energy of its exporting hours.
    exported_wh: dict[int, int] = {}


def mismatch(tally: Tally, spans: list[Span], certified_wh: int, limit: Decimal) -> bool:
    """Whether the month's flow is further from the certified volume than the limit allows [1.12, Annex 14]."""
    supplied = days_in(mask(spans))
    flows = [flow for number in supplied if (flow := tally.flow_wh[number - 1]) is not None]
    if len(flows) < len(supplied) or not supplied:
        return False
    exported = sum(tally.exported_wh.get(number, 0) for number in supplied)
    numerator, denominator = limit.as_integer_ratio()
    return abs(sum(flows) - certified_wh) * denominator > numerator * (abs(certified_wh) + exported)
