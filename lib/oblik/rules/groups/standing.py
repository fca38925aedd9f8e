"""A site's standing in a month, from its standing in the month before [Annex 15, 17]."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

from oblik.rules.groups.dossier import Dossier
from oblik.rules.groups.family import metered_volume
from oblik.rules.groups.moves import Evidence, Move, Reason, Standing, placed, profiled_from, verdict
from oblik.rules.groups.tally import Tally, mismatch
from oblik.rules.law import Law
from oblik.rules.time.day_set import DaySet
from oblik.rules.time.days import add_months, days_of, month_of
from oblik_schemas.fields import Group


@dataclass(frozen=True)
class SiteMonth:
    """What is known of a site's month, of which `settled_days` have passed their cutoffs."""

    month: str
    dossier: Dossier
    # Its children, their children, and so on, each with the days on which the site's meter measured it.
    children: Sequence[tuple[Dossier, DaySet]]
    tally: Tally
    settled_days: int


class _Earned(NamedTuple):
    group: Group
    demoted: bool
    move: Move | None


def stand(known: SiteMonth, previous: tuple[SiteMonth, Standing] | None, law: Law) -> Standing:
    """A site's place in the registry for a month, step by step [Annex 15, 17]."""
    month, dossier = known.month, known.dossier
    terms = law.terms(month)
    mandatory = dossier.mandatory(month, terms)  # draft
    earned = _moved(known, *previous, mandatory, law) if previous else _as_registered(known)  # Annex 15, 17
    group = placed(earned.group, mandatory, terms)  # Annex 15, 1.12
    days = evidence(known, law)  # Annex 2, 14
    first_profiled_day = profiled_from(group, days.bad, terms)  # 1.12
    average_wh, average_month = dossier.average_day(month) or (None, None)  # 1.12, 1.13
    hourly = dossier.hourly_in(month)
    periods = dossier.periods_in(month)
    parents = {period.parent for _, _, period in periods}
    only_parent = parents.pop() if len(parents) == 1 else None
    return Standing(
        group=group,
        spans=dossier.spans(month),
        earned=earned.group,
        hourly=hourly,
        average_wh=average_wh,
        average_month=average_month,
        bad=days.bad.bits if hourly else 0,
        profiled_from=first_profiled_day,
        points=dossier.meters_in(month),
        parent=only_parent,
        children=dossier.children,
        demoted=earned.demoted,
        mismatch=days.mismatch and hourly,
        move=earned.move,
        average_in_wh=dossier.average_in(average_month) if average_month else None,
        dated_parents=[] if only_parent else dossier.parent_spans(month),
        senders=[(first, last, sender) for first, last, period in periods if (sender := period.metering_operator)],
    )


def evidence(known: SiteMonth, law: Law, last: int | None = None) -> Evidence:
    """A site's good and bad days through day `last`, by default the month's end, and any mismatch [Annex 14, 15].

    Choice: an excused day is good, and a day on which the site is not supplied is neither good nor bad.
    """
    dossier = known.dossier
    days = days_of(known.month)
    supplied = dossier.supplied_days(known.month)
    excuses = (excuse.key for excuse in dossier.excuses if not excuse.withdrawn)
    good = known.tally.good_days | DaySet.of(day.day for day in excuses if month_of(day) == known.month)
    limit = law.terms(known.month).mismatch
    certified_wh = metered_volume(dossier, known.children, known.month)
    return Evidence(
        good=good & dossier.metered_days(known.month),
        bad=(supplied & DaySet.between(1, known.settled_days)) - good,
        last=len(days) if last is None else last,
        mismatch=limit is not None
        and certified_wh is not None
        and mismatch(known.tally, supplied, certified_wh, limit, law.settings.adjustment == "substituted-first"),
    )


def next_group(known: SiteMonth, standing: Standing, found: Evidence, law: Law) -> tuple[Group, bool, Reason | None]:
    """The group that a site earns for the next month, whether it is then demoted, and why [Annex 15, 17]."""
    reason = verdict(standing.group, standing.demoted, found, law.terms(known.month)) if standing.hourly else None
    if reason is None:
        return standing.earned, standing.demoted, None
    return ("a", False, reason) if reason in ("entry", "return") else ("b", True, reason)


def awaits_volume(dossier: Dossier, standing: Standing, month: str) -> bool:
    """Whether a site in a or a1 was supplied in the month before, and lacks that month's volume [1.12]."""
    month_before = add_months(month, -1)
    return standing.group != "b" and standing.average_month != month_before and bool(dossier.spans(month_before))


def _as_registered(known: SiteMonth) -> _Earned:
    """In a site's first month, its row in the register gives its group."""
    opening = known.dossier.contract_in(known.month)
    assert opening is not None
    return _Earned(opening.group, opening.demoted and opening.group != "a", None)


def _moved(known: SiteMonth, last_month: SiteMonth, before: Standing, mandatory: bool, law: Law) -> _Earned:
    earned, demoted, reason = next_group(last_month, before, evidence(last_month, law), law)
    after = placed(earned, mandatory, law.terms(known.month))
    if reason and law.settings.group_changes == "confirmed" and not _confirmed(known, reason):
        return _Earned(before.earned, before.demoted, Move(before.group, after, reason, "awaiting-confirmation"))
    decided = last_month.settled_days == len(days_of(last_month.month))
    move = Move(before.group, after, reason or "mandatory", "made" if decided else "expected")
    return _Earned(earned, demoted, move if after != before.group else None)


def _confirmed(known: SiteMonth, reason: Reason) -> bool:
    acts = (act for act in known.dossier.confirmations if not act.withdrawn and month_of(act.key) == known.month)
    return any(act.application or reason != "return" for act in acts)
