"""What is stored under the keys of some rows, as rows of the same table."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from datetime import date
from decimal import Decimal
from typing import Any

from oblik.intake.row_keys import KEYS
from oblik.queries.register import point_row, site_record, site_row
from oblik.queries.suppliers import parties
from oblik.rules.arithmetic import to_kwh
from oblik.rules.groups.dossier import Dossier
from oblik.rules.meters.registers import time_of, wall_of
from oblik.rules.time.days import moment_of, month_of
from oblik.runtime.store import View
from oblik.tables.ledger import DECLARATIONS, POINT_NAMES, PRICES, PUBLISHED_INCENTIVE, coefficient, read_situation
from oblik.tables.metering import POINTS
from oblik.tables.meters import OUTAGES, REGISTERS, outage_subject
from oblik.tables.registry import DOSSIERS
from oblik_schemas.inputs import (
    Coefficient,
    Confirmation,
    Declaration,
    Default,
    Excuse,
    Incentive,
    Outage,
    Price,
    Register,
    Row,
)

Rows = Sequence[Any]


def subject(kind: str, row: Row) -> object:
    """What a row is about: the first field of its key."""
    return getattr(row, KEYS[kind][0])


def stored_rows(view: View, kind: str, rows: Rows) -> dict[object, list[Row]]:
    """The standing rows that these might replace, by subject. Acceptances add up, and so replace none."""
    found: dict[object, list[Row]] = defaultdict(list)
    for row in _READERS[kind](view, rows) if kind in _READERS else ():
        found[subject(kind, row)].append(row)
    return dict(found)


def _dossiers(view: View, rows: Rows) -> Iterator[tuple[str, Dossier]]:
    return iter(view.many(DOSSIERS, {row.site for row in rows}).items())


def _sites(view: View, rows: Rows) -> Iterator[Row]:
    return (site_row(site, period) for site, dossier in _dossiers(view, rows) for period in dossier.periods)


def _points(view: View, rows: Rows) -> Iterator[Row]:
    # A row with no name erases none.
    names = view.many(POINT_NAMES, {row.point for row in rows if row.name})
    for point, state in view.many(POINTS, {row.point for row in rows}).items():
        for period in state.periods:
            yield point_row(
                period.attachment,
                site=period.site,
                boundary=period.boundary,
                buyer=period.buyer,
                name=names.get(point, ""),
                backup_for=period.backup_for,
            )


def _switches(view: View, rows: Rows) -> Iterator[Row]:
    for site, dossier in _dossiers(view, rows):
        yield from site_record(site, Dossier(switches=dossier.switches)).switches


def _volumes(view: View, rows: Rows) -> Iterator[Row]:
    wanted = {(row.site, row.month) for row in rows}
    for site, dossier in _dossiers(view, rows):
        if volumes := [volume for volume in dossier.volumes if (site, volume.month) in wanted]:
            yield from site_record(site, Dossier(volumes=volumes)).volumes


def _excuses(view: View, rows: Rows) -> Iterator[Row]:
    for site, dossier in _dossiers(view, rows):
        yield from (Excuse(site=site, day=e.key, reason=e.text) for e in dossier.excuses if not e.withdrawn)


def _confirmations(view: View, rows: Rows) -> Iterator[Row]:
    for site, dossier in _dossiers(view, rows):
        for entry in dossier.confirmations:
            if not entry.withdrawn:
                yield Confirmation(site=site, month=month_of(entry.key), act=entry.text, application=entry.application)


def _defaults(view: View, rows: Rows) -> Iterator[Row]:
    standing = (entry for entry in read_situation(view).calendar.defaults if not entry.withdrawn)
    return (Default(supplier=entry.supplier, start=entry.start, end=entry.end) for entry in standing)


def _coefficients(view: View, rows: Rows) -> Iterator[Row]:
    for period in {row.period for row in rows}:
        if (value := coefficient(view, period)) is not None:
            yield Coefficient(period=period, coefficient=value)


def _declarations(view: View, rows: Rows) -> Iterator[Row]:
    for month in {row.month for row in rows}:
        for entry in view.get(DECLARATIONS, month) or ():
            yield Declaration(
                supplier=entry.supplier,
                month=month,
                group_b_kwh=Decimal(to_kwh(entry.group_b_wh)),
                group_a_kwh=None if entry.group_a_wh is None else Decimal(to_kwh(entry.group_a_wh)),
                registered_on=entry.registered_on,
            )


def _incentive(view: View, rows: Rows) -> Iterator[Row]:
    for year in {row.year for row in rows}:
        for hour, stated in view.scan(PUBLISHED_INCENTIVE, str(year)):
            if stated.value is not None:
                yield Incentive(year=year, hour=int(hour), coefficient=stated.value)


def _prices(view: View, rows: Rows) -> Iterator[Row]:
    for year in {row.day.year for row in rows}:
        for key, stated in view.many(PRICES, {f"{row.day}/{row.hour}" for row in rows}, str(year)).items():
            day, _, hour = key.partition("/")
            if stated.value is not None:
                yield Price(day=date.fromisoformat(day), hour=int(hour), uah_per_mwh=stated.value)


def _registers(view: View, rows: Rows) -> Iterator[Row]:
    wanted = {(row.point, wall_of(row.at)) for row in rows}
    for point, totals in view.many(REGISTERS, {row.point for row in rows}).items():
        for total in totals:
            if (point, total.wall) in wanted and not total.withdrawn:
                at = time_of(total.wall)
                yield Register(point=point, at=at, reading=total.kwh, direction=total.direction, zone=total.zone)


def _outages(view: View, rows: Rows) -> Iterator[Row]:
    named = {outage_subject(row.queue, row.site): row for row in rows}
    for name, cuts in view.many(OUTAGES, named).items():
        row = named[name]
        for cut in cuts:
            if not cut.withdrawn:
                yield Outage(queue=row.queue, site=row.site, start=moment_of(cut.start), end=moment_of(cut.end))


_READERS: dict[str, Callable[[View, Rows], Iterator[Row]]] = {
    "parties": lambda view, rows: iter(parties(view).values()),
    "sites": _sites,
    "points": _points,
    "switches": _switches,
    "defaults": _defaults,
    "volumes": _volumes,
    "coefficients": _coefficients,
    "declarations": _declarations,
    "incentive": _incentive,
    "prices": _prices,
    "excuses": _excuses,
    "confirmations": _confirmations,
    "registers": _registers,
    "outages": _outages,
}
