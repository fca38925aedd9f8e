"""The days, months and time zones that a text names."""

import re
from collections.abc import Iterator
from contextlib import suppress

from oblik.intake.parsing.dates import Dates, month_named, month_number
from oblik.intake.parsing.evidence.clues import Aspect, Grade, Origin

Said = tuple[Aspect, set[str], Grade]
KYIV_TIME = "Kyiv"

DAY = re.compile(
    r"(?<![\w.])(?:\d{1,2}\.\d\d\.(?:\d{4}|\d\d)|\d{4}[-.]\d\d[-.]\d\d|\d{1,2} [^\W\d]+ \d{4}|20\d{6})(?!\d|\.\d)"
)
MONTH = re.compile(r"(?<![\w.])(?:\d\d[./-]20\d\d|20\d\d[-.]\d\d|[^\W\d]+[ ,.-]{0,2}20\d\d(?![-.]\d))(?!\d)")
_MONTH_WORD = re.compile(r" (?:місяць|місяця|місяці|месяц|месяца|міс\.|м-ць|м-ц)(?= ?20)")
_ABOUT = re.compile(r"(?:\b(?:за|for|дата|date|доба|день|day|період|период|period)\b\W*(?:(?:з|с|from|добу) )?|^\W*)$")
_OFFSET = re.compile(r"(?<![a-z])(?:utc|gmt)(?: ?([+−–-]) ?([01]?\d)(?::?00)?(?![\d:]))?(?![a-z])")
_ZONES = {
    KYIV_TIME: r"київськ\w* час|час\w*\W+київськ|киевск\w* врем|врем\w*\W+киевск|за києвом|місцев\w* час|местн\w* врем"
    r"|(kyiv|kiev|local) time|europe/k|\bees?t\b|(utc|gmt) ?\+0?2(:00)?\W+(київ|киев|kyiv|kiev|((utc|gmt) ?)?\+?0?3\b)"
    r"|(час|time)\W+(київ|kyiv|kiev)\b|europe/(uzhgorod|zaporozhye|helsinki|athens|bucharest|riga|vilnius|sofia)",
    "CET": r"\bces?t\b|(центрально|середньо|средне)-?[єе]вропейськ|центральноевропейск|central european"
    r"|^сет$|(?:час|время|за|по)\W+сет\b|europe/(warsaw|berlin|brussels|paris|prague|budapest|bratislava|vienna)",
    "UTC+2": r"зимов\w* час|зимн\w* врем|без переход\w* на (літн|летн)|(winter|standard) time|no dst",
    "UTC+3": r"\b(msk|мск)\b|московськ\w* час|московск\w* врем|(час|врем)\w*\W+московс|europe/moscow",
    "UTC": r"гринвіч|грінвіч|гринвич|всесвітн\w* (координован\w* )?час",
}
_CLOCK_CHANGE = re.compile(r"(?<!без )пере(хід|ход|вед)\w* (годинник\w* |часов )?(на|з|с) \w+ (час|врем)\w*")


def periods_in(text: str, source: Origin) -> Iterator[Said]:
    """`text` is in small letters, and without the dates that are about something else."""
    text = _MONTH_WORD.sub("", text)
    if source is Origin.SHEET and (number := month_number(text.strip())):
        yield Aspect.MONTH, {f"{year}-{number:02}" for year in range(2000, 2100)}, Grade.STATED
        return
    days = set()
    for written in DAY.findall(text):
        with suppress(ValueError):
            days.add(Dates().day(written).isoformat())
    undated = DAY.sub(" ; ", text)
    months = {
        month
        for found in MONTH.finditer(undated)
        if (month := month_named(re.sub(r"(?<=[^\W\d])(?=20)", " ", found[0])))
        and (source is not Origin.NOTE or re.search(r"\b(за|for) $", undated[: found.start()]))
    }
    if months:
        yield Aspect.MONTH, months, Grade.STATED
    if days and source is not Origin.NOTE:
        first = next(DAY.finditer(text))
        # A file is often named for the day on which it was sent.
        about = source is not Origin.FILE and _ABOUT.search(text[: first.start()])
        grade = Grade.STATED if about else Grade.HINTED
        yield Aspect.DAY, days, grade
        if not months:
            yield Aspect.MONTH, {day[:7] for day in days}, grade


def zones_in(text: str) -> set[str]:
    """By the names of the sender's `time_zone`."""
    text = _CLOCK_CHANGE.sub("", text)
    zones = {zone for zone, words in _ZONES.items() if re.search(words, text)}
    for sign, hours in _OFFSET.findall(text):
        zones.add(f"UTC{'+' if sign == '+' else '-'}{int(hours)}" if hours and int(hours) else "UTC")
    if KYIV_TIME in zones and not re.search(r"без переход|no dst", text):
        # Kyiv time is often explained by its offset.
        zones -= {"UTC+2", "UTC+3"}
    return zones
