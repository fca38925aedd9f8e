"""Which sites are not in one graph throughout, so that a forecast must move their past [draft 3.1]."""

from datetime import date

from oblik.rules.groups.dossier import Dossier
from oblik.rules.groups.moves import Standing
from oblik.rules.parameters import Terms
from oblik.rules.time.days import add_months, days_of


def place_in(standing: Standing | None, month: str) -> tuple[str, str] | None:
    """A site's supplier and group, if they hold for a whole month. Choice: group b and no standing are one place."""
    if standing is None or standing.group == "b":
        return "", "b"
    whole_month = len(standing.spans) == 1 and standing.spans[0][:2] == (1, len(days_of(month)))
    if not whole_month or (standing.group == "a" and standing.profiled_from):
        return None
    return standing.spans[0][2], standing.group


def may_change_after(dossier: Dossier, standing: Standing | None, month: str, terms: Terms) -> bool:
    """Whether the next month may put the site in another graph [Annex 15, 17]. It errs towards yes."""
    last_day = days_of(month)[-1]
    next_end = days_of(add_months(month, 1))[-1]
    for period in dossier.periods:
        if last_day < period.key <= next_end or last_day <= (period.end or date.min) < next_end:
            return True
    if standing is None:
        return False
    if standing.group != "a" or standing.mismatch or any(switch.key > last_day for switch in dossier.switches):
        return True
    return terms.max_bad_days is not None and len(standing.bad_days) > terms.max_bad_days
