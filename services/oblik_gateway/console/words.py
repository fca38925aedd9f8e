"""The console's two languages: texts, codes, numbers and dates."""

import re
from datetime import date, datetime
from decimal import Decimal

from oblik.i18n.document_words import MONTHS, MONTHS_OF_A_DAY
from oblik.i18n.translation import Language, render, translate
from oblik.intake.parsing.headings import heading, value_word
from oblik.intake.parsing.model_rows import columns_of
from oblik.rules.arithmetic import divide, to_kwh
from oblik.rules.time.days import KYIV, moment_of, wall_hours
from oblik_gateway.console.labels import CODES
from oblik_schemas.inputs import ROWS
from oblik_schemas.phrases import phrase

NOTHING = "—"
# Only a space before a group of three digits: `1 2` is two numbers, and is refused.
_THOUSANDS = re.compile(r"(?<=[0-9])[ \u00a0\u202f](?=[0-9]{3}(?![0-9]))")
_TEXT_COLUMNS = {
    name for model in ROWS.values() for name, column in columns_of(model).items() if column.type in ("id", "text")
}


class ConsoleWords:
    def __init__(self, language: Language) -> None:
        self.language = language
        self._english = language == "en"
        self.decimal_mark = "." if self._english else ","

    def __call__(self, english: str, /, context: str = "", **values: object) -> str:
        return render(english, self.language, context, values)

    @property
    def other_language(self) -> str:
        """Its name, in that language."""
        return translate(phrase("English", context="the name of this language"), "uk" if self._english else "en")

    def code(self, kind: str, code: object) -> str:
        """A code that has no label is shown as it is."""
        return self.message(CODES[kind].get(str(code), str(code)))

    def understood(self, aspect: str, value: str) -> str:
        """One aspect of how a file was read, such as its delimiter."""
        if aspect == "header":
            return self.message(phrase("line {line}", line=value.removeprefix("line ")))
        if aspect == "columns" and not self._english:
            return re.sub(r"(?<=→ )[a-z_]+", lambda name: self.column(name[0]), value)
        return self.code("understood", value) if aspect in ("delimiter", "stamp", "layout", "format") else value

    def column(self, name: str) -> str:
        """A column of an input. One with no label is called as in its template."""
        return self.code("field", name) if name in CODES["field"] or self._english else heading(name)

    def cell(self, column: str, value: object) -> str:
        """A value of an input's row, given in the API's form."""
        text = str(value)
        if isinstance(value, bool):
            text = "yes" if value else "no"
        if column in _TEXT_COLUMNS:
            return text
        if re.fullmatch(r"[0-9]{4}-[0-9]{2}-[0-9]{2}", text):
            return self.day(date.fromisoformat(text))
        if re.fullmatch(r"-?[0-9]+\.[0-9]+", text):
            return text.replace(".", self.decimal_mark)
        return text if self._english else value_word(text)

    def causes(self, causes: str) -> str:
        return ", ".join(self.code("cause", cause) for cause in causes.split(", "))

    def message(self, text: str) -> str:
        """A phrase in this language. Other text stays as it is."""
        return translate(text, self.language)

    def number(self, value: int | Decimal | None, places: int | None = None, sign: bool = False) -> str:
        if value is None:
            return NOTHING
        text = format(Decimal(value), ("+" if sign and value else "") + (",f" if places is None else f",.{places}f"))
        return (text if self._english else text.replace(",", "\u00a0").replace(".", ",")).replace("-", "−")

    def plain_number(self, typed: str) -> str:
        """In the form that rows take. In English 1,234 may be either number, so its comma stays, to be refused."""
        text = _THOUSANDS.sub("", typed.strip()).replace("−", "-")
        return text if self._english and re.search(r",[0-9]{3}(?![0-9])", text) else text.replace(",", ".")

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
        return self.number(share, places) + ("%" if self._english else "\u00a0%")

    def day(self, day: date | None) -> str:
        if day is None:
            return NOTHING
        return day.isoformat() if self._english else f"{day.day:02}.{day.month:02}.{day.year}"

    def long_day(self, day: date) -> str:
        month = self.message(MONTHS_OF_A_DAY[f"{day.month:02}"])
        return f"{day.day}\u00a0{month} {day.year}"

    def month(self, month: str) -> str:
        return f"{self.message(MONTHS[month[5:]]).capitalize()} {month[:4]}"

    def period(self, period: str) -> str:
        """A month or a day."""
        return self.month(period) if len(period) == len("2026-03") else self.day(date.fromisoformat(period))

    def item(self, item: str) -> str:
        """Of the Procedure."""
        if item[:1].isdigit():
            item = self.message(phrase("item {number}", number=item))
        for word in CODES["item"].values():
            item = item.replace(word, self.message(word))
        return item

    def moment(self, moment: datetime | int | None) -> str:
        """In Kyiv time."""
        if moment is None:
            return NOTHING
        local = moment_of(moment) if isinstance(moment, int) else moment.astimezone(KYIV)
        return f"{self.day(local.date())}\u00a0{local:%H:%M}"

    def span(self, microseconds: int) -> str:
        hours, minutes = divmod(max(0, microseconds) // 60_000_000, 60)
        return self.message(phrase("{h}\u00a0h {m:02}\u00a0min", h=hours, m=minutes))


def hour_names(day: date) -> list[str]:
    """By wall clock. The hour that autumn repeats is marked the second time."""
    clocks = wall_hours(day)
    return [f"{hour:02}:00–{hour + 1:02}:00" + "*" * (hour in clocks[:place]) for place, hour in enumerate(clocks)]
