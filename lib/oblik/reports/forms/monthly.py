"""The reports about a month that has ended."""

from collections.abc import Iterator, Sequence
from fractions import Fraction
from functools import lru_cache

import polars

from oblik.i18n.notice_words import GROUPS
from oblik.i18n.translation import ukrainian
from oblik.reports.forms.columns import days_in, kwh_columns, texts, whole_numbers, words
from oblik.reports.forms.lists import PERIOD, ratio
from oblik.reports.forms.paper import (
    A1,
    CONSUMER,
    DAY,
    EDRPOU,
    GROUP,
    HOUR,
    KWH,
    SITE,
    SUPPLIER,
    A,
    B,
    Paper,
    Sheets,
    across,
    down,
    energy,
    group_columns,
    hour_columns,
    kwh,
    kwh_text,
)
from oblik.reports.workbook.frame_batch import FrameBatch
from oblik.reports.workbook.writer import CODE, ENERGY, ORDINAL, WHOLE, Cell, Column, ReportTable
from oblik.rules.month import totals
from oblik.rules.time.days import days_of, hour_slices, hours_in

_BOUNDARY = {
    "transmission": ukrainian("from the transmission operator's grid"),
    "adjacent": ukrainian("from adjacent grids"),
    "generator": ukrainian("from generators"),
    "household_res": ukrainian("from households' generating units"),
    "local_generator": ukrainian("from local generators"),
    "direct_line": ukrainian("by direct lines"),
}
_ITEMS = {
    "inflow": ukrainian("Gross inflow, in all"),
    **{f"inflow_{kind}": f"    {name}" for kind, name in _BOUNDARY.items()},
    "delivery": ukrainian("Useful delivery, in all"),
    "a": f"    {A}",
    "a1": f"    {A1}",
    "b": f"    {B}",
    "losses": ukrainian("Technical losses (TVE)"),
    "losses_bought": ukrainian("    bought from local generators"),
    "losses_wholesale": ukrainian("    market purchase"),
}
_PURCHASE = {
    "total": ukrainian("Consumption, in all"),
    "a": f"    {A}",
    "a1": f"    {A1}",
    "b": f"    {B}",
    "taken_over": ukrainian("Of it, as the supplier of last resort"),
    "bought": ukrainian("Bought from local generators"),
    "wholesale": ukrainian("Volume bought on the market"),
}
_SOURCES = {"certified": ukrainian("certified"), "estimated": ukrainian("estimated")}
_SHARE = "0.000000000"
_NUMBER = Column("number", ukrainian("No."), ORDINAL, 8)


def physical_balance(paper: Paper) -> Sheets:
    title = ukrainian("Physical balance of electricity")
    yield "balance", paper.sheet(ukrainian("Balance"), title, ukrainian("item 6.1"), _balance(paper), _doubts(paper))
    columns = [
        energy("inflow", ukrainian("Gross inflow")),
        energy("delivery", ukrainian("Useful delivery")),
        *_losses(paper),
    ]
    yield (
        "hours",
        paper.sheet(
            ukrainian("By the hour"),
            ukrainian("{title}, by the hour", title=title),
            ukrainian("item 6.1"),
            _hourly(paper, columns),
        ),
    )


def b_profile(paper: Paper) -> Sheets:
    (b,) = paper.draft.rows("series")
    slices = hour_slices(paper.period)
    basis = ukrainian("chapter 8 of the draft amendment to")
    notes = [ukrainian("The shares are rounded to nine decimals."), *_doubts(paper)]
    columns = [
        energy("b", ukrainian("Consumption of group b")),
        Column("share", ukrainian("Share of the month's volume"), _SHARE, 24),
    ]
    days: Iterator[list[Cell]] = (
        [day, kwh(sum(b[day_hours])), _rounded(share)]
        for (day, day_hours), share in zip(slices.items(), totals.b_daily_shares(paper.period, b), strict=True)
    )
    title = ukrainian("Daily shares of the consumption of group b")
    yield "days", paper.sheet(ukrainian("Daily shares"), title, basis, ReportTable([DAY, *columns], days), notes)
    hours = (
        [*row, _rounded(share)] for row, share in zip(_hour_rows(paper.period, [b]), totals.b_profile(b), strict=True)
    )
    title = ukrainian("Normalised consumption profile of group b")
    yield "hours", paper.sheet(ukrainian("Profile"), title, basis, ReportTable([DAY, *HOUR, *columns], hours), notes)


