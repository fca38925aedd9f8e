"""Planned monthly volumes of the distribution service. Items are those of annex 2a to the supplier's contract."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date
from decimal import Decimal
from fractions import Fraction
from typing import NamedTuple

from oblik.rules.arithmetic import divide, rounded, to_kwh, to_wh
from oblik.rules.groups.dossier import Dossier
from oblik.rules.parameters import Terms
from oblik.rules.time.days import add_months, days_of
from oblik_schemas.fields import Group
from oblik_schemas.phrases import joined, message, phrase
from oblik_schemas.plan import AgreedForecast, AgreedK, Plan, PlanAgainstActual, PlanFlag, SupplierPlan, Volumes

_NAMED_SITES = 10


class PlanSite(NamedTuple):
    """A site as it stands on the 14th of M−1. None is a figure that is not known."""

    site: str
    supplier: str
    group: Group
    base_days_wh: int | None = None  # Its own energy of days 1-14 of M−1; needed in `a` and `a1`.
    volume_wh: int | None = None  # Its volume of M−2, the last complete month; needed in `b` and in class 1.
    voltage_class: int = 2
    pays_via_supplier: bool = True
    consumer: str = ""
    average_wh: int | None = None  # Its average month, which tells a large consumer; if None, `volume_wh` does.


class ActualSite(NamedTuple):
    """A site's volume with one supplier in the closed month."""

    supplier: str
    group: Group
    volume_wh: int
    voltage_class: int = 2
    pays_via_supplier: bool = True


@dataclass(slots=True)
class _Gap:
    """Sites that lack a figure: how many, and the first few by id, whatever order they came in."""

    count: int = 0
    first: list[str] = field(default_factory=list)

    def add(self, site: str) -> None:
        self.count += 1
        if len(self.first) < _NAMED_SITES or site < self.first[-1]:
            self.first = sorted([*self.first, site])[:_NAMED_SITES]

    def __str__(self) -> str:
        more = self.count - len(self.first)
        return joined(", ".join(self.first), phrase(" and {number} more", number=more) if more else "")


@dataclass(slots=True)
class _Consumer:
    """A consumer's class 1 sites with one supplier."""

    volume_wh: int = 0
    average_wh: int = 0
    known: bool = True


@dataclass(slots=True)
class _Supplier:
    """Sums over the sites that pay through a supplier."""

    base_days_wh: int = 0
    b_wh: int = 0
    has_b: bool = False
    class_1: defaultdict[str, _Consumer] = field(default_factory=lambda: defaultdict(_Consumer))


class _Sums:
    """One pass over the sites. Memory grows with suppliers and class 1 consumers only."""

    def __init__(self, sites: Iterable[PlanSite]) -> None:
        self.base_days_wh = self.b_wh = 0
        self.suppliers: defaultdict[str, _Supplier] = defaultdict(_Supplier)
        self.no_energy: defaultdict[str, _Gap] = defaultdict(_Gap)
        self.no_volume: defaultdict[str, _Gap] = defaultdict(_Gap)
        for site in sites:
            self._add(site)

    def _add(self, site: PlanSite) -> None:
        in_b = site.group == "b"
        class_1 = site.pays_via_supplier and site.voltage_class == 1
        if site.base_days_wh is None and not in_b:
            self.no_energy[site.supplier].add(site.site)
        if site.volume_wh is None and (in_b or class_1):
            self.no_volume[site.supplier].add(site.site)
        base_days_wh, b_wh = (0, site.volume_wh or 0) if in_b else (site.base_days_wh or 0, 0)
        self.base_days_wh += base_days_wh
        self.b_wh += b_wh
        if site.pays_via_supplier:
            paying = self.suppliers[site.supplier]
            paying.base_days_wh += base_days_wh
            paying.b_wh += b_wh
            paying.has_b |= in_b
            if class_1:
                consumer = paying.class_1[site.consumer or site.site]
                average_wh = site.volume_wh if site.average_wh is None else site.average_wh
                consumer.volume_wh += site.volume_wh or 0
                consumer.average_wh += average_wh or 0
                consumer.known &= average_wh is not None


def base_days(month: str, terms: Terms) -> Sequence[date]:
    """The days of M−1 that give plan a [annex 2a, 4]. Choice: 14, as its text and divisor say, not its bound of 20."""
    return days_of(add_months(month, -1))[: terms.plan_base_days]


