"""Each supplier's share of group b through a month."""

from collections import defaultdict

from oblik.queries.graphs import fraction
from oblik.rules.time.days import DAY, days_of
from oblik.runtime.store import View
from oblik.tables.ledger import Situation
from oblik.tables.registry import share_weights, totals
from oblik_schemas.results import SharePeriod


def month_shares(
    view: View, situation: Situation, month: str, share_list: str | None = None
) -> dict[str, list[SharePeriod]]:
    """A share changes within a month when a supplier defaults or declares again."""
    periods: dict[str, list[SharePeriod]] = defaultdict(list)
    summed = totals(view, month)
    last = None
    for day in days_of(month) if situation.settings.residual else ():
        found = share_weights(view, situation, day, summed, share_list)
        basis = found.basis
        for supplier in found.weights:
            so_far = periods[supplier]
            if found != last:
                share = fraction(found.of(supplier).as_integer_ratio())
                new = SharePeriod.model_validate({"first_day": day, "last_day": day, "basis": basis, "share": share})
                if not so_far or (so_far[-1].last_day + DAY, so_far[-1].basis, so_far[-1].share) != (
                    day,
                    basis,
                    new.share,
                ):
                    so_far.append(new)
            so_far[-1].last_day = day
        last = found
    return dict(periods)
