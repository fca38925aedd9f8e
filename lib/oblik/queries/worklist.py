"""A month's alerts as one list: days in a row are one item, and the largest comes first."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from datetime import date
from hashlib import sha256

from oblik.queries.doubts import month_doubts
from oblik.rules.checks.grid import holds_close
from oblik.rules.time.days import DAY, days_of
from oblik.runtime.store import View
from oblik.tables.checks import Accepted, Doubt, Spell, acceptances
from oblik.tables.ledger import Situation
from oblik.tables.runs import Run


@dataclass(frozen=True)
class Worklist:
    month: str
    open: list[Spell]
    accepted: list[Spell]
    # By the key of each accepted doubt.
    acceptances: dict[str, Accepted]

    @property
    def holding(self) -> list[Spell]:
        """What stops an automatic close."""
        return [spell for spell in self.open if spell.holds_close]


@dataclass(frozen=True)
class Selection:
    """Which alerts are meant. An empty field selects all."""

    code: str = ""
    metering_operator: str = ""
    first: date | None = None
    last: date | None = None

    def of(self, spells: Iterable[Spell]) -> list[Spell]:
        """The spells that it selects, cut to its period. An alert about a month is in a period that covers it."""
        cut = (Spell(list(filter(self._has, spell.doubts)), spell.holds_close) for spell in spells)
        return [spell for spell in cut if spell.doubts]

    def _has(self, doubt: Doubt) -> bool:
        days = (doubt.day,) if doubt.day else days_of(doubt.month)
        return (
            self.code in ("", doubt.suspicion.code)
            and self.metering_operator in ("", doubt.metering_operator)
            and (self.first or date.min) <= days[0]
            and days[-1] <= (self.last or date.max)
        )


def worklist(view: View, situation: Situation, month: str, run: Run | None) -> Worklist:
    """Losses are judged by `run`, which may be a draft, if there is one."""
    terms = situation.law.terms(month)
    doubts, inflow_wh = month_doubts(view, situation, month, run)
    accepted = acceptances(view, doubts, terms)
    standing = [doubt for doubt in doubts if doubt.key not in accepted]
    # A fault that comes and goes is as large as all its days.
    stakes: Counter[tuple[str, ...]] = Counter()
    for doubt in standing:
        stakes[_fault(doubt)] += doubt.suspicion.stake_wh if doubt.enters_graphs else 0
    spells = _spells(standing, {})
    for spell in spells:
        doubt = spell.doubts[0]
        spell.holds_close = holds_close(
            doubt.suspicion.code, doubt.at_boundary, stakes[_fault(doubt)], inflow_wh, terms
        )
    return Worklist(month, spells, _spells([doubt for doubt in doubts if doubt.key in accepted], accepted), accepted)


def digest(spells: Iterable[Spell]) -> str:
    """An id of what they show. It changes with their days and figures, so that nobody accepts what they never saw."""
    shown = sorted((doubt.key, doubt.suspicion.seen) for spell in spells for doubt in spell.doubts)
    return sha256(repr(shown).encode()).hexdigest()[:20]


def _fault(doubt: Doubt) -> tuple[str, ...]:
    return doubt.suspicion.code, doubt.subject, doubt.direction or "", doubt.month


def _spells(doubts: list[Doubt], accepted: dict[str, Accepted]) -> list[Spell]:
    """Days that were accepted at different times are different items."""
    alike: dict[tuple[object, ...], list[Doubt]] = defaultdict(list)
    for doubt in doubts:
        alike[*_fault(doubt), accepted[doubt.key].at if accepted else None].append(doubt)
    spells = [spell for same in alike.values() for spell in _in_a_row(same)]
    return sorted(spells, key=lambda spell: (-spell.stake_wh, spell.doubts[0].key))


def _in_a_row(doubts: list[Doubt]) -> Iterator[Spell]:
    days: list[Doubt] = []
    for doubt in sorted(doubts, key=lambda one: one.day or date.min):
        if days and doubt.day and days[-1].day != doubt.day - DAY:
            yield Spell(days)
            days = []
        days.append(doubt)
    yield Spell(days)
