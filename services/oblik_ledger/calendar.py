"""Taking settings, and moving days through their cutoffs.

Each step waits until the one before has had all its effects. That is what makes an operational graph whole.
"""

import copy
from datetime import date

from oblik.rules.time.days import DAY, add_months, days_between, days_of, moment_of, month_of, months_between
from oblik.runtime.progress import at_rest
from oblik.runtime.topology import AGGREGATOR, BALANCE, METERING, NOTIFIER, PARTITIONED, REGISTRY, SETTLEMENT
from oblik.runtime.transaction import Transaction
from oblik.tables.ledger import CALENDAR, Calendar, Situation
from oblik_schemas.facts import Configure, Tick
from oblik_schemas.messages import (
    Cutoff,
    DaysOpened,
    FirstMonthMoved,
    Now,
    Pack,
    Recompute,
    Release,
    SharesChanged,
)
from oblik_schemas.settings import Settings

# Catching up goes in steps, so that no commit grows with the length of the downtime.
_DAYS_A_STEP = 7


def configure(tx: Transaction, fact: Configure) -> bool:
    """Take new settings, and say whether that is done. Another first month waits until nothing is on its way."""
    settings = Settings.model_validate_json(fact.settings)
    calendar = tx.get(CALENDAR, "")
    eve = days_of(settings.first_month)[0] - DAY
    if calendar is None:
        tx.put(CALENDAR, "", Calendar(fact.settings, eve, eve, eve))
    elif calendar.settings != fact.settings:
        old = Situation(copy.copy(calendar))
        calendar.settings = fact.settings
        if settings.first_month != old.law.first_month and calendar.runs:
            # A close has overtaken the change.
            kept = settings.model_copy(update={"first_month": old.law.first_month})
            calendar.settings = kept.model_dump_json(exclude_defaults=True).encode()
        elif settings.first_month != old.law.first_month:
            if not at_rest(tx.store, (*PARTITIONED, NOTIFIER)):
                return False
            _move_first_month(tx, old, calendar, eve, moment_of(fact.at).date())
        tx.put(CALENDAR, "", calendar)
        recompute(tx, Situation(calendar).open_months, "settings")
    return True


def _move_first_month(tx: Transaction, old: Situation, calendar: Calendar, eve: date, today: date) -> None:
    """Days that are added before settled ones are settled at once. If none was, they wait for the next tick."""
    old_eve = old.law.first_day - DAY
    if calendar.cutoff_through == old_eve:
        calendar.cutoff_through = calendar.released_through = eve
    if calendar.open_through == old_eve:
        calendar.open_through = min(old_eve, today)
    calendar.open_through = max(calendar.open_through, eve)
    calendar.cutoff_through = max(calendar.cutoff_through, eve)
    calendar.released_through = max(calendar.released_through, eve)
    months = Situation(calendar).months
    known = months_between(min(old.months[0], months[0]), max(old.months[-1], months[-1]))
    moved = FirstMonthMoved([month for month in known if month not in months])
    for service in (REGISTRY, AGGREGATOR, BALANCE):
        tx.broadcast(service, moved)
    # The totals behind the shares are also kept for the months ahead.
    tx.broadcast(REGISTRY, Recompute([*moved.dropped, add_months(known[-1], 1), add_months(known[-1], 2)], "settings"))
    tx.send(NOTIFIER, 0, SharesChanged(moved.dropped))


def open_days(tx: Transaction, situation: Situation, through: date) -> None:
    if days := days_between(situation.calendar.open_through + DAY, through):
        situation.calendar.open_through = through
        tx.broadcast(REGISTRY, DaysOpened(days))
        tx.tell_balance(days, "new-day")
        if months := [month_of(day) for day in days if day.day == 1]:
            tx.send(NOTIFIER, 0, SharesChanged(months))
        # A day begins at midnight, when the services have time to spare.
        if settled := list(filter(situation.operational, situation.open_days())):
            for service in (METERING, AGGREGATOR):
                tx.broadcast(service, Pack(settled))


def tick(tx: Transaction, situation: Situation, fact: Tick) -> bool:
    """Take one step towards the time of the tick, and say whether it has been reached."""
    calendar = situation.calendar
    last = min(moment_of(fact.at).date(), fact.last_day or date.max)
    if passing := situation.passing_cutoff:
        if at_rest(tx.store, PARTITIONED):
            calendar.released_through = calendar.cutoff_through
            tx.tell_balance(passing, "cutoff")
            for day in passing:
                tx.send(NOTIFIER, 0, Release([day]))
        return False
    coming = days_between(calendar.cutoff_through + DAY, min(last, calendar.cutoff_through + _DAYS_A_STEP * DAY))
    if due := [day for day in coming if situation.law.cutoff(day) <= fact.at]:
        open_days(tx, situation, due[-1])
        calendar.cutoff_through = due[-1]
        # A day a message, so that the receiver can end its commit after any of them.
        for day in due:
            tx.broadcast(METERING, Cutoff([day]))
        tx.broadcast(REGISTRY, Cutoff(due))
        return False
    if not at_rest(tx.store, PARTITIONED):
        return False
    if last > calendar.open_through:
        # The settlement must not hear the time before the new days are open everywhere.
        open_days(tx, situation, last)
        return False
    if fact.at > calendar.now:
        calendar.now = fact.at
        calendar.live = fact.last_day is None
        tell_time(tx, calendar)
    return True


def tell_time(tx: Transaction, calendar: Calendar) -> None:
    if calendar.live:
        tx.send(SETTLEMENT, 0, Now(calendar.now))


def recompute(tx: Transaction, months: list[str], cause: str) -> None:
    for service in (METERING, REGISTRY, BALANCE):
        tx.broadcast(service, Recompute(months, cause))
    tx.send(NOTIFIER, 0, SharesChanged(months))
