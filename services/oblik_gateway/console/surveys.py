"""Passes over the hourly sites. Each goes through the cache, and none touches the sites of group b."""

from collections import Counter, defaultdict
from collections.abc import Iterable
from dataclasses import dataclass
from datetime import date
from operator import attrgetter
from typing import NamedTuple

import msgspec

from oblik.queries.graphs import notice
from oblik.queries.sites import outlooks
from oblik.rules.groups.dossier import Dossier, supplier_on
from oblik.rules.groups.moves import Move, Standing
from oblik.rules.time.days import days_of, hours_in, month_of
from oblik.runtime.transaction import slices
from oblik.tables.graphs import GRAPHS, UNUSUAL
from oblik.tables.metering import site_channels
from oblik.tables.registry import DOSSIERS, STANDINGS
from oblik_gateway.console.page_request import PageRequest
from oblik_schemas.results import Outlook

# A site in group a is watched from this many bad days below the limit.
_NEAR_DAYS = 3


class Missing(msgspec.Struct, gc=False):
    site: str
    metering_operator: str
    average_wh: int | None
    hours: int


@dataclass(frozen=True)
class Attendance:
    at: int
    # By metering operator.
    expected: Counter[str]
    lacking: Counter[str]
    # The largest first.
    missing: list[Missing]


@dataclass(frozen=True)
class Watchlist:
    at: int
    hourly: Counter[str]
    # The nearest to its threshold first.
    slipping: list[Outlook]
    rising: list[Outlook]
    leaving: list[Outlook]
    moved: list[tuple[str, Move]]
    consumers: dict[str, str]


class SuppliedSite(NamedTuple):
    site: str
    consumer: str
    wh: int
    state: str
    # Why it has a substitution notice, if it has.
    notice: str | None


def consumer_on(dossier: Dossier | None, day: date) -> str:
    """Whose the site was that day: a supplier must not learn who had it later."""
    contract = dossier.contract_on(day) if dossier else None
    return contract.consumer if contract else ""


def attendance(visit: PageRequest, day: date) -> Attendance:
    """Whose readings have come for a day, late ones too. It reads no dossier, and no channel of a usual graph."""
    view = visit.view
    roster = _roster(visit, month_of(day))
    number = day.day
    day_hours = hours_in(day)

    def survey() -> Attendance:
        senders = {
            site: _sender(standing, day) if standing.senders or standing.points else ""
            for site, standing in roster.items()
            for first, last, _ in standing.spans
            if first <= number <= last
        }
        # A graph with nothing unusual about it was made from whole readings.
        usual = set(view.keys(GRAPHS, day)).difference(view.keys(UNUSUAL, day))
        missing = []
        for sites in slices([site for site in senders if site not in usual], 5000):
            for site, channels in site_channels(view, day, {site: roster[site].points for site in sites}).items():
                measured = [channel.measured for _, channel in channels if channel]
                whole = len(measured) == len(channels)
                if hours := sum(None in hour for hour in zip(*measured, strict=True)) if whole else day_hours:
                    missing.append(Missing(site, senders[site], roster[site].average_wh, hours))
        missing.sort(key=attrgetter("site"))
        missing.sort(key=lambda entry: abs(entry.average_wh or 0), reverse=True)
        lacking = Counter(entry.metering_operator for entry in missing)
        return Attendance(visit.at, Counter(senders.values()), lacking, missing)

    return visit.cache.get(("attendance", day), survey)


def consumers(visit: PageRequest, rows: Iterable[Missing], day: date) -> dict[str, str]:
    """By site."""
    found: dict[str, str] = {}
    for sites in slices([row.site for row in rows], 5000):
        dossiers = visit.view.many(DOSSIERS, sites)
        found |= {site: consumer_on(dossiers.get(site), day) for site in sites}
    return found


def _sender(standing: Standing, day: date) -> str:
    """A point's metering operator comes before the contract's."""
    for point in standing.points:
        if point.metering_operator and point.covers(day):
            return point.metering_operator
    return supplier_on(standing.senders, day.day) or ""


