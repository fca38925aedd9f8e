"""Counting each site's good days and flows from its channels."""

from collections.abc import Mapping
from datetime import date

from oblik.models.metering import site_channels
from oblik.models.registry import TALLIES
from oblik.rules.days import hours_in, month_of
from oblik.rules.groups import Tally
from oblik.rules.own_graph import flow
from oblik.runtime.transaction import Transaction
from oblik_schemas.messages import Attachment


def update(tx: Transaction, day: date, sites: Mapping[str, list[Attachment]]) -> None:
    month, number, hours = month_of(day), day.day, hours_in(day)
    tallies, writes, bit = tx.mine(TALLIES, sites, month), tx.writes(TALLIES, month), 1 << number - 1
    for site, channels in site_channels(tx, day, sites).items():
        tally = writes[site] = tallies.get(site) or Tally()
        good = all(channel and channel.good for _, channel in channels)
        tally.good = tally.good | bit if good else tally.good & ~bit
        values = flow(channels, hours)
        known: list[int] = [] if None in values else values  # type: ignore[assignment]
        tally.flow_wh[number - 1] = sum(known) if known else None
        if len(channels) > 1 and (exported := -sum(wh for wh in known if wh < 0)):
            tally.exported_wh[number] = exported
        elif tally.exported_wh:
            tally.exported_wh.pop(number, None)
