"""The time, for whoever stamps facts. Handlers never ask it."""

import time

from oblik.models.ledger import CALENDAR
from oblik.rules.days import stamp
from oblik.runtime.store import Store, View


class Clock:
    """The wall clock; in a rehearsal, shifted by an amount that all processes share."""

    def __init__(self, store: Store) -> None:
        self._store, self._key = store, f"oblik:{store.config.area}:rehearsal"

    def now(self) -> int:
        return self.at(time.time_ns() // 1000)

    def at(self, wall: int) -> int:
        """What this clock showed at a time of the wall clock."""
        if (start := self._store.config.rehearse_from) is None:
            return wall
        if (shift := self._store.client.get(self._key)) is None:
            calendar = View(self._store).get(CALENDAR, "")
            self._store.client.setnx(self._key, max(stamp(start), calendar.now if calendar else 0) - wall)
            return self.at(wall)
        return wall + int(shift)

    def move_to(self, moment: int) -> None:
        """Only forwards, and only in a rehearsal."""
        if self._store.config.rehearse_from is None:
            raise ValueError("the clock can be moved only in a rehearsal, which OBLIK_REHEARSE_FROM starts")
        if (ahead := moment - self.now()) < 0:
            raise ValueError("the clock moves only forwards")
        self._store.client.incrby(self._key, ahead)
