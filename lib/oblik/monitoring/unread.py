"""How long input has waited on each way in. Requests to the API never wait: they are stored or refused."""

from collections.abc import Callable, Collection, Iterator

from oblik.installation.clock import wall_time
from oblik.installation.handle import Installation
from oblik.intake.topics import first_unread, reading_topics
from oblik.monitoring.health import set_in_memory
from oblik.monitoring.metrics import Sample
from oblik.runtime.store import Store

# The ways that only the intake's process can look at.
_REPORTED_WAYS = ("folder", "mail")
_REPORT_EVERY = 5 * 10**6


def unread_samples(installation: Installation) -> Iterator[Sample]:
    reported = installation.store.client.hgetall(_key(installation.store))
    since = {way.decode(): int(at) for way, at in reported.items()}
    now = wall_time()
    since["topic"] = min([now, *_first_arrivals(installation)])
    for way, at in since.items():
        yield Sample("oblik_unread_seconds", max(0, now - at) / 10**6, {"way": way})


def expect_reports(store: Store, ways: Collection[str]) -> None:
    """Say which ways are set up. One that then cannot be looked at counts as unread."""
    for way in _REPORTED_WAYS:
        if way in ways:
            store.client.hsetnx(_key(store), way, wall_time())
        else:
            store.client.hdel(_key(store), way)


def reporting(store: Store, way: str, step: Callable[[], int | None], usual_wait: float) -> Callable[[], None]:
    """Wrap a step that returns since when anything has been left unread. `usual_wait` seconds do not count."""
    reported = 0

    def report() -> None:
        nonlocal reported
        began = wall_time()
        read_through = (step() or began) + int(usual_wait * 10**6)
        if abs(read_through - reported) >= _REPORT_EVERY:
            set_in_memory(store, _key(store), way, read_through)
            reported = read_through

    return report


def _first_arrivals(installation: Installation) -> Iterator[int]:
    """For each partition of readings, when its first unread record came."""
    offsets = first_unread(installation.view, installation.bus.places(reading_topics(installation)))
    while offsets and (found := installation.bus.read(offsets, limit=1)):
        for place, records in found.items():
            del offsets[place]
            yield records[0].at


def _key(store: Store) -> str:
    return f"oblik:{store.config.area}:read-through"
