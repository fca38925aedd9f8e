"""The time, for whoever stamps facts. Handlers never ask it.

The system's clock is held against the machine's uptime, which nobody can set. While the two disagree the clock is in
doubt: the time is then counted by the uptime, and no fact is stored.
"""

import time
import uuid
from dataclasses import dataclass
from functools import cache
from pathlib import Path

import msgspec

from oblik.rules.time.days import moment_of, stamp
from oblik.runtime.buses.bus import BusError
from oblik.runtime.store import Store, View
from oblik.tables.ledger import CALENDAR
from oblik_schemas.phrases import message

# Clocks differ a little, and are corrected in small steps.
TOLERANCE = 300 * 10**6
RENEW_SECONDS = 60
_IN_USE_SECONDS = 3 * RENEW_SECONDS
# Across a reboot nothing tells downtime from a wrong clock, except that it is implausibly long.
_LONGEST_DOWNTIME = 35 * 24 * 3600 * 10**6


class ClockInDoubt(BusError):
    """It counts as an outage, so that whoever has facts to store keeps them and tries again."""


def system_time() -> int:
    return time.time_ns() // 1000


def uptime() -> int:
    """The time since the machine started, sleep included."""
    if not hasattr(time, "clock_gettime_ns"):
        return time.monotonic_ns() // 1000
    return time.clock_gettime_ns(getattr(time, "CLOCK_BOOTTIME", time.CLOCK_MONOTONIC)) // 1000


@cache
def boot_id() -> str:
    """What `uptime` counts from. Where the system does not say, each process is taken for a machine of its own."""
    try:
        return Path("/proc/sys/kernel/random/boot_id").read_text().strip()
    except OSError:
        return uuid.uuid4().hex


class _Boot(msgspec.Struct):
    """When a machine started, by its clock as last trusted, and when that was."""

    began: int
    trusted_at: int


@dataclass
class _ThisBoot:
    began: int


_this_boot = _ThisBoot(system_time() - uptime())


def wall_time() -> int:
    """The system's time, unless that has jumped."""
    shown = system_time()
    counted = _this_boot.began + uptime()
    return shown if abs(shown - counted) <= TOLERANCE else counted


class Clock:
    """The wall clock; in a rehearsal, shifted by an amount that all processes share."""

    def __init__(self, store: Store) -> None:
        self._store = store
        self._key = f"oblik:{store.config.area}:rehearsal"
        self._boots_key = f"oblik:{store.config.area}:boots"
        self._in_use_key = f"oblik:{store.config.area}:clock-in-use"
        self._trusted = False

    def now(self) -> int:
        return self.shift() + wall_time()

    def doubt(self) -> str | None:
        """Why this machine's clock is not trusted, if it is not."""
        shown = system_time()
        began = shown - uptime()
        if self._trusted and abs(began - _this_boot.began) <= TOLERANCE:
            return None
        boots = self._boots()
        if boot := boots.get(boot_id()):
            _this_boot.began = boot.began
        elif boots or not self._trusted:
            last = self._last_trusted(boots)
            if not last or -TOLERANCE <= shown - last <= self._longest_gap():
                self._trust(began)
                return None
            _this_boot.began = last - uptime()
        expected = _this_boot.began + uptime()
        if abs(shown - expected) <= TOLERANCE:
            self._trusted = True
            return None
        return f"it shows {_minute(shown)}, and was last trusted at about {_minute(expected)}"

    def require_trust(self) -> None:
        if self.doubt():
            raise ClockInDoubt(
                message(
                    "clock-in-doubt",
                    "the server's clock has jumped, so nothing is stored until it is corrected, "
                    "or confirmed with `oblik clock confirm`",
                )
            )

    def renew(self) -> None:
        """Record that the clock is still trusted, and follow its small corrections."""
        began = system_time() - uptime()
        if self.doubt() or abs(began - _this_boot.began) > TOLERANCE:
            return
        boot = self._boots().get(boot_id())
        if boot and 0 <= began + uptime() - boot.trusted_at < RENEW_SECONDS * 10**6 // 2:
            # Another process of this machine has just recorded it.
            _this_boot.began = began
        else:
            self._trust(began)

    def confirm(self) -> None:
        """Trust what this machine's clock shows. Other machines are then held against it."""
        self._store.client.delete(self._boots_key)
        self._trust(system_time() - uptime())

    def calendar_lead(self) -> int:
        """How far the ledger's calendar is ahead of this clock."""
        calendar = View(self._store).get(CALENDAR, "")
        return max(0, calendar.now - self.now()) if calendar else 0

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

    def _boots(self) -> dict[str, _Boot]:
        stored = self._store.client.hgetall(self._boots_key)
        return {name.decode(): msgspec.json.decode(value, type=_Boot) for name, value in stored.items()}

    def _last_trusted(self, boots: dict[str, _Boot]) -> int:
        """The time to hold a new machine's clock against; 0 if there is none, or if it does not matter."""
        if self.shifted:
            return 0
        if boots:
            return max(boot.trusted_at for boot in boots.values())
        # The data are of an older release. A calendar ahead of the clock is another fault, with its own alert.
        calendar = View(self._store).get(CALENDAR, "")
        return min(calendar.now, system_time()) if calendar and calendar.live else 0

    def _longest_gap(self) -> int:
        """There has been no downtime if another machine is at work."""
        in_use = self._store.client.exists(self._in_use_key)
        return _IN_USE_SECONDS * 10**6 + TOLERANCE if in_use else _LONGEST_DOWNTIME

    def _trust(self, began: int) -> None:
        client = self._store.client
        now = began + uptime()
        client.hset(self._boots_key, boot_id(), msgspec.json.encode(_Boot(began, now)))
        client.set(self._in_use_key, "", ex=_IN_USE_SECONDS)
        if old := [name for name, boot in self._boots().items() if now - boot.trusted_at > _LONGEST_DOWNTIME]:
            client.hdel(self._boots_key, *old)
        _this_boot.began = began
        self._trusted = True


def _minute(at: int) -> str:
    return f"{moment_of(at):%Y-%m-%d %H:%M}"
