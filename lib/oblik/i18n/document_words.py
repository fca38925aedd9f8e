"""Sums and periods as Ukrainian documents write them."""

from decimal import Decimal

from oblik.i18n.translation import translate, ukrainian
from oblik_schemas.phrases import labels

# Ukrainian declines them.
MONTHS = labels(
    "month",
    {
        "01": "January",
        "02": "February",
        "03": "March",
        "04": "April",
        "05": "May",
        "06": "June",
        "07": "July",
        "08": "August",
        "09": "September",
        "10": "October",
        "11": "November",
        "12": "December",
    },
)
MONTHS_OF_A_DAY = labels(
    "month of a day",
    {
        "01": "January",
        "02": "February",
        "03": "March",
        "04": "April",
        "05": "May",
        "06": "June",
        "07": "July",
        "08": "August",
        "09": "September",
        "10": "October",
        "11": "November",
        "12": "December",
    },
)
_IN_MONTHS = labels(
    "in a month",
    {
        "01": "January",
        "02": "February",
        "03": "March",
        "04": "April",
        "05": "May",
        "06": "June",
        "07": "July",
        "08": "August",
        "09": "September",
        "10": "October",
        "11": "November",
        "12": "December",
    },
)


def month_name(month: str) -> str:
    """`жовтень 2018 року`, which also follows «за» and «на»."""
    return ukrainian("{month} {year}", month=translate(MONTHS[month[5:]], "uk"), year=month[:4])


def in_month(month: str) -> str:
    return ukrainian("in {month} {year}", month=translate(_IN_MONTHS[month[5:]], "uk"), year=month[:4])


def in_quarter(quarter: str) -> str:
    return ukrainian(
        "in quarter {number} of {year}", number=("I", "II", "III", "IV")[int(quarter[-1]) - 1], year=quarter[:4]
    )


def uah_in_figures(uah: Decimal) -> str:
    """`1 234,50`, with spaces at which a line does not break."""
    return f"{uah:,.2f}".replace(",", "\u00a0").replace(".", ",").replace("-", "\u2212")


def uah_in_words(uah: Decimal) -> str:
    """`двадцять одна гривня 05 копійок`: hryvnias in words and kopiykas in figures, as on a payment order."""
    exact, rest = divmod(abs(uah) * 100, 1)
    if rest:
        raise ValueError(f"{uah} is not a whole number of kopiykas")
    hryvnias, kopiykas = divmod(int(exact), 100)
    # Imported late: it loads every language that it has.
    from num2words import num2words

    words = num2words(hryvnias, lang="uk", gender="feminine")
    parts = (
        ukrainian("minus") if uah < 0 else "",
        words,
        # The noun alone, in the form that this number takes.
        ukrainian("{count} hryvnias", count=hryvnias).removeprefix(f"{hryvnias} "),
        ukrainian("{count:02} kopiykas", count=kopiykas),
    )
    return " ".join(filter(None, parts))