def site_volumes(paper: Paper) -> Sheets:
    """After annex 4 of the draft. The meters' readings have a sheet of their own, where any were given."""
    title = ukrainian("Report of the actual useful delivery of electricity by consumers' sites")
    rows: Iterator[list[Cell]] = (
        [paper.word(GROUPS, group), sites, kwh(first), kwh(second), kwh(first + second)]
        for group, sites, first, second in paper.draft.rows("groups")
    )
    delivery = ukrainian("Useful delivery")
    classes = [energy(f"class_{n}", (delivery, ukrainian("voltage class {number}", number=n))) for n in (1, 2)]
    columns = [GROUP, Column("sites", ukrainian("Number of sites"), WHOLE, 12, True), *classes]
    table = ReportTable([*columns, energy("total", (delivery, ukrainian("total")))], rows)
    notes = [*_doubts(paper), ukrainian("In the act, the volume of group b is rounded to whole kWh.")]
    yield "groups", paper.sheet(ukrainian("Summary"), title, ukrainian("item 6.8"), table, notes)
    columns = [
        _NUMBER,
        SITE,
        CONSUMER,
        EDRPOU,
        Column("voltage_class", ukrainian("Voltage class"), ORDINAL, 9),
    ]
    columns += [Column(c.key, (ukrainian("Supplied in the period"), c.heading[1]), c.format, c.width) for c in PERIOD]
    columns += [
        Column("last_resort", ukrainian("Last-resort supply"), CODE, 13),
        Column("source", ukrainian("Kind of volume"), CODE, 14),
    ]
    columns.append(energy("delivered", ukrainian("Actual useful delivery")))
    for group, name in (("a", A), ("a1", A1), ("b", B)):
        table = ReportTable(columns, _site_rows(paper, group))
        if group in paper.draft.tables or not paper.in_words:
            yield (
                group,
                paper.sheet(
                    ukrainian("Group {group}", group=GROUPS[group]),
                    title,
                    ukrainian("item 6.8"),
                    table,
                    when=f"{paper.when}, {name}",
                ),
            )
    if "registers" in paper.draft.tables:
        name = ukrainian("Register readings")
        yield "registers", paper.sheet(name, title, ukrainian("item 6.8"), _register_table(paper))


def _register_table(paper: Paper) -> ReportTable:
    start, end = ukrainian("At the start of the period"), ukrainian("At the end of the period")
    read_at, reading = ukrainian("read at"), ukrainian("reading")
    columns = [
        SITE,
        Column("point", ukrainian("Metering point"), CODE, 20),
        Column("direction", ukrainian("Direction"), CODE, 10),
        Column("zone", ukrainian("Zone"), CODE, 10),
        Column("start_at", (start, read_at), CODE, 17),
        Column("start_reading", (start, reading), CODE, 14),
        Column("end_at", (end, read_at), CODE, 17),
        Column("end_reading", (end, reading), CODE, 14),
        Column("multiplier", ukrainian("Transformers' ratio"), CODE, 14),
    ]
    ways = {"in": ukrainian("taken"), "out": ukrainian("given")}
    batches = (
        FrameBatch.of(texts(sites), texts(points), words(paper, ways, directions), *map(texts, rest))
        for sites, points, directions, *rest in paper.draft.columns("registers")
    )
    return ReportTable(columns, batches)


def supplier_month(paper: Paper) -> Sheets:
    rows = ([paper.word(_PURCHASE, item), KWH, kwh(wh)] for item, wh in paper.draft.rows("volumes"))
    columns = [Column("item", ukrainian("Figure"), width=48), Column("unit", ukrainian("Unit"), CODE, 22)]
    table = ReportTable([*columns, Column("volume_kwh", ukrainian("Volume"), ENERGY, 22)], rows)
    title = ukrainian("Act of the actual volumes of electricity bought")
    basis = ukrainian("items 6.8 and 6.9")
    figures = paper.draft.facts["figures"]
    notes = [
        *_doubts(paper),
        figures and ukrainian("The code of these volumes, for the answer: {figures}.", figures=figures),
    ]
    yield "volumes", paper.act(paper.sheet(ukrainian("Act"), title, basis, table, notes))
    title = ukrainian("Actual hourly graph of electricity consumption")
    yield "hours", paper.sheet(ukrainian("By the hour"), title, basis, _hourly(paper, group_columns()))


def volumes_and_losses(paper: Paper) -> Sheets:
    basis = ukrainian("items 6.11 and 6.12")
    hours = max(map(hours_in, days_of(paper.period)))
    columns = [*SUPPLIER, *group_columns(), energy("bought", ukrainian("Bought from local generators"))]
    rows = ([code, paper.name(code), *map(kwh, wh)] for code, *wh in paper.draft.rows("suppliers"))
    table = ReportTable([*columns, energy("wholesale", ukrainian("Market purchase"))], rows)
    title = ukrainian("Actual volumes of electricity bought by the suppliers")
    yield "suppliers", paper.sheet(ukrainian("Suppliers"), title, basis, table, _doubts(paper))
    title = ukrainian("Actual inflow and technical losses of electricity")
    yield "balance", paper.sheet(ukrainian("Losses"), title, basis, _balance(paper))
    graphs = (
        [
            code,
            paper.word(
                {
                    "losses": ukrainian("The system operator's losses"),
                    "total": paper.name(code) or ukrainian("consumption"),
                },
                series,
            ),
            day,
            *across(wh[day_hours], hours),
        ]
        for code, series, wh in paper.draft.rows("graphs")
        for day, day_hours in hour_slices(paper.period).items()
    )
    columns = [
        Column("party", ukrainian("Party's code"), CODE, 21),
        Column("series", ukrainian("Graph"), width=32),
        DAY,
    ]
    columns += [
        Column("kwh", ukrainian("For the day, {unit}", unit=KWH), ENERGY, 17, True),
        *hour_columns(hours, paper.draft.facts["largest_wh"]),
    ]
    yield (
        "hours",
        paper.sheet(ukrainian("By the hour"), ukrainian("Actual hourly graphs"), basis, ReportTable(columns, graphs)),
    )


