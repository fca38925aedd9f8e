"""When provisional results may go out, so that a morning rush does not flood subscribers."""

_BURST = 20
_QUIET_SECONDS = 0.15
_LONGEST_WAIT_SECONDS = 5.0


class Pace:
    """Results go out when their changes pause, or have gone on for a while; after a burst, once an interval."""

    def __init__(self, interval: float, now: float) -> None:
        self._interval = interval
        self._allowance = float(_BURST)
        self._counted_at = now
        self._first_change: float | None = None
        self._last_change = now

    def changed(self, now: float) -> None:
        self._last_change = now
        if self._first_change is None:
            self._first_change = now

    def wait(self, now: float) -> float | None:
        """Seconds until the changes are due, or None if there are none."""
        if self._first_change is None:
            return None
        allowed = self._counted_at + (1 - self._allowance) * self._interval
        settled = min(self._last_change + _QUIET_SECONDS, self._first_change + _LONGEST_WAIT_SECONDS)
        return max(0.0, allowed - now, settled - now)

    def sent(self, now: float) -> None:
        self._allowance = min(_BURST, self._allowance + (now - self._counted_at) / self._interval) - 1
        self._counted_at = now
        self._first_change = None
