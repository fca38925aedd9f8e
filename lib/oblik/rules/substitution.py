"""Values for a channel's missing hours, taken from its own measured hours [Annex 13]."""

from collections.abc import Callable, Iterator
from datetime import date
from itertools import islice

from oblik.rules.arithmetic import divide
from oblik.rules.days import DAY, lay

Hours = list[int | None]
History = Callable[[date], Hours | None]

LOOKBACK_DAYS = 28
_LIKE_DAYS_BACK = (7, 14, 21, 28)
_LIKE_DAYS_USED = 3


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

    def measured(self, hour: int, days_back: range | tuple[int, ...]) -> Iterator[int]:
        for back in days_back:
            if (values := self.on(back)) and (wh := values[hour]) is not None:
                yield wh


def substitute(day: date, measured: Hours, history: History, method: str) -> dict[int, tuple[int, str]]:
    """Missing hour's index -> (Wh, the method that gave it). An hour that nothing can fill is left out."""
    past = _Past(day, history)
    found = ((hour, _plain(past, hour)) for hour, wh in enumerate(measured) if wh is None)
    return {hour: value for hour, value in found if value}


def first_needed(day: date, method: str) -> list[date]:
    """The days that `substitute` nearly always asks for, to be fetched in one batch."""
    return [day - back * DAY for back in _LIKE_DAYS_BACK[:_LIKE_DAYS_USED]]


def _plain(past: _Past, hour: int) -> tuple[int, str] | None:
    if like := list(islice(past.measured(hour, _LIKE_DAYS_BACK), _LIKE_DAYS_USED)):
        return divide(sum(like), len(like)), "like-days"
    recent = next(past.measured(hour, range(1, LOOKBACK_DAYS + 1)), None)
    return None if recent is None else (recent, "recent-day")
