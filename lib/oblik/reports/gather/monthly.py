"""The figures of the reports about a month that has ended: from its run, or before the close, as a run would find."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date

import msgspec
import polars

from oblik.month_close.computing import Closing, by_supplier, close_partition, write_lines
from oblik.month_close.partition import ClosedPartition, MonthBasis
from oblik.month_close.processes import RunProcesses, process_count
from oblik.reports.drafts import Drafts
from oblik.reports.gather.registers import register_lines
from oblik.reports.gather.source import NotYet, Source
from oblik.reports.issued_plans import issued_plan
from oblik.reports.schedule import DutySlot
from oblik.rules.daily.shares import UNALLOCATED
from oblik.rules.groups.dossier import Dossier, supplier_on
from oblik.rules.plan.volumes import ActualSite, against_actual
from oblik.rules.time.days import days_of, hour_slices
from oblik.runtime.files import replacing
from oblik.runtime.store import Store, View
from oblik.runtime.topology import REGISTRY
from oblik.tables.balances import day_balance
from oblik.tables.metering import site_channels
from oblik.tables.meters import REGISTERS
from oblik.tables.registry import DOSSIERS, STANDINGS
from oblik.tables.runs import Run, SupplierMonth, month_run, site_volumes_path
from oblik_schemas.messages import RunMonth
from oblik_schemas.phrases import message


@dataclass(frozen=True)
class MonthFigures:
    run: Run
    lines: polars.DataFrame
    incomplete_days: int

    def doubts(self, lines: polars.DataFrame | None = None) -> dict[str, int]:
        """About the whole grid, or about these lines."""
        estimated = (self.lines if lines is None else lines).filter("estimated")
        found = {"estimated_sites": estimated["site"].n_unique(), "estimated_wh": int(estimated["wh"].sum())}
        return found | {"incomplete_days": self.incomplete_days}

    def by_supplier(self, drafts: Drafts) -> Iterator[tuple[str, SupplierMonth, polars.DataFrame]]:
        """With those that had an earlier edition, and have nothing now."""
        parts = dict(by_supplier(self.lines))
        earlier = {party for role, party in drafts if role == "supplier"}
        for supplier in (self.run.suppliers.keys() | earlier) - {UNALLOCATED}:
            yield supplier, self.run.of(supplier), parts.get(supplier, self.lines.clear())


def physical_balance(source: Source, slot: DutySlot, drafts: Drafts) -> None:
    month = _figures(source, slot.month)
    draft = drafts.of("transmission")
    draft.add("balance", _balance(month))
    draft.add("series", filter(None, [month.run.inflow, month.run.summed("total"), month.run.losses]))
    draft.facts = month.doubts()


def b_profile(source: Source, slot: DutySlot, drafts: Drafts) -> None:
    month = _figures(source, slot.month)
    draft = drafts.of("administrator")
    draft.add("series", [month.run.summed("b")])
    draft.facts = month.doubts()


def site_volumes(source: Source, slot: DutySlot, drafts: Drafts) -> None:
    month = _figures(source, slot.month)
    columns = ("site", "consumer", "edrpou", "voltage_class", "first_day", "last_day")
    has_registers = source.view.count(REGISTERS) > 0
    for supplier, _, lines in month.by_supplier(drafts):
        draft = drafts.of("supplier", supplier)
        for group in ("a", "a1", "b"):
            in_group = lines.filter(series=group)
            draft.add(group, in_group.select(*columns, polars.col("defaulted") != "", "estimated", "wh").iter_rows())
            classes = (in_group.filter(voltage_class=number)["wh"].sum() for number in (1, 2))
            draft.add("groups", [(group, in_group["site"].n_unique(), *classes)])
        if has_registers:
            draft.add("registers", register_lines(source.view, slot.month, lines))
        draft.facts = month.doubts(lines)


def supplier_month(source: Source, slot: DutySlot, drafts: Drafts) -> None:
    month = _figures(source, slot.month)
    for supplier, figures, lines in month.by_supplier(drafts):
        draft = drafts.of("supplier", supplier)
        draft.add("series", [figures.a, figures.a1, figures.b, figures.total])
        volumes = [(series, sum(getattr(figures, series))) for series in ("total", "a", "a1", "b")]
        if figures.taken_over_wh:
            volumes.append(("taken_over", figures.taken_over_wh))
        draft.add("volumes", [*volumes, ("bought", figures.bought_wh), ("wholesale", figures.wholesale_wh)])
        draft.facts = {**month.doubts(lines), "figures": figures.figures}


def volumes_and_losses(source: Source, slot: DutySlot, drafts: Drafts) -> None:
    month = _figures(source, slot.month)
    draft = drafts.of("administrator")
    suppliers = sorted(month.run.suppliers.items())
    losses = month.run.losses
    graphs = [(supplier, "total", figures.total) for supplier, figures in suppliers]
    if losses:
        graphs.append((source.situation.settings.operator, "losses", losses))
    for supplier, figures in suppliers:
        sums = map(sum, (figures.a, figures.a1, figures.b, figures.total))
        draft.add("suppliers", [(supplier, *sums, figures.bought_wh, figures.wholesale_wh)])
    draft.add("balance", _balance(month))
    draft.add("graphs", graphs)
    draft.facts = month.doubts() | {"largest_wh": max((abs(wh) for *_, graph in graphs for wh in graph), default=0)}


def hourly_set(source: Source, slot: DutySlot, drafts: Drafts) -> None:
    month = _figures(source, slot.month)
    taken, given, gaps = _active_consumers(source, slot.month, len(month.run.inflow))
    series = list(filter(None, [month.run.inflow, month.run.losses, *map(month.run.summed, ("a", "a1", "b"))]))
    for supplier, _, _ in month.by_supplier(drafts):
        draft = drafts.of("supplier", supplier)
        draft.add("series", [*series, taken, given])
        draft.facts = {"active_gaps": gaps, "incomplete_days": month.incomplete_days}


def actual_a_list(source: Source, slot: DutySlot, drafts: Drafts) -> None:
    month = _figures(source, slot.month)

    def rows(lines: polars.DataFrame) -> Iterator[tuple[object, ...]]:
        columns = ("supplier", "site", "consumer", "edrpou", "series", "first_day", "last_day", "wh")
        return lines.filter(polars.col("series") != "b").select(columns).iter_rows()

    for supplier, _, lines in month.by_supplier(drafts):
        drafts.of("supplier", supplier).add("sites", rows(lines))
    drafts.of("administrator").add("sites", rows(month.lines))


def plan_actual(source: Source, slot: DutySlot, drafts: Drafts) -> None:
    if plan := issued_plan(source.view, slot.month):
        compared = [row.model_dump() for row in against_actual(plan, _actual_sites(source, slot.month))]
        drafts.of("operator").facts["compared"] = compared
        for row in compared:
            drafts.of("supplier", row["supplier"]).facts["compared"] = [row]
        for draft in drafts.values():
            draft.facts.setdefault("compared", [])


def _figures(source: Source, month: str) -> MonthFigures:
    view, situation = source.view, source.situation
    if month not in source.months:
        if (number := situation.calendar.runs.get(month)) is None:
            run, lines = _as_if_closed(source, month)
        elif stored := month_run(view, month, number):
            run = stored
            lines = polars.read_parquet(site_volumes_path(view, month, number), glob=False)
        else:
            raise NotYet(message("run-not-stored", "run {number} of {month} is not stored", number=number, month=month))
        balances = filter(None, (day_balance(view, day) for day in days_of(month)))
        incomplete = sum(bool(balance.inflow.missing) for balance in balances)
        source.months = {month: MonthFigures(run, lines, incomplete)}
    return source.months[month]


def _as_if_closed(source: Source, month: str) -> tuple[Run, polars.DataFrame]:
    """It costs as much as a close, so all the duties of one moment share it, and thus agree with each other."""
    run_path = source.folder / f"{month}.run"
    lines_path = source.folder / f"{month}.parquet"
    if run_path.exists():
        return msgspec.msgpack.decode(run_path.read_bytes(), type=Run), polars.read_parquet(lines_path, glob=False)
    view = source.view
    closing = Closing(view, source.situation, month)
    with RunProcesses(view.store, process_count(view)) as processes:
        closed = [processes.start(_close, closing.basis, one) for one in view.topology.partitions_of(REGISTRY)]
        run, lines = closing.join(RunMonth(month, 0, source.at, "", ""), (result() for result in closed))
    write_lines(lines, lines_path)
    with replacing(run_path) as scratch:
        scratch.write_bytes(msgspec.msgpack.encode(run))
    return run, lines


def _close(store: Store, basis: MonthBasis, partition: int) -> ClosedPartition:
    return close_partition(View(store), basis, partition, None)


def _balance(month: MonthFigures) -> list[tuple[str, int]]:
    run = month.run
    losses = sum(month.run.losses)
    items = [("inflow", sum(run.inflow)), *((f"inflow_{kind}", sum(wh)) for kind, wh in run.inflow_by_kind.items())]
    items += [
        ("delivery", sum(month.run.summed("total"))),
        *((series, sum(month.run.summed(series))) for series in ("a", "a1", "b")),
    ]
    if run.losses:
        bought = run.operator_bought_wh
        items += [("losses", losses), ("losses_bought", bought), ("losses_wholesale", run.operator_wholesale_wh)]
    return items


def _active_consumers(source: Source, month: str, length: int) -> tuple[list[int], list[int], int]:
    """What sites that can export took and gave in each hour, by their meters, and the hours that have no value."""
    standings = source.view.scan(STANDINGS, month)
    active = {site: standing for site, standing in standings if any(point.exports for point in standing.points)}
    sums = {1: [0] * length, -1: [0] * length}
    gaps = 0
    for day, hours in hour_slices(month).items():
        supplied = {
            site: standing.points
            for site, standing in active.items()
            if supplier_on(standing.spans, day.day) and any(p.exports and p.covers(day) for p in standing.points)
        }
        size = hours.stop - hours.start
        for channels in site_channels(source.view, day, supplied).values():
            for sign, channel in channels:
                values = channel.wh if channel else [None] * size
                gaps += values.count(None)
                sums[sign][hours] = [old + (wh or 0) for old, wh in zip(sums[sign][hours], values, strict=True)]
    return sums[1], sums[-1], gaps


def _actual_sites(source: Source, month: str) -> Iterator[ActualSite]:
    """Sites that are alike for the plan are summed, and stand as one."""
    alike = ("supplier", "series", "voltage_class", "pays")
    for batch in _figures(source, month).lines.iter_slices(20_000):
        dossiers = source.view.many(DOSSIERS, batch["site"].to_list())
        pays = [
            _pays_via_supplier(dossiers.get(site), days_of(month)[last_day - 1])
            for site, last_day in batch.select("site", "last_day").iter_rows()
        ]
        sums = batch.with_columns(pays=polars.Series(pays)).group_by(alike).agg(polars.col("wh").sum())
        for supplier, series, voltage_class, pays_via_supplier, wh in sums.iter_rows():
            yield ActualSite(supplier, series, wh, voltage_class, pays_via_supplier)


def _pays_via_supplier(dossier: Dossier | None, day: date) -> bool:
    contract = dossier.contract_on(day) if dossier else None
    return not contract or contract.pays_via_supplier
