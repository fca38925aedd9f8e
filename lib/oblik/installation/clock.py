"""The time, for whoever stamps facts. Handlers never ask it."""

import time

from oblik.rules.time.days import stamp
from oblik.runtime.store import Store, View
from oblik.tables.ledger import CALENDAR
from oblik_schemas.phrases import message


def wall_time() -> int:
    return time.time_ns() // 1000


class Clock:
    """The wall clock; in a rehearsal, shifted by an amount that all processes share."""

    def __init__(self, store: Store) -> None:
        self._store = store
        self._key = f"oblik:{store.config.area}:rehearsal"

    def now(self) -> int:
        return self.shift() + wall_time()

    @property
    def shifted(self) -> bool:
        return bool(self._store.client.exists(self._key))

    def shift(self) -> int:
        shift = self._store.client.get(self._key)
        start = self._store.config.rehearse_from
        if start is not None and (shift is None or int(shift) + wall_time() < stamp(start)):
            calendar = View(self._store).get(CALENDAR, "")
            shift = max(stamp(start), calendar.now if calendar else 0) - wall_time()
            self._store.client.set(self._key, shift)
        return int(shift or 0)

    def move_to(self, moment: int) -> None:
        """Only forwards, and only in a rehearsal."""
        if not self.shifted:
            raise ValueError(
                message(
                    "clock-not-rehearsal",
                    "the clock can be moved only in a rehearsal, which `oblik up --rehearse-from` starts",
                )
            )
        if (ahead := moment - self.now()) < 0:
            raise ValueError(message("clock-backwards", "the clock moves only forwards"))
        self._store.client.incrby(self._key, ahead)
