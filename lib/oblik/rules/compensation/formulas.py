"""Formulas 1-24 of the 2018 procedure for time-of-use compensation, its quarters and its dates."""

from collections.abc import Iterable, Sequence
from datetime import date
from decimal import Decimal
from fractions import Fraction

from oblik.rules.arithmetic import rounded, whole
from oblik.rules.parameters import Terms
from oblik.rules.time.days import add_months, day_in
from oblik.rules.time.working_days import add_working_days, working_day_by
from oblik_schemas.compensation import ConsumerMonth, FilingDate, Kind, MonthClaim, ZoneAmount
from oblik_schemas.phrases import phrase

ZERO = Decimal("0.00")
# A consumer, its voltage class, a month, and forecast or actual: what one line of a form is about.
Key = tuple[str, int, str, Kind]


def to_places(value: Fraction | Decimal, places: int) -> Decimal:
    """Volumes have three decimals, and tariffs and amounts two [compensation, 2]. Choice: halves round up."""
    return Decimal(f"{rounded(Fraction(value) * 10**places)}E-{places}")


def months_of(quarter: str) -> list[str]:
    """The three months whose claims make a quarter's [compensation, formula 24]."""
    return [f"{quarter[:4]}-{3 * int(quarter[-1]) - n:02}" for n in (2, 1, 0)]


def quarter_of(month: str) -> str:
    """The quarter whose claim a month is part of [compensation, formula 24]."""
    return f"{month[:4]}-Q{(int(month[5:]) + 2) // 3}"


def reported_month(month: str) -> str:
    """The same month of the quarter two before [compensation, 2]."""
    return add_months(month, -6)


def zone_rate(tariff: Decimal, coefficient: Decimal) -> Decimal:
    """Choice: where no rate is given, it is the tariff times the zone's coefficient, to two decimals."""
    return to_places(Fraction(tariff) * Fraction(coefficient), 2)


def zone_volumes_mwh(zones_wh: Sequence[int]) -> list[Decimal]:
    """MWh to three decimals [compensation, 2]. Choice: carrying keeps their sum equal to the rounded total."""
    return [to_places(Fraction(wh, 10**6), 3) for wh in whole(zones_wh)]


def consumer_month(key: Key, tariff: Decimal, zones: Sequence[ZoneAmount]) -> ConsumerMonth:
    """The energy's value at the tariff, less that at the zones' rates [compensation, formulas 1-6, 11-16, 18-23].

    Both values of the energy are rounded before they are subtracted, so that a form's columns add up.
    """
    mwh = sum((zone.mwh for zone in zones), Decimal())
    at_tariff = to_places(Fraction(mwh) * Fraction(tariff), 2)  # (2, 5, 12, 15, 19, 22)
    exact = sum((Fraction(zone.mwh) * Fraction(zone.rate) for zone in zones), Fraction())
    at_rates = to_places(exact, 2)  # (3, 6, 13, 16, 20, 23)
    consumer, voltage_class, month, kind = key
    return ConsumerMonth(
        consumer=consumer,
        voltage_class=voltage_class,
        month=month,
        kind=kind,
        zones=list(zones),
        mwh=mwh,
        tariff=tariff,
        at_tariff=at_tariff,
        at_rates=at_rates,
        compensation=at_tariff - at_rates,  # (1, 4, 11, 14, 18, 21)
    )


def month_claim(month: str, lines: Sequence[ConsumerMonth]) -> MonthClaim:
    """A month's claim before any carry-over [compensation, formulas 7-10, 17]."""
    reported = reported_month(month)
    forecast = _sum(lines, month, "forecast")  # (7)
    reported_actual = _sum(lines, reported, "actual")  # (10)
    reported_forecast = _sum(lines, reported, "forecast")  # (17)
    correction = reported_actual - reported_forecast  # (9)
    total = forecast + correction  # (8)
    return MonthClaim(
        month=month,
        forecast=forecast,
        correction=correction,
        total=total,
        reported_month=reported,
        reported_forecast=reported_forecast,
        reported_actual=reported_actual,
        carried_in=ZERO,
        carried_out=ZERO,
        payable=total,
    )


def filing_dates(quarter: str, terms: Terms, martial_law_until: date | None = None) -> list[FilingDate]:
    """What is due for the quarter's claim, in order [compensation, 12, 13, 16]. Choice: "by the 20th" includes it."""
    first = months_of(quarter)[0]

    def day(months_before: int, number: int) -> date:
        return day_in(add_months(first, -months_before), number)

    resolution = add_working_days(day(0, 1), -terms.resolution_working_days, martial_law_until)
    dates = [
        (
            13,
            phrase("form 4, with forms 2 and 3 of actual volumes, to the regulator's regional office"),
            day(3, terms.actual_forms_day),
        ),
        (13, phrase("the regional office gives its conclusion"), day(2, terms.conclusion_day)),
        (
            13,
            phrase("the conclusion, form 4 and its calculations to the regulator's central office"),
            day(2, terms.central_filing_day),
        ),
        (13, phrase("last day to file rejected papers again"), day(2, terms.refiling_day)),
        (
            12,
            phrase("form 1, with forms 2 and 3 of forecast volumes, to the regulator's central office"),
            day(1, terms.forecast_forms_day),
        ),
        (16, phrase("the regulator sends its resolution, as a rule"), resolution),
    ]
    return [
        FilingDate(item=item, what=what, due=due, working_day=working_day_by(due, martial_law_until))
        for item, what, due in dates
    ]


def _sum(lines: Iterable[ConsumerMonth], month: str, kind: Kind) -> Decimal:
    return sum((line.compensation for line in lines if (line.month, line.kind) == (month, kind)), ZERO)
