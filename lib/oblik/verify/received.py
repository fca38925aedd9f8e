"""What a supplier has been told: the highest version of each thing, whatever order the events came in."""

from collections import defaultdict
from dataclasses import dataclass, field
from datetime import date
from typing import Any, NamedTuple, TypeVar

from oblik_schemas.events import Event, GraphEvent, ShareEvent, SiteGraphsEvent
from oblik_schemas.events_months import FinalGraphEvent, FinalSitesEvent

K = TypeVar("K")
V = TypeVar("V")


class SiteDay(NamedTuple):
    series: str | None
    wh: list[int]
    # From 1.
    substituted_hours: list[int]


class Difference(NamedTuple):
    """Something that does not recompute. `subject` is a day or a month's run."""

    subject: str
    cause: str


class Latest(dict[K, V]):
    def __init__(self) -> None:
        super().__init__()
        self._versions: dict[K, int] = {}
        # Keys whose highest version came with two contents.
        self.disputed: set[K] = set()

    def offer(self, key: K, version: int, value: V) -> None:
        if key not in self or version > self._versions[key]:
            self[key] = value
            self._versions[key] = version
            self.disputed.discard(key)
        elif version == self._versions[key] and value != self[key]:
            self.disputed.add(key)


@dataclass
class ReceivedEvents:
    graphs: Latest[date, GraphEvent] = field(default_factory=Latest)
    shares: Latest[str, ShareEvent] = field(default_factory=Latest)
    # By day, then site.
    sites: dict[date, Latest[str, SiteDay]] = field(default_factory=lambda: defaultdict(Latest))
    # By month, then run; and by month and run, then batch.
    finals: dict[str, Latest[int, FinalGraphEvent]] = field(default_factory=lambda: defaultdict(Latest))
    volumes: dict[tuple[str, int], Latest[int, FinalSitesEvent]] = field(default_factory=lambda: defaultdict(Latest))

    def take(self, event: Event) -> None:
        match event:
            case GraphEvent():
                self.graphs.offer(event.day, event.version, event)
            case ShareEvent():
                self.shares.offer(event.month, event.version, event)
            case SiteGraphsEvent():
                for graph in event.sites:
                    self.sites[event.day].offer(
                        graph.site, graph.version, SiteDay(graph.series, graph.wh, graph.substituted_hours)
                    )
            case FinalGraphEvent():
                self.finals[event.month].offer(event.run, 0, event)
            case FinalSitesEvent():
                self.volumes[event.month, event.run].offer(event.batch, 0, event)


KINDS: dict[str, Any] = {
    kind.model_fields["type"].default: kind
    for kind in (GraphEvent, ShareEvent, SiteGraphsEvent, FinalGraphEvent, FinalSitesEvent)
}
