"""The register as it will be on the day of a forecast."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from datetime import date

from msgspec.structs import replace

from oblik.rules.daily.shares import average_days_in_b, share_holders
from oblik.rules.groups.dossier import Dated, Dossier, supplier_on
from oblik.rules.groups.family import sub_consumers
from oblik.rules.groups.moves import Standing
from oblik.rules.groups.standing import SiteMonth, stand
from oblik.rules.groups.tally import Tally
from oblik.rules.time.days import add_months, days_of, month_of, months_between
from oblik.runtime.store import View
from oblik.tables.ledger import Situation
from oblik.tables.registry import DOSSIERS, STANDINGS, TALLIES, TRACKED, Counted, totals, with_descendants

# A supplier, and its series `a` or `a1`.
Owner = tuple[str, str]


class RegisterAhead:
    """Sites that are only ever in group b are not read: the registry's totals stand for them."""

    def __init__(self, view: View, situation: Situation, day: date, history: Sequence[date]) -> None:
        self._view = view
        self._situation = situation
        self._day = day
        self._month = month_of(day)
        self._takeovers = situation.last_resort.takeovers(day)
        self._ever_in_default = {name for past in history for name in situation.last_resort.takeovers(past)}
        months = months_between(month_of(history[0]), self._month)
        self._standings = {month: dict(view.scan(STANDINGS, month)) for month in months}
        self.totals: Counter[Counted] = totals(view, self._month)
        if self._month not in situation.months:
            self._standings[self._month] = dict(self._next_month())
        self.standings = self._standings[self._month]

    def owner(self, site: str) -> Owner | None:
        """Whose graph the site will be in. None if it will be in group b, or not supplied."""
        standing = self.standings.get(site)
        if not standing or standing.group == "b" or not (supplier := supplier_on(standing.spans, self._day.day)):
            return None
        series = "a1" if standing.group == "a1" or standing.profiled(self._day.day) else "a"
        return self._takeovers.get(supplier, supplier), series

    def changed_sites(self) -> list[str]:
        """The hourly sites that may not have been in the same graph on every day of the history."""
        in_default = self._ever_in_default | self._takeovers.keys()
        lengths = {month: len(days_of(month)) for month in self._standings}
        changed = []
        for site in set().union(*self._standings.values()):
            places = {_place(found.get(site), lengths[month]) for month, found in self._standings.items()}
            if len(places) > 1 or any(place is None or place[0] in in_default for place in places):
                changed.append(site)
        return sorted(changed)

    def _next_month(self) -> Iterator[tuple[str, Standing]]:
        """The standings that the registry will give when the month begins. The totals are moved to match."""
        law = self._situation.law
        before = add_months(self._month, -1)
        settled = self._situation.settled_days(before)
        earlier = self._standings[before]
        dossiers = with_descendants(self._view, self._view.many(DOSSIERS, self._view.keys(TRACKED)))
        tallies = self._view.many(TALLIES, earlier, before)
        # A day that has not passed its cutoff is expected to be good.
        expected_good = [Dated(0, day, "") for day in days_of(before)[settled:]]
        for site, dossier in dossiers.items():
            old = earlier.get(site)
            if not (spans := dossier.spans(self._month)):
                continue
            if old and old.group == "a" and not (old.bad or old.mismatch):
                yield site, replace(old, spans=spans, points=dossier.meters_in(self._month))
                continue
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


def _place(standing: Standing | None, days: int) -> Owner | None:
    """A site's supplier and group, if they hold for a whole month. Group b and no standing are one place."""
    if standing is None or standing.group == "b":
        return "", "b"
    whole_month = len(standing.spans) == 1 and standing.spans[0][:2] == (1, days)
    if not whole_month or (standing.group == "a" and standing.profiled_from):
        return None
    return standing.spans[0][2], standing.group
