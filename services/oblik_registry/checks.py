"""Checking the volumes, contracts and standings that a batch has changed."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping
from datetime import date

from oblik.rules.checks.grid import Supply, standing_warnings, supplies
from oblik.rules.checks.summaries import Suspicion
from oblik.rules.checks.volumes import implausible_volumes, unowned_volumes
from oblik.rules.groups.dossier import Dossier
from oblik.rules.time.days import DAY, add_months
from oblik.runtime.transaction import Transaction, slices
from oblik.tables.checks import (
    LAST_RESORT_SUPPLIES,
    SITE_COUNT_CHANGES,
    STANDING_SUSPICIONS,
    SUSPECT_MONTHS,
    VOLUME_SUSPICIONS,
)
from oblik.tables.ledger import Situation
from oblik.tables.registry import DOSSIERS, STANDINGS
from oblik_registry.dossiers import Dossiers


def check(tx: Transaction, situation: Situation, dossiers: Dossiers) -> None:
    """Call it once the batch's standings are written."""
    changed = {site: dossiers.current[site] for site, old in dossiers.before.items() if old != dossiers.current[site]}
    check_volumes(tx, situation, changed)
    _follow_supplies(tx, situation, dossiers.before, changed)
    for month in situation.open_months:
        standings = tx.writes(STANDINGS, month)
        # A standing may stay as it was while the register's row, or a threshold, changes.
        others = [site for site in (*changed, *dossiers.revisited) if site not in standings]
        standings = {**tx.mine(STANDINGS, others, month), **standings}
        stored = tx.mine(STANDING_SUSPICIONS, standings, month)
        terms = situation.law.terms(month)
        for site, standing in standings.items():
            found = list(standing_warnings(standing, dossiers.current[site], month, terms)) if standing else []
            if found != stored.get(site, []):
                tx.put(STANDING_SUSPICIONS, site, found or None, month)


def check_all(tx: Transaction, situation: Situation) -> None:
    """Go over every committed dossier, since new settings may bring other thresholds, last resort or first month."""
    tx.drop(LAST_RESORT_SUPPLIES)
    steps: dict[str, Counter[date]] = defaultdict(Counter)
    for sites in slices(tx.keys(DOSSIERS, partition=tx.partition)):
        dossiers = tx.mine(DOSSIERS, sites)
        check_volumes(tx, situation, dossiers)
        for dossier in dossiers.values():
            _count_supplies(steps, dossier, situation.law.first_day, 1)
        for site, dossier in dossiers.items() if situation.settings.last_resort_supplier else ():
            if found := _by_last_resort(situation, dossier):
                tx.put(LAST_RESORT_SUPPLIES, site, found)
    for supplier in {*steps, *tx.keys(SITE_COUNT_CHANGES, partition=tx.partition)}:
        tx.put(SITE_COUNT_CHANGES, supplier, {day: step for day, step in steps[supplier].items() if step} or None)


def check_volumes(tx: Transaction, situation: Situation, dossiers: Mapping[str, Dossier]) -> None:
    law = situation.law
    # The volumes of two months before give the first month's shares.
    earliest = add_months(law.first_month, -2)
    listed = tx.mine(SUSPECT_MONTHS, dossiers)
    for site, dossier in dossiers.items():
        found: dict[str, list[Suspicion]] = {}
        if dossier.volumes or dossier.register_wh:
            for month, suspicion in (
                *implausible_volumes(dossier, earliest, law.terms),
                *unowned_volumes(dossier, law.first_month),
            ):
                found.setdefault(month, []).append(suspicion)
        if found or site in listed:
            tx.put(SUSPECT_MONTHS, site, sorted(found) or None)
            for month in {*found, *listed.get(site, ())}:
                tx.put(VOLUME_SUSPICIONS, site, found.get(month), month)


def _follow_supplies(
    tx: Transaction, situation: Situation, before: Mapping[str, Dossier], changed: Mapping[str, Dossier]
) -> None:
    """Keep the count of each supplier's sites, by difference, and the list of those with the last resort."""
    counted = []
    for site, new in changed.items():
        old = before[site]
        if (old.periods, old.switches) == (new.periods, new.switches):
            continue
        counted += [(old, -1), (new, 1)]
        if situation.settings.last_resort_supplier:
            found = _by_last_resort(situation, new)
            if found or _by_last_resort(situation, old):
                tx.put(LAST_RESORT_SUPPLIES, site, found or None)
    count_sites(tx, situation, counted)


def count_sites(tx: Transaction, situation: Situation, sites: Iterable[tuple[Dossier, int]]) -> None:
    """Add so many sites with each dossier to their suppliers' counts."""
    steps: dict[str, Counter[date]] = defaultdict(Counter)
    for dossier, count in sites:
        _count_supplies(steps, dossier, situation.law.first_day, count)
    stored = tx.mine(SITE_COUNT_CHANGES, steps)
    for supplier, counted in steps.items():
        counted.update(stored.get(supplier))
        tx.put(SITE_COUNT_CHANGES, supplier, {day: step for day, step in counted.items() if step} or None)


def _count_supplies(steps: dict[str, Counter[date]], dossier: Dossier, first_day: date, count: int) -> None:
    for supply in supplies(dossier, first_day):
        if supply.last >= first_day:
            steps[supply.supplier][max(supply.first, first_day)] += count
            if supply.last < date.max:
                steps[supply.supplier][supply.last + DAY] -= count


def _by_last_resort(situation: Situation, dossier: Dossier) -> list[Supply]:
    found = supplies(dossier, situation.law.first_day)
    return [supply for supply in found if supply.supplier == situation.settings.last_resort_supplier]
