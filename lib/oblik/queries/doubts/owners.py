"""Whose site a doubt is about, who meters it, and which suppliers' figures it touches."""

from collections.abc import Mapping
from datetime import date

import msgspec

from oblik.rules.checks.grid import OF_CHANNELS
from oblik.rules.groups.dossier import Dossier
from oblik.rules.time.days import days_of
from oblik.runtime.store import View
from oblik.tables.balances import DayBalance
from oblik.tables.checks import Doubt
from oblik.tables.ledger import Situation
from oblik.tables.metering import BOUNDARY, POINTS, PointState
from oblik.tables.registry import DOSSIERS, STANDINGS


def with_owners(
    view: View, situation: Situation, month: str, doubts: list[Doubt], balances: Mapping[date, DayBalance]
) -> list[Doubt]:
    boundary = set(view.keys(BOUNDARY))
    states = view.many(POINTS, {doubt.subject for doubt in doubts if doubt.direction or doubt.at_boundary})
    for doubt in doubts:
        if doubt.day and (doubt.direction or doubt.at_boundary):
            _of_point(doubt, doubt.day, states.get(doubt.subject) or PointState(), boundary)
        elif doubt.site in boundary:
            doubt.site = ""
            doubt.at_boundary = True
    dossiers = view.many(DOSSIERS, {doubt.site for doubt in doubts if doubt.site})
    metered = {doubt.site for doubt in doubts if doubt.site and doubt.direction}
    standings = view.many(STANDINGS, metered, month)
    for doubt in doubts:
        if dossier := dossiers.get(doubt.site):
            _of_site(situation, doubt, dossier)
            if doubt.suspicion.code in OF_CHANNELS and (standing := standings.get(doubt.site)):
                doubt.enters_graphs = standing.group == "a" or (standing.group, doubt.direction) == ("a1", "out")
            unlinked = doubt.subject == doubt.site and not (dossier.points or dossier.hourly)
            if doubt.suspicion.code == "unowned-reading" and unlinked and doubt.suppliers:
                # Its energy has an owner, through its certified volume.
                doubt.suspicion = msgspec.structs.replace(doubt.suspicion, code="readings-not-due")
        elif doubt.day and doubt.day in balances and (doubt.at_boundary or not doubt.subject):
            # The inflow reaches suppliers through their shares of the residual.
            doubt.suppliers = [name for name, graph in balances[doubt.day].suppliers.items() if graph.share[0]]
    return doubts


def _of_point(doubt: Doubt, day: date, state: PointState, boundary: set[str]) -> None:
    doubt.at_boundary = doubt.subject in boundary
    doubt.site = "" if doubt.at_boundary else state.site_on(doubt.subject, day)
    doubt.metering_operator = next(filter(None, state.senders_on(doubt.subject, day)), "")


def _of_site(situation: Situation, doubt: Doubt, dossier: Dossier) -> None:
    spans = situation.last_resort.spans(dossier.spans(doubt.month), doubt.month)
    number = doubt.day.day if doubt.day else None
    doubt.suppliers = sorted({name for first, last, name in spans if number is None or first <= number <= last})
    day = doubt.day or days_of(doubt.month)[spans[0][0] - 1 if spans else 0]
    if contract := dossier.contract_near(day):
        doubt.metering_operator = doubt.metering_operator or contract.metering_operator or ""
