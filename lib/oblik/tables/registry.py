"""The registry's tables, by site."""

from collections import Counter
from collections.abc import Callable, Iterable, Mapping
from datetime import date
from typing import TypeVar

from oblik.rules.daily.shares import Shares, day_shares
from oblik.rules.groups.dossier import Dossier
from oblik.rules.groups.moves import Standing
from oblik.rules.groups.tally import Tally
from oblik.rules.time.days import month_of
from oblik.runtime.store import View
from oblik.runtime.tables import Index, Table
from oblik.runtime.topology import REGISTRY
from oblik.tables.ledger import DECLARATIONS, Held, Situation
from oblik_schemas.phrases import message

# What is counted, the supplier, and the first and last day of the month that it is counted for.
#   1st, 25th  the M-2 volumes of group b, by the list of that day
#   hourly     sites in a and a1
#   average    the average days of group b, where there is no residual
Counted = tuple[str, str, int, int]
# Sites in a and a1 whose volume of the month before is unknown.
NO_VOLUME: Counted = ("no-volume", "", 1, 31)

DOSSIERS = Table(REGISTRY, "dossiers", Dossier)
# Sites that are not plain, and so have standings.
TRACKED = Table(REGISTRY, "tracked", bool)
# By month, then site.
STANDINGS = Table(REGISTRY, "standings", Standing, "month", lagging=True)
# By month, then site: the last version of a move that was told, kept when its standing is removed.
REMOVED_MOVE_VERSIONS = Table(REGISTRY, "removed-move-versions", int, "month")
TALLIES = Table(REGISTRY, "tallies", Tally, "month", lagging=True)
# In every partition, under the empty key: the last day that the tallies count.
TALLIED_THROUGH = Table(REGISTRY, "tallied-through", date)
PROFILED = Table(REGISTRY, "profiled", bool, "month")
# By month: the sites that change their graph in it, or at its start. For the month ahead, those that may.
CHANGING = Table(REGISTRY, "changing", bool, "month", lagging=True)
HELD = Table(REGISTRY, "held", Held)
# In every partition, by month.
TOTALS = Table(REGISTRY, "totals", dict[Counted, int])
# In every partition, under the empty key: months whose new totals the balance has yet to hear of.
UNTOLD_TOTALS = Table(REGISTRY, "untold-totals", list[str])
# Ids that volumes, switches or points name, but that no site has; and since when.
UNKNOWN = Table(REGISTRY, "unknown", int)
# The id, and after a tab each of its consumers' names in lower case.
SITE_LINES = Index(REGISTRY, "site-lines")

T = TypeVar("T", Dossier, Standing)


def relatives(
    view: View, table: Table[T], known: Mapping[str, T], ties: Callable[[T], Iterable[str]], month: str = ""
) -> dict[str, T]:
    """These sites, those that they are tied to, those that the latter are tied to, and so on."""
    found = generation = dict(known)
    while wanted := {site for entry in generation.values() for site in ties(entry)} - found.keys():
        generation = view.many(table, wanted, month)
        found = found | generation
    return found


def with_descendants(view: View, dossiers: Mapping[str, Dossier]) -> dict[str, Dossier]:
    """These sites, and all that were ever fed through their meters."""
    return relatives(view, DOSSIERS, dossiers, lambda dossier: dossier.children)


def totals(view: View, month: str) -> Counter[Counted]:
    summed: Counter[Counted] = Counter()
    for partition in view.topology.partitions_of(REGISTRY):
        summed.update(view.get(TOTALS, month, partition=partition))
    return summed


def counted_on(summed: Counter[Counted], what: str, day: date, takeovers: dict[str, str]) -> Counter[str]:
    found: Counter[str] = Counter()
    for (kind, supplier, first, last), amount in summed.items():
        if kind == what and first <= day.day <= last:
            found[takeovers.get(supplier, supplier)] += amount
    return found


def share_weights(
    view: View, situation: Situation, day: date, summed: Counter[Counted], share_list: str | None = None
) -> Shares:
    month = month_of(day)
    volumes = counted_on(summed, share_list or situation.settings.share_list, day, {})
    declarations = view.get(DECLARATIONS, month) or []
    return day_shares(day, volumes, declarations, situation.last_resort.takeovers(day), situation.law.terms(month))


def site_line(site: str, consumers: Iterable[str]) -> str:
    return "\t".join([site, *sorted({consumer.casefold() for consumer in consumers})])


def id_of_boundary(site: str) -> str:
    """Why a site's row is rejected, or left unused."""
    return message("site-is-boundary-point", "{site} is a boundary point, and cannot be a site too", site=site)