def _roster(visit: PageRequest, month: str) -> dict[str, Standing]:
    """The sites in group a, whose readings are due."""
    return visit.cache.get(
        ("roster", month),
        lambda: {site: standing for site, standing in visit.view.scan(STANDINGS, month) if standing.group == "a"},
    )


def watchlist(visit: PageRequest, month: str) -> Watchlist:
    view = visit.view
    allowed = visit.situation.law.terms(month).max_bad_days

    def survey() -> Watchlist:
        watched = []
        moved = []
        hourly = Counter[str]()
        for site, standing in view.scan(STANDINGS, month):
            if standing.spans:
                hourly[standing.group] += 1
                near = allowed is not None and len(standing.bad_days) >= max(1, allowed - _NEAR_DAYS)
                watched += [site] if standing.group != "a" or near or standing.mismatch else []
                moved += [(site, standing.move)] if standing.move else []
        seen = [
            outlook
            for sites in slices(sorted(watched), 5000)
            for outlook in outlooks(view, visit.situation, sites, month)
        ]
        staying = [outlook for outlook in seen if outlook.next_group == outlook.group]
        rising = [outlook for outlook in staying if outlook.good_days_needed]
        named = view.many(DOSSIERS, {*watched, *(site for site, _ in moved)})
        return Watchlist(
            visit.at,
            hourly,
            slipping=sorted(
                (outlook for outlook in staying if outlook.group == "a"), key=lambda outlook: -outlook.bad_days
            ),
            rising=sorted(rising, key=lambda outlook: (outlook.good_days_needed or 0) - outlook.good_days_in_a_row),
            leaving=[outlook for outlook in seen if outlook.next_group != outlook.group],
            moved=sorted(moved, key=lambda site_move: (site_move[1].state != "awaiting-confirmation", site_move[0])),
            consumers={
                site: contract.consumer
                for site, dossier in named.items()
                if (contract := dossier.contract_near(visit.today))
            },
        )

    return visit.cache.get(("watchlist", month), survey)


def supplied_sites(visit: PageRequest, supplier: str, day: date) -> list[SuppliedSite]:
    """A supplier's sites in a and a1 on a day, the largest first."""

    def holders() -> dict[str, list[str]]:
        sites = defaultdict(list)
        for site, graph in visit.view.scan(GRAPHS, day):
            sites[graph.supplier].append(site)
        return dict(sites)

    sites = visit.cache.get(("holders", day), holders).get(supplier, [])

    def survey() -> list[SuppliedSite]:
        dossiers = visit.view.many(DOSSIERS, sites)
        rows = []
        for site, graph in visit.view.many(GRAPHS, sites, day).items():
            detail = graph.detail
            issued = notice(site, day, graph)
            states = (
                {"profiled": detail.profile, "substituted": detail.methods, "awaited": detail.awaited} if detail else {}
            )
            state = next((state for state, holds in states.items() if holds), "measured")
            if graph.supplier == supplier:
                consumer = consumer_on(dossiers.get(site), day)
                rows.append(SuppliedSite(site, consumer, sum(graph.wh), state, issued["reason"] if issued else None))
        return sorted(rows, key=lambda row: (-row.wh, row.site))

    return visit.cache.get(("supplied", supplier, day), survey)


def supplied_moves(visit: PageRequest, supplier: str, month: str) -> list[tuple[str, str, Move]]:
    """The site, its consumer and its move, for those that the supplier has on the 1st."""
    first = days_of(month)[0]

    def survey() -> dict[str, list[tuple[str, str, Move]]]:
        moved = {site: standing for site, standing in visit.view.scan(STANDINGS, month) if standing.move}
        dossiers = visit.view.many(DOSSIERS, moved)
        takeovers = visit.situation.last_resort.takeovers(first)
        moves = defaultdict(list)
        for site, standing in sorted(moved.items()):
            if standing.move and standing.move.state != "expected" and (holder := supplier_on(standing.spans, 1)):
                moves[takeovers.get(holder, holder)].append(
                    (site, consumer_on(dossiers.get(site), first), standing.move)
                )
        return dict(moves)

    return visit.cache.get(("moves", month), survey).get(supplier, [])
