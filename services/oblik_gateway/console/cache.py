"""Results of passes over many sites, shared by everyone who is looking."""

import threading
import time
from collections import OrderedDict
from collections.abc import Callable, Hashable
from dataclasses import dataclass, field
from typing import Any, TypeVar

T = TypeVar("T")

_KEPT = 24
_SHORTEST_SECONDS = 2.0
# A result stands for this many times as long as it took, so a pass takes at most a twentieth of a core.
_REST = 20
# A pass is waited for if it is this quick, or if its last result is this far out of date.
_QUICK_SECONDS = 1.0
_STALEST_SECONDS = 60.0


@dataclass
class _Cached:
    lock: threading.Lock = field(default_factory=threading.Lock)
    value: Any = None
    known: bool = False
    cost: float = 0
    fresh_until: float = 0


class Cache:
    def __init__(self, clock: Callable[[], float] = time.monotonic) -> None:
        self._clock = clock
        self._lock = threading.Lock()
        self._entries: OrderedDict[Hashable, _Cached] = OrderedDict()

    def get(self, key: Hashable, compute: Callable[[], T]) -> T:
        """A slow pass that is out of date is repeated in the background, and meanwhile its last result serves."""
        with self._lock:
            entry = self._entries.setdefault(key, _Cached())
            self._entries.move_to_end(key)
            if len(self._entries) > _KEPT:
                self._entries.popitem(last=False)
        overdue = self._clock() - entry.fresh_until
        if not entry.known or (overdue >= 0 and entry.cost < _QUICK_SECONDS) or overdue > _STALEST_SECONDS:
            self._renew(entry, compute)
        elif overdue >= 0 and not entry.lock.locked():
            threading.Thread(target=self._renew, args=(entry, compute), daemon=True).start()
        value: T = entry.value
        return value

    def expire(self) -> None:
        """After an action, whoever took it expects to see its effect."""
        with self._lock:
            for entry in self._entries.values():
                entry.fresh_until = min(entry.fresh_until, self._clock())

    def _renew(self, entry: _Cached, compute: Callable[[], object]) -> None:
        with entry.lock:
            if not entry.known or self._clock() >= entry.fresh_until:
                start = self._clock()
                entry.value = compute()
                entry.cost = self._clock() - start
                entry.fresh_until = self._clock() + max(_SHORTEST_SECONDS, _REST * entry.cost)
                entry.known = True
