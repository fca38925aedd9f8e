"""What this partition's sites add up to by month and supplier, kept up to date by difference."""

from collections import Counter, defaultdict
from collections.abc import Mapping

from oblik.rules.groups.dossier import Dossier, supplier_on
from oblik.rules.groups.moves import Standing
from oblik.rules.time.days import add_months
from oblik.runtime.topology import NOTIFIER, REGISTRY
from oblik.runtime.transaction import Transaction
from oblik.tables.ledger import Situation
from oblik.tables.registry import DOSSIERS, NO_VOLUME, STANDINGS, TOTALS, UNTOLD_TOTALS, Counted
from oblik_schemas.messages import SharesChanged, TellTotals

Changes = defaultdict[str, Counter[Counted]]


def count(
    changes: Changes, situation: Situation, dossier: Dossier, standings: Mapping[str, Standing], sign: int
) -> None:
    """Add a site's part, or take it away. Closed months are left as they are, and recounted for a re-run."""
    if not (dossier.contracts and (standings or dossier.volumes)):
        return
    if standings and dossier.plain(situation.law.terms(situation.law.first_month)):
        standings = {}
    for month, standing in standings.items():
        if standing.group != "b":
            for first, last, supplier in standing.spans:
                changes[month]["hourly", supplier, first, last] += sign
            if standing.average_month != (eve := add_months(month, -1)) and dossier.spans(eve):
                changes[month][NO_VOLUME] += sign
    sources = {volume.month for volume in dossier.volumes}
    for source in sources:
        month, eve = add_months(source, 2), add_months(source, 1)
        if month >= situation.law.first_month and not situation.closed(month) and (wh := dossier.volume(source)):
            for name, listed, number in (("1st", month, 1), ("25th", eve, 25)):
                if (holder := supplier_on(dossier.spans(listed), number)) and _in_b(standings, listed):
                    changes[month][name, holder, 1, 31] += sign * wh
    if not situation.settings.residual:
        for month in {add_months(source, ahead) for source in sources for ahead in (1, 2)}:
            if (average := dossier.average_day(month)) and _in_b(standings, month):
                for first, last, supplier in dossier.spans(month):
                    changes[month]["average", supplier, first, last] += sign * average[0]


def apply(tx: Transaction, situation: Situation, changes: Changes) -> None:
    months = [month for month, own in changes.items() if any(own.values()) and not situation.closed(month)]
    for month in months:
        summed = Counter(tx.get(TOTALS, month, partition=tx.partition))
        summed.update(changes[month])
        _store(tx, situation, month, summed)


def recount(tx: Transaction, situation: Situation, month: str) -> None:
    # The same months as a restatement reads, or what it takes away would not be what was counted here.
    stored = {own: dict(tx.scan(STANDINGS, own, tx.partition)) for own in situation.deciding_months}
    changes: Changes = defaultdict(Counter)
    for site, dossier in tx.scan(DOSSIERS, partition=tx.partition):
        count(changes, situation, dossier, {own: found[site] for own, found in stored.items() if site in found}, 1)
    _store(tx, situation, month, changes[month])


def _store(tx: Transaction, situation: Situation, month: str, summed: Counter[Counted]) -> None:
    tx.put(TOTALS, month, {key: amount for key, amount in summed.items() if amount})
    if situation.open_days(month):
        untold = tx.get(UNTOLD_TOTALS, "", partition=tx.partition) or []
        tx.put(UNTOLD_TOTALS, "", sorted({*untold, month}))
        # It queues behind the rest of a large import, which then makes a few versions of each day and not hundreds.
        if not untold:
            tx.send(REGISTRY, tx.partition, TellTotals())


def tell(tx: Transaction, situation: Situation) -> None:
    if months := tx.get(UNTOLD_TOTALS, "", partition=tx.partition):
        tx.put(UNTOLD_TOTALS, "", None)
        tx.tell_balance((day for month in months for day in situation.open_days(month)), "registry")
        tx.send(NOTIFIER, 0, SharesChanged(months))


def _in_b(standings: Mapping[str, Standing], month: str) -> bool:
    """A month with no standing takes the latest before it, or else the first. A plain site has none."""
    if not standings:
        return True
    return standings[max((own for own in standings if own <= month), default=min(standings))].group == "b"
