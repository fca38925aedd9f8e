"""The registry's tables, by site."""

from collections import Counter
from collections.abc import Mapping
from datetime import date

from oblik.rules.daily.shares import Shares, day_shares
from oblik.rules.groups.dossier import Contract, Dossier
from oblik.rules.groups.moves import Standing
from oblik.rules.groups.tally import Tally
from oblik.rules.time.days import month_of
from oblik.runtime.store import View
from oblik.runtime.tables import Index, Table
from oblik.runtime.topology import REGISTRY
from oblik.tables.ledger import DECLARATIONS, Held, Situation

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
TALLIES = Table(REGISTRY, "tallies", Tally, "month", lagging=True)
# In every partition, under the empty key: the last day that the tallies count.
TALLIED_THROUGH = Table(REGISTRY, "tallied-through", date)
PROFILED = Table(REGISTRY, "profiled", bool, "month")
HELD = Table(REGISTRY, "held", Held)
# In every partition, by month.
TOTALS = Table(REGISTRY, "totals", dict[Counted, int])
# In every partition, under the empty key: months whose new totals the balance has yet to hear of.
UNTOLD_TOTALS = Table(REGISTRY, "untold-totals", list[str])
# Ids that volumes, switches or points name, but that no site has; and since when.
UNKNOWN = Table(REGISTRY, "unknown", int)
# The id, a tab, and the consumer's name in lower case.
SITE_LINES = Index(REGISTRY, "site-lines")


DEEPEST_CHAIN = 8


def descendants(view: View, dossiers: Mapping[str, Dossier]) -> dict[str, list[Dossier]]:
    """For each of these sites that has children, all the sites that are fed through its meter."""
    known = dict(dossiers)
    wanted = {child for dossier in dossiers.values() for child in dossier.children}
    for _ in range(DEEPEST_CHAIN):
        known |= (found := view.many(DOSSIERS, wanted - known.keys()))
        wanted = {child for dossier in found.values() for child in dossier.children}
    families = {}
    for site in (site for site, dossier in dossiers.items() if dossier.children):
        family = {site}
        generation = {site}
        for _ in range(DEEPEST_CHAIN):
            generation = {child for parent in generation for child in known[parent].children if child in known} - family
            family |= generation
        families[site] = [known[member] for member in family - {site}]
    return families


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


def site_line(site: str, contract: Contract) -> str:
    return f"{site}\t{contract.consumer.casefold()}"
