"""Each supplier's share of group b [5.3-5.5], and the last resort [7.1]."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from typing import Literal

import msgspec

from oblik.rules.groups.dossier import Span, extend
from oblik.rules.time.days import days_of

UNALLOCATED = "unallocated"
Basis = Literal["volumes", "declarations", "none"]


class InDefault(msgspec.Struct, array_like=True):
    at: int
    supplier: str
    start: date
    end: date | None
    withdrawn: bool

    @property
    def key(self) -> tuple[str, date]:
        return self.supplier, self.start


class Declared(msgspec.Struct, array_like=True):
    at: int
    supplier: str
    registered_on: date | None
    group_b_wh: int
    group_a_wh: int | None

    @property
    def key(self) -> tuple[date, str]:
        return self.registered_on or date.min, self.supplier


@dataclass(frozen=True)
class LastResort:
    supplier: str | None
    defaults: Sequence[InDefault]

    def takeovers(self, day: date) -> dict[str, str]:
        """Each supplier in default on a day, and who answers for it."""
        active = (d for d in self.defaults if not d.withdrawn and d.start <= day <= (d.end or date.max))
        return {default.supplier: self.supplier for default in active} if self.supplier else {}

    def spans(self, spans: list[Span], month: str) -> list[Span]:
        """A site's spans, with the days of a default given to the last resort."""
        if not any(default.supplier == span[2] for default in self.defaults for span in spans):
            return spans
        days, taken_over = days_of(month), list[Span]()
        for first, last, supplier in spans:
            for number in range(first, last + 1):
                extend(taken_over, (number, number, self.takeovers(days[number - 1]).get(supplier, supplier)))
        return taken_over


def weights(
    day: date, volumes: Mapping[str, int], declarations: Sequence[Declared], takeovers: Mapping[str, str]
) -> tuple[Basis, dict[str, int]]:
    """What each supplier's share is in proportion to. Shares are merged here, before any rounding."""
    # A declaration applies from the day after it is registered; they come in that order.
    declared = {d.supplier: d.group_b_wh for d in declarations if (d.registered_on or date.min) < day}
    sources: list[tuple[Basis, Mapping[str, int]]] = [("volumes", volumes), ("declarations", declared)]
    for basis, source in sources:
        merged: dict[str, int] = defaultdict(int)
        for supplier, wh in source.items():
            if wh > 0:
                merged[takeovers.get(supplier, supplier)] += wh
        if merged:
            return basis, dict(merged)
    return "none", {UNALLOCATED: 1}
