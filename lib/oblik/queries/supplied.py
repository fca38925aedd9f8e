"""A supplier's sites of every group, as far as it may know them."""

from collections.abc import Iterator
from datetime import date
from typing import NamedTuple

from oblik.rules.groups.dossier import Dossier
from oblik.rules.time.days import days_of
from oblik.runtime.store import View
from oblik.runtime.transaction import slices
from oblik.tables.ledger import Situation
from oblik.tables.registry import DOSSIERS, STANDINGS


class SuppliedDays(NamedTuple):
    """An unbroken stretch of days on which one supplier supplies one consumer at a site."""

    site: str
    consumer: str
    edrpou: str
    group: str
    first_day: date
    last_day: date


def supplied_in(view: View, situation: Situation, supplier: str, month: str) -> Iterator[SuppliedDays]:
    """In the order of the sites' ids. It reads the whole register."""
    for sites in slices(sorted(view.keys(DOSSIERS)), 10_000):
        yield from supplies_of(view, situation, supplier, month, sites)


def supplies_of(
    view: View, situation: Situation, supplier: str, month: str, sites: list[str]
) -> Iterator[SuppliedDays]:
    dossiers = view.many(DOSSIERS, sites)
    spans = {site: its for site, dossier in dossiers.items() if (its := _spans(situation, dossier, supplier, month))}
    standings = view.many(STANDINGS, spans, month)
    days = days_of(month)
    for site in sorted(spans):
        for span in spans[site]:
            for first, last, contract in dossiers[site].periods_in(month, *span):
                group = standings[site].group if site in standings else contract.group
                yield SuppliedDays(site, contract.consumer, contract.edrpou, group, days[first - 1], days[last - 1])


def _spans(situation: Situation, dossier: Dossier, supplier: str, month: str) -> list[tuple[int, int]]:
    spans = situation.last_resort.spans(dossier.spans(month), month)
    return [(first, last) for first, last, holder in spans if holder == supplier]
