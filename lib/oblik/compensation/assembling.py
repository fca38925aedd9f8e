"""Assembling a quarter's claim from users' rows, and naming each row that is left out."""

import re
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from datetime import date
from decimal import Decimal

from oblik.compensation.lines import Findings, Graphs, Lines, Placed, Source, describe, key_of
from oblik.rules.compensation.claim import NoClaim, last_carry_quarter, quarter_sums, with_carry_overs
from oblik.rules.compensation.formulas import (
    ZERO,
    Key,
    filing_dates,
    month_claim,
    months_of,
    quarter_of,
    reported_month,
)
from oblik.rules.compensation.zones import ZoneError, ZoneTable
from oblik.rules.parameters import Terms
from oblik_schemas.compensation import CarryOver, Compensation, MonthClaim, ZoneHours
from oblik_schemas.inputs import Problem
from oblik_schemas.phrases import message, phrase

# The terms of a month.
TermsIn = Callable[[str], Terms]


@dataclass
class Inputs:
    """`findings` is what reading the files found, and `unreadable` the lines that lost a row there."""

    volumes: Sequence[Source]
    zone_hours: Sequence[Placed[ZoneHours]] = ()
    graphs: Graphs = lambda site, month: {}
    carry_overs: Sequence[Placed[CarryOver]] = ()
    findings: Findings = field(default_factory=Findings)
    unreadable: dict[Key, Problem] = field(default_factory=dict)


def parse_quarter(text: str) -> str:
    if not (match := re.fullmatch(r"(20[0-9]{2})-?[Qq]([1-4])", text.strip())):
        raise NoClaim(message("not-a-quarter", "{value} is not a quarter, such as 2018-Q4", value=repr(text[:40])))
    return f"{match[1]}-Q{match[2]}"


def claim(
    quarter: str, inputs: Inputs, martial_law_until: date | None = None, terms_in: TermsIn | None = None
) -> Compensation:
    """With no `terms_in`, the procedure's own dates and limits apply."""
    terms_in = terms_in or (lambda month: Terms())
    quarter = parse_quarter(quarter)
    months = months_of(quarter)
    reported = [reported_month(month) for month in months]
    findings = Findings(list(inputs.findings.rejected), list(inputs.findings.warnings))
    rows = _whole(_relevant(inputs.volumes, months, reported, findings), inputs.unreadable, findings)
    lines = Lines(rows, _zone_table(inputs.zone_hours, findings), inputs.graphs, findings)
    _pair(lines, inputs.unreadable, reported, findings)
    if not lines.made:
        cause = message(
            "compensation-no-rows",
            "there is no usable forecast for {quarter}, and no usable actual for {reported}",
            quarter=quarter,
            reported=quarter_of(reported[0]),
        )
        raise NoClaim(cause, _in_order(findings.rejected))
    findings.warnings += [*_tariff_doubts(lines), *_empty_months(lines, months, reported)]
    made = list(lines.made.values())
    claims = [month_claim(month, made) for month in months]
    carry_overs = _carry(claims, inputs.carry_overs, terms_in, findings)
    claims = [with_carry_overs(month, carry_overs) for month in claims]
    total, payable = quarter_sums(claims)
    return Compensation(
        quarter=quarter,
        reported_quarter=quarter_of(reported[0]),
        total=total,
        payable=payable,
        months=claims,
        lines=made,
        carry_overs=carry_overs,
        filing_dates=filing_dates(quarter, terms_in(months[0]), martial_law_until),
        rejected=_in_order(findings.rejected),
        warnings=_in_order(findings.warnings),
    )


def _in_order(problems: Iterable[Problem]) -> list[Problem]:
    return sorted(problems, key=lambda problem: (problem.file, problem.row))


def _relevant(rows: Sequence[Source], months: list[str], reported: list[str], findings: Findings) -> list[Source]:
    """One file may hold years of rows."""
    used: list[Source] = []
    unused: list[Source] = []
    for placed in rows:
        *_, month, kind = key_of(placed.row)
        (used if month in reported or (month in months and kind == "forecast") else unused).append(placed)
    if unused:
        cause = message(
            "compensation-rows-unused",
            "rows that play no part in the claim for {quarter}: {number}, from this one on",
            quarter=quarter_of(months[0]),
            number=len(unused),
        )
        findings.warnings.append(unused[0].problem("month", cause))
    return used


def _zone_table(rows: Iterable[Placed[ZoneHours]], findings: Findings) -> ZoneTable:
    table = ZoneTable()
    for placed in rows:
        try:
            table.add(placed.row)
        except ZoneError as error:
            # Which of the two rows is right is not known, so any figure from this table could be wrong.
            rejected = [*findings.rejected, placed.problem("", str(error))]
            raise NoClaim(message("zone-table-contradiction", "the zone table contradicts itself"), rejected) from None
    return table


