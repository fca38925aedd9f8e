"""The day of a maket, from the date in its header."""

import re
from contextlib import suppress
from datetime import date

from oblik.i18n.validation import quote
from oblik.rules.time.days import DAY
from oblik_schemas.phrases import message
from oblik_schemas.senders import Sender


def maket_day(stamp: str, received_on: date, sender: Sender) -> date:
    """The day that its values are for."""
    written = _written_day(stamp, received_on, sender)
    return written - DAY if sender.maket_dated == "day_after" else written


def _written_day(stamp: str, received_on: date, sender: Sender) -> date:
    days = set()
    if re.fullmatch(r"[0-9]{4}", stamp):
        # Eight years reach a 29 February.
        for year in range(received_on.year, received_on.year - 9, -1):
            with suppress(ValueError):
                if (day := date(year, int(stamp[:2]), int(stamp[2:]))) <= received_on:
                    return day
    elif re.fullmatch(r"[0-9]{6}", stamp):
        for order in [sender.maket_date] if sender.maket_date else ["YYMMDD", "MMDDYY"]:
            year, month, number = (int(stamp[order.index(part) :][:2]) for part in "YMD")
            with suppress(ValueError):
                days.add(date(2000 + year, month, number))
    days = {day for day in days if day <= received_on} or days
    if len(days) > 1:
        raise ValueError(
            message(
                "maket-date-ambiguous",
                "the date {stamp} may be {first} or {second}: set the sender's `maket_date`",
                stamp=stamp,
                first=min(days),
                second=max(days),
            )
        )
    if not days:
        raise ValueError(
            message(
                "maket-date-malformed",
                "{value} is not a date as MMDD or as the sender's `maket_date` has it",
                value=quote(stamp),
            )
        )
    return days.pop()
