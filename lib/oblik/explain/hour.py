"""How one hour of a supplier's graph came about. Of other suppliers it shows only the whole grid's sums [6.13]."""

from collections.abc import Iterator
from datetime import date

from oblik.explain.steps import Working, daily_working, final_working
from oblik.explain.words import words
from oblik.month_close.finals import suppliers_told
from oblik.rules.time.days import hour_starts, hours_in, month_of
from oblik.runtime.store import View
from oblik.tables.balances import DayBalance, balance_versions, day_balance
from oblik.tables.graphs import EARLIER_GRAPHS, GRAPHS, UNUSUAL, StoredGraph
from oblik.tables.runs import month_run
from oblik_schemas.explanations import Change, Explanation, MeterCorrection, SubstitutedSite
from oblik_schemas.phrases import message

_MOST_SITES = 1000


class NothingToExplain(LookupError):
    pass


def explain(
    view: View,
    supplier: str,
    day: date,
    hour: int,
    version: int | None = None,
    final: bool = False,
    most_sites: int | None = _MOST_SITES,
) -> Explanation:
    """`hour` is from 1. `version` is the daily graph's, or with `final` the run; by default the latest."""
    if not 1 <= hour <= hours_in(day):
        raise NothingToExplain(
            message(
                "hour-outside-day",
                "{day} has the hours 1 to {hours}, and no hour {hour}",
                day=day,
                hours=hours_in(day),
                hour=hour,
            )
        )
    heading, work, earlier = (_final if final else _daily)(view, supplier, day, hour - 1, version)
    graphs = _unusual_graphs(view, supplier, day)
    sites = _substituted(view, graphs, supplier, day, hour - 1)
    return Explanation.model_validate(
        {
            **heading,
            "supplier": supplier,
            "day": day,
            "hour": hour,
            "start": hour_starts(day)[hour - 1],
            "total_wh": work.values["total"],
            "inputs": work.inputs,
            "steps": work.steps,
            "substituted": sites[:most_sites],
            "substituted_count": len(sites),
            "corrections": list(_corrections(graphs, hour - 1))[:most_sites],
            "changes": _changes(earlier, work) if earlier else [],
        }
    )


_Found = tuple[dict[str, object], Working, Working | None]


def _daily(view: View, supplier: str, day: date, hour: int, version: int | None) -> _Found:
    numbers = balance_versions(view, day)
    # A provisional graph is published with the first of the day's versions that is kept after it.
    number = next((kept for kept in numbers if kept >= version), None) if version else max(numbers, default=None)
    balance = _having(view, supplier, day, number)
    if balance is None or version not in (None, number, balance.suppliers[supplier].version):
        raise NothingToExplain(
            message("no-graph", "there is no such graph of {supplier} on {day}", supplier=supplier, day=day)
        )
    graph = balance.suppliers[supplier]
    before = _having(view, supplier, day, max((number for number in numbers if number < graph.version), default=None))
    heading = {"status": balance.status, "version": graph.version, "cause": graph.cause}
    previous = {"previous_version": before.suppliers[supplier].version if before else None}
    earlier = daily_working(before, supplier, hour) if before else None
    return {**heading, **previous}, daily_working(balance, supplier, hour), earlier


def _having(view: View, supplier: str, day: date, version: int | None) -> DayBalance | None:
    balance = day_balance(view, day, version) if version else None
    return balance if balance and supplier in balance.suppliers else None


def _final(view: View, supplier: str, day: date, hour: int, number: int | None) -> _Found:
    month = month_of(day)
    if (run := month_run(view, month, number)) is None:
        raise NothingToExplain(
            message("no-run", "there is no run {number} of {month}", number=number, month=month)
            if number
            else message("month-not-closed", "{month} is not closed", month=month)
        )
    before = month_run(view, month, run.number - 1) if run.number > 1 else None
    if supplier not in suppliers_told(run, before):
        raise NothingToExplain(
            message(
                "no-final-graph", "there is no final graph of {supplier} in {month}", supplier=supplier, month=month
            )
        )
    heading = {"status": "final", "version": run.number, "cause": run.reason or "close"}
    previous = {"previous_version": before.number if before else None}
    earlier = final_working(before, supplier, day, hour) if before else None
    return {**heading, **previous}, final_working(run, supplier, day, hour), earlier


def _changes(before: Working, after: Working) -> list[Change]:
    pairs = ((code, before.values.get(code), after.values.get(code)) for code in after.values | before.values)
    units = before.units | after.units
    return [
        Change(code=code, text=words(code), before=old, after=new, unit=units.get(code, "Wh"))
        for code, old, new in pairs
        if old != new
    ]


def _unusual_graphs(view: View, supplier: str, day: date) -> dict[str, StoredGraph]:
    graphs = view.many(GRAPHS, {*view.keys(UNUSUAL, day), *view.keys(EARLIER_GRAPHS, day)}, day)
    return {site: graph for site, graph in sorted(graphs.items()) if graph.supplier == supplier}


def _corrections(graphs: dict[str, StoredGraph], hour: int) -> Iterator[MeterCorrection]:
    for site, graph in graphs.items():
        if (detail := graph.detail) and hour in detail.backup_hours:
            item = "Code No 311, 3.4, 3.6"
            yield MeterCorrection(site=site, code="backup", text=words("backup"), item=item, wh=graph.wh[hour])
        if detail and detail.losses_wh and (wh := detail.losses_wh[hour]):
            text = words("boundary-losses")
            yield MeterCorrection(site=site, code="boundary-losses", text=text, item="1.7 of 2018; 4.14", wh=wh)


def _substituted(
    view: View, supplied: dict[str, StoredGraph], supplier: str, day: date, hour: int
) -> list[SubstitutedSite]:
    """The supplier's sites whose hour is a substitute, or was one before its reading came."""
    earlier = view.many(EARLIER_GRAPHS, supplied, day)
    found = []
    for site, graph in supplied.items():
        for kept in [graph, *reversed(earlier.get(site, []))]:
            if kept.supplier == supplier and (method := _method(kept, hour)):
                now = None if kept is graph else graph.wh[hour]
                found.append(
                    SubstitutedSite(site=site, method=method, text=words(method), wh=kept.wh[hour], replaced_by_wh=now)
                )
                break
    return found


def _method(graph: StoredGraph, hour: int) -> str | None:
    if graph.detail is None:
        return None
    return f"profile-{graph.detail.profile}" if graph.detail.profile else graph.detail.methods.get(hour)
