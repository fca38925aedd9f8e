"""Checking rows of sites, points and volumes against the register, and against the rows that came just before."""

from collections import defaultdict
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from datetime import date
from functools import cached_property
from typing import Any

from oblik.rules.arithmetic import to_wh
from oblik.rules.groups.dossier import Contract, Dossier
from oblik.rules.groups.history import (
    ALWAYS,
    Certified,
    DeclaredPoint,
    Edge,
    Interval,
    certified,
    days_interval,
    interval_of,
    overlap,
    point_period,
    standing_periods,
    standing_volumes,
    uncovered,
)
from oblik.rules.time.days import DAY, KYIV, days_of, hour_starts
from oblik.runtime.store import View
from oblik.tables.entries import with_entry
from oblik.tables.metering import BOUNDARY, POINTS
from oblik.tables.registry import DOSSIERS, id_of_boundary
from oblik_schemas.inputs import Point, Row, Site, Volume
from oblik_schemas.phrases import joined, message

# By the place of a row: a field, and what is said of it.
Remarks = dict[int, tuple[str, str]]


@dataclass
class RowRemarks:
    rejected: Remarks = field(default_factory=dict)
    warnings: Remarks = field(default_factory=dict)


class RegisterCheck:
    """It remembers the rows that it has let through, which the services may not have applied yet.

    With `boundary_wins`, a boundary point is let through though a site has its id; it is the site that is then left
    out and listed. That suits a folder, whose sites are read first.
    """

    def __init__(self, view: View, boundary_wins: bool = False) -> None:
        self._view = view
        self._boundary_wins = boundary_wins
        # Only sites that have or had a parent are remembered whole, since a register may have millions of rows.
        self._contracts: dict[str, list[Contract]] = {}
        self._site_hashes: set[int] = set()
        self._points: dict[str, list[DeclaredPoint]] = {}
        self._volumes: dict[tuple[str, str], list[Certified]] = {}
        # The Wh of whole months, by the hash of the site and the month.
        self._whole_months: dict[int, int] = {}

    def check(self, rows: list[Row], at: int) -> RowRemarks:
        """The rows are all of one table."""
        remarks = RowRemarks()
        checks: dict[type[Row], Callable[[dict[int, Any], int, RowRemarks], None]]
        checks = {Site: self._check_sites, Point: self._check_points, Volume: self._check_volumes}
        if rows and (check := checks.get(type(rows[0]))):
            check(dict(enumerate(rows)), at, remarks)
        return remarks

    @cached_property
    def _boundary(self) -> set[str]:
        return set(self._view.keys(BOUNDARY))

    def _check_sites(self, rows: dict[int, Site], at: int, remarks: RowRemarks) -> None:
        places_of: dict[str, list[int]] = defaultdict(list)
        for place, row in rows.items():
            if row.site in self._boundary and not row.withdrawn:
                remarks.rejected[place] = "site", id_of_boundary(row.site)
            else:
                places_of[row.site].append(place)
        stored = self._view.many(DOSSIERS, [site for site in places_of if site not in self._contracts])
        before = {site: self._contracts[site] for site in places_of if site in self._contracts}
        before |= {site: dossier.contracts for site, dossier in stored.items()}

        def file(site: str) -> None:
            self._contracts[site] = before.get(site, [])
            for place in places_of[site]:
                if place not in remarks.rejected:
                    self._contracts[site] = with_entry(self._contracts[site], _tie(rows[place], at))

        children = {row.site for row in rows.values() if row.parent}
        children |= {site for site, contracts in before.items() for contract in contracts if contract.parent}
        tied = []
        for site in children & places_of.keys():
            file(site)
            tied += places_of[site]
        # All are filed first, so that a file may turn a chain round. Of the rows of a cycle, the last is rejected.
        for place in sorted(tied, reverse=True):
            row = rows[place]
            days = days_interval(row.start or date.min, date.max if row.withdrawn else row.end or date.max)
            if (row.parent or row.withdrawn) and (cycle := self._cycle(row.site, days)):
                cause = message("parent-cycle", "this makes a cycle of parents: {sites}", sites=" → ".join(cycle))
                remarks.rejected[place] = "parent", cause
                file(row.site)
        standing = {row.site for place, row in rows.items() if not row.withdrawn and place not in remarks.rejected}
        self._site_hashes.difference_update(map(hash, places_of.keys() - standing))
        self._site_hashes.update(map(hash, standing))

    def _cycle(self, site: str, days: Interval) -> list[str] | None:
        """A chain of parents that leads back to its first site on one of these days."""
        chains = [([site], days)]
        while chains:
            chain, during = chains.pop()
            if chain[-1] not in self._contracts:
                self._contracts[chain[-1]] = (self._view.get(DOSSIERS, chain[-1]) or Dossier()).contracts
            for first, last, contract in Dossier(self._contracts[chain[-1]]).timeline:
                if contract.parent and (shared := overlap(during, days_interval(first, last))):
                    if contract.parent == chain[0]:
                        return [*chain, contract.parent]
                    if contract.parent not in chain:
                        chains.append(([*chain, contract.parent], shared))
        return None

    def _check_points(self, rows: dict[int, Point], at: int, remarks: RowRemarks) -> None:
        wanted = {row.point for row in rows.values()} - self._points.keys()
        stored = self._view.many(POINTS, wanted)
        self._points |= {point: stored[point].periods if point in stored else [] for point in wanted}
        replaced: dict[int, list[DeclaredPoint]] = {}
        for place, row in rows.items():
            if row.boundary and not row.withdrawn and not self._boundary_wins and self._names_a_site(row.point):
                cause = message(
                    "boundary-point-is-site", "{point} is a site, and cannot be a boundary point too", point=row.point
                )
                remarks.rejected[place] = "point", cause
                continue
            periods, beaten = standing_periods([*self._points[row.point], period := point_period(row, at)])
            self._points[row.point] = periods
            replaced[place] = [old for old in beaten if old is not period]
            if any(period.boundary for period in periods):
                self._boundary.add(row.point)
            else:
                self._boundary.discard(row.point)
        for place, beaten in replaced.items():
            covers = (interval_of(period.attachment) for period in self._points[rows[place].point])
            if left := uncovered((interval_of(period.attachment) for period in beaten), covers):
                remarks.warnings[place] = "from", _left_with_no_row(rows[place].point, left)

    def _names_a_site(self, name: str) -> bool:
        dossier = self._view.get(DOSSIERS, name) or Dossier()
        return hash(name) in self._site_hashes or not all(contract.withdrawn for contract in dossier.contracts)

    def _check_volumes(self, rows: dict[int, Volume], at: int, remarks: RowRemarks) -> None:
        # A row for a whole month leaves no day without one, so most rows need no look at the register.
        finer = {(row.site, row.month) for row in rows.values() if row.start or row.end or row.direction or row.zone}
        stored = self._view.many(DOSSIERS, {site for site, _ in finer - self._volumes.keys()})
        for site, month in finer - self._volumes.keys():
            if (wh := self._whole_months.get(hash((site, month)))) is not None:
                self._volumes[site, month] = [Certified(at, month, wh)]
            else:
                self._volumes[site, month] = stored[site].volume_rows(month) if site in stored else []
        replaced: dict[int, list[Certified]] = {}
        for place, row in rows.items():
            if (key := (row.site, row.month)) in self._volumes:
                volume = certified(row, at)
                self._volumes[key], beaten = standing_volumes([*self._volumes[key], volume])
                replaced[place] = [old for old in beaten if old is not volume and not old.withdrawn]
            elif not row.withdrawn:
                self._whole_months[hash(key)] = to_wh(row.kwh)
        for place, beaten in replaced.items():
            if remark := _volume_remark(rows[place], beaten, self._volumes[rows[place].site, rows[place].month]):
                remarks.warnings[place] = remark


