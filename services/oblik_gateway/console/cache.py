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
# A pass quicker than this is waited for.
_QUICK_SECONDS = 0.25


@dataclass
class _Entry:
    lock: threading.Lock = field(default_factory=threading.Lock)
    value: Any = None
    known: bool = False
    cost: float = 0
    fresh_until: float = 0


class Cache:
    def __init__(self, clock: Callable[[], float] = time.monotonic) -> None:
        self._clock, self._lock = clock, threading.Lock()
        self._entries: OrderedDict[Hashable, _Entry] = OrderedDict()

    def get(self, key: Hashable, compute: Callable[[], T]) -> T:
        """One visitor repeats a pass that is out of date; the others meanwhile get the result before."""
        with self._lock:
            entry = self._entries.setdefault(key, _Entry())
            self._entries.move_to_end(key)
            if len(self._entries) > _KEPT:
                self._entries.popitem(last=False)
        if entry.lock.acquire(blocking=not entry.known or entry.cost < _QUICK_SECONDS):
            try:
                if not entry.known or self._clock() >= entry.fresh_until:
                    start = self._clock()
                    entry.value = compute()
                    entry.known, entry.cost = True, self._clock() - start
                    entry.fresh_until = self._clock() + max(_SHORTEST_SECONDS, _REST * entry.cost)
            finally:
                entry.lock.release()
        value: T = entry.value
        return value

    def expire(self) -> None:
        """After an action, whoever took it expects to see its effect."""
        with self._lock:
            for entry in self._entries.values():
                entry.fresh_until = 0
