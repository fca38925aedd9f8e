"""The 14-, 10- and 20-day rules [Annex 15, 17], and where they leave a site in a month."""

from dataclasses import dataclass
from typing import Literal

import msgspec

from oblik.rules.groups.dossier import Span, supplier_on
from oblik.rules.parameters import Terms
from oblik.rules.time.day_set import DaySet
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
    """A site in one month."""

    group: Group
    spans: list[Span]
    # The group that it would be in if it were not mandatory.
    earned: Group
    hourly: bool
    average_wh: int | None = None
    average_month: str | None = None
    # The bits of `bad_days`.
    bad: int = 0
    # The day of the month from which it is profiled; 0 for none.
    profiled_from: int = 0
    points: list[Attachment] = []
    # Its parent on all of its days; or else None, and `dated_parents`.
    parent: str | None = None
    children: list[str] = []
    demoted: bool = False
    mismatch: bool = False
    move: Move | None = None
    move_version: int = 0
    # The supplier that was told of the move.
    move_supplier: str = ""
    dated_parents: list[Span] = []
    # The average day's `in`, where its month's volume is given by direction.
    average_in_wh: int | None = None
    # The metering operators that its contracts name, each with its days.
    senders: list[Span] = []

    @property
    def parent_spans(self) -> list[Span]:
        return [(first, last, self.parent) for first, last, _ in self.spans] if self.parent else self.dated_parents

    def parent_on(self, number: int) -> str | None:
        """The site through whose meter it is fed on a day of the month [Annex 4, 6]."""
        return supplier_on(self.parent_spans, number)

    @property
    def bad_days(self) -> DaySet:
        return DaySet(self.bad)

    @property
    def profiled_days(self) -> DaySet:
        return DaySet.between(self.profiled_from, 31) if self.profiled_from else DaySet()

    def profiled(self, number: int) -> bool:
        """Whether a day of the month is taken from the profile and not from readings [1.12]."""
        return 0 < self.profiled_from <= number

    @property
    def unreliable(self) -> bool:
        return bool(self.profiled_from or self.mismatch)


@dataclass(frozen=True)
class Evidence:
    """A site's days in a month, through day `last`. A day is good only with hourly metering in service."""

    good: DaySet
    bad: DaySet
    last: int
    mismatch: bool

    @property
    def latest_run(self) -> int:
        return self.good.run_ending_on(self.last)

    @property
    def longest_run(self) -> int:
        return (self.good & DaySet.between(1, self.last)).longest_run()


def verdict(group: Group, demoted: bool, evidence: Evidence, terms: Terms) -> Reason | None:
    """Why a site with hourly metering changes its group for the next month, if it does [Annex 15, 17]."""
    if group == "a":
        if terms.max_bad_days is not None and len(evidence.bad) > terms.max_bad_days:
            return "bad-days"
        return "mismatch" if evidence.mismatch else None
    if demoted:
        return "return" if evidence.longest_run >= terms.return_good_days and not evidence.mismatch else None
    return "entry" if evidence.latest_run >= terms.entry_good_days else None


def placed(earned: Group, mandatory: bool, terms: Terms) -> Group:
    """Choice: a mandatory site goes to a1 and not to b, except where there is no a1 [Annex 15, 1.12]."""
    if earned == "a":
        return "a"
    return "a1" if terms.profile and (mandatory or earned == "a1") else "b"


def profiled_from(group: Group, bad: DaySet, terms: Terms) -> int:
    """The first profiled day, or 0: the 1st for an a1 site [1.12]. Choice: for an a site, its 11th bad day."""
    if group == "a1":
        return 1
    if group == "a" and terms.profile and terms.max_bad_days is not None and len(bad) > terms.max_bad_days:
        return list(bad)[terms.max_bad_days]
    return 0
