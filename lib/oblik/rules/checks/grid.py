"""Checks of a month's losses, of the shares and of the registry, and what holds a close back."""

from collections.abc import Iterator
from datetime import date
from fractions import Fraction
from typing import NamedTuple

from oblik.rules.arithmetic import rounded
from oblik.rules.checks.summaries import Suspicion
from oblik.rules.groups.dossier import Dossier, supplier_on
from oblik.rules.groups.moves import Standing
from oblik.rules.month.totals import loss_ratio
from oblik.rules.parameters import Terms
from oblik.rules.time.days import DAY, days_of, month_of

# A ratio or a share is kept in millionths.
MILLION = 10**6
_ALWAYS_HOLD = ("negative-losses", "loss-ratio", "boundary-substituted", "boundary-incomplete")
OF_CHANNELS = (
    "spike",
    "jump",
    "stuck-at-zero",
    "constant",
    "repeated-day",
    "register",
    "boundary-low",
    "boundary-zero",
)
_OF_VOLUMES = ("volume-unusual", "volume-above-capacity", "volume-against-hours")
_UNOWNED = ("unowned-reading", "unowned-channel", "unowned-volume", "volume-parts-incomplete")


class Supply(NamedTuple):
    """An unbroken stretch of days with one supplier. One with no end has `date.max`."""

    first: date
    last: date
    supplier: str


def month_losses(losses_wh: int, inflow_wh: int, last_years: Fraction | None, terms: Terms) -> Suspicion | None:
    """Choice: negative losses, or a loss ratio off last year's [4.5] by more than half."""
    expected_wh = rounded(inflow_wh * (last_years or Fraction()))
    stake_wh = abs(losses_wh - expected_wh)
    if losses_wh < 0:
        return Suspicion("negative-losses", losses_wh, expected_wh, stake_wh)
    actual = loss_ratio(losses_wh, inflow_wh)
    if actual is None or not last_years or abs(actual - last_years) <= Fraction(terms.loss_ratio_doubt) * last_years:
        return None
    return Suspicion("loss-ratio", rounded(actual * MILLION), rounded(last_years * MILLION), stake_wh)


def share_against_sites(share: Fraction, sites_in_b: int, b_wh: int) -> Suspicion | None:
    """Choice: a share is set for the whole month [5.3], so it can outlive a supplier's sites, or come after them."""
    if share and sites_in_b <= 0:
        return Suspicion("share-without-sites", rounded(share * MILLION), 0, b_wh)
    if not share and sites_in_b > 0:
        return Suspicion("sites-without-share", sites_in_b)
    return None


def share_jump(share: Fraction, before: Fraction, residual_wh: int, terms: Terms) -> Suspicion | None:
    """Choice: a change that is large for the supplier, or for all the others together."""
    change = abs(share - before)
    smaller_side = min(share, before, 1 - share, 1 - before)
    if change <= max(Fraction(terms.least_share_change), Fraction(terms.share_change) * smaller_side):
        return None
    return Suspicion("share-jump", rounded(share * MILLION), rounded(before * MILLION), rounded(change * residual_wh))


def standing_warnings(
    standing: Standing, dossier: Dossier, month: str, terms: Terms
) -> Iterator[tuple[date | None, Suspicion]]:
    """Choice: the bad day that warns of a demotion [Annex 15], and a `b` in the register that `mandatory` overrides."""
    days = days_of(month)
    if standing.group == "a" and terms.max_bad_days is not None and len(standing.bad_days) >= terms.warning_bad_days:
        day = days[list(standing.bad_days)[terms.warning_bad_days - 1] - 1]
        yield day, Suspicion("many-bad-days", len(standing.bad_days), terms.max_bad_days)
    if (standing.group, standing.earned) == ("a1", "b") and standing.spans and not standing.demoted:
        contract = dossier.contract_in(month)
        if contract and contract.group == "b":
            stake_wh = abs(standing.average_wh or 0) * len(dossier.supplied_days(month))
            yield days[standing.spans[0][0] - 1], Suspicion("mandatory-overrides-b", stake_wh=stake_wh)


def supplies(dossier: Dossier, since: date) -> list[Supply]:
    """Choice: who supplies a site, whatever the month. A contract with no first day counts from `since`."""
    periods = dossier.periods
    if len(periods) == 1 and not dossier.switches:
        only = Supply(periods[0].start or since, periods[0].end or date.max, periods[0].supplier)
        return [only] if only.first <= only.last else []
    turns = {period.start or since for period in periods} | {switch.key for switch in dossier.switches}
    turns |= {period.end + DAY for period in periods if period.end and period.end < date.max}
    firsts = sorted(turns)
    found: list[Supply] = []
    for first, following in zip(firsts, [*firsts[1:], None], strict=False):
        last = following - DAY if following else date.max
        if supplier := supplier_on(dossier.spans(month_of(first)), first.day):
            continues = found and (found[-1].last + DAY, found[-1].supplier) == (first, supplier)
            found.append(Supply(found.pop().first if continues else first, last, supplier))
    return found


def last_resort_overdue(first: date, day: date, terms: Terms) -> Suspicion | None:
    """The last resort supplies for at most 90 days [Law 2019-VIII, article 64]."""
    count = (day - first).days + 1
    if count <= terms.last_resort_days:
        return None
    return Suspicion("last-resort-overdue", count, terms.last_resort_days, age=count - terms.last_resort_days - 1)


def holds_close(code: str, at_boundary: bool, stake_wh: int, inflow_wh: int, terms: Terms) -> bool:
    """Choice: whether an alert stops an automatic close. `stake_wh` is of all the month's days that it stands on."""
    if code in _ALWAYS_HOLD or (at_boundary and code in OF_CHANNELS):
        return True
    return code in (*OF_CHANNELS, *_OF_VOLUMES, *_UNOWNED) and stake_wh > terms.holding_part * max(inflow_wh, 0)


def still_accepted(accepted: Suspicion, present: Suspicion, terms: Terms) -> bool:
    """Choice: an acceptance is of what was seen. It lapses when that changes, or when more comes to be at stake."""
    drift = terms.accepted_drift
    return (
        abs(present.seen - accepted.seen) <= drift * abs(accepted.seen)
        and present.stake_wh <= (1 + drift) * accepted.stake_wh
    )
