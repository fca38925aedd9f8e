"""What a duty gathers its figures from."""

from collections.abc import Collection
from dataclasses import dataclass, field
from datetime import date
from functools import cached_property
from typing import TYPE_CHECKING

from oblik.queries.suppliers import parties
from oblik.rules.groups.dossier import Contract, Dossier
from oblik.runtime.store import View
from oblik.runtime.transaction import slices
from oblik.tables.ledger import Situation
from oblik.tables.registry import DOSSIERS
from oblik_schemas.inputs import Party

if TYPE_CHECKING:
    from oblik.reports.gather.monthly import MonthFigures

_UNKNOWN = Contract(0, "", "b")


class NotYet(Exception):
    """Something that the report needs is lacking. The calendar shows the cause, and it is tried again."""


@dataclass
class Source:
    """It lasts for one transaction, in which duties share what is costly to read."""

    view: View
    situation: Situation
    at: int
    months: dict[str, "MonthFigures"] = field(default_factory=dict)
    _dossiers: dict[str, Dossier] = field(default_factory=dict)

    @cached_property
    def parties(self) -> dict[str, Party]:
        return parties(self.view)

    def contracts(self, sites: Collection[str], day: date) -> dict[str, Contract]:
        """Each site's contract of that day: a supplier must not learn who had the site before or after."""
        for wanted in slices([site for site in sites if site not in self._dossiers]):
            found = self.view.many(DOSSIERS, wanted)
            self._dossiers |= {site: Dossier(found[site].contracts if site in found else []) for site in wanted}
        return {site: self._dossiers[site].contract_on(day) or _UNKNOWN for site in sites}
