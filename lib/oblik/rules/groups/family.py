"""Which sites are fed through a site's meter, day by day [Annex 4, 6]."""

from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple

from oblik.rules.arithmetic import divide
from oblik.rules.groups.dossier import Dossier, Span
from oblik.rules.time.day_set import DaySet


class Member(NamedTuple):
    """A site's ties in one month. `children` may have others that hung on it at another time."""

    parents: Sequence[Span]
    children: Sequence[str]


class Family(NamedTuple):
    # Each descendant, and the days on which it hung on the site.
    days: dict[str, DaySet]
    # The days on which the site was its own descendant.
    cycle: DaySet


def family_of(site: str, days: DaySet, member: Callable[[str], Member | None]) -> Family:
    """A site's children, their children and so on, on these days [Annex 4, 6].

    Choice: a cycle of parents is rejected; where one stands all the same, its sites do not hang on each other.
    """

    def below(parent: str, on: DaySet) -> list[tuple[str, DaySet]]:
        found = []
        for child in ties.children if (ties := member(parent)) else ():
            spans = theirs.parents if (theirs := member(child)) else ()
            if hung := on & DaySet.covered_by(span for span in spans if span[2] == parent):
                found.append((child, hung))
        return found

    family: dict[str, DaySet] = {}
    cycle = DaySet()
    for top in below(site, days):
        branch = [top]
        back_to_site = DaySet()
        # A site has one parent on a day, so the only way round leads through `site`.
        for descendant, hung in branch:
            if descendant == site:
                back_to_site |= hung
            else:
                branch += below(descendant, hung)
        cycle |= back_to_site
        for descendant, hung in branch:
            if kept := hung - back_to_site:
                family[descendant] = family.get(descendant, DaySet()) | kept
    return Family(family, cycle)


def sub_consumers(site: str, dossiers: Mapping[str, Dossier], month: str) -> list[tuple[Dossier, DaySet]]:
    """Each site that hung on this one in a month, and on which days [Annex 4, 6]."""
    if site not in dossiers or not dossiers[site].children:
        return []

    def member(name: str) -> Member | None:
        return Member(dossiers[name].parent_spans(month), dossiers[name].children) if name in dossiers else None

    family = family_of(site, dossiers[site].supplied_days(month), member)
    return [(dossiers[name], days) for name, days in family.days.items()]


def metered_volume(dossier: Dossier, descendants: Sequence[tuple[Dossier, DaySet]], month: str) -> int | None:
    """C: a site's volume with its descendants', each by its days on it; None while any is unknown [1.12, Annex 4]."""
    total = dossier.volume(month)
    for descendant, days in descendants:
        volume = descendant.volume(month)
        if total is None or volume is None:
            return None
        total += divide(volume * len(days), len(descendant.supplied_days(month)))
    return total
