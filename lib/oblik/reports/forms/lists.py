"""The reports that prepare a month: lists of group a, shares and declarations."""

from collections.abc import Iterable
from datetime import date
from decimal import Decimal
from typing import Any

from oblik.i18n.document_words import month_name
from oblik.i18n.notice_words import GROUPS, MOVE_REASONS
from oblik.i18n.translation import ukrainian
from oblik.reports.forms.paper import (
    CONSUMER,
    EDRPOU,
    GROUP,
    SITE,
    SUPPLIER,
    A,
    B,
    Paper,
    Sheets,
    energy,
    kwh,
    kwh_text,
)
from oblik.reports.workbook.writer import CODE, DATE, WHOLE, Cell, Column, ReportTable, Sheet
from oblik.rules.arithmetic import divide
from oblik.rules.law import Law
from oblik.rules.time.days import add_months, days_of, moment_of
from oblik.rules.time.duties import monthly_deadlines

PERIOD = (
    Column("from", (ukrainian("Period"), ukrainian("from")), DATE, 11),
    Column("to", (ukrainian("Period"), ukrainian("to")), DATE, 11),
)
_BASES = {"volumes": ukrainian("actual volumes"), "declarations": ukrainian("suppliers' declarations")}
_STATES = {
    "in-time": ukrainian("filed in time"),
    "late": ukrainian("filed late"),
    "correction": ukrainian("correction"),
}
_STATES["missing"] = ukrainian("not filed")


def period(month: str, first: int, last: int) -> list[Cell]:
    return [days_of(month)[first - 1], days_of(month)[last - 1]]


def ratio(numerator: int, denominator: int, places: int = 9) -> Decimal | None:
    if denominator < 0:
        numerator = -numerator
        denominator = -denominator
    return Decimal(divide(numerator * 10**places, denominator)).scaleb(-places) if denominator else None


def group_a_list(paper: Paper) -> Sheets:
    facts = paper.draft.facts
    columns = [SITE, CONSUMER, EDRPOU, *PERIOD, GROUP]
    columns += [
        Column("moved_from", (ukrainian("Move"), ukrainian("from group")), CODE, 14),
        Column("reason", (ukrainian("Move"), ukrainian("cause")), width=30),
    ]
    if facts.get("compared"):
        columns.append(Column("listed_as", ukrainian("In the preliminary list"), CODE, 15))
    notes = [ukrainian("The moves follow the data on the list's date; later changes are notified by the 5th.")]

    def sheet(name: str, addressee: str, found: Iterable[list[Any]]) -> Sheet:
        rows = (
            [
                site,
                consumer,
                edrpou,
                *period(paper.period, first, last),
                paper.word(GROUPS, group),
                *[paper.word(GROUPS, before), paper.word(MOVE_REASONS, reason), paper.word(GROUPS, listed)][
                    : len(columns) - 6
                ],
            ]
            for site, consumer, edrpou, first, last, group, before, reason, listed in found
        )
        title = ukrainian("List of sites in group a, and of moves between groups")
        title = ukrainian("Notice of sites' change of group") if paper.draft.role == "operator" else title
        table = ReportTable(columns, rows)
        own_notes = notes if facts.get("expected") else []
        return paper.sheet(name, title, ukrainian("item 18 of the annex to"), table, own_notes, _for(paper), addressee)

    yield "sites", sheet(ukrainian("List"), "", paper.draft.rows("sites"))
    yield from paper.letters(paper.draft.rows("sites"), sheet)


