"""One wait on the bus for any number of readers."""

import time
from collections.abc import Collection

from oblik.runtime.buses.bus import Bus

_LIST_EVERY_SECONDS = 1.0


class Watch:
    """Knows where some one-partition topics end."""

    def __init__(self, bus: Bus) -> None:
        self.ends: dict[str, int] = {}
        self._bus = bus
        self._listed_at = -_LIST_EVERY_SECONDS

    def step(self, topics: Collection[str], wait: float) -> set[str]:
        """The topics that have grown, or are looked at for the first time."""
        self.ends = {topic: end for topic, end in self.ends.items() if topic in topics}
        if found := self._find([topic for topic in topics if topic not in self.ends]):
            return found
        if not self.ends:
            time.sleep(wait)
            return set()
        news = self._bus.read({(topic, 0): end for topic, end in self.ends.items()}, wait)
        self.ends |= {topic: records[-1].offset + 1 for (topic, _), records in news.items()}
        return {topic for topic, _ in news}

    def _find(self, wanted: list[str]) -> set[str]:
        """Start watching those topics that exist by now. Kafka would be asked about a missing one at every read."""
        if not wanted or time.monotonic() - self._listed_at < _LIST_EVERY_SECONDS:
            return set()
        self._listed_at = time.monotonic()
        ends = {topic: self._bus.end(topic) for topic in set(self._bus.topics("oblik.")).intersection(wanted)}
        self.ends |= ends
        return set(ends)
