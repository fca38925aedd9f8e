"""The figures of the reports about days. A day's graphs are read once, for all suppliers."""

from collections import defaultdict
from collections.abc import Iterator
from datetime import date

from oblik.queries.graphs import notice
from oblik.reports.drafts import Draft, Drafts
from oblik.reports.gather.source import NotYet, Source
from oblik.reports.schedule import HOUR, DutySlot
from oblik.rules.arithmetic import add
from oblik.rules.daily.channel import ChannelDay
from oblik.rules.daily.point_day import within
from oblik.rules.daily.shares import UNALLOCATED
from oblik.rules.groups.dossier import points_on
from oblik.rules.time.days import days_of, hours_in, moment_of
from oblik.tables.balances import DayBalance, SupplierDay, day_balance
from oblik.tables.boundary import boundary_points
from oblik.tables.graphs import GRAPHS, UNUSUAL, StoredGraph, Sum, site_versions
from oblik.tables.metering import CHANNELS
from oblik.tables.registry import DOSSIERS, STANDINGS
from oblik_schemas.messages import Attachment
from oblik_schemas.phrases import message

Sites = list[tuple[str, str, StoredGraph]]


def daily_graph(source: Source, slot: DutySlot, drafts: Drafts) -> None:
    balance, sites = _read_day(source, slot, date.fromisoformat(slot.period))
    zeros = [0] * len(balance.inflow.wh)
    for supplier in {*balance.suppliers, *(party for _, party in drafts)} - {UNALLOCATED}:
        part = balance.suppliers.get(supplier) or SupplierDay(Sum(zeros, zeros), zeros, None, (0, 1), 0)
        draft = drafts.of("supplier", supplier)
        bought = part.bought or zeros
        draft.add("series", [part.metered.a, part.metered.a1, part.b, part.total, bought, part.wholesale])
        draft.add("sites", ((site, name, g.series, _substituted(g), g.wh) for site, name, g in sites[supplier]))
        draft.facts = {"version": part.version, "share": part.share}
        _note_largest(draft, add([part.metered.a, part.metered.a1], len(part.b)), *(g.wh for *_, g in sites[supplier]))


def daily_balance(source: Source, slot: DutySlot, drafts: Drafts) -> None:
    balance = _balance(source, date.fromisoformat(slot.period))
    draft = drafts.of("administrator")
    graphs = [
        (supplier, group, wh)
        for supplier, part in sorted(balance.suppliers.items())
        for group, wh in (("a", part.metered.a), ("a1", part.metered.a1), ("b", part.b), ("total", part.total))
    ]
    hours = len(balance.inflow.wh)
    sums = [add((wh for _, series, wh in graphs if series == group), hours) for group in ("a", "a1", "b", "total")]
    draft.add("series", filter(None, [balance.inflow.wh, balance.losses, *sums]))
    draft.add("suppliers", graphs)
    draft.facts = {"version": balance.version, "missing": balance.inflow.missing}
    _note_largest(draft, *(wh for *_, wh in graphs))


def day_of_ten(source: Source, slot: DutySlot, drafts: Drafts) -> None:
    """One day's part of the ten-day report."""
    day = date.fromisoformat(slot.period)
    balance, sites = _read_day(source, slot, day)
    for supplier in balance.suppliers.keys() - {UNALLOCATED}:
        part = balance.suppliers[supplier]
        draft = drafts.of("supplier", supplier)
        draft.add("days", [(day, part.version, sum(part.metered.a), sum(part.metered.a1), part.b)])
        draft.add("sites", ((day, site, name, graph.series, graph.wh) for site, name, graph in sites[supplier]))
        _note_largest(draft, *(graph.wh for *_, graph in sites[supplier]))


def missing_data(source: Source, slot: DutySlot, drafts: Drafts) -> None:
    """A point that has no metering operator is reported to the operator."""
    day = date.fromisoformat(slot.period)
    rows = defaultdict(list)
    points = sorted(_due_points(source, day), key=lambda due: due[0].point)
    for way, table in CHANNELS.items():
        due = [entry for entry in points if way == "in" or entry[0].exports]
        channels = source.view.many(table, (entry[0].point for entry in due), day)
        for point, site, consumer, sender in due:
            hours = hours_in(day)
            if lack := _lack(within(channels.get(point.point), point.hours(day, hours), hours), hours):
                rows[point.metering_operator or sender].append((point.point, way, site, consumer, *lack))
    for sender, sender_rows in rows.items():
        draft = drafts.of("metering", sender) if sender else drafts.of("operator")
        draft.add("channels", sorted(sender_rows))
        draft.facts = {"cutoff": f"{moment_of(source.situation.law.cutoff(day)):%H:%M}"}


