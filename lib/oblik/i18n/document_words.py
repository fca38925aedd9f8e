"""Sums and periods as Ukrainian documents write them."""

from decimal import Decimal

from num2words import num2words

_MONTHS = (
    ("січень", "січні"),
    ("лютий", "лютому"),
    ("березень", "березні"),
    ("квітень", "квітні"),
    ("травень", "травні"),
    ("червень", "червні"),
    ("липень", "липні"),
    ("серпень", "серпні"),
    ("вересень", "вересні"),
    ("жовтень", "жовтні"),
    ("листопад", "листопаді"),
    ("грудень", "грудні"),
)


def month_name(month: str) -> str:
    """`жовтень 2018 року`, which also follows «за» and «на»."""
    return f"{_MONTHS[int(month[5:]) - 1][0]} {month[:4]} року"


def in_month(month: str) -> str:
    return f"у {_MONTHS[int(month[5:]) - 1][1]} {month[:4]} року"


def in_quarter(quarter: str) -> str:
    return f"у {('I', 'II', 'III', 'IV')[int(quarter[-1]) - 1]} кварталі {quarter[:4]} року"


def uah_in_figures(uah: Decimal) -> str:
    """`1 234,50`, with spaces at which a line does not break."""
    return f"{uah:,.2f}".replace(",", "\u00a0").replace(".", ",").replace("-", "\u2212")


def uah_in_words(uah: Decimal) -> str:
    """`двадцять одна гривня 05 копійок`: hryvnias in words and kopiykas in figures, as on a payment order."""
    exact, rest = divmod(abs(uah) * 100, 1)
    if rest:
        raise ValueError(f"{uah} is not a whole number of kopiykas")
    hryvnias, kopiykas = divmod(int(exact), 100)
    words = num2words(hryvnias, lang="uk", gender="feminine")
    return (
        f"{'мінус ' if uah < 0 else ''}{words} {_noun(hryvnias, 'гривня', 'гривні', 'гривень')} "
        f"{kopiykas:02} {_noun(kopiykas, 'копійка', 'копійки', 'копійок')}"
    )


def _noun(number: int, one: str, few: str, many: str) -> str:
    if 11 <= number % 100 <= 14:
        return many
    return one if number % 10 == 1 else few if 2 <= number % 10 <= 4 else many
