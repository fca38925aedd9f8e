"""Days, months and times as people write them."""

import re
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass
from datetime import date, datetime, time, timedelta, timezone

from oblik.i18n.validation import quote
from oblik_schemas.phrases import message

_MONTHS = (
    "jan(uary)?|січ(ень|ня)?|янв(ар[ья])?",
    "feb(ruary)?|лют(ий|ого)?|фев(рал[ья])?",
    "mar(ch)?|бер(езень|езня)?|мар(та?)?",
    "apr(il)?|кві(т|тень|тня)?|апр(ел[ья])?",
    "may|тра(в|вень|вня)?|ма[йя]",
    "june?|чер(в|вень|вня)?|июн[ья]?",
    "july?|лип(ень|ня)?|июл[ья]?",
    "aug(ust)?|сер(п|пень|пня)?|авг(уста?)?",
    "sep(t|tember)?|вер(есень|есня)?|сен(тябр[ья])?",
    "oct(ober)?|жов(т|тень|тня)?|окт(ябр[ья])?",
    "nov(ember)?|лис(т|топад|топада)?|ноя(бр[ья])?",
    "dec(ember)?|гру(д|день|дня)?|дек(абр[ья])?",
)
_YEAR_WORD = r"(?: ?(?:р|г|року|рік)\.?)?"
_YEAR_FIRST = re.compile(r"([0-9]{4})[-./]([0-9]{1,2})[-./]([0-9]{1,2})|(20[0-9]{2})([0-9]{2})([0-9]{2})").fullmatch
_YEAR_LAST = re.compile(rf"([0-9]{{1,2}})([-./])([0-9]{{1,2}})\2([0-9]{{4}}|[0-9]{{2}}){_YEAR_WORD}").fullmatch
_NAMED = re.compile(
    rf"(?:([0-9]{{1,2}})[ .-]+)?([^\W\d]+)[ .,-]+(?:([0-9]{{1,2}}), )?([0-9]{{4}}|[0-9]{{2}}){_YEAR_WORD}"
).fullmatch
_MONTH = re.compile(r"(20[0-9]{2})[-./]?([0-9]{2})|(20[0-9]{2})[-./]([0-9])|([0-9]{1,2})[-./](20[0-9]{2})").fullmatch
_CLOCK = r"([0-9]{1,2}):([0-9]{2})(?::([0-9]{2})(?:[.,]([0-9]{1,9}))?)?"
_MOMENT = re.compile(
    rf"(.+?)(?:t|,? +){_CLOCK} ?([ap]m)? ?(?:(z|utc|gmt)|(?:utc|gmt)?([+-])([0-9]{{1,2}}):?([0-9]{{2}})?)?"
).fullmatch


