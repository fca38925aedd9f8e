"""The reports about days."""

from collections.abc import Iterable, Iterator
from datetime import date
from typing import Any

from oblik.i18n.notice_words import GROUPS, METHODS, SUBSTITUTION_REASONS
from oblik.i18n.translation import ukrainian
from oblik.reports.forms.columns import columns_across, dates, texts, words
from oblik.reports.forms.paper import (
    CONSUMER,
    DAY,
    EDRPOU,
    GROUP,
    HOUR,
    KWH,
    SITE,
    SUPPLIER,
    Paper,
    Sheets,
    across,
    down,
    energy,
    group_columns,
    hour_columns,
    kwh,
    ranges,
)
from oblik.reports.workbook.frame_batch import FrameBatch
from oblik.reports.workbook.writer import CODE, ENERGY, ORDINAL, WHOLE, Cell, Column, ReportTable, Sheet
from oblik.rules.law import Law
from oblik.rules.time.days import hours_in, moment_of
from oblik.rules.time.duties import monthly_deadlines, ten_days

_DAY_SUM = Column("kwh", ukrainian("For the day, {unit}", unit=KWH), ENERGY, 15)
_DAY_TOTAL = Column("kwh", ukrainian("For the day, {unit}", unit=KWH), ENERGY, 15, total=True)
_DIRECTIONS = {"in": ukrainian("in"), "out": ukrainian("out")}
_LACKS = {
    "not-received": ukrainian("not received"),
    "late": ukrainian("received late"),
    "withheld": ukrainian("waiting for the operator to accept them"),
}


def daily_graph(paper: Paper) -> Sheets:
    facts = paper.draft.facts
    hours = hours_in(paper.day)
    basis = ukrainian("items 1.10 and 4.7")
    bought = [
        energy("bought", ukrainian("Bought from local generators")),
        energy("wholesale", ukrainian("Market purchase")),
    ]
    share = "{}/{}".format(*facts["share"])
    notes = [
        ukrainian(
            "Version of the graph: {version}. Share of group b: {share}. The data are operational.",
            version=facts["version"],
            share=share,
        )
    ]
    table = ReportTable([*HOUR, *group_columns(), *bought], down(paper.day, list(paper.draft.rows("series"))))
    yield (
        "hours",
        paper.sheet(ukrainian("Graph"), ukrainian("Daily graph of electricity consumption"), basis, table, notes),
    )
    columns = [SITE, CONSUMER, GROUP, Column("substituted_hours", ukrainian("Substituted hours"), CODE, 11), _DAY_TOTAL]
    rows = (
        FrameBatch.of(
            texts(sites),
            texts(consumers),
            words(paper, GROUPS, groups),
            texts([ranges(numbers) if numbers else "" for numbers in substituted]),
            *columns_across(graphs, hours),
        )
        for sites, consumers, groups, substituted, graphs in paper.draft.columns("sites")
    )
    table = ReportTable([*columns, *hour_columns(hours, facts["largest_wh"], total=True)], rows, frozen_columns=1)
    yield "sites", paper.sheet(ukrainian("Group a"), ukrainian("Daily graphs of consumers in group a"), basis, table)


def daily_balance(paper: Paper) -> Sheets:
    facts = paper.draft.facts
    hours = hours_in(paper.day)
    losses = [energy("losses", ukrainian("Technical losses"))] if paper.settings.residual else []
    columns = [*HOUR, energy("inflow", ukrainian("Gross inflow")), *losses, *group_columns()]
    notes = [
        ukrainian("Version of the balance: {version}. The data are operational.", version=facts["version"]),
        _incomplete(facts["missing"]),
    ]
    table = ReportTable(columns, down(paper.day, list(paper.draft.rows("series"))))
    yield (
        "hours",
        paper.sheet(
            ukrainian("Balance"), ukrainian("Daily balance of electricity"), ukrainian("item 4.11"), table, notes
        ),
    )
    rows = (
        [supplier, paper.name(supplier), paper.word(GROUPS, group), *across(wh, hours)]
        for supplier, group, wh in paper.draft.rows("suppliers")
    )
    table = ReportTable([*SUPPLIER, GROUP, _DAY_SUM, *hour_columns(hours, facts["largest_wh"])], rows, frozen_columns=1)
    yield (
        "suppliers",
        paper.sheet(ukrainian("Suppliers"), ukrainian("Daily graphs of the suppliers"), ukrainian("item 4.11"), table),
    )


