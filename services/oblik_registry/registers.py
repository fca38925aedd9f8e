"""Keeping the volumes that follow from registers in sites' dossiers."""

from collections.abc import Iterator, Mapping

from oblik.rules.groups.dossier import Dossier
from oblik.rules.meters.registers import Registers
from oblik.rules.meters.volumes import less_sub_consumers, register_volumes
from oblik.runtime.store import View
from oblik.tables.ledger import Situation
from oblik.tables.metering import POINTS
from oblik.tables.meters import REGISTERS
from oblik.tables.registry import with_descendants


def volumes_read(
    view: View, situation: Situation, dossiers: Mapping[str, Dossier]
) -> Iterator[tuple[str, dict[str, int]]]:
    """Each site's volumes by month, from its points' registers as they now stand."""
    found = view.many(REGISTERS, {point for dossier in dossiers.values() for point in dossier.read_points})
    totals = {point: readings for point, readings in found.items() if len(readings) > 1}
    states = view.many(POINTS, {p.point for dossier in dossiers.values() for p in dossier.points if p.point in totals})
    terms = situation.law.terms(situation.law.first_month)
    for site, dossier in dossiers.items():
        registers = {}
        for point in dossier.read_points:
            if point in totals:
                periods = [row.attachment for row in states[point].periods] if point in states else []
                registers[point] = Registers(totals[point], periods, terms)
        volumes = register_volumes(site, dossier, registers) if registers else {}
        if volumes and dossier.children:
            volumes = less_sub_consumers(volumes, site, with_descendants(view, {site: dossier}))
        yield site, volumes
