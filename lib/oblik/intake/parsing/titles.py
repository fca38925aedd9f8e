"""What the lines above a table of readings say: its point, its direction, its month or day."""

import re
from contextlib import suppress
from dataclasses import dataclass, replace

from oblik.intake.parsing.dates import Dates, month_named
from oblik.intake.parsing.vocabulary import choose, directions_in
from oblik_schemas.ids import clean_id, is_eic

_POINT = re.compile(r"(?:point|тко|точка(?: (?:комерційного )?обліку)?)\s*[:№]\s*(\S+)", re.IGNORECASE)
_DIRECTION = re.compile(r"(?:direction|channel|напрям(?:ок)?|канал)\s*:?\s+(\S+)", re.IGNORECASE)
_DAY = re.compile(r"(?<![\w.])(?:\d{1,2}\.\d\d\.\d{4}|\d{4}-\d\d-\d\d|\d{1,2} [^\W\d]+ \d{4})")
_MONTH = re.compile(r"(?<![\w.])(?:\d\d\.\d{4}|\d{4}-\d\d|[^\W\d]+ \d{4})(?!\d)")
# The day on which a report was made is not the day that it is about.
_MADE = re.compile(r"(сформ|створ|друк|вивантаж|станом|export|generat|creat|print)\D{0,30}\d[\d.-]+", re.IGNORECASE)


@dataclass(frozen=True)
class Title:
    """Each holds all that was named, so more than one entry is a doubt."""

    points: frozenset[str] = frozenset()
    directions: frozenset[str] = frozenset()
    months: frozenset[str] = frozenset()
    days: frozenset[str] = frozenset()

    def then(self, later: "Title") -> "Title":
        """What a later title says replaces what this one said."""
        return replace(self, **{name: said for name, said in vars(later).items() if said})


def read_title(lines: list[str]) -> Title:
    points, directions, months, days = (set[str]() for _ in range(4))
    for line in (line[:500] for line in lines):
        codes = [clean_id(word) for word in re.findall(r"[^\W_][0-9A-Za-zА-Яа-яІі-]{15,}", line) if is_eic(word)]
        points.update([code for code in codes if code[2] == "Z"] or [p.rstrip(",;") for p in _POINT.findall(line)])
        directions |= _directions(line)
        line = _MADE.sub("", line)
        for text in _DAY.findall(line):
            with suppress(ValueError):
                days.add(Dates().day(text).isoformat())
        months.update(filter(None, map(month_named, _MONTH.findall(_DAY.sub("", line)))))
    months = months or {day[:7] for day in days}
    return Title(frozenset(points), frozenset(directions), frozenset(months), frozenset(days))


def _directions(line: str) -> set[str]:
    labelled = _DIRECTION.search(line)
    if re.fullmatch(r"(?i)\s*(export|експорт)\s*", line):
        return {"either"}
    if named := choose(labelled[1] if labelled else line, ("in", "out", "reactive")):
        return {named}
    # In running text these words are about files and firms.
    return directions_in(re.sub(r"(?i)\b(export|import|out|in|експорт|імпорт)\w*|[«\"][^»\"]*[»\"]", "", line))