def last_complete_month(month: str) -> str:
    """M−2, whose volumes give K and class 1 [annex 2a, 2, 5]."""
    return add_months(month, -2)


def average_month_wh(dossier: Dossier, month: str, terms: Terms) -> int | None:
    """What tells a large consumer [annex 2a, 2]. Choice: the mean of the known volumes of the 12 months to M−2."""
    months = (add_months(last_complete_month(month), -back) for back in range(terms.large_consumer_months))
    known = [wh for wh in map(dossier.volume, months) if wh is not None]
    return divide(sum(known), len(known)) if known else None


def make_plan(
    month: str,
    terms: Terms,
    sites: Iterable[PlanSite],
    forecast_kwh: Decimal | None,
    agreed_k: Iterable[AgreedK] = (),
    agreed_forecasts: Iterable[AgreedForecast] = (),
) -> Plan:
    """The plan for `month` [annex 2a, 1-7].

    `sites` are all the operator's, read once. Of agreed rows with one key, the last counts.
    """
    sums = _Sums(sites)
    last_k = {row.supplier: row for row in agreed_k if row.month == month}
    agreed = {supplier: Fraction(row.k) for supplier, row in last_k.items() if not row.withdrawn}
    forecasts_wh = _forecasts_wh(month, agreed_forecasts)
    to_month_kwh = Fraction(len(days_of(month)), terms.plan_base_days * 1000)
    all_a_kwh = sums.base_days_wh * to_month_kwh  # [7]
    all_b_kwh = None if forecast_kwh is None else Fraction(forecast_kwh) - all_a_kwh  # [6]
    flags = list(_missing_inputs(month, terms, sums, all_b_kwh))
    plans = []
    sum_of_k = Fraction()
    for supplier in sorted({*sums.suppliers, *agreed, *forecasts_wh}):
        paying = sums.suppliers[supplier]
        k = agreed[supplier] if supplier in agreed else _k(paying, sums.b_wh)
        sum_of_k += k or 0
        a = rounded(paying.base_days_wh * to_month_kwh)  # [4]
        b = 0 if k == 0 else None if k is None or all_b_kwh is None else rounded(k * all_b_kwh)  # [5]
        class_1_wh = _class_1_wh(supplier, paying, forecasts_wh.get(supplier, {}), terms, flags)
        volumes = _volumes(a, b, divide(class_1_wh, 1000))
        shown_k = None if k is None else Decimal(rounded(k * 10**9)).scaleb(-9)
        plans.append(SupplierPlan(supplier=supplier, k=shown_k, k_agreed=supplier in agreed, **dict(volumes)))
        flags += _doubts(month, plans[-1])
    if sum_of_k > 1:
        cause = message(
            "plan-k-above-one", "the suppliers' K add up to more than 1, so more than all of group b is planned"
        )
        flags.append(PlanFlag(kind="k_above_one", cause=cause))
    return Plan(month=month, forecast_kwh=forecast_kwh, all_a_kwh=rounded(all_a_kwh), suppliers=plans, flags=flags)


def against_actual(plan: Plan, sites: Iterable[ActualSite]) -> list[PlanAgainstActual]:
    """Each supplier's plan beside what its paying sites took in the closed month. Choice: both in whole kWh."""
    wh: defaultdict[str, Counter[str]] = defaultdict(Counter)
    for site in sites:
        if site.pays_via_supplier:
            wh[site.supplier]["b" if site.group == "b" else "a"] += site.volume_wh
            wh[site.supplier]["class_1"] += site.volume_wh if site.voltage_class == 1 else 0
    planned = {row.supplier: _volumes(row.a, row.b, row.class_1) for row in plan.suppliers}
    compared = []
    for supplier in sorted({*planned, *wh}):
        before = planned.get(supplier, _volumes(0, 0, 0))
        a, b, class_1 = (divide(wh[supplier][part], 1000) for part in ("a", "b", "class_1"))
        difference = _volumes(a - before.a, None if before.b is None else b - before.b, class_1 - before.class_1)
        actual = _volumes(a, b, class_1)
        compared.append(PlanAgainstActual(supplier=supplier, plan=before, actual=actual, difference=difference))
    return compared


def _volumes(a: int, b: int | None, class_1: int) -> Volumes:
    """The total [1] and class 2 [3] come from the rounded parts, so that the printed plan adds up."""
    total = None if b is None else a + b
    return Volumes(a=a, b=b, total=total, class_1=class_1, class_2=None if total is None else total - class_1)


