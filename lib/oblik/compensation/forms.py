"""Annexes 1-4 of the 2018 procedure for time-of-use compensation. Their wording is the regulator's."""

from collections.abc import Sequence
from decimal import Decimal
from itertools import count

from oblik.i18n.document_words import in_month, in_quarter, month_name, uah_in_figures, uah_in_words
from oblik.i18n.translation import ukrainian
from oblik.reports.workbook.writer import (
    CODE,
    ENERGY,
    MONEY,
    Block,
    Cell,
    Column,
    Line,
    ReportTable,
    Sheet,
    Signature,
    party,
)
from oblik_schemas.compensation import ZONES, Compensation, ConsumerMonth, Kind, Licensee

_BY_TIME = ukrainian("differentiated by time of day")
_LOSSES = ukrainian("compensation of losses from supplying electricity to non-household consumers")
_WHO_PAY = ukrainian("to non-household consumers who pay tariffs {by_time}", by_time=_BY_TIME)
_PROCEDURE = ukrainian(
    "to the Procedure for computing the compensation of licensed regional suppliers' losses from tariffs {by_time}",
    by_time=_BY_TIME,
)
_VOLUME = ukrainian("Electricity used by category i in month j of the claimed or reported quarter, by time of day")
_TARIFF = ukrainian(
    "Retail tariff of the voltage class for the claimed quarter (or the last one on the date of the resolution)*"
)
_PERIODS = {
    "night": ukrainian("night"),
    "day": ukrainian("day"),
    "half_peak": ukrainian("half-peak"),
    "peak": ukrainian("peak"),
}
_DATE = ukrainian("“___” ______________ 20___")
_HEAD = ukrainian("Head of the licensee")
_MWH = ukrainian("MWh")
_UAH = ukrainian("UAH")
_PRICE = ukrainian("UAH/MWh")


def forms(result: Compensation, licensee: Licensee) -> dict[int, list[Sheet]]:
    """Each form's sheets, by the number of its annex."""
    return {
        1: [_claim(result, licensee), _statement(result, licensee)],
        2: _calculations(result, licensee, zones=3),
        3: _calculations(result, licensee, zones=2),
        4: [_request_for_conclusion(result, licensee)],
    }


def _claim(result: Compensation, licensee: Licensee) -> Sheet:
    asks = ukrainian(
        "asks for compensation of losses from supplying electricity {who_pay}, {quarter}",
        who_pay=_WHO_PAY,
        quarter=in_quarter(result.quarter),
    )
    months = _month_sums([(month.month, month.total) for month in result.months])
    body: list[Block] = [
        f"{asks} {_in_all(result.total)}.",
        "",
        ukrainian("Of which:"),
        *months[:-1],
        months[-1][:-1] + ".",
    ]
    return _application(
        1, ukrainian("for {losses} at tariffs {by_time}", losses=_LOSSES, by_time=_BY_TIME), body, [], result, licensee
    )


def _request_for_conclusion(result: Compensation, licensee: Licensee) -> Sheet:
    sums = [(month.reported_month, month.reported_actual) for month in result.months]
    months = _month_sums(sums)
    asks = ukrainian(
        "asks for a conclusion on the actual compensation of losses from supplying electricity {who_pay}, "
        "{quarter} {total}",
        who_pay=_WHO_PAY,
        quarter=in_quarter(result.reported_quarter),
        total=_in_all(sum((uah for _, uah in sums), Decimal())),
    )
    subject = ukrainian(
        "for a conclusion on the actual sum of {losses} at tariffs {by_time}, in the reported quarter",
        losses=_LOSSES,
        by_time=_BY_TIME,
    )
    duty = ukrainian(
        "to keep a detailed account of the electricity used by consumers who pay tariffs {by_time};", by_time=_BY_TIME
    )
    body = [asks, "", ukrainian("(of which:"), *months[:-1], months[-1][:-1] + ")."]
    return _application(4, subject, body, [duty], result, licensee)


def _in_all(uah: Decimal) -> str:
    return ukrainian("for a total of {figures} UAH ({words})", figures=uah_in_figures(uah), words=uah_in_words(uah))


def _month_sums(sums: Sequence[tuple[str, Decimal]]) -> list[str]:
    return [
        ukrainian("{month}, a sum of {uah} UAH;", month=in_month(month), uah=uah_in_figures(uah)) for month, uah in sums
    ]