def _tie(row: Site, at: int) -> Contract:
    return Contract(at, "", "b", start=row.start, end=row.end, parent=row.parent, withdrawn=row.withdrawn)


def _volume_remark(row: Volume, beaten: list[Certified], standing: list[Certified]) -> tuple[str, str] | None:
    def intervals(volumes: list[Certified]) -> Iterator[Interval]:
        for volume in volumes:
            days = days_of(volume.month)[volume.days[0] - 1 : volume.days[1]]
            yield days_interval(days[0], days[-1])

    if left := uncovered(intervals(beaten), intervals(standing)):
        return "from", _left_with_no_row(row.site, left)
    if row.zone and any(not old.zone for old in beaten) and len({volume.zone for volume in standing}) == 1:
        return "zone", message(
            "zone-replaces-total", "this one zone replaces the volume of all zones; send the other zones too"
        )
    if row.direction == "out" and any(volume.direction is None for volume in standing):
        return "direction", message(
            "out-beside-net",
            "the row with no direction is the net volume, so this `out` is not subtracted; to subtract it, send `in`",
        )
    return None


def _left_with_no_row(subject: str, left: list[Interval]) -> str:
    periods = joined(*(f"{_edge_text(start)} – {_edge_text(end, is_end=True)}" for start, end in left), by=", ")
    return message(
        "days-left-with-no-row",
        "this replaces an earlier row whole, and leaves {subject} with no row for {periods}",
        subject=subject,
        periods=periods,
    )


def _edge_text(edge: Edge, is_end: bool = False) -> str:
    day, hour = edge
    if edge in ALWAYS:
        return "…"
    if hour:
        return f"{hour_starts(day)[hour].astimezone(KYIV):%Y-%m-%d %H:%M}"
    return str(day - DAY if is_end else day)
