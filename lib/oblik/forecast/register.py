"""The register as it will be on the day of a forecast."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from datetime import date

from msgspec.structs import replace

from oblik.rules.daily.shares import average_days_in_b, share_holders
from oblik.rules.forecast.changes import place_in
from oblik.rules.groups.dossier import Dated, Dossier, supplier_on
from oblik.rules.groups.family import sub_consumers
from oblik.rules.groups.moves import Standing
from oblik.rules.groups.standing import SiteMonth, stand
from oblik.rules.groups.tally import Tally
from oblik.rules.time.days import add_months, days_of, month_of, months_between
from oblik.runtime.store import View
from oblik.tables.ledger import Situation
from oblik.tables.registry import CHANGING, DOSSIERS, STANDINGS, TALLIES, TRACKED, Counted, totals, with_descendants

# A supplier, and its series `a` or `a1`.
Owner = tuple[str, str]


class RegisterAhead:
    """Only sites that change their graph are read. The daily sums and the registry's totals stand for the others."""

    def __init__(self, view: View, situation: Situation, day: date, history: Sequence[date]) -> None:
        self._view = view
        self._situation = situation
        self._day = day
        self._month = month_of(day)
        self.takeovers = situation.last_resort.takeovers(day)
        in_default = {name for past in history for name in situation.last_resort.takeovers(past)}
        self._back_from_default = in_default - self.takeovers.keys()
        months = months_between(month_of(history[0]), self._month)
        self._sites = {site for month in months for site in view.keys(CHANGING, month)}
        if self._back_from_default:
            # Its past is mixed with the last resort's own, and nothing lists a supplier's sites.
            self._sites.update(view.keys(TRACKED))
        self._standings = {month: view.many(STANDINGS, self._sites, month) for month in months}
        self.totals: Counter[Counted] = totals(view, self._month)
        if self._month not in situation.months:
            self._standings[self._month] = dict(self._next_month())
        self.standings = self._standings[self._month]

    def owners(self, sites: Sequence[str]) -> dict[str, Owner]:
        """As `owner`, for any sites. One that does not change is where it is in the latest month."""
        latest = min(self._month, self._situation.months[-1])
        steady = self._view.many(STANDINGS, [site for site in sites if site not in self._sites], latest)
        found = {site: owner for site in self._sites.intersection(sites) if (owner := self.owner(site))}
        for site, standing in steady.items():
            if standing.group != "b":
                supplier = standing.spans[0][2]
                found[site] = self.takeovers.get(supplier, supplier), standing.group
        return found

    def owner(self, site: str) -> Owner | None:
        """Whose graph a site that changes will be in. None if it will be in group b, or not supplied."""
        standing = self.standings.get(site)
        if not standing or standing.group == "b" or not (supplier := supplier_on(standing.spans, self._day.day)):
            return None
        series = "a1" if standing.group == "a1" or standing.profiled(self._day.day) else "a"
        return self.takeovers.get(supplier, supplier), series

    def changed_sites(self) -> list[str]:
        """The hourly sites that may not have been in the same graph on every day of the history."""
        changed = []
        for site in set().union(*self._standings.values()):
            places = {place_in(found.get(site), month) for month, found in self._standings.items()}
            if len(places) > 1 or any(place is None or place[0] in self._back_from_default for place in places):
                changed.append(site)
        return sorted(changed)

    def _next_month(self) -> Iterator[tuple[str, Standing]]:
        """The standings that the registry will give when the month begins. The totals are moved to match."""
        law = self._situation.law
        before = add_months(self._month, -1)
        settled = self._situation.settled_days(before)
        earlier = self._standings[before]
        changing = self._view.many(DOSSIERS, self._sites)
        dossiers = with_descendants(self._view, changing)
        tallies = self._view.many(TALLIES, earlier, before)
        # A day that has not passed its cutoff is expected to be good.
        expected_good = [Dated(0, day, "") for day in days_of(before)[settled:]]
        for site, dossier in changing.items():
            if dossier.plain(law.widest_mandatory) or not dossier.spans(self._month):
                continue
            old = earlier.get(site)
            previous = None
            if old:
                hopeful = replace(dossier, excuses=[*dossier.excuses, *expected_good])
                children = sub_consumers(site, dossiers, before)
                previous = SiteMonth(before, hopeful, children, tallies.get(site) or Tally(), settled), old
            new = stand(SiteMonth(self._month, dossier, [], Tally(), 0), previous, law)
            counted = {before: old} if old else {}
            self.totals.subtract(self._in_group_b(dossier, counted))
            self.totals.update(self._in_group_b(dossier, counted | {self._month: new}))
            yield site, new

    def _in_group_b(self, dossier: Dossier, standings: Mapping[str, Standing]) -> dict[Counted, int]:
        """What a site adds to the totals behind group b."""
        month = self._month
        if not self._situation.settings.residual:
            days = average_days_in_b(dossier, standings, month)
            return {("average", supplier, first, last): wh for (first, last, supplier), wh in days}
        holders = share_holders(dossier, standings, month, self._situation.law.terms(month))
        return {(name, supplier, 1, 31): dossier.volume(add_months(month, -2)) or 0 for name, supplier in holders}
