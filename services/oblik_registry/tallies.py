"""Counting each site's good days and flows from its channels."""

from collections.abc import Mapping
from datetime import date

from oblik.rules.daily.own_graph import flow
from oblik.rules.groups.moves import Tally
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
            hourly = {site: own.points for site, own in tx.mine(DOSSIERS, sites).items() if own.hourly_from}
            for day in days:
                update(tx, day, hourly)


def update(tx: Transaction, day: date, sites: Mapping[str, list[Attachment]]) -> None:
    month, number, hours = month_of(day), day.day, hours_in(day)
    tallies, writes, bit = tx.mine(TALLIES, sites, month), tx.writes(TALLIES, month), 1 << number - 1
    for site, channels in site_channels(tx, day, sites).items():
        tally = writes[site] = tallies.get(site) or Tally()
        if len(channels) == 1 and (only := channels[0][1]) and only.outcome is None and not tally.exported_wh:
            tally.good |= bit
            tally.flow_wh[number - 1] = sum(only.measured)  # type: ignore[arg-type]
            continue
        good = all(channel and channel.good for _, channel in channels)
        tally.good = tally.good | bit if good else tally.good & ~bit
        values = flow(channels, hours)
        known: list[int] = [] if None in values else values  # type: ignore[assignment]
        tally.flow_wh[number - 1] = sum(known) if known else None
        if len(channels) > 1 and (exported := -sum(wh for wh in known if wh < 0)):
            tally.exported_wh[number] = exported
        elif tally.exported_wh:
            tally.exported_wh.pop(number, None)
