"""The month or the day of a table whose rows do not give it."""

import re

from oblik.intake.chunks import UnreadableFile
from oblik.intake.parsing.evidence.clues import Aspect, Clue, Grade, Origin
from oblik.intake.parsing.evidence.weighing import Conclusion, Fallback, InDoubt, disagreement, weigh
from oblik.intake.parsing.sink import Sink
from oblik.intake.parsing.tables import InputTable
from oblik_schemas.phrases import message

_DATE_SOURCES = {"title": (Origin.HEADER, Origin.TITLE), "sheet": (Origin.SHEET,), "file": (Origin.FILE,), "cells": ()}
_WEEKDAY = re.compile(r"(?<=\d)[ ,(]+(?:пн|вт|ср|чт|пт|сб|нд|вс|mon|tue|wed|thu|fri|sat|sun)\.?\)?$", re.IGNORECASE)


def date_around(aspect: Aspect, table: InputTable, clues: list[Clue], sink: Sink) -> str:
    """The month or the day, or an empty text."""
    try:
        # The market operator names a day's prices for that day. Readings may be named for the day they were sent.
        found = _find_date(aspect, clues, table.sender.date_from, by_file_day=sink.kind == "prices")
    except InDoubt as doubt:
        raise UnreadableFile(str(doubt)) from None
    sink.account.note(aspect, found)
    return found.value


def day_around(table: InputTable, clues: list[Clue], sink: Sink) -> str:
    if day := date_around(Aspect.DAY, table, clues, sink):
        return day
    raise UnreadableFile(
        message(
            "no-day-column",
            "the table has no column `day`, and its title names no single day: if the file's name does, set the "
            "sender's `date_from`",
        )
    )


def whole_date(text: str, table: InputTable, clues: list[Clue], sink: Sink) -> str:
    """A day such as 15 or 15.03 with the table's month and year. A weekday after it is dropped."""
    text = _WEEKDAY.sub("", text)
    if not (short := re.fullmatch(r"([0-9]{1,2})(?:\.([0-9]{2}))?", text)):
        return text
    if not (month := date_around(Aspect.MONTH, table, clues, sink)):
        raise ValueError(
            message(
                "day-needs-month",
                "the day {value} needs a title that names one month, such as березень 2026",
                value=text,
            )
        )
    if short[2] and short[2] != month[5:]:
        raise ValueError(
            message(
                "day-outside-title-month",
                "the day {value} is not in the title's month, {month}",
                value=text,
                month=month,
            )
        )
    return f"{short[1]}.{month[5:]}.{month[:4]}"


def _find_date(aspect: Aspect, clues: list[Clue], date_from: str | None, by_file_day: bool) -> Conclusion:
    if date_from:
        clues = [clue for clue in clues if clue.place.source in _DATE_SOURCES[date_from]]
    else:
        inside = [clue for clue in clues if clue.place.source is not Origin.FILE or clue.grade is Grade.STATED]
        if not by_file_day or any(clue.aspect is aspect for clue in inside):
            clues = inside
    found = weigh(aspect, clues, Fallback())
    if aspect is Aspect.DAY and found.value:
        day = next(clue for clue in clues if clue.aspect is aspect and found.value in clue.values)
        for clue in clues:
            if clue.aspect is Aspect.MONTH and clue.grade is Grade.STATED and found.value[:7] not in clue.values:
                raise disagreement(aspect, day, clue)
    return found
