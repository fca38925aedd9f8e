"""Tables whose clock is not Kyiv's."""

from collections.abc import Iterator
from datetime import UTC, date, datetime, time, timedelta, timezone, tzinfo
from zoneinfo import ZoneInfo

from oblik.intake.chunks import UnreadableFile
from oblik.intake.parsing.evidence.clues import Aspect, Clue, Origin
from oblik.intake.parsing.evidence.periods import KYIV_TIME
from oblik.intake.parsing.evidence.weighing import Fallback, unclear, weigh
from oblik.rules.daily.readings import Hours
from oblik.rules.time.days import KYIV, hour_starts, hours_in
from oblik_schemas.phrases import message

_HOUR = timedelta(hours=1)
_KYIV_OFFSETS = ("UTC+2", "UTC+3")


def zone_named(name: str) -> tzinfo | None:
    """None for Kyiv time."""
    if name == KYIV_TIME:
        return None
    return ZoneInfo("Europe/Brussels") if name == "CET" else timezone(int(name.removeprefix("UTC") or 0) * _HOUR)


class TableClock:
    """The time zone of a table's days and hours. `zone` is None for Kyiv time."""

    def __init__(self, clues: list[Clue], setting: str | None) -> None:
        self.finding = weigh(Aspect.ZONE, clues, Fallback(KYIV_TIME, setting, overrules=True))
        self.zone = zone_named(self.finding.value)
        # In a title «UTC+2» may be the offset all year, or only a name for Kyiv time.
        is_loose = self.finding.value in _KYIV_OFFSETS and Origin.HEADER < self.finding.place.source < Origin.SENDER
        self._loose = next(clue for clue in clues if clue.aspect is Aspect.ZONE) if is_loose else None

    def placed(self, moment: datetime) -> datetime:
        """A time with no offset, given this clock's."""
        if self.zone is None or moment.tzinfo:
            return moment
        placed = moment.replace(tzinfo=self.zone)
        if placed.utcoffset() != placed.replace(fold=1).utcoffset():
            raise ValueError(
                message("time-at-clock-change", "{time} falls in the change of the clock: add its offset", time=moment)
            )
        if self._loose and placed.astimezone(KYIV).utcoffset() != placed.utcoffset():
            raise UnreadableFile(str(unclear(Aspect.ZONE, self._loose)))
        return placed

    def kyiv_days(self, day: date, hours: Hours) -> Iterator[tuple[date, Hours]]:
        """The 24 hours of a day by this clock, as parts of Kyiv days."""
        first, last = (self.placed(datetime.combine(day, time(hour))) for hour in (0, 23))
        if first.utcoffset() != last.utcoffset():
            raise ValueError(
                message("time-at-clock-change", "{time} falls in the change of the clock: add its offset", time=day)
            )
        days: dict[date, Hours] = {}
        for number, wh in enumerate(hours):
            start = first.astimezone(UTC) + number * _HOUR
            kyiv_day = start.astimezone(KYIV).date()
            place = (start - hour_starts(kyiv_day)[0].astimezone(UTC)) // _HOUR
            days.setdefault(kyiv_day, [None] * hours_in(kyiv_day))[place] = wh
        return iter(days.items())
