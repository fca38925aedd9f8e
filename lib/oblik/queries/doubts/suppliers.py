"""Doubts about suppliers' shares, and about a default that lasts too long."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping
from datetime import date
from fractions import Fraction

from oblik.rules.checks.grid import last_resort_overdue, share_against_sites, share_jump
from oblik.rules.daily.shares import UNALLOCATED
from oblik.rules.time.days import DAY
from oblik.runtime.store import View
from oblik.tables.balances import DayBalance, day_balance
from oblik.tables.checks import SITE_COUNT_CHANGES, Doubt
from oblik.tables.ledger import Situation
from oblik.tables.registry import counted_on, totals


def supplier_doubts(
    view: View, situation: Situation, month: str, balances: Mapping[date, DayBalance]
) -> Iterator[Doubt]:
    changes: dict[str, Counter[date]] = defaultdict(Counter)
    for supplier, by_day in view.scan(SITE_COUNT_CHANGES):
        changes[supplier].update(by_day)
    summed = totals(view, month)
    ages: dict[tuple[str, str], int] = {}
    for day, balance in balances.items():
        sites = {name: sum(step for when, step in steps.items() if when <= day) for name, steps in changes.items()}
        yield from _long_defaults(situation, month, day, sites)
        if not situation.settings.residual:
            continue
        takeovers = situation.last_resort.takeovers(day)
        in_b: Counter[str] = Counter()
        for supplier, count in sites.items():
            in_b[takeovers.get(supplier, supplier)] += count
        in_b.subtract(counted_on(summed, "hourly", day, takeovers))
        ages_before, ages = ages, {}
        for supplier in sorted({*in_b, *balance.suppliers} - {UNALLOCATED}):
            b_wh = sum(balance.suppliers[supplier].b) if supplier in balance.suppliers else 0
            if found := share_against_sites(_share(balance, supplier), in_b[supplier], b_wh):
                found.age = ages[supplier, found.code] = ages_before.get((supplier, found.code), -1) + 1
                yield Doubt(found, month, day, supplier, suppliers=[supplier])
        before = balances.get(day - DAY) or day_balance(view, day - DAY)
        if before and "none" not in (before.share_basis, balance.share_basis):
            # A default moves a share by the law.
            moved = takeovers.items() ^ situation.last_resort.takeovers(day - DAY).items()
            for supplier in sorted({*before.suppliers, *balance.suppliers}.difference(*moved)):
                shares = (_share(balance, supplier), _share(before, supplier))
                if found := share_jump(*shares, sum(balance.residual), situation.law.terms(month)):
                    yield Doubt(found, month, day, supplier, suppliers=[supplier])


def _long_defaults(situation: Situation, month: str, day: date, sites: Mapping[str, int]) -> Iterator[Doubt]:
    """Of suppliers that still have sites. Defaults that follow one another are one."""
    last_resort = situation.last_resort
    for supplier, taker in last_resort.takeovers(day).items():
        first = day
        for default in sorted(last_resort.defaults, key=lambda row: row.start, reverse=True):
            if default.supplier == supplier and not default.withdrawn and (default.end or day) >= first - DAY:
                first = min(first, default.start)
        if sites.get(supplier) and (overdue := last_resort_overdue(first, day, situation.law.terms(month))):
            yield Doubt(overdue, month, day, supplier, suppliers=[taker])


def _share(balance: DayBalance, supplier: str) -> Fraction:
    return Fraction(*balance.suppliers[supplier].share) if supplier in balance.suppliers else Fraction()