def substitutions(source: Source, slot: DutySlot, drafts: Drafts) -> None:
    """The operator's copy has a notice for each consumer, whom Oblik cannot reach itself."""
    day = date.fromisoformat(slot.period)
    rows = defaultdict(list)
    graphs = _unusual(source, day)
    contracts = source.contracts(graphs, day)
    for site, graph in graphs.items():
        if fields := notice(site, day, graph):
            hours = fields["hours"]
            who = (site, contracts[site].consumer, contracts[site].edrpou)
            methods = sorted({hour["method"] for hour in hours})
            numbers = [hour["hour"] for hour in hours]
            rows[graph.supplier].append((*who, fields["reason"], methods, numbers, sum(hour["wh"] for hour in hours)))
    for supplier, supplier_rows in rows.items():
        drafts.of("supplier", supplier).add("sites", supplier_rows)
        drafts.of("operator").add("sites", supplier_rows)


def corrections(source: Source, slot: DutySlot, drafts: Drafts) -> None:
    draft = drafts.of("administrator")
    for day in filter(source.situation.operational, days_of(slot.month)):
        graphs = {site: graph for site, graph in _unusual(source, day).items() if graph.large_correction}
        contracts = source.contracts(graphs, day)
        rows = []
        for site, graph in graphs.items():
            was = _at_cutoff(source, site, day, graph)
            rows.append((day, site, contracts[site].consumer, graph.supplier, was, sum(graph.wh)))
        draft.add("sites", rows)


def _at_cutoff(source: Source, site: str, day: date, graph: StoredGraph) -> int:
    if graph.detail and graph.detail.cutoff_wh is not None:
        return graph.detail.cutoff_wh
    # A graph of format 1 does not say.
    before = [old for old in site_versions(source.view, site, day) if not old.large_correction]
    return sum(before[-1].wh) if before else 0


def _balance(source: Source, day: date) -> DayBalance:
    balance = day_balance(source.view, day)
    if balance is None or balance.status != "operational":
        raise NotYet(message("balance-not-operational", "the balance of {day} is not operational yet", day=day))
    return balance


def _read_day(source: Source, slot: DutySlot, day: date) -> tuple[DayBalance, dict[str, Sites]]:
    balance = _balance(source, day)
    sites = defaultdict[str, Sites](list)
    graphs = dict(source.view.scan(GRAPHS, day))
    contracts = source.contracts(graphs, day)
    for site in sorted(graphs):
        sites[graphs[site].supplier].append((site, contracts[site].consumer, graphs[site]))
    for supplier, part in balance.suppliers.items():
        listed_wh = sum(sum(graph.wh) for *_, graph in sites[supplier])
        # Late data are on their way through the services. Only the deadline matters more than sums that agree.
        if listed_wh != sum(part.metered.a) + sum(part.metered.a1) and not 0 <= slot.due_at - source.at <= HOUR:
            raise NotYet(message("graphs-changing", "the graphs of {day} were changing while they were read", day=day))
    return balance, sites


def _unusual(source: Source, day: date) -> dict[str, StoredGraph]:
    return dict(sorted(source.view.many(GRAPHS, source.view.keys(UNUSUAL, day), day).items()))


def _substituted(graph: StoredGraph) -> list[int]:
    return [hour + 1 for hour in graph.substituted_hours]


def _note_largest(draft: Draft, *series: list[int]) -> None:
    draft.note_largest(max(max(map(max, series), default=0), -min(map(min, series), default=0)))


def _due_points(source: Source, day: date) -> Iterator[tuple[Attachment, str, str, str | None]]:
    """The points of the boundary and of sites with a bad day, each with its site, consumer and metering operator."""
    view = source.view
    for periods in boundary_points(view).values():
        yield from ((row.attachment, "", "", None) for row in periods if row.attachment.covers(day))
    bad = [site for site, standing in view.scan(STANDINGS, f"{day:%Y-%m}") if day.day in standing.bad_days]
    for site, dossier in view.many(DOSSIERS, bad).items():
        if (contract := dossier.contract_on(day)) and (contract.hourly_from_day or date.max) <= day:
            for point in points_on(site, dossier.meters, day):
                yield point, site, contract.consumer, contract.metering_operator


def _lack(channel: ChannelDay | None, hours: int) -> tuple[str, list[int]] | None:
    if channel and channel.good:
        return None
    missing = [n + 1 for n, wh in enumerate(channel.measured if channel else [None] * hours) if wh is None]
    withheld = channel and channel.outcome and channel.outcome.withheld
    return "withheld" if withheld else "not-received" if missing else "late", missing
