"""Server-sent events. An idle stream holds no thread: one watch on the bus wakes all that have news."""

import asyncio
from collections import Counter
from collections.abc import AsyncIterator, Awaitable, Callable, Iterator, Mapping
from contextlib import contextmanager, suppress
from typing import TypeVar

import redis
import structlog
from anyio import CapacityLimiter, to_thread

from oblik.delivery.settings import DeliverySettings
from oblik.delivery.watch import Watch
from oblik.runtime.buses.bus import Bus, BusError, Record
from oblik.runtime.topology import SUPPLIER_FEEDS

log = structlog.get_logger()
T = TypeVar("T")

_WATCH_SECONDS = 0.5
# An event may be 1 MB, and a client that stops reading keeps its batch in memory.
_BATCH = 16


class Streams:
    def __init__(self, bus: Bus) -> None:
        self.settings = DeliverySettings()
        # By token.
        self.open: Counter[str] = Counter()
        self._bus = bus
        self._listeners: dict[asyncio.Event, set[str]] = {}
        self._watching: asyncio.Task[None] | None = None
        # Threads of their own, so that streams which catch up never take the API's. One is the watch's.
        self._threads = CapacityLimiter(3)

    async def ends(self, topics: Mapping[str, str]) -> dict[str, int]:
        return await self._in_thread(lambda: {feed: self._bus.end(topic) for feed, topic in topics.items()})

    async def events(
        self, token: str, topics: Mapping[str, str], offsets: dict[str, int], allowed: Callable[[], Awaitable[bool]]
    ) -> AsyncIterator[bytes]:
        """`topics` and `offsets` are by feed. An outage ends the stream, and the client resumes it."""
        feeds = {(topic, 0): feed for feed, topic in topics.items()}
        with self._listening(token, set(topics.values())) as news, suppress(redis.RedisError, BusError):
            # With this id, a client that is cut off before its first event misses nothing.
            yield b"retry: 2000\nid: %s\n\n" % _id(offsets)
            while True:
                found = {}
                if await _comes(news, self.settings.keep_alive_seconds):
                    news.clear()
                    places = {place: offsets[feed] for place, feed in feeds.items()}
                    found = await self._in_thread(self._bus.read, places, 0, _BATCH)
                if not await allowed():
                    return
                if found:
                    news.set()
                frames = [
                    _frame(feeds[place], record, offsets) for place, records in found.items() for record in records
                ]
                yield b"".join(frames) or b": keep-alive\n\n"

    @contextmanager
    def _listening(self, token: str, topics: set[str]) -> Iterator[asyncio.Event]:
        news = asyncio.Event()
        news.set()
        self._listeners[news] = topics
        self.open[token] += 1
        if self._watching is None or self._watching.done():
            self._watching = asyncio.create_task(self._watch())
        try:
            yield news
        finally:
            del self._listeners[news]
            self.open -= Counter([token])

    async def _watch(self) -> None:
        watch = Watch(self._bus)
        while self._listeners:
            try:
                grown = await self._in_thread(watch.step, set().union(*self._listeners.values()), _WATCH_SECONDS)
            except Exception as error:
                log.error("cannot watch the suppliers' topics", cause=str(error))
                await asyncio.sleep(2)
                continue
            for news, topics in self._listeners.items():
                if topics & grown:
                    news.set()

    async def _in_thread(self, call: Callable[..., T], *arguments: object) -> T:
        return await to_thread.run_sync(call, *arguments, limiter=self._threads)


async def _comes(news: asyncio.Event, seconds: float) -> bool:
    with suppress(TimeoutError):
        await asyncio.wait_for(news.wait(), seconds)
    return news.is_set()


def _id(offsets: Mapping[str, int]) -> bytes:
    return "-".join(str(offsets[feed]) for feed in SUPPLIER_FEEDS).encode()


def _frame(feed: str, record: Record, offsets: dict[str, int]) -> bytes:
    offsets[feed] = record.offset + 1
    data = b"\ndata: ".join(record.value.splitlines())
    return b"id: %s\nevent: %s\ndata: %s\n\n" % (_id(offsets), feed.encode(), data)
