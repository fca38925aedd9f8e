"""Values for a channel's missing hours, taken from its own measured hours [Annex 13]."""

from collections.abc import Callable, Collection, Iterable, Iterator
from datetime import date
from functools import cache
from itertools import islice
from typing import cast

from oblik.rules.arithmetic import divide
from oblik.rules.daily.readings import Hours
from oblik.rules.law import Law
from oblik.rules.parameters import Terms
from oblik.rules.time.days import DAY, hours_in, lay

History = Callable[[date], Hours | None]

# How much of a deviation from the usual day carries into a gap, in percent. See docs/operator/substitution.md.
_SAME_HOUR_PERCENT = 10
_LEVEL_PERCENT = 25
_EDGE_PERCENT = [20 + divide(50 * 4**hours_away, 5**hours_away) for hours_away in range(50)]


class _Past:
    """A channel's earlier days, laid on the hours of `day`. Each is looked up once, and only when needed."""

    def __init__(self, day: date, history: History) -> None:
        self._day, self._history = day, history
        self._laid: dict[int, Hours | None] = {}

    def on(self, days_back: int) -> Hours | None:
        if days_back not in self._laid:
            source = self._day - days_back * DAY
            values = self._history(source)
            self._laid[days_back] = lay(values, source, self._day) if values else None
        return self._laid[days_back]

    def measured(self, hour: int, days_back: Iterable[int]) -> Iterator[int]:
        for back in days_back:
            if (values := self.on(back)) and (wh := values[hour]) is not None:
                yield wh


def substitute(
    day: date, measured: Hours, history: History, method: str, terms: Terms, holidays: Collection[date] = ()
) -> dict[int, tuple[int, str]]:
    """Each missing hour's index, with its Wh and the method that gave it [Annex 13].

    Choice of methods. An hour that nothing can fill is left out.
    """
    if None not in measured:
        return {}
    adjusted = {}
    if method == "adjusted-days":
        history = cache(history)
        adjusted = _adjusted(day, measured, history, holidays)
    past = _Past(day, history)
    if not adjusted and (like := _whole_like_days(past, terms)):
        sums = enumerate(map(sum, zip(*like, strict=True)))
        return {hour: (divide(wh, len(like)), "like-days") for hour, wh in sums if measured[hour] is None}
    found = ((hour, adjusted.get(hour) or _plain(past, hour, terms)) for hour, wh in enumerate(measured) if wh is None)
    return {hour: value for hour, value in found if value}


def first_needed(day: date, method: str, terms: Terms) -> list[date]:
    """The days that the method takes its values from when no earlier day has a gap [Annex 13]."""
    if method == "adjusted-days":
        days_back = {1, *_usual_days_back(day), *(back + 1 for back in _usual_days_back(day - DAY))}
        return [day - back * DAY for back in sorted(days_back)]
    return [day - back * DAY for back in _like_days_back(terms)[: terms.like_days_used]]


def lookback_days(law: Law) -> int:
    """The furthest that any month's substitutes look back [Annex 13]."""
    return max(back for terms in law.all_terms for back in (terms.recent_days_back, *terms.like_days_back))


def is_large_correction(before_wh: int, after_wh: int, terms: Terms) -> bool:
    """Whether late data have moved a site's day so far that the administrator must take part [Annex 13]."""
    numerator, denominator = terms.large_correction.as_integer_ratio()
    return abs(after_wh - before_wh) * denominator > numerator * abs(before_wh)


def _like_days_back(terms: Terms) -> list[int]:
    return sorted(set(terms.like_days_back))


def _whole_like_days(past: _Past, terms: Terms) -> list[list[int]]:
    """The like days, if each has all its hours or none. Every hour is then taken from the same days."""
    like = []
    for back in _like_days_back(terms):
        values = past.on(back) or []
        if values.count(None) < len(values):
            if None in values:
                return []
            like.append(cast(list[int], values))
            if len(like) == terms.like_days_used:
                break
    return like


def _plain(past: _Past, hour: int, terms: Terms) -> tuple[int, str] | None:
    if like := list(islice(past.measured(hour, _like_days_back(terms)), terms.like_days_used)):
        return divide(sum(like), len(like)), "like-days"
    recent = next(past.measured(hour, range(1, terms.recent_days_back + 1)), None)
    return None if recent is None else (recent, "recent-day")


def _adjusted(day: date, measured: Hours, history: History, holidays: Collection[date]) -> dict[int, tuple[int, str]]:
    """The usual day, moved by how far the measured hours around each gap were from their own usual values."""
    usual = _usual(day, history, holidays)
    eve = day - DAY
    eve_measured = history(eve)
    eve_deviations = (
        _deviations(eve_measured, _usual(eve, history, holidays)) if eve_measured else [None] * hours_in(eve)
    )
    same_hour = lay(eve_deviations, eve, day)
    deviations = eve_deviations + _deviations(measured, usual)
    found = {}
    for hour, usual_wh in enumerate(usual):
        if measured[hour] is None and usual_wh is not None:
            carried = _SAME_HOUR_PERCENT * (same_hour[hour] or 0) + _carried(deviations, len(eve_deviations) + hour)
            found[hour] = max(0, usual_wh + divide(carried, 100)), "adjusted-days"
    return found


def _carried(deviations: Hours, place: int) -> int:
    """What the recent level and the gap's edges add to the hour at `place`, in hundredths of a Wh."""
    before = [(place - n, wh) for n, wh in enumerate(deviations[:place]) if wh is not None]
    after = [(n, wh) for n, wh in enumerate(deviations[place:]) if wh is not None]
    level = _LEVEL_PERCENT * (_median([wh for _, wh in before[-24:]]) or 0)
    edges = [(hours_away, _EDGE_PERCENT[hours_away] * wh) for hours_away, wh in before[-1:] + after[:1]]
    if len(edges) < 2:
        return level + sum(pull for _, pull in edges)
    (left_away, left), (right_away, right) = edges
    return level + divide(left * right_away + right * left_away, left_away + right_away)


def _usual_days_back(day: date) -> list[int]:
    """The like days, the latest of them twice, and for a weekday the four weekdays before it."""
    weekdays = [back for back in range(1, 7) if (day - back * DAY).weekday() < 5]
    return [7, 7, 14, 21, *(weekdays if day.weekday() < 5 else [])]


def _holiday_days_back(day: date) -> list[int]:
    """A holiday lies between a working day and a day off: the last weekend, D−7 and the latest weekday."""
    sunday = day.weekday() + 1
    return [sunday, sunday + 1, 7, 1 if day.weekday() else 3]


def _usual(day: date, history: History, holidays: Collection[date]) -> Hours:
    past = _Past(day, history)
    days_back = _holiday_days_back(day) if day.weekday() < 5 and day in holidays else _usual_days_back(day)
    return [_median(list(past.measured(hour, days_back))) for hour in range(hours_in(day))]


def _deviations(measured: Hours, usual: Hours) -> Hours:
    return [None if wh is None or norm is None else wh - norm for wh, norm in zip(measured, usual, strict=True)]


def _median(values: list[int]) -> int | None:
    ordered = sorted(values)
    middle = len(values) // 2
    return divide(ordered[middle] + ordered[-1 - middle], 2) if values else None
