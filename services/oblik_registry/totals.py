"""What this partition's sites add up to by month and supplier, kept up to date by difference."""

from collections import Counter, defaultdict
from collections.abc import Mapping

from oblik.rules.daily.shares import average_days_in_b, share_holders, share_month
from oblik.rules.groups.dossier import Dossier
from oblik.rules.groups.moves import Standing
from oblik.rules.groups.standing import awaits_volume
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
    if not (dossier.contracts and (standings or dossier.volumes or dossier.register_wh)):
        return
    law = situation.law
    if standings and dossier.plain(law.widest_mandatory):
        standings = {}
    for month, standing in standings.items():
        if standing.group != "b":
            for first, last, supplier in standing.spans:
                changes[month]["hourly", supplier, first, last] += sign
        if awaits_volume(dossier, standing, month):
            changes[month][NO_VOLUME] += sign
    sources = dossier.volume_months
    for source in sources:
        month = share_month(source)
        if month >= law.first_month and not situation.closed(month) and (wh := dossier.volume(source)):
            for share_list, supplier in share_holders(dossier, standings, month, law.terms(month)):
                changes[month][share_list, supplier, 1, 31] += sign * wh
    if not situation.settings.residual:
        for month in {add_months(source, ahead) for source in sources for ahead in (1, 2)}:
            for (first, last, supplier), average_wh in average_days_in_b(dossier, standings, month):
                changes[month]["average", supplier, first, last] += sign * average_wh


def apply(tx: Transaction, situation: Situation, changes: Changes) -> None:
    months = [month for month, change in changes.items() if any(change.values()) and not situation.closed(month)]
    for month in months:
        summed = Counter(tx.get(TOTALS, month, partition=tx.partition))
        summed.update(changes[month])
        _store(tx, situation, month, summed)


def recount(tx: Transaction, situation: Situation, month: str) -> None:
    # The same months as a restatement reads, or what it takes away would not be what was counted here.
    stored = {deciding: dict(tx.scan(STANDINGS, deciding, tx.partition)) for deciding in situation.deciding_months}
    changes: Changes = defaultdict(Counter)
    for site, dossier in tx.scan(DOSSIERS, partition=tx.partition):
        count(
            changes,
            situation,
            dossier,
            {deciding: found[site] for deciding, found in stored.items() if site in found},
            1,
        )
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