def _application(
    annex: int, subject: str, body: Sequence[Block], duties: list[str], result: Compensation, licensee: Licensee
) -> Sheet:
    closing: list[Block] = [
        "",
        ukrainian("We undertake:"),
        ukrainian("to meet the Licence Conditions;"),
        *duties,
        ukrainian("to give NEURC further information and documents on request."),
        "",
        ukrainian("By my signature I confirm that the information in this application and its attachments is true."),
        "",
        Signature(_HEAD, licensee.signatory),
        _DATE,
    ]
    heading: list[Block] = [Line(subject, "centre"), *_draft(result), "", *_licensee(licensee), "", *body]
    return Sheet(
        ukrainian("Application"),
        ukrainian("APPLICATION"),
        heading,
        closing=closing,
        corner=ukrainian("Annex {annex}\n{procedure}", annex=annex, procedure=_PROCEDURE),
    )


def _licensee(licensee: Licensee) -> list[Block]:
    named = party("", licensee.name, licensee.eic, licensee.edrpou)
    # Without a name the line stays tall enough to write on.
    return [Line(named or " ", "field"), Line(ukrainian("(name of the licensee)"), "caption")]


def _draft(result: Compensation) -> list[Block]:
    """A form made without some of the rows must not be filed by mistake."""
    text = ukrainian("DRAFT, not for filing. Input rows rejected: {number}", number=len(result.rejected))
    return [Line(text, "title")] if result.rejected else []


def _statement(result: Compensation, licensee: Licensee) -> Sheet:
    """Not an annex: it leads from forms 2 and 3 to the sums of form 1, which include the correction."""
    reported = ukrainian("Reported quarter")
    carried = ukrainian("Carried over by NEURC's decisions")
    columns = [
        Column("month", ukrainian("Month of the claimed quarter"), CODE, width=20),
        _money("forecast", ukrainian("Forecast sum\n(formula 7)")),
        Column("reported_month", (reported, ukrainian("month")), CODE, width=20),
        _money("reported_actual", (reported, ukrainian("actual sum\n(formula 10)"))),
        _money("reported_forecast", (reported, ukrainian("forecast sum\n(formula 17)"))),
        _money("correction", ukrainian("Correction\n(formula 9)")),
        _money("total", ukrainian("Total sum\n(formulas 8, 24)")),
    ]
    if result.carry_overs:
        columns += [
            _money("carried_in", (carried, ukrainian("from earlier months"))),
            _money("carried_out", (carried, ukrainian("to later months"))),
            _money("payable", ukrainian("Sum after carry-overs")),
        ]
    rows = [
        [month_name(value) if isinstance(value := getattr(month, c.key), str) else value for c in columns]
        for month in result.months
    ]
    moves = [
        Line(
            ukrainian(
                "Carried over {uah} UAH: {start} → {end}",
                uah=uah_in_figures(row.uah),
                start=month_name(row.start),
                end=month_name(row.end),
            )
            + (f" ({row.decision})." if row.decision else "."),
            "note",
        )
        for row in result.carry_overs
    ]
    subject = Line(
        ukrainian("of the parts of the compensation {quarter}", quarter=in_quarter(result.quarter)), "centre"
    )
    heading = [subject, *_draft(result), "", *_licensee(licensee), ""]
    closing: list[Block] = [Line(ukrainian("The sums are without VAT."), "note"), *moves]
    closing += [Signature(_HEAD, licensee.signatory), _DATE]
    return Sheet(
        ukrainian("Statement"), ukrainian("STATEMENT"), heading, ReportTable(columns, rows), closing, landscape=True
    )


def _money(key: str, heading: str | tuple[str, ...], number: str = "") -> Column:
    return Column(key, heading, MONEY, 15, total=True, unit=_UAH, number=number)


def _calculations(result: Compensation, licensee: Licensee, zones: int) -> list[Sheet]:
    """Forecast months go with form 1 [12], and actual months with form 4 [13]."""
    periods: list[tuple[str, Kind]] = [(month.month, "forecast") for month in result.months]
    periods += [(month.reported_month, "actual") for month in result.months]
    return [_calculation(result, licensee, zones, month, kind) for month, kind in periods]