def share(paper: Paper) -> Sheets:
    list_day = Law(paper.settings).terms(paper.period).share_list_day
    parts = [Column(key, (ukrainian("Exact fraction"), name), WHOLE, 19) for key, name in _FRACTION]
    columns = [
        *PERIOD,
        Column("basis", ukrainian("Basis of the calculation"), width=22),
        Column("share", ukrainian("Share"), "0.000000000"),
        *parts,
    ]
    rows = (
        [date.fromisoformat(first), date.fromisoformat(last), paper.word(_BASES, basis), ratio(*exact), *exact]
        for first, last, basis, *exact in paper.draft.rows("periods")
    )
    listed = (
        days_of(paper.period)[0]
        if paper.draft.facts["list"] == "1st"
        else days_of(add_months(paper.period, -1))[:list_day][-1]
    )
    notes = [
        ukrainian(
            "The actual volumes are of {month}, and the consumers as of {listed}.",
            month=month_name(add_months(paper.period, -2)),
            listed=format(listed, "%d.%m.%Y"),
        )
        if any(row[2] == "volumes" for row in paper.draft.rows("periods"))
        else "",
        ukrainian("The calculation uses the exact fraction."),
        ukrainian("The share will be restated on the 1st.") if paper.draft.facts["restated"] else "",
    ]
    title = ukrainian("The supplier's share in the consumption of group b")
    yield (
        "periods",
        paper.sheet(ukrainian("Share"), title, ukrainian("item 5.3"), ReportTable(columns, rows), notes, _for(paper)),
    )


def declarations(paper: Paper) -> Sheets:
    deadline = moment_of(monthly_deadlines(Law(paper.settings), paper.period)["declarations"])
    columns = [
        *SUPPLIER,
        Column("state", ukrainian("State of the declaration"), width=22),
        Column("registered_on", ukrainian("Registered"), DATE, 15),
    ]
    columns += [
        energy(f"group_{key}", (ukrainian("Declared volume"), name), total=False) for key, name in (("a", A), ("b", B))
    ]
    rows = (
        [supplier, paper.name(supplier), paper.word(_STATES, state), day and date.fromisoformat(day), kwh(a), kwh(b)]
        for supplier, state, day, a, b in paper.draft.rows("declarations")
    )
    notes = [ukrainian("Declarations are due by {deadline}.", deadline=f"{deadline:%H:%M %d.%m.%Y}")]
    title = ukrainian("Register of declared purchases of electricity")
    table = ReportTable(columns, rows)
    yield (
        "declarations",
        paper.sheet(ukrainian("Declarations"), title, ukrainian("items 2.1 and 2.4"), table, notes, _for(paper)),
    )


def declared_losses(paper: Paper) -> Sheets:
    facts = paper.draft.facts
    sources = {
        "stated": ukrainian("stated by the system operator"),
        "forecast": ukrainian("forecast of useful delivery × K / (1 − K)"),
        "inflow": ukrainian("this month's mean daily inflow × number of days × K"),
    }
    columns = [
        *PERIOD,
        Column("basis", ukrainian("How it was found"), width=42),
        energy("losses", ukrainian("Ordered volume"), False),
    ]
    row = [*period(paper.period, 1, len(days_of(paper.period))), paper.word(sources, facts["basis"]), kwh(facts["wh"])]
    notes = []
    if facts["basis"] != "stated":
        base = (
            ukrainian("Forecast of useful delivery") if facts["basis"] == "forecast" else ukrainian("Expected inflow")
        )
        k = str(ratio(facts["k"][0], facts["k"][1], 6)).replace(".", ",")
        notes = [
            ukrainian(
                "{base}: {energy}. Coefficient of technical losses K: {k}.",
                base=base,
                energy=kwh_text(facts["base_wh"]),
                k=k,
            )
        ]
    title = ukrainian("Notice of the volume of electricity ordered to cover technical losses")
    yield (
        "losses",
        paper.sheet(
            ukrainian("Losses (TVE)"), title, ukrainian("item 2.3"), ReportTable(columns, [row]), notes, _for(paper)
        ),
    )


_FRACTION = (("numerator", ukrainian("numerator")), ("denominator", ukrainian("denominator")))


def _for(paper: Paper) -> str:
    return ukrainian("for the coming {month}", month=month_name(paper.period))
