"""Counting each site's good days and flows from its channels."""

from collections.abc import Mapping
from datetime import date

from oblik.rules.groups.tally import Tally
from oblik.rules.time.days import DAY, days_between, hours_in, month_of
from oblik.runtime.transaction import Transaction, slices
from oblik.tables.ledger import Situation
from oblik.tables.metering import site_channels
from oblik.tables.registry import DOSSIERS, TALLIED_THROUGH, TALLIES, TRACKED
from oblik_schemas.messages import Attachment


def catch_up(tx: Transaction, situation: Situation) -> None:
    """Count the days that have passed their cutoffs since the last batch. Any site may be restated after this."""
    counted = tx.get(TALLIED_THROUGH, "", partition=tx.partition) or situation.law.first_day - DAY
    if days := days_between(counted + DAY, situation.calendar.cutoff_through):
        tx.put(TALLIED_THROUGH, "", days[-1])
        for sites in slices(tx.keys(TRACKED, partition=tx.partition), 10_000):
            hourly = {site: dossier.meters for site, dossier in tx.mine(DOSSIERS, sites).items() if dossier.hourly}
            for day in days:
                update(tx, day, hourly)


def update(tx: Transaction, day: date, sites: Mapping[str, list[Attachment]]) -> None:
    month = month_of(day)
    hours = hours_in(day)
    tallies = tx.mine(TALLIES, sites, month)
    writes = tx.writes(TALLIES, month)
    for site, channels in site_channels(tx, day, sites).items():
        tally = writes[site] = tallies.get(site) or Tally()
        tally.count_day(day.day, channels, hours)