def _calculation(result: Compensation, licensee: Licensee, zones: int, month: str, kind: Kind) -> Sheet:
    annex, tariffs = (2, ukrainian("three-zone")) if zones == 3 else (3, ukrainian("two-zone"))
    name, volumes = (
        (ukrainian("Forecast"), ukrainian("the forecast"))
        if kind == "forecast"
        else (ukrainian("Actual"), ukrainian("the actual"))
    )
    subject = ukrainian(
        "of the sum of {losses} who pay for electricity at {tariffs} tariffs {by_time},",
        losses=_LOSSES,
        tariffs=tariffs,
        by_time=_BY_TIME,
    )
    lines = [line for line in result.lines if (line.month, line.kind, len(line.zones)) == (month, kind, zones)]
    return Sheet(
        f"{name} {month}",
        ukrainian("CALCULATION"),
        [
            Line(
                ukrainian(
                    "{subject}\n{month} (by {volumes} volumes)", subject=subject, month=in_month(month), volumes=volumes
                ),
                "centre",
            ),
            *_draft(result),
            *_licensee(licensee),
        ],
        ReportTable(_columns(zones), [_row(line) for line in _by_consumer(lines)]),
        [
            Line(ukrainian("Note: * without VAT."), "note"),
            Signature(_HEAD, licensee.signatory),
            _DATE,
            "",
            Line(ukrainian("{blank} (preparer's surname and telephone)", blank="_" * 45), "note"),
            "",
            Line(
                ukrainian("{blank} (surname and telephone of the checker at NEURC's regional office)", blank="_" * 45),
                "note",
            ),
        ],
        corner=ukrainian("Annex {annex}\n{procedure}", annex=annex, procedure=_PROCEDURE),
        page_header=ukrainian(
            "Annex {annex}, {kind}, {month}. {licensee}",
            annex=annex,
            kind=name.lower(),
            month=month_name(month),
            licensee=licensee.name,
        ),
        landscape=True,
    )


def _by_consumer(lines: Sequence[ConsumerMonth]) -> list[ConsumerMonth]:
    """In the user's order, with a consumer's classes together."""
    order = {consumer: place for place, consumer in enumerate(dict.fromkeys(line.consumer for line in lines))}
    return sorted(lines, key=lambda line: (order[line.consumer], line.voltage_class))


def _columns(zones: int) -> list[Column]:
    numbers = map(str, count(1))
    periods = [(zone, ukrainian("in the {zone} period", zone=_PERIODS[zone])) for zone in ZONES[zones]]
    tariff = zones + 2
    at_tariff = zones + 3
    at_rates = 2 * zones + 4
    products = " + ".join(
        ukrainian("col.{volume} × col.{rate}", volume=2 + n, rate=at_tariff + 1 + n) for n in range(zones)
    )
    rates, differentiated = (
        (ukrainian("for the periods"), ukrainian("the differentiated"))
        if zones == 3
        else (ukrainian("by periods"), ukrainian("the diff."))
    )
    return [
        Column("consumer", ukrainian("Names of the consumers"), width=26, number=ukrainian("A")),
        Column("voltage_class", ukrainian("Consumer's class"), CODE, 10, number=ukrainian("B")),
        *(
            Column(f"{zone}_mwh", (_VOLUME, period), ENERGY, 12, total=True, unit=_MWH, number=next(numbers))
            for zone, period in [("all", ukrainian("total")), *periods]
        ),
        Column("tariff", _TARIFF, MONEY, 20, unit=_PRICE, number=next(numbers)),
        _money(
            "at_tariff", ukrainian("Sales at the retail tariff (col.1 × col.{tariff})", tariff=tariff), next(numbers)
        ),
        *(
            Column(
                f"{zone}_rate",
                (ukrainian("Tariff rates {periods} of time", periods=rates), period),
                MONEY,
                12,
                unit=_PRICE,
                number=next(numbers),
            )
            for zone, period in periods
        ),
        _money(
            "at_rates",
            ukrainian(
                "Sales at {differentiated} tariff ({products})", differentiated=differentiated, products=products
            ),
            next(numbers),
        ),
        _money(
            "compensation",
            ukrainian(
                "Compensation of losses (col.{at_tariff} − col.{at_rates})", at_tariff=at_tariff, at_rates=at_rates
            ),
            next(numbers),
        ),
    ]


def _row(line: ConsumerMonth) -> list[Cell]:
    volumes = [zone.mwh for zone in line.zones]
    rates = [zone.rate for zone in line.zones]
    sums = [line.tariff, line.at_tariff, *rates, line.at_rates, line.compensation]
    return [
        line.consumer,
        ukrainian("class {voltage_class}", voltage_class=line.voltage_class),
        line.mwh,
        *volumes,
        *sums,
    ]
