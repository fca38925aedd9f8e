"""What a duty gathers its figures from."""

from collections.abc import Collection
from dataclasses import dataclass, field
from datetime import date
from pathlib import Path
from typing import TYPE_CHECKING

from oblik.reports.editions import work_folder
from oblik.rules.groups.dossier import Contract, Dossier
from oblik.runtime.store import View
from oblik.runtime.transaction import slices
from oblik.tables.ledger import Situation
from oblik.tables.registry import DOSSIERS

if TYPE_CHECKING:
    from oblik.reports.gather.monthly import MonthFigures

_UNKNOWN = Contract(0, "", "b")
_SITES_A_READ = 20_000


class NotYet(Exception):
    """Something that the report needs is lacking. The calendar shows the cause, and it is tried again."""


@dataclass
class Source:
    """It lasts for one transaction, in which duties share what is costly to read."""

    view: View
    situation: Situation
    at: int
    months: dict[str, "MonthFigures"] = field(default_factory=dict)

    @property
    def folder(self) -> Path:
        """For what the duties of this moment share from one transaction to the next."""
        return work_folder(self.view) / str(self.at)

    def contracts(self, sites: Collection[str], day: date) -> dict[str, Contract]:
        """Each site's contract of that day: a supplier must not learn who had the site before or after."""
        found = dict.fromkeys(sites, _UNKNOWN)
        for wanted in slices(list(sites), _SITES_A_READ):
            for site, dossier in self.view.many(DOSSIERS, wanted).items():
                found[site] = Dossier(dossier.contracts).contract_on(day) or _UNKNOWN
        return found
