"""A site's standing in a month, from its standing in the month before."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date

from oblik.rules.groups.dossier import Dossier, mask
from oblik.rules.groups.moves import Evidence, Move, Reason, Standing, Tally, mismatch, placed, profiled_from, verdict
from oblik.rules.parameters import Law
from oblik.rules.time.days import add_months, days_of, month_of
from oblik_schemas.fields import Group


@dataclass(frozen=True)
class SiteMonth:
    """What is known of a site's month, of which `settled_days` have passed their cutoffs."""

    month: str
    dossier: Dossier
    # Its children, their children, and so on: its meter measures them all.
    children: Sequence[Dossier]
    tally: Tally
    settled_days: int


def evidence(known: SiteMonth, law: Law, last: int | None = None) -> Evidence:
    """Through day `last`; by default, to the month's end."""
    dossier, days = known.dossier, days_of(known.month)
    spans, since = dossier.spans(known.month), dossier.hourly_from or date.max
    excused = sum(1 << e.key.day - 1 for e in dossier.excuses if not e.withdrawn and month_of(e.key) == known.month)
    supplied, good = mask(spans), known.tally.good | excused
    in_service = -1 << min(len(days), max(0, (since - days[0]).days))
    limit, certified = law.terms(known.month).mismatch, _certified(known)
    return Evidence(
        good=good & supplied & in_service,
        bad=supplied & ~good & (1 << known.settled_days) - 1,
        last=len(days) if last is None else last,
        mismatch=limit is not None and certified is not None and mismatch(known.tally, spans, certified, limit),
    )


def next_group(known: SiteMonth, standing: Standing, found: Evidence, law: Law) -> tuple[Group, bool, Reason | None]:
    """The group that a site earns for the next month, whether it is then demoted, and why that is a change."""
    reason = verdict(standing.group, standing.demoted, found, law.terms(known.month)) if standing.hourly else None
    if reason is None:
        return standing.earned, standing.demoted, None
    return ("a", False, reason) if reason in ("entry", "return") else ("b", True, reason)


def stand(known: SiteMonth, previous: tuple[SiteMonth, Standing] | None, law: Law) -> Standing:
    month, dossier, terms = known.month, known.dossier, law.terms(known.month)
    mandatory = dossier.mandatory(month, terms)
    if previous is None:
        opening = [period for period in dossier.periods if period.key <= days_of(month)[0]][-1:] or dossier.periods
        earned, demoted, move = opening[0].group, opening[0].demoted and opening[0].group != "a", None
    else:
        earned, demoted, move = _moved(known, *previous, mandatory, law)
    group, found = placed(earned, mandatory, terms), evidence(known, law)
    hourly = dossier.hourly_from is not None
    average_wh, average_month = dossier.average_day(month) or (None, None)
    return Standing(
        group=group,
        spans=dossier.spans(month),
        earned=earned,
        hourly=hourly,
        average_wh=average_wh,
        average_month=average_month,
        bad=found.bad if hourly else 0,
        profiled_from=profiled_from(group, found.bad, terms),
        points=dossier.points,
        parent=dossier.periods[-1].parent,
        children=dossier.children,
        demoted=demoted,
        mismatch=found.mismatch and hourly,
        move=move,
    )


def _moved(
    known: SiteMonth, last_month: SiteMonth, before: Standing, mandatory: bool, law: Law
) -> tuple[Group, bool, Move | None]:
    earned, demoted, reason = next_group(last_month, before, evidence(last_month, law), law)
    after = placed(earned, mandatory, law.terms(known.month))
    if reason and law.settings.group_changes == "confirmed" and not _confirmed(known, reason):
        return before.earned, before.demoted, Move(before.group, after, reason, "awaiting-confirmation")
    decided = last_month.settled_days == len(days_of(add_months(known.month, -1)))
    move = Move(before.group, after, reason or "mandatory", "made" if decided else "expected")
    return earned, demoted, move if after != before.group else None


def _confirmed(known: SiteMonth, reason: Reason) -> bool:
    acts = (c for c in known.dossier.confirmations if not c.withdrawn and month_of(c.key) == known.month)
    return any(act.application or reason != "return" for act in acts)


def _certified(known: SiteMonth) -> int | None:
    """A site's volume with its children's, unless any is unknown."""
    total = 0
    for dossier in (known.dossier, *(child for child in known.children if child.spans(known.month))):
        if (volume := dossier.volume(known.month)) is None:
            return None
        total += volume
    return total
