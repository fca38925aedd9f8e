"""A run's volumes by site: a line for each site, supplier and stretch of days."""

from collections.abc import Iterator
from itertools import groupby
from typing import NamedTuple

import polars
from msgspec.structs import replace

from oblik.rules.groups.dossier import Contract, Dossier, Span, supplier_on
from oblik.rules.month.closing import ClosedSite
from oblik.rules.month.hours import hours_of


class VolumeLine(NamedTuple):
    """What one site took from one supplier over an unbroken stretch of days."""

    site: str
    consumer: str
    edrpou: str
    voltage_class: int
    supplier: str
    # The supplier in default that it was taken over from, if any.
    defaulted: str
    series: str
    first_day: int
    last_day: int
    wh: int
    # The site's whole month: not for a supplier's eyes where it is `shared` with another.
    volume_wh: int
    estimated: bool
    mismatch: bool
    shared: bool


LINE_SCHEMA = dict(VolumeLine.__annotations__)


def site_lines(
    month: str, site: str, dossier: Dossier, contracted: list[Span], closed: ClosedSite, mismatch: bool = False
) -> Iterator[VolumeLine]:
    marks = (closed.volume_wh, closed.estimated, mismatch, _is_shared(closed))
    for (first, last, supplier), wh in closed.parts:
        holder = supplier_on(contracted, first) or supplier
        defaulted = "" if holder == supplier else holder
        for start, end, contract, part_wh in _by_consumer(month, dossier, closed, first, last, wh):
            who = (site, contract.consumer, contract.edrpou, contract.voltage_class, supplier, defaulted)
            yield VolumeLine(*who, closed.series, start, end, part_wh, *marks)


def lines_frame(lines: list[VolumeLine]) -> polars.DataFrame:
    columns = zip(*lines, strict=True) if lines else [()] * len(LINE_SCHEMA)
    return polars.DataFrame(dict(zip(LINE_SCHEMA, columns, strict=True)), schema=LINE_SCHEMA)


def _by_consumer(
    month: str, dossier: Dossier, closed: ClosedSite, first: int, last: int, wh: int
) -> list[tuple[int, int, Contract, int]]:
    """One supplier's stretch of days, cut where its consumer or voltage class changes."""
    if len(dossier.contracts) == 1:
        return [(first, last, dossier.contracts[0], wh)]
    periods = dossier.periods_in(month, first, last)
    if closed.hours is None:
        # One volume of group b cannot be told apart, so its line names all who took it.
        consumer = "; ".join(dict.fromkeys(period.consumer for *_, period in periods if period.consumer))
        edrpou = "; ".join(dict.fromkeys(period.edrpou for *_, period in periods if period.edrpou))
        return [(first, last, replace(periods[-1][2], consumer=consumer, edrpou=edrpou), wh)]
    cut = []
    for _, alike in groupby(periods, lambda period: _billed_as(period[2])):
        same = list(alike)
        start, _, contract = same[0]
        end = same[-1][1]
        cut.append((start, end, contract, int(closed.hours[hours_of(month, start, end)].sum())))
    return cut


def _billed_as(contract: Contract) -> tuple[str, str, int, bool]:
    return contract.consumer, contract.edrpou, contract.voltage_class, contract.pays_via_supplier


def _is_shared(closed: ClosedSite) -> bool:
    return len(closed.parts) > 1 and len({supplier for (_, _, supplier), _ in closed.parts}) > 1
