"""Planned distribution volumes, from the tables as they stand."""

import hashlib
from collections import Counter
from collections.abc import Iterator

import msgspec

from oblik.rules.groups.dossier import supplier_on
from oblik.rules.plan.volumes import PlanSite, average_month_wh, base_days, last_complete_month, make_plan
from oblik.rules.time.days import add_months
from oblik.runtime.store import View
from oblik.runtime.topology import REGISTRY
from oblik.runtime.transaction import slices
from oblik.tables.graphs import GRAPHS
from oblik.tables.ledger import BOOKS, Situation
from oblik.tables.registry import DOSSIERS, STANDINGS
from oblik_schemas.inputs import Revocable
from oblik_schemas.plan import (
    AgreedForecast,
    AgreedK,
    DeclaredLosses,
    DeliveryForecast,
    Plan,
    PlanInputs,
)

PLAN_INPUTS: dict[str, type[Revocable]] = {
    "forecast": DeliveryForecast,
    "agreed-k": AgreedK,
    "agreed-forecasts": AgreedForecast,
    "declared-losses": DeclaredLosses,
}


def inputs_book(month: str) -> str:
    return f"plan-{month}"


def plan_inputs(view: View, month: str) -> PlanInputs:
    rows: dict[str, list[object]] = {kind: [] for kind in PLAN_INPUTS}
    for _, text in sorted(view.scan(BOOKS, inputs_book(month))):
        entry = msgspec.json.decode(text)
        rows[entry["kind"]].append(entry["row"])
    return PlanInputs.model_validate(
        {
            "month": month,
            "forecast": next(iter(rows["forecast"]), None),
            "declared_losses": next(iter(rows["declared-losses"]), None),
            "agreed_k": rows["agreed-k"],
            "agreed_forecasts": rows["agreed-forecasts"],
        }
    )


def inputs_digest(view: View, month: str) -> str:
    """A digest of the inputs. It changes whenever an input is sent, even one that was sent before."""
    return hashlib.sha256(msgspec.msgpack.encode(sorted(view.scan(BOOKS, inputs_book(month))))).hexdigest()[:16]


def compute_plan(view: View, situation: Situation, inputs: PlanInputs) -> Plan:
    """The month's plan. This reads every site, so it is too slow for a request."""
    forecast_kwh = inputs.forecast.kwh if inputs.forecast else None
    sites = _sites(view, situation, inputs.month)
    terms = situation.law.terms(inputs.month)
    return make_plan(inputs.month, terms, sites, forecast_kwh, inputs.agreed_k, inputs.agreed_forecasts)


def _sites(view: View, situation: Situation, month: str) -> Iterator[PlanSite]:
    """All sites, as they stand on the last of the base days of the plan for `month`."""
    terms = situation.law.terms(month)
    days = base_days(month, terms)
    base = add_months(month, -1)
    takeovers = situation.last_resort.takeovers(days[-1])
    for partition in view.topology.partitions_of(REGISTRY):
        groups = {site: standing.group for site, standing in view.scan(STANDINGS, base, partition)}
        energy: Counter[str] = Counter()
        for day in days:
            energy.update({site: sum(row.wh) for site, row in view.scan(GRAPHS, day, partition) if row.supplier})
        for sites in slices(view.keys(DOSSIERS, partition=partition), 20_000):
            for site, dossier in view.many(DOSSIERS, sites, partition=partition).items():
                if (supplier := supplier_on(dossier.spans(base), days[-1].day)) and (
                    contract := dossier.contract_on(days[-1])
                ):
                    yield PlanSite(
                        site=site,
                        supplier=takeovers.get(supplier, supplier),
                        group=groups.get(site, "b"),
                        base_days_wh=energy.get(site),
                        volume_wh=dossier.volume(last_complete_month(month)),
                        voltage_class=contract.voltage_class,
                        pays_via_supplier=contract.pays_via_supplier,
                        consumer=contract.consumer,
                        average_wh=average_month_wh(dossier, month, terms) if contract.voltage_class == 1 else None,
                    )
