"""Doubts about certified volumes and about sites' places in the registry."""

from collections.abc import Iterator

from oblik.rules.checks.grid import last_resort_overdue
from oblik.rules.checks.summaries import Suspicion
from oblik.rules.checks.volumes import volume_against_hours
from oblik.rules.month.closing import boundary_volume
from oblik.rules.time.days import add_months, days_of
from oblik.runtime.store import View
from oblik.tables.boundary import boundary_points
from oblik.tables.boundary_months import boundary_months
from oblik.tables.checks import LAST_RESORT_SUPPLIES, STANDING_SUSPICIONS, VOLUME_SUSPICIONS, Doubt
from oblik.tables.ledger import Situation
from oblik.tables.metering import BOUNDARY
from oblik.tables.registry import DOSSIERS, NO_VOLUME, totals


def volume_doubts(view: View, situation: Situation, month: str) -> Iterator[Doubt]:
    """The month's own. The first open month has those of the two before it too, which give its shares and estimates."""
    boundary = set(view.keys(BOUNDARY))
    is_over = situation.settled(days_of(month)[-1])
    for site, suspicions in view.scan(VOLUME_SUSPICIONS, month):
        for suspicion in suspicions:
            # A boundary point has no contract, and the rest of a month's parts come when it is over.
            awaited = suspicion.code == "volume-parts-incomplete" and not is_over
            if not (awaited or (site in boundary and suspicion.code == "unowned-volume")):
                yield Doubt(suspicion, month, subject=site, site=site)
    if is_over:
        yield from _boundary_volumes(view, situation, month)
    if month == situation.law.first_month or [month] == situation.open_months[:1]:
        for earlier in (add_months(month, -2), add_months(month, -1)):
            for site, suspicions in view.scan(VOLUME_SUSPICIONS, earlier):
                for suspicion in suspicions:
                    if suspicion.code in ("volume-unusual", "volume-above-capacity"):
                        yield Doubt(suspicion, earlier, subject=site, site=site)


def _boundary_volumes(view: View, situation: Situation, month: str) -> Iterator[Doubt]:
    points = boundary_points(view)
    certified = {
        name: points[name] for name, dossier in view.many(DOSSIERS, points).items() if dossier.volume_rows(month)
    }
    for name, point in boundary_months(view, certified, month).items():
        wh = boundary_volume(month, point)
        if wh is not None and (found := volume_against_hours(wh, point.daily.tolist(), situation.law.terms(month))):
            yield Doubt(found, month, subject=name, site=name)


def register_doubts(view: View, situation: Situation, month: str) -> Iterator[Doubt]:
    for site, warnings in view.scan(STANDING_SUSPICIONS, month):
        for day, suspicion in warnings:
            yield Doubt(suspicion, month, day, site, site=site)
    terms = situation.law.terms(month)
    settled = list(filter(situation.settled, days_of(month)))
    for site, supplies in view.scan(LAST_RESORT_SUPPLIES):
        for supply in supplies:
            for day in settled:
                if day <= supply.last and (overdue := last_resort_overdue(supply.first, day, terms)):
                    yield Doubt(overdue, month, day, site, site=site)
    is_due = settled and situation.calendar.now >= situation.law.volumes_due(month)
    if is_due and (count := totals(view, month)[NO_VOLUME]):
        yield Doubt(Suspicion("volume-overdue", count), month)
