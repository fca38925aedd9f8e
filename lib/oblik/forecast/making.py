"""Making a day's forecasts. The tables must be at rest, and hold only what is to be known to it."""

from dataclasses import dataclass
from datetime import date
from typing import Any

import numpy as np

from oblik.forecast.history import LoadHistory, PastDays
from oblik.forecast.outages import GridOutages
from oblik.forecast.register import RegisterAhead
from oblik.rules.arithmetic import add
from oblik.rules.daily.balance import balance, balance_without_residual
from oblik.rules.daily.losses import daily_coefficient
from oblik.rules.daily.shares import Shares
from oblik.rules.forecast.day_types import LEAD, day_types
from oblik.rules.forecast.method import Loads, band, expected, like_days, method_for
from oblik.rules.time.days import days_between, hour_starts, hours_in, moment_of, month_of, wall_hours
from oblik.tables.ledger import Situation, coefficient
from oblik.tables.registry import counted_on, share_weights
from oblik.tables.runs import k_month
from oblik_schemas.forecasts import GridForecast, SupplierForecast

# The part of the inflow that is not lost is a divisor, whatever coefficients are loaded.
_LEAST_DELIVERED = 0.01


@dataclass(frozen=True)
class DayForecasts:
    grid: GridForecast
    suppliers: list[SupplierForecast]


def make_forecasts(past: PastDays, situation: Situation, day: date, latest_input: int = 0) -> DayForecasts | None:
    """None while there is no history. Inflow, a and a1 are forecast, and the daily balance gives b and losses."""
    view = past.view
    settings = situation.settings
    past.forget_open_days(situation)
    if not (days := past.days_for(day, situation)):
        return None
    monthly_k = k_month(view, month_of(day))
    k_day = daily_coefficient(day, coefficient(view, str(day)), situation.law)
    delivered = max(_LEAST_DELIVERED, 1 - float(monthly_k or 0) * float(k_day))
    types = day_types(days_between(days[0], day), settings.martial_law_until, past.energy)
    register = RegisterAhead(view, situation, day, days)
    history = LoadHistory(past, days, types, register.takeovers)
    history.follow(register, day, 1 / delivered)

    owners = sorted(owner for owner, loads in history.metered.items() if loads.any())
    series = np.stack([history.inflow, *(history.metered[owner] for owner in owners)], axis=-1)
    outages = GridOutages(past, situation, register, [*days, day], owners, delivered)
    series = outages.filled_in(series, types)
    inflow, *graphs = _in_wh(outages.taken_off(expected(series, types)), day)
    metered = dict(zip(owners, graphs, strict=True))
    hours = hours_in(day)
    if settings.residual:
        shares = share_weights(view, situation, day, register.totals)
        balanced = balance(inflow, monthly_k, k_day, add(graphs, hours), shares, settings.rounding)
    else:
        shares = Shares("none", {})
        averages = counted_on(register.totals, "average", day, situation.last_resort.takeovers(day))
        balanced = balance_without_residual(+averages, hours)

    suppliers = sorted({*(supplier for supplier, _ in owners), *balanced.b, *history.sites_without_history})
    parts = [
        {
            "a_wh": metered.get((supplier, "a"), [0] * hours),
            "a1_wh": metered.get((supplier, "a1"), [0] * hours),
            "b_wh": balanced.b.get(supplier, [0] * hours),
        }
        for supplier in suppliers
    ]
    totals = [add(part.values(), hours) for part in parts]
    residual = np.maximum(0, delivered * series[:, :, 0] - series[:, :, 1:].sum(axis=-1))
    columns = {owner: series[:, :, column] for column, owner in enumerate(owners, 1)}
    past_totals = [series[:, :, 0]]
    for supplier, part in zip(suppliers, parts, strict=True):
        group_b = residual * float(shares.of(supplier)) + (0 if settings.residual else sum(part["b_wh"]) / hours)
        past_totals.append(group_b + columns.get((supplier, "a"), 0) + columns.get((supplier, "a1"), 0))
    grid_band, *bands = _bands(np.stack(past_totals, axis=-1), types, [inflow, *totals], day)

    cutoff = situation.law.cutoff(day - LEAD)
    about = {
        "day": day,
        "known_at": moment_of(max(cutoff, latest_input)),
        "late": latest_input > cutoff,
        "method": method_for(len(days)),
        "history_days": len(days),
    }
    grid = {
        "sites_without_history": history.sites_without_history.total(),
        "hours": _by_hour(day, {"inflow_wh": inflow, "losses_wh": balanced.losses or [None] * hours, **grid_band}),
    }
    forecasts = [
        {
            "supplier": supplier,
            "sites_without_history": history.sites_without_history[supplier],
            "total_wh": sum(total),
            "hours": _by_hour(day, {**part, "total_wh": total, **its_band}),
        }
        for supplier, part, total, its_band in zip(suppliers, parts, totals, bands, strict=True)
    ]
    return DayForecasts(
        GridForecast.model_validate(about | grid),
        [SupplierForecast.model_validate(about | fields) for fields in forecasts],
    )


def _bands(history: Loads, types: list[int], forecasts: list[list[int]], day: date) -> list[dict[str, list[int]]]:
    """For each series: the band around its forecast, and the like days' mean."""
    centres = np.zeros((24, len(forecasts)))
    centres[list(wall_hours(day))] = np.transpose(forecasts)
    edges = (*band(history, types, centres), like_days(history, types))
    # Rounding group b to whole kWh may part the two hours that share a wall-clock time.
    return [
        {"low_wh": list(map(min, low, forecast)), "high_wh": list(map(max, high, forecast)), "like_days_wh": plain}
        for forecast, low, high, plain in zip(forecasts, *(_in_wh(edge, day) for edge in edges), strict=True)
    ]


def _in_wh(by_clock: Loads, day: date) -> list[list[int]]:
    """Each series on the day's 23, 24 or 25 hours."""
    graphs: list[list[int]] = np.rint(by_clock[list(wall_hours(day))].T).astype(np.int64).tolist()
    return graphs


def _by_hour(day: date, columns: dict[str, Any]) -> list[dict[str, Any]]:
    return [
        {"start": start, **{name: values[place] for name, values in columns.items()}}
        for place, start in enumerate(hour_starts(day))
    ]
