"""The working of one hour. Each step's value is the one that was settled, and its formula gives that value."""

import re
from datetime import date
from fractions import Fraction

from oblik.explain.words import words
from oblik.rules.arithmetic import Rounding, spread
from oblik.rules.month.hours import hours_of
from oblik.rules.time.days import hour_slices
from oblik.tables.balances import DayBalance
from oblik.tables.runs import Run
from oblik_schemas.explanations import Quantity, Step, Unit

# All else is energy.
_UNITS: dict[str, Unit] = {
    "k_month": "ratio",
    "k_day": "ratio",
    "share": "ratio",
    "profile": "name",
    "adjustment": "name",
    "profile_weight": "number",
    "hourly_sites": "number",
    "substituted_sites": "number",
    "estimated_sites": "number",
    "hour": "number",
    "hours": "number",
}


class Working:
    def __init__(self) -> None:
        self.inputs: list[Quantity] = []
        self.steps: list[Step] = []
        self.values: dict[str, int | str] = {}
        self.units = dict(_UNITS)

    def given(self, **values: int | str) -> None:
        self.inputs += [
            Quantity(code=code, text=words(code), value=value, unit=self.units.get(code, "Wh"))
            for code, value in values.items()
        ]
        self.values |= values

    def step(self, code: str, item: str, formula: str, value: int) -> None:
        worked = re.sub(r"[a-z][a-z0-9_]*", lambda name: self._shown(name[0]), formula)
        self.steps.append(Step(code=code, text=words(code), value=value, item=item, formula=formula, worked=worked))
        self.values[code] = value

    def _shown(self, name: str) -> str:
        text = str(self.values.get(name, name))
        return f"({text})" if text.startswith("-") or "/" in text else text


def daily_working(balance: DayBalance, supplier: str, hour: int) -> Working:
    """`hour` is from 0."""
    graph = balance.suppliers[supplier]
    work = Working()
    work.given(sites_a=graph.metered.a[hour], sites_a1=graph.metered.a1[hour])
    work.given(hourly_sites=graph.metered.sites, substituted_sites=graph.metered.substituted_sites)
    work.step("a", "4.4 of 2018; Annex 4, 13", "sites_a", graph.metered.a[hour])
    work.step("a1", "1.12, 1.13", "sites_a1", graph.metered.a1[hour])
    if balance.residual:
        _residual(work, balance, hour)
        work.given(share=str(Fraction(*graph.share)), residual_before=sum(balance.residual[:hour]))
        _whole_b(work, graph.b, hour, balance.rounding, "residual × share", "(residual_before + residual) × share")
    else:
        work.given(b_day=sum(graph.b), hour=hour + 1, hours=len(graph.b))
        work.step("b", "4.4 of 2018", "round(b_day × hour / hours) − round(b_day × (hour − 1) / hours)", graph.b[hour])
    work.step("total", "4.4 of 2018", "a + a1 + b", graph.total[hour])
    work.given(bought=graph.bought[hour] if graph.bought else 0)
    work.step("wholesale", "4.4 of 2018; 6.5", "max(0, total − bought)", graph.wholesale[hour])
    return work


def final_working(run: Run, supplier: str, day: date, hour: int) -> Working:
    volumes = run.of(supplier)
    work = Working()
    place = hour_slices(run.month)[day].start + hour
    work.given(a_daily=volumes.a_daily[place], a_adjustment=volumes.a[place] - volumes.a_daily[place])
    work.given(estimated_sites=volumes.estimated_sites, a1_month=sum(volumes.a1))
    if run.adjustment == "substituted-first":
        work.given(adjustment=run.adjustment)
    if run.profile:
        work.given(profile=run.profile, profile_weight=run.profile_weights[place])
    work.step("a", "chapter 6", "a_daily + a_adjustment", volumes.a[place])
    if volumes.a1_out:
        work.given(sites_a1=volumes.a1[place] + volumes.a1_out[place], a1_out=volumes.a1_out[place])
        work.step("a1", "1.12, 1.13", "sites_a1 − a1_out", volumes.a1[place])
    else:
        work.given(sites_a1=volumes.a1[place])
        work.step("a1", "1.12, 1.13", "sites_a1", volumes.a1[place])
    _final_b(work, run, supplier, place)
    _whole_b(work, volumes.b, place, run.rounding, "b_exact", "(b_exact_before + b_exact)")
    work.step("total", "chapter 6", "a + a1 + b", volumes.total[place])
    work.given(total_month=sum(volumes.total), bought_month=volumes.bought_wh)
    work.step("wholesale_month", "6.5", "max(0, total_month − bought_month)", volumes.wholesale_wh)
    return work


def _residual(work: Working, balance: DayBalance, hour: int) -> None:
    metered = [graph.metered for graph in balance.suppliers.values()]
    k_month = Fraction(*balance.k_month)
    work.given(inflow=balance.inflow.wh[hour], k_month=str(k_month), k_day=f"{balance.k_day:f}")
    work.given(grid_a=sum(part.a[hour] for part in metered), grid_a1=sum(part.a1[hour] for part in metered))
    work.step("computed_losses", "4.5", "round(max(0, inflow) × k_month × k_day)", balance.computed_losses[hour])
    work.step("residual", "5.6 of 2018", "max(0, inflow − computed_losses − grid_a − grid_a1)", balance.residual[hour])


def _whole_b(work: Working, b: list[int], hour: int, rounding: Rounding, alone: str, running: str) -> None:
    if rounding == "last-hour" and hour < len(b) - 1:
        work.step("b", "5.3", f"1000 × round({alone} / 1000)", b[hour])
    else:
        work.given(b_before=sum(b[:hour]))
        work.step("b", "5.3", f"1000 × round({running} / 1000) − b_before", b[hour])


def _final_b(work: Working, run: Run, supplier: str, place: int) -> None:
    shape = run.b_weights
    parts = []
    exact = 0
    before = 0
    work.given(inflow=run.inflow[place], grid_a=run.inflow[place] - shape[place])
    work.step("b_weight", "draft, formula 15", "max(0, inflow − grid_a)", max(0, shape[place]))
    for first, last, wh in run.of(supplier).b_volumes:
        hours = hours_of(run.month, first, last)
        spread_wh = spread(wh, shape[hours])
        at = place - hours.start
        before += sum(spread_wh[: max(0, at)])
        if hours.start <= place < hours.stop:
            parts.append(_b_part(work, f"{first}_{last}", wh, shape[hours], at, spread_wh[at]))
            exact += spread_wh[at]
    work.step("b_exact", "draft, formula 15", " + ".join(parts) or "0", exact)
    work.given(b_exact_before=before)


def _b_part(work: Working, days: str, wh: int, shape: list[int], at: int, value: int) -> str:
    volume, whole, earlier, code = (f"{name}_{days}" for name in ("volume", "weights", "weights_before", "b_part"))
    # Where no hour has any weight, all count alike.
    weights, weight = (
        ([max(0, hour_weight) for hour_weight in shape], "b_weight") if max(shape) > 0 else ([1] * len(shape), "1")
    )
    if weight == "1":
        work.units |= {whole: "number", earlier: "number"}
    work.given(**{volume: wh, whole: sum(weights), earlier: sum(weights[:at])})
    formula = f"round({volume} × ({earlier} + {weight}) / {whole}) − round({volume} × {earlier} / {whole})"
    work.step(code, "7.2; draft, formula 15", formula, value)
    return code