def hourly_set(paper: Paper) -> Sheets:
    active = [
        energy(key, (ukrainian("Active consumers"), name))
        for key, name in (("taken", ukrainian("taken")), ("given", ukrainian("given")))
    ]
    columns = [energy("inflow", ukrainian("Net inflow")), *_losses(paper), *group_columns()[:3], *active]
    gaps = paper.draft.facts["active_gaps"]
    notes = [ukrainian("The consumption is that of all suppliers together."), *_doubts(paper)]
    notes.append(
        ukrainian("Hours with no data at active consumers' points, left out: {gaps}.", gaps=gaps) if gaps else ""
    )
    title = ukrainian("Actual hourly volumes of electricity")
    yield "hours", paper.sheet(ukrainian("By the hour"), title, ukrainian("item 6.13"), _hourly(paper, columns), notes)


def actual_a_list(paper: Paper) -> Sheets:
    whose = [Column("supplier", ukrainian("Supplier's code"), CODE, 21)] if paper.draft.role != "supplier" else []
    rows = (
        FrameBatch.of(
            *map(texts, [suppliers, *who] if whose else who),
            words(paper, GROUPS, groups),
            days_in(paper.period, first),
            days_in(paper.period, last),
            *kwh_columns(wh),
        )
        for suppliers, *who, groups, first, last, wh in paper.draft.columns("sites")
    )
    table = ReportTable([*whose, SITE, CONSUMER, EDRPOU, GROUP, *PERIOD, energy("volume", ukrainian("Volume"))], rows)
    title = ukrainian("Actual list of sites in group a")
    yield "sites", paper.sheet(ukrainian("List"), title, ukrainian("item 8 of the annex to"), table)


def _rounded(share: Fraction | None) -> Cell:
    return None if share is None else ratio(share.numerator, share.denominator)


def _site_rows(paper: Paper, group: str) -> Iterator[FrameBatch]:
    number = 1
    for *who, classes, first, last, taken_over, estimated, wh in paper.draft.columns(group):
        yield FrameBatch.of(
            whole_numbers(range(number, number + len(wh))),
            *map(texts, who),
            whole_numbers(classes),
            days_in(paper.period, first),
            days_in(paper.period, last),
            words(paper, {"yes": ukrainian("yes"), "no": ""}, ["yes" if flag else "no" for flag in taken_over]),
            words(paper, _SOURCES, ["estimated" if flag else "certified" for flag in estimated]),
            *kwh_columns(wh),
        )
        number += len(wh)


def _balance(paper: Paper) -> ReportTable:
    items = list(paper.draft.rows("balance"))
    columns = [Column("item", ukrainian("Figure"), width=48), energy("volume", ukrainian("Volume"), total=False)]
    rows = ([paper.word(_ITEMS, item), kwh(wh), ratio(100 * wh, items[0][1], 2)] for item, wh in items)
    return ReportTable([*columns, Column("percent", ukrainian("Share of the inflow"), "0.00", 15, unit="%")], rows)


def _losses(paper: Paper) -> list[Column]:
    return [energy("losses", ukrainian("Technical losses"))] if paper.settings.residual else []


def _hourly(paper: Paper, columns: list[Column]) -> ReportTable:
    batch = FrameBatch.of(*_hour_labels(paper.period), *kwh_columns(*paper.draft.rows("series")))
    return ReportTable([DAY, *HOUR, *columns], [batch])


@lru_cache(maxsize=2)
def _hour_labels(month: str) -> tuple[polars.Series, ...]:
    """The day, the number and the time of each of a month's hours."""
    return tuple(map(polars.Series, zip(*_hour_rows(month, []), strict=True)))


def _hour_rows(month: str, series: Sequence[list[int]]) -> Iterator[list[Cell]]:
    for day, hours in hour_slices(month).items():
        for row in down(day, [wh[hours] for wh in series]):
            yield [day, *row]


def _doubts(paper: Paper) -> list[str]:
    facts = paper.draft.facts
    notes = []
    if facts.get("estimated_sites"):
        notes.append(
            ukrainian(
                "Sites with no actual volume, which were estimated: {sites}; their volume is {energy}.",
                sites=facts["estimated_sites"],
                energy=kwh_text(facts["estimated_wh"]),
            )
        )
    if facts.get("incomplete_days"):
        notes.append(
            ukrainian("Note: days with incomplete data at the grid's boundary: {days}.", days=facts["incomplete_days"])
        )
    return notes