def _k(paying: _Supplier, all_b_wh: int) -> Fraction | None:
    if not paying.has_b:
        return Fraction()
    return Fraction(paying.b_wh, all_b_wh) if all_b_wh > 0 else None


def _forecasts_wh(month: str, rows: Iterable[AgreedForecast]) -> dict[str, dict[str, int]]:
    by_supplier: dict[str, dict[str, int]] = {}
    for row in {(row.supplier, row.consumer): row for row in rows if row.month == month}.values():
        if not row.withdrawn:
            by_supplier.setdefault(row.supplier, {})[row.consumer] = to_wh(row.kwh)
    return by_supplier


def _class_1_wh(
    supplier: str, paying: _Supplier, forecasts_wh: Mapping[str, int], terms: Terms, flags: list[PlanFlag]
) -> int:
    """The last complete month, with agreed forecasts in its place for large consumers [2]."""
    total_wh = 0
    limit = terms.large_consumer_kwh
    for name in sorted({*paying.class_1, *forecasts_wh}):
        consumer = paying.class_1.get(name)
        large = consumer is not None and consumer.average_wh > 1000 * terms.large_consumer_kwh
        # A consumer with no history yet cannot be shown to be small, so what was agreed stands.
        if consumer and name in forecasts_wh and (large or not consumer.known):
            total_wh += forecasts_wh[name]
            continue
        total_wh += consumer.volume_wh if consumer else 0
        if large:
            cause = message(
                "plan-no-agreed-forecast",
                "{consumer} takes over {limit:,} kWh a month and has no agreed forecast; its last month is used",
                consumer=name,
                limit=limit,
            )
            flags.append(PlanFlag(kind="no_agreed_forecast", supplier=supplier, cause=cause))
        elif name in forecasts_wh:
            why = (
                phrase(
                    "it takes {kwh} kWh a month in class 1, not over {limit:,}",
                    kwh=to_kwh(consumer.average_wh),
                    limit=limit,
                )
                if consumer
                else phrase("it has no class 1 site that pays through this supplier")
            )
            cause = message(
                "plan-agreed-forecast-unused",
                "the agreed forecast for {consumer} is not used: {why}",
                consumer=name,
                why=why,
            )
            flags.append(PlanFlag(kind="unused_agreed_forecast", supplier=supplier, cause=cause))
    return total_wh


def _missing_inputs(month: str, terms: Terms, sums: _Sums, all_b_kwh: Fraction | None) -> Iterator[PlanFlag]:
    if all_b_kwh is None:
        cause = message(
            "plan-no-delivery-forecast",
            "the operator's forecast of useful delivery in {month} is missing, so group b cannot be planned",
            month=month,
        )
        yield PlanFlag(kind="no_delivery_forecast", cause=cause)
    elif all_b_kwh < 0:
        cause = message(
            "plan-negative-b",
            "the forecast of useful delivery in {month} is below plan a of all sites, so plan b is negative",
            month=month,
        )
        yield PlanFlag(kind="negative_b", cause=cause)
    for supplier, gap in sorted(sums.no_energy.items()):
        cause = message(
            "plan-no-energy",
            "no energy for days 1-{last_day} of {month}, counted as 0: {sites}",
            last_day=terms.plan_base_days,
            month=add_months(month, -1),
            sites=gap,
        )
        yield PlanFlag(kind="no_energy", supplier=supplier, cause=cause)
    for supplier, gap in sorted(sums.no_volume.items()):
        cause = message(
            "plan-no-volume",
            "no volume for {month}, counted as 0: {sites}",
            month=last_complete_month(month),
            sites=gap,
        )
        yield PlanFlag(kind="no_volume", supplier=supplier, cause=cause)


def _doubts(month: str, plan: SupplierPlan) -> Iterator[PlanFlag]:
    if plan.k is None:
        cause = message(
            "plan-no-k",
            "K cannot be computed, as group b has no volume for {month}; load it, or agree a K",
            month=last_complete_month(month),
        )
        yield PlanFlag(kind="no_k", supplier=plan.supplier, cause=cause)
    if plan.class_2 is not None and plan.class_2 < 0:
        cause = message(
            "plan-negative-class-2",
            "class 2 is {class_2} kWh: class 1, {class_1} kWh, is above the whole plan, {total} kWh",
            class_2=plan.class_2,
            class_1=plan.class_1,
            total=plan.total,
        )
        yield PlanFlag(kind="negative_class_2", supplier=plan.supplier, cause=cause)
