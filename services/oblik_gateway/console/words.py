"""The console's two languages: texts, codes, numbers and dates."""

import re
import tomllib
from datetime import date, datetime
from decimal import Decimal
from importlib.resources import files
from typing import Any, Literal

from oblik.rules.arithmetic import divide, to_kwh
from oblik.rules.time.days import KYIV, moment_of, wall_hours

Language = Literal["uk", "en"]
# Ukrainian, then English.
Pair = tuple[str, str]

NOTHING = "—"


def _catalogue(name: str) -> dict[str, Any]:
    return tomllib.loads(files(__package__).joinpath(name).read_text(encoding="utf-8"))


CODES: dict[str, dict[str, Pair]] = _catalogue("codes.toml")
# The rest of Oblik words its refusals in English. `{}` stands for what varies.
_MESSAGES = [
    (re.compile(re.escape(english).replace(r"\{\}", "(.{1,600}?)")), ukrainian)
    # The longest first, since a short one may match too.
    for english, ukrainian in sorted(_catalogue("messages.toml").items(), key=lambda entry: -len(entry[0]))
]
# Only a space before a group of three digits: `1 2` is two numbers, and is refused.
_THOUSANDS = re.compile(r"(?<=[0-9])[ \u00a0\u202f](?=[0-9]{3}(?![0-9]))")
_MONTHS_OF_A_DAY = "січня лютого березня квітня травня червня липня серпня вересня жовтня листопада грудня".split()  # noqa: SIM905


class ConsoleWords:
    def __init__(self, language: Language) -> None:
        self.language, self._english = language, language == "en"

    def __call__(self, ukrainian: str, english: str, /, **values: object) -> str:
        text = english if self._english else ukrainian
        return text.format(**values) if values else text

    def code(self, kind: str, code: object) -> str:
        """A code that is not in the catalogue is shown as it is."""
        pair = CODES[kind].get(str(code))
        return self(*pair) if pair else str(code)

    def causes(self, causes: str) -> str:
        return ", ".join(self.code("cause", cause) for cause in causes.split(", "))

    def message(self, english: str) -> str:
        """One that the catalogue lacks stays in English."""
        if self._english or " " not in english:
            return english
        for pattern, ukrainian in _MESSAGES:
            if match := pattern.fullmatch(english):
                return str(ukrainian.format(*map(self.message, match.groups())))
        return english

    def number(self, value: int | Decimal | None, places: int | None = None, sign: bool = False) -> str:
        if value is None:
            return NOTHING
        text = format(Decimal(value), ("+" if sign and value else "") + (",f" if places is None else f",.{places}f"))
        return (text if self._english else text.replace(",", "\u00a0").replace(".", ",")).replace("-", "−")

    def plain_number(self, typed: str) -> str:
        """In the form that rows take. In English 1,234 may be either number, so its comma stays, to be refused."""
        text = _THOUSANDS.sub("", typed.strip()).replace("−", "-")
        return text if self._english else text.replace(",", ".")

    def kwh(self, wh: int | None, sign: bool = False) -> str:
        """To the Wh."""
        return self.number(None if wh is None else Decimal(wh).scaleb(-3), 3, sign)

    def kilo(self, units: int | None) -> str:
        """In thousands, with no trailing zeros."""
        return self.number(None if units is None else Decimal(to_kwh(units)))

    def whole_kwh(self, wh: int | None, sign: bool = False) -> str:
        return self.number(None if wh is None else divide(wh, 1000), sign=sign)

    def percent(self, part: int | None, whole: int | None, places: int = 1) -> str:
        if part is None or not whole:
            return NOTHING
        # One site missing of thousands must not read as 100%.
        share = Decimal(100 * part) / whole
        share = min(share, 100 - Decimal(1).scaleb(-places)) if 0 < part < whole else share
        return self.number(share, places) + self("\u00a0%", "%")

    def day(self, day: date | None) -> str:
        if day is None:
            return NOTHING
        return day.isoformat() if self._english else f"{day.day:02}.{day.month:02}.{day.year}"

    def long_day(self, day: date) -> str:
        month = self.code("month", day.month) if self._english else _MONTHS_OF_A_DAY[day.month - 1]
        return f"{day.day}\u00a0{month} {day.year}"

    def month(self, month: str) -> str:
        return f"{self.code('month', int(month[5:]))} {month[:4]}"

    def period(self, period: str) -> str:
        """A month or a day."""
        return self.month(period) if len(period) == len("2026-03") else self.day(date.fromisoformat(period))

    def item(self, item: str) -> str:
        """Of the Procedure."""
        item = self("п. ", "item ") * item[:1].isdigit() + item
        for ukrainian, english in () if self._english else CODES["item"].values():
            item = item.replace(english, ukrainian)
        return item

    def moment(self, moment: datetime | int | None) -> str:
        """In Kyiv time."""
        if moment is None:
            return NOTHING
        local = moment_of(moment) if isinstance(moment, int) else moment.astimezone(KYIV)
        return f"{self.day(local.date())}\u00a0{local:%H:%M}"

    def span(self, microseconds: int) -> str:
        hours, minutes = divmod(max(0, microseconds) // 60_000_000, 60)
        return self("{h}\u00a0год {m:02}\u00a0хв", "{h}\u00a0h {m:02}\u00a0min", h=hours, m=minutes)


def hour_names(day: date) -> list[str]:
    """By wall clock. The hour that autumn repeats is marked the second time."""
    clocks = wall_hours(day)
    return [f"{hour:02}:00–{hour + 1:02}:00" + "*" * (hour in clocks[:place]) for place, hour in enumerate(clocks)]