@dataclass(frozen=True)
class Dates:
    """`order` says how one file writes a date such as 03/04/2026. With points the day always comes first."""

    order: str | None = None

    @classmethod
    def learn(cls, cells: Iterable[str], stated: str | None) -> "Dates":
        orders = set()
        for cell in cells:
            found = _YEAR_LAST(cell.strip().partition(" ")[0])
            if found and found[2] != "." and (int(found[1]) > 12) != (int(found[3]) > 12):
                orders.add("DMY" if int(found[1]) > 12 else "MDY")
        return cls(stated or (orders.pop() if len(orders) == 1 else None))

    def day(self, text: str) -> date:
        if ":" not in text:
            return self._day(text)
        if text == "24:00:00":
            # What a workbook's first day, 01.01.1900, is read as.
            return date(1900, 1, 1)
        moment = self.moment(text)
        if moment.time() != time() or "24:00" in text or moment.utcoffset() not in (None, *_KYIV_OFFSETS):
            raise ValueError(message("time-for-day", "{value} is a time, not a day", value=quote(text)))
        return moment.date()

    def month(self, text: str) -> str:
        """A spreadsheet turns a month into its first day, so that is taken too."""
        if month := month_named(text):
            return month
        for order in [self.order] if self.order else ["DMY", "MDY"]:
            with suppress(ValueError):
                if (day := Dates(order).day(text)).day == 1:
                    return day.isoformat()[:7]
        raise ValueError(message("not-a-month", "{value} is not a month, such as 2026-03", value=quote(text)))

    def moment(self, text: str) -> datetime:
        """With an offset only if the text has one. A bare day is its midnight."""
        found = _MOMENT(_tidy(text))
        if not found and ":" not in text:
            return datetime.combine(self._day(text), time())
        if found:
            day = self._day(found[1])
            hour, minute, second = (int(part or 0) for part in found.group(2, 3, 4))
            if found[6] and hour <= 12:
                hour = hour % 12 + (12 if found[6] == "pm" else 0)
            offset = timedelta(hours=int(found[9] or 0), minutes=int(found[10] or 0))
            if (
                max(minute, second) < 60
                and (hour, minute, second) <= (24, 0, 0)
                and offset.days == 0
                and day.year < 2100
            ):
                zone = timezone(-offset if found[8] == "-" else offset) if found[7] or found[8] else None
                fraction = int((found[5] or "").ljust(6, "0")[:6])
                since = timedelta(hours=hour, minutes=minute, seconds=second, microseconds=fraction)
                return datetime.combine(day, time(), zone) + since
        raise ValueError(message("not-a-time", "{value} is not a time, such as 2026-03-31 08:00", value=quote(text)))

    def _day(self, text: str) -> date:
        year, month, day = self._parts(text)
        try:
            if year >= 1900:
                return date(year, month, day)
        except ValueError:
            pass
        raise ValueError(message("not-in-calendar", "{value} is not a day of the calendar", value=quote(text)))

    def _parts(self, text: str) -> tuple[int, int, int]:
        tidy = _tidy(text)
        if found := _YEAR_FIRST(tidy):
            year, month, day = (int(part) for part in found.groups() if part)
            return year, month, day
        if found := _YEAR_LAST(tidy):
            first, second = int(found[1]), int(found[3])
            order = "DMY" if found[2] == "." else self.order
            if not order and first != second and max(first, second) <= 12:
                raise ValueError(
                    message(
                        "date-order-ambiguous",
                        "in {value} the day or the month may come first: set the sender's `date_order`",
                        value=quote(text),
                    )
                )
            if order == "MDY" or (not order and second > 12):
                first, second = second, first
            return _year(found[4]), second, first
        if (found := _NAMED(tidy)) and (found[1] or found[3]) and (month := month_number(found[2])):
            return _year(found[4]), month, int(found[1] or found[3])
        if re.fullmatch(r"[3-6][0-9]{4}([.,][0-9]+)?", tidy):
            raise ValueError(
                message(
                    "spreadsheet-date-number",
                    "{value} looks like a spreadsheet's number for a day: format the column as dates",
                    value=quote(text),
                )
            )
        raise ValueError(
            message("not-a-day", "{value} is not a day, such as 2026-03-31 or 31.03.2026", value=quote(text))
        )


_KYIV_OFFSETS = (timedelta(hours=2), timedelta(hours=3))


def month_named(text: str) -> str | None:
    """The month, if the text names a month and no day."""
    tidy = _tidy(text)
    month = year = 0
    if found := _MONTH(tidy):
        year, month = int(found[1] or found[3] or found[6]), int(found[2] or found[4] or found[5])
    elif (found := _NAMED(tidy)) and not (found[1] or found[3]):
        year, month = _year(found[4]), month_number(found[2])
    return f"{year}-{month:02}" if 1 <= month <= 12 else None


def _tidy(text: str) -> str:
    return " ".join(text[:80].lower().split())


def month_number(word: str) -> int:
    return next((number for number, names in enumerate(_MONTHS, 1) if re.fullmatch(names, word)), 0)


def _year(digits: str) -> int:
    return int(digits) if len(digits) == 4 else int(digits) + (2000 if int(digits) < 70 else 1900)
