"""Where a site stands, and how it got there."""

from collections.abc import Iterable, Iterator

from oblik.rules.groups.dossier import Dossier
from oblik.rules.groups.family import sub_consumers
from oblik.rules.groups.moves import placed
from oblik.rules.groups.standing import SiteMonth, evidence, next_group, stand
from oblik.rules.groups.tally import Tally
from oblik.rules.time.days import DAY, add_months, days_of, month_of
from oblik.runtime.store import View
from oblik.tables.ledger import Situation
from oblik.tables.registry import DOSSIERS, STANDINGS, TALLIES, with_descendants
from oblik_schemas.results import MonthStanding, Outlook


def current_month(situation: Situation) -> str:
    """The month of the next day to be settled."""
    return min(month_of(situation.calendar.cutoff_through + DAY), situation.months[-1])


def outlooks(view: View, situation: Situation, sites: Iterable[str], month: str) -> Iterator[Outlook]:
    """Where each known site stands in a month, and where it is heading."""
    dossiers = {site: dossier for site, dossier in view.many(DOSSIERS, sites).items() if dossier.periods}
    standings, tallies = view.many(STANDINGS, dossiers, month), view.many(TALLIES, dossiers, month)
    family = with_descendants(view, dossiers)
    law = situation.law
    following = add_months(month, 1)
    settled = situation.settled_days(month)
    terms, next_terms = law.terms(month), law.terms(following)
    for site, dossier in dossiers.items():
        known = SiteMonth(month, dossier, sub_consumers(site, family, month), tallies.get(site) or Tally(), settled)
        standing = standings.get(site) or stand(known, None, law)
        found = evidence(known, law, settled)
        earned, _, reason = next_group(known, standing, found, law)
        after = placed(earned, dossier.mandatory(following, next_terms), next_terms)
        needed = terms.return_good_days if standing.demoted else terms.entry_good_days
        yield Outlook(
            site=site,
            month=month,
            group=standing.group,
            demoted=standing.demoted,
            good_days_in_a_row=found.latest_run,
            longest_good_run=found.longest_run,
            good_days_needed=needed if standing.hourly and standing.group != "a" else None,
            bad_days=len(standing.bad_days),
            bad_days_allowed=terms.max_bad_days if standing.group == "a" else None,
            next_group=after,
            next_reason=reason or ("mandatory" if after != standing.group else None),
        )


def history(view: View, situation: Situation, site: str, dossier: Dossier) -> list[MonthStanding]:
    """Each month in which the site is supplied."""
    months = []
    for month in filter(dossier.spans, situation.months):
        known = SiteMonth(month, dossier, [], Tally(), 0)
        standing = view.get(STANDINGS, site, month) or stand(known, None, situation.law)
        days = days_of(month)
        move = standing.move
        months.append(
            MonthStanding(
                month=month,
                group=standing.group,
                demoted=standing.demoted,
                bad_days=[days[number - 1] for number in standing.bad_days],
                profiled_from=days[standing.profiled_from - 1] if standing.profiled_from else None,
                mismatch=standing.mismatch,
                average_day_wh=standing.average_wh,
                moved_from=move.before if move else None,
                reason=move.reason if move else None,
                move_state=move.state if move else None,
            )
        )
    return months
