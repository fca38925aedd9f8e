"""Taking a month through a run. It begins and ends when nothing is on its way, and between the two facts flow on.

The month counts as closed from the beginning, so what comes for it meanwhile is held, as it would be after the run.
"""

from oblik.month_close.as_ordered import KEPT
from oblik.rules.daily.losses import month_served_by
from oblik.rules.forecast.day_types import LEAD
from oblik.rules.time.days import DAY, add_months, days_of
from oblik.runtime.progress import address, at_rest, positions
from oblik.runtime.topology import LEDGER, PARTITIONED, SETTLEMENT
from oblik.runtime.transaction import Transaction
from oblik.runtime.worker import failure_causes
from oblik.tables.forecasts import FORECAST_THROUGH
from oblik.tables.ledger import CALENDAR, HELD, FailedRun, Situation, read_situation
from oblik.tables.recalculations import unsent_events
from oblik.tables.runs import run_numbers
from oblik_ledger.calendar import recompute, tell_time
from oblik_schemas.facts import AnyFact, Close, Configure, Retry, Tick
from oblik_schemas.messages import RetryDead, RunMonth

_CAUSES_KEPT = 3


def begin(tx: Transaction, situation: Situation, order: Close) -> bool:
    """Take one step towards a month's run, and say whether the order is dealt with."""
    calendar = situation.calendar
    month = order.month
    if not _is_next(situation, order):
        return True
    if not at_rest(tx.store, PARTITIONED):
        return False
    # The settlement may be about to discard its dead letters. Otherwise its reports need not be waited for.
    if failure_causes(tx) and not at_rest(tx.store, [SETTLEMENT]):
        return False
    if situation.closed(month):
        calendar.reopened = month
        tx.published += unsent_events(tx, month, calendar.runs[month])
        _take_in_held(tx, month)
        return False
    calendar.reopened = None
    # A service that has failed on a message may have left the month half computed.
    if len(failure_causes(tx)) > order.failed_messages:
        _end(tx, situation, month, order.run, order.at)
        return True
    calendar.runs[month] = order.run
    calendar.running = month
    calendar.ordered_at = order.at
    tx.send(SETTLEMENT, 0, RunMonth(month, order.run, order.at, order.author, order.reason))
    tx.pending = True
    return True


def must_wait(tx: Transaction, situation: Situation, fact: AnyFact) -> bool:
    """Whether a fact waits for the end of the run, because what it does depends on how that ends.

    So does a forecast, which is made once from the months before it.
    """
    if not isinstance(fact, Tick):
        return isinstance(fact, Close | Configure | Retry)
    released = situation.calendar.released_through
    has_forecast = tx.get(FORECAST_THROUGH, "") == released + LEAD
    return fact.at >= situation.law.cutoff(released + DAY) or (fact.last_day is None and not has_forecast)


def follow(tx: Transaction, situation: Situation) -> bool:
    """End the run if the settlement is done with it. Say whether it is, and then no fact may go in this commit."""
    calendar = situation.calendar
    month = calendar.running
    assert month
    number = calendar.runs[month]
    tx.pending = True
    if not (_settlement_is_idle(tx) or number in run_numbers(tx, month)):
        return False
    if at_rest(tx.store, PARTITIONED):
        _end(tx, situation, month, number, calendar.ordered_at)
        if month not in calendar.runs:
            _take_in_held(tx, month)
        calendar.running = None
        calendar.ordered_at = 0
        tx.put(CALENDAR, "", calendar)
        tx.drop(KEPT[LEDGER])
        tx.pending = False
    return True


def flush(tx: Transaction) -> None:
    """Follow the run while no fact comes."""
    situation = read_situation(tx)
    if situation.calendar.running:
        follow(tx, situation)


def _settlement_is_idle(tx: Transaction) -> bool:
    """Whether it has applied, or set aside, all that the ledger has sent it."""
    ledger = address(LEDGER, 0)
    settlement = address(SETTLEMENT, 0)
    found = positions(tx.store)
    return found[settlement].applied.get(ledger) == found[ledger].sent.get(settlement)


def _end(tx: Transaction, situation: Situation, month: str, number: int, ordered_at: int) -> None:
    """If the run was not stored, the one before it stands, or the month stays open."""
    calendar = situation.calendar
    is_stored = number in run_numbers(tx, month)
    if is_stored:
        calendar.failed.pop(month, None)
    else:
        calendar.failed[month] = FailedRun(number, ordered_at, "; ".join(failure_causes(tx)[:_CAUSES_KEPT]))
        calendar.runs.pop(month, None)
        if number > 1:
            calendar.runs[month] = number - 1
            # Its cause is kept above, and a failed re-run must not block the next close. A failed close keeps its
            # dead letter, which stops the clock from ordering it over and over.
            tx.send(SETTLEMENT, 0, RetryDead(discard=True))
    if month in calendar.runs:
        archive = situation.archive_order(month)
        archive.staged = is_stored and calendar.running == month
        for service in (*PARTITIONED, SETTLEMENT):
            tx.broadcast(service, archive)
        # Its loss ratio stands in for next year's coefficient.
        tx.tell_balance(situation.open_days(month_served_by(month)), "coefficient")
    calendar.now = max(calendar.now, ordered_at)
    tell_time(tx, calendar)


def _take_in_held(tx: Transaction, month: str) -> None:
    """Apply what came for a month while it counted as closed."""
    tx.drop(HELD, month)
    recompute(tx, [month], "re-run")


def _is_next(situation: Situation, order: Close) -> bool:
    runs, month = situation.calendar.runs, order.month
    in_turn = month == situation.law.first_month or add_months(month, -1) in runs
    return in_turn and situation.operational(days_of(month)[-1]) and order.run == runs.get(month, 0) + 1
