"""A published run, put together again from its events when the data folder has lost it.

The events hold every figure that suppliers were sent. The rest, such as consumers' names and the inflow by kind, comes
from the replay's own run.
"""

from collections import Counter
from datetime import date, datetime

import msgspec
import polars

from oblik.month_close.figures import lines_digest
from oblik.month_close.lines import LINE_SCHEMA
from oblik.operations.published_diff import Event
from oblik.rules.arithmetic import add, subtract
from oblik.rules.time.days import stamp
from oblik.tables.runs import Run, SupplierMonth

_SENT = ("supplier", "site", "series", "first_day", "last_day", "wh", "estimated", "shared")
_BLANKS = {str: "", int: 0, bool: False}


def ordered_at(graph: Event) -> int:
    return stamp(datetime.fromisoformat(graph["at"]))


def lines_from_events(batches: list[Event], replayed: polars.DataFrame | None) -> polars.DataFrame:
    rows = [
        (
            batch["supplier"],
            site,
            stretch["series"],
            date.fromisoformat(stretch["first_day"]).day,
            date.fromisoformat(stretch["last_day"]).day,
            wh,
            stretch["estimated"],
            stretch["shared"],
        )
        for batch in batches
        for stretch in batch["stretches"]
        for site, wh in stretch["wh"].items()
    ]
    lines = polars.DataFrame(rows, schema={name: LINE_SCHEMA[name] for name in _SENT}, orient="row")
    lines = lines.with_columns(volume_wh=polars.col("wh").sum().over("site"))
    described = polars.DataFrame(schema=LINE_SCHEMA) if replayed is None else replayed
    unsent = [name for name in LINE_SCHEMA if name not in lines.columns]
    # A stretch takes the description of its supplier's stretch that begins nearest to it.
    lines = lines.sort("first_day").join_asof(
        described.select("supplier", "site", "first_day", *unsent).sort("first_day"),
        on="first_day",
        by=["supplier", "site"],
        strategy="nearest",
        check_sortedness=False,
    )
    lines = lines.with_columns(polars.col(name).fill_null(_BLANKS[LINE_SCHEMA[name]]) for name in unsent)
    return lines.select(*LINE_SCHEMA).sort("supplier", "site", "first_day")


def run_from_events(
    graphs: list[Event], batches: list[Event], lines: polars.DataFrame, replayed: Run | None, residual: bool
) -> Run:
    first = graphs[0]
    inflow = _series(first, "inflow_wh")
    base = replayed or Run(first["month"], first["run"], 0, "", "", inflow, {}, [], 0, {}, None, [])
    suppliers = {
        graph["supplier"]: _supplier(graph, batches, lines, base.of(graph["supplier"]))
        for graph in sorted(graphs, key=lambda graph: graph["supplier"])
        if graph["sites"]
    }
    totals = add((figures.total for figures in suppliers.values()), len(inflow))
    return msgspec.structs.replace(
        base,
        at=ordered_at(first),
        author=first["author"],
        reason=first["reason"],
        inflow=inflow,
        inflow_by_kind=base.inflow_by_kind if base.inflow == inflow else {},
        losses=subtract(inflow, totals) if residual else [],
        suppliers=suppliers,
        profile=first["profile"],
        profile_weights=_series(first, "profile_weight") if first["profile"] else [],
        rounding=first["rounding"],
        adjustment=first.get("adjustment", "all-hours"),
    )


def _supplier(
    graph: Event, batches: list[Event], all_lines: polars.DataFrame, replayed: SupplierMonth
) -> SupplierMonth:
    lines = all_lines.filter(supplier=graph["supplier"])
    out_wh: dict[int, dict[str, int]] = {}
    for batch in batches:
        for stretch in batch["stretches"]:
            if batch["supplier"] == graph["supplier"] and stretch.get("out_wh"):
                out_wh.setdefault(date.fromisoformat(stretch["first_day"]).day, {}).update(stretch["out_wh"])
    a1_out = [hour.get("a1_out_wh", 0) for hour in graph["hours"]]
    b_volumes: Counter[tuple[int, int]] = Counter()
    for first, last, wh in lines.filter(series="b").select("first_day", "last_day", "wh").iter_rows():
        b_volumes[first, last] += wh
    shared = {series: _series(graph, f"shared_{series}_wh") for series in ("a", "a1")}
    return msgspec.structs.replace(
        replayed,
        a=_series(graph, "a_wh"),
        a1=_series(graph, "a1_wh"),
        b=_series(graph, "b_wh"),
        bought_wh=graph["bought_wh"],
        b_volumes=[(first, last, wh) for (first, last), wh in sorted(b_volumes.items())],
        sites=graph["sites"],
        estimated_sites=graph["estimated_sites"],
        taken_over_wh=graph["taken_over_wh"],
        shared={series: wh for series, wh in shared.items() if any(wh)},
        a1_out=a1_out if any(a1_out) else [],
        out_wh=out_wh,
        lines=len(lines),
        figures=lines_digest(lines),
    )


def _series(graph: Event, name: str) -> list[int]:
    return [hour[name] for hour in graph["hours"]]