def ten_day(paper: Paper) -> Sheets:
    days = ten_days(paper.day)
    largest_wh = paper.draft.facts["largest_wh"]
    when = ukrainian(
        "for the period from {first} to {last}",
        first=format(days[0], "%d.%m.%Y"),
        last=format(days[-1], "%d.%m.%Y"),
    )
    hours = max(map(hours_in, days))

    def sheet(name: str, title: str, columns: list[Column], rows: Iterable[list[Cell]] | Iterable[FrameBatch]) -> Sheet:
        return paper.sheet(name, title, ukrainian("item 4.14"), ReportTable(columns, rows), when=when)

    graphs: list[Any] = [(date.fromisoformat(day), *rest) for day, *rest in paper.draft.rows("days")]
    sums = ([day, version, *map(kwh, (a, a1, sum(b), a + a1 + sum(b)))] for day, version, a, a1, b in graphs)
    columns = [DAY, Column("version", ukrainian("Version of the graph"), ORDINAL, 10), *group_columns()]
    yield "days", sheet(ukrainian("Ten days"), ukrainian("Ten-day report of electricity consumption"), columns, sums)
    batches = (
        FrameBatch.of(dates(day), texts(site), texts(consumer), words(paper, GROUPS, group), *columns_across(wh, hours))
        for day, site, consumer, group, wh in paper.draft.columns("sites")
    )
    columns = [DAY, SITE, CONSUMER, GROUP, _DAY_TOTAL, *hour_columns(hours, largest_wh)]
    yield "sites", sheet(ukrainian("Group a"), ukrainian("Hourly graphs of consumers in group a"), columns, batches)
    columns = [DAY, _DAY_TOTAL, *hour_columns(hours, max((abs(wh) for *_, b in graphs for wh in b), default=0))]
    b_rows: Iterator[list[Cell]] = ([day, *across(b, hours)] for day, *_, b in graphs)
    yield "b", sheet(ukrainian("Group b"), ukrainian("Total hourly graph of consumers in group b"), columns, b_rows)


def missing_data(paper: Paper) -> Sheets:
    columns = [
        Column("point", ukrainian("Metering point"), CODE, 21),
        Column("direction", ukrainian("Direction"), CODE, 9),
        SITE,
        CONSUMER,
        Column("state", ukrainian("State of the data"), width=24),
        Column("missing_hours", ukrainian("Hours with no data"), CODE, 16),
        Column("hours", ukrainian("Number of hours"), WHOLE, 12, total=True),
    ]
    boundary = ukrainian("the grid's boundary") if paper.in_words else ""
    rows = (
        [
            point,
            paper.word(_DIRECTIONS, way),
            site,
            consumer if site else boundary,
            paper.word(_LACKS, state),
            ranges(hours),
            len(hours),
        ]
        for point, way, site, consumer, state, hours in paper.draft.rows("channels")
    )
    notes = [
        ukrainian(
            "These points' full data had not come by {cutoff} on the next day.", cutoff=paper.draft.facts["cutoff"]
        )
    ]
    title = ukrainian("Report of commercial metering data not received")
    yield (
        "channels",
        paper.sheet(
            ukrainian("Data not received"),
            title,
            ukrainian("item 12 of the annex to"),
            ReportTable(columns, rows),
            notes,
        ),
    )


def substitutions(paper: Paper) -> Sheets:
    columns = [
        SITE,
        CONSUMER,
        EDRPOU,
        Column("reason", ukrainian("Cause"), width=24),
        Column("method", ukrainian("Method of substitution"), width=27),
        Column("hours", ukrainian("Substituted hours"), CODE, 12),
        energy("substituted", ukrainian("Substituted volume")),
    ]
    last_day = moment_of(monthly_deadlines(Law(paper.settings), paper.period[:7])["corrections"] - 1)
    notes = [
        ukrainian(
            "Substituted data may be corrected on a written request made by {day}.", day=format(last_day, "%d.%m.%Y")
        )
    ]

    def sheet(name: str, addressee: str, found: Iterable[list[Any]]) -> Sheet:
        rows = (
            [
                site,
                consumer,
                edrpou,
                paper.word(SUBSTITUTION_REASONS, reason),
                "; ".join(paper.word(METHODS, method) or "" for method in methods),
                ranges(hours),
                kwh(wh),
            ]
            for site, consumer, edrpou, reason, methods, hours, wh in found
        )
        title = ukrainian("Notice of substitution of commercial metering data")
        return paper.sheet(
            name, title, ukrainian("item 16 of the annex to"), ReportTable(columns, rows), notes, addressee=addressee
        )

    yield "sites", sheet(ukrainian("Substitutions"), "", paper.draft.rows("sites"))
    yield from paper.letters(paper.draft.rows("sites"), sheet)


def corrections(paper: Paper) -> Sheets:
    volumes = [
        energy(key, (ukrainian("The day's volume"), name))
        for key, name in (("before", ukrainian("before")), ("after", ukrainian("after")))
    ]
    columns = [DAY, SITE, CONSUMER, Column("supplier", ukrainian("Supplier's code"), CODE, 21), *volumes]
    rows = (
        [date.fromisoformat(day), *who, kwh(before), kwh(after), kwh(after - before)]
        for day, *who, before, after in paper.draft.rows("sites")
    )
    table = ReportTable([*columns, energy("difference", ukrainian("Difference"))], rows)
    notes = [] if paper.draft.size else [ukrainian("There were no such corrections.")]
    title = ukrainian("Corrections of substituted data above the allowed deviation")
    yield "sites", paper.sheet(ukrainian("Corrections"), title, ukrainian("item 13 of the annex to"), table, notes)


def _incomplete(points: list[str]) -> str:
    if not points:
        return ""
    return ukrainian(
        "Note: the inflow is incomplete. These boundary points have no data: {points}.", points=", ".join(points[:20])
    )