def _whole(rows: Iterable[Source], unreadable: dict[Key, Problem], findings: Findings) -> Iterator[Source]:
    """The rows of lines that lost no row in reading."""
    for placed in rows:
        key = key_of(placed.row)
        if problem := unreadable.get(key):
            cause = message(
                "compensation-line-incomplete",
                "left out with row {row} of {file}, which is also part of {line}",
                row=problem.row,
                file=problem.file,
                line=describe(key),
            )
            findings.rejected.append(placed.problem("", cause))
        else:
            yield placed


def _pair(lines: Lines, unreadable: dict[Key, Problem], reported: list[str], findings: Findings) -> None:
    """Formula 9 needs both sides: a lone forecast would be taken back whole, and a lone actual paid twice."""
    for key in [key for key in lines.made if key[2] in reported]:
        other: Key = (*key[:3], "actual" if key[3] == "forecast" else "forecast")
        rows = lines.rows[key]
        if other in lines.made:
            continue
        if other in lines.rows or other in unreadable:
            cause = message(
                "compensation-pair-rejected", "{line} is rejected, so no correction is made", line=describe(other)
            )
        elif key[3] == "forecast":
            cause = message(
                "compensation-actual-missing",
                "{line} is missing, so no correction is made; give 0 if nothing was used",
                line=describe(other),
            )
        else:
            findings.warnings.append(
                rows[0].problem(
                    "kind",
                    message(
                        "compensation-forecast-missing", "{line} is missing, and counts as 0", line=describe(other)
                    ),
                )
            )
            continue
        del lines.made[key]
        findings.leave_out(rows, rows[0], "kind", cause)


def _tariff_doubts(lines: Lines) -> Iterator[Problem]:
    """The procedure has one retail tariff for a voltage class; a contract like it may have several."""
    first: dict[tuple[int, str], Key] = {}
    for key, line in lines.made.items():
        other = first.setdefault((line.voltage_class, line.month), key)
        if (usual := lines.made[other].tariff) != line.tariff:
            cause = message(
                "compensation-tariff-unusual",
                "the tariff is {tariff} here, but {usual} in {line}",
                tariff=line.tariff,
                usual=usual,
                line=describe(other),
            )
            yield lines.rows[key][0].problem("tariff", cause)


def _empty_months(lines: Lines, months: list[str], reported: list[str]) -> Iterator[Problem]:
    given = {key[2] for key in lines.rows}
    if empty := ", ".join(month for month in months if month not in given):
        cause = message("compensation-forecast-empty", "no usable forecast for {months}: it counts as 0", months=empty)
        yield Problem(row=0, field="month", cause=cause)
    if empty := ", ".join(month for month in reported if month not in given):
        cause = message("compensation-reported-empty", "no usable rows for {months}: no correction", months=empty)
        yield Problem(row=0, field="month", cause=cause)


def _carry(
    claims: list[MonthClaim], rows: Iterable[Placed[CarryOver]], terms_in: TermsIn, findings: Findings
) -> list[CarryOver]:
    """The sound decisions that touch these months. A sum keeps its origin, so moving it again gains no time."""
    by_month = {month.month: month for month in claims}
    left: dict[tuple[str, str], Decimal] = defaultdict(lambda: ZERO, {(m.month, m.month): m.total for m in claims})
    applied: list[CarryOver] = []
    for placed in sorted(rows, key=lambda placed: placed.row.start):
        if placed.row.start not in by_month and placed.row.end not in by_month:
            continue
        row = placed.row.model_copy(update={"uah": findings.rounded(placed, "uah", 2)})
        origin = row.origin or row.start
        available = left[row.start, origin] if row.start in by_month else None
        if fault := _carry_fault(row, applied, available, terms_in(origin)):
            findings.rejected.append(placed.problem(*fault))
            continue
        applied.append(row)
        left[row.start, origin] -= row.uah
        left[row.end, origin] += row.uah
    return applied


def _carry_fault(
    row: CarryOver, applied: list[CarryOver], left: Decimal | None, terms: Terms
) -> tuple[str, str] | None:
    """`left` is what the month still has from that origin; it is not known for a month of an earlier quarter."""
    origin = row.origin or row.start
    last = last_carry_quarter(origin, terms)
    if quarter_of(row.end) > last:
        most = phrase("three") if terms.max_carry_quarters == 3 else terms.max_carry_quarters
        return "to", message(
            "carry-over-too-far",
            "a sum of {quarter} may move by at most {most} quarters, to {last} (item 10)",
            quarter=quarter_of(origin),
            most=most,
            last=last,
        )
    if row in applied:
        return "", message(
            "carry-over-repeated",
            "repeats an earlier row, which is counted once; if it is another decision, name it in decision",
        )
    if left is not None and not min(left, ZERO) <= row.uah <= max(left, ZERO):
        whose = (
            phrase("of its own; for a sum carried into it, give origin")
            if origin == row.start
            else phrase("from {origin}", origin=origin)
        )
        return "uah", message(
            "carry-over-too-large",
            "{uah} cannot be moved: {month} has {left} left {whose}",
            uah=row.uah,
            month=row.start,
            left=left,
            whose=whose,
        )
    return None
