"""One subscription's deliveries: each topic in order, and nothing after a failure until it is fixed or skipped."""

import threading
import time
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Mapping
from contextlib import closing
from datetime import UTC, date, datetime, timedelta

import structlog

from oblik.delivery.cursors import Cursor, Cursors, Failure
from oblik.delivery.history import is_about_history
from oblik.delivery.settings import DeliverySettings
from oblik.delivery.subscriptions import Order
from oblik.runtime.buses.bus import Bus, Record

log = structlog.get_logger()

# On Kafka each read at a time takes a consumer.
_READERS = threading.Semaphore(2)
_LONGEST_CAUSE = 500


class Carrier(ABC):
    # How long to let events gather, and how many to take at a time.
    gather_seconds = 0.0
    batch = 32

    @abstractmethod
    def send(self, records: list[Record]) -> None:
        """Return once the receiver has them. An OSError's text is shown to the operator."""

    def parcels(self, records: list[Record]) -> Iterator[list[Record]]:
        """Runs of records that are sent as one."""
        return ([record] for record in records)

    def close(self) -> None:  # noqa: B027
        """Drop connections, until there is more to send."""


class Route:
    def __init__(
        self,
        key: str,
        cursor: Cursor,
        carrier: Carrier,
        bus: Bus,
        files: Cursors,
        settings: DeliverySettings,
        live_from: Callable[[], date | None],
    ) -> None:
        self.cursor = cursor
        self.cancelled = False
        self._key = key
        self._carrier = carrier
        self._bus = bus
        self._files = files
        self._settings = settings
        self._live_from = live_from
        self._thread: threading.Thread | None = None
        # When to set out with what waits. A restart tries a failed delivery at once, since it may be the cure.
        self._leaves_at = 0.0 if cursor.failure else None

    @property
    def busy(self) -> bool:
        return self._thread is not None and self._thread.is_alive()

    def due_soon(self, ends: Mapping[str, int]) -> bool:
        return self.busy or (bool(self._waiting(ends)) and (self._leaves_at or 0) < time.monotonic() + 1)

    def attend(self, ends: Mapping[str, int], order: Order | None) -> None:
        """Start sending, if it is time."""
        if self.busy:
            return
        if order and order.number > self.cursor.order:
            self._obey(order)
        if not (waiting := self._waiting(ends)):
            return
        if self._leaves_at is None:
            self._leaves_at = time.monotonic() + self._carrier.gather_seconds
        if self._leaves_at <= time.monotonic():
            self._leaves_at = None
            self._thread = threading.Thread(target=self._travel, args=(waiting,), daemon=True)
            self._thread.start()

    def _waiting(self, ends: Mapping[str, int]) -> dict[str, int]:
        return {topic: ends[topic] for topic, offset in self.cursor.offsets.items() if offset < ends.get(topic, 0)}

    def _obey(self, order: Order) -> None:
        cursor = self.cursor
        for topic, offset in order.offsets.items():
            cursor.skipped += max(0, offset - cursor.offsets[topic])
            cursor.offsets[topic] = max(offset, cursor.offsets[topic])
        if cursor.failure and cursor.offsets[cursor.failure.topic] > cursor.failure.offset:
            cursor.failure = None
        cursor.order = order.number
        self._leaves_at = 0.0 if cursor.failure else None
        self._files.save(self._key, cursor)

    def _travel(self, ends: dict[str, int]) -> None:
        try:
            with closing(self._carrier):
                while (waiting := self._waiting(ends)) and not self.cancelled:
                    # The topics take turns, so that a flood of sites' graphs does not hold back the supplier's.
                    for topic in [self.cursor.failure.topic] if self.cursor.failure else waiting:
                        sent = self._send(topic, self._read(topic, ends[topic]))
                        self._files.save(self._key, self.cursor)
                        if not sent:
                            return
        except Exception:
            log.exception("deliveries were cut short, and will go on", subscription=self._key)
            self._leaves_at = time.monotonic() + self._settings.first_retry_seconds

    def _read(self, topic: str, end: int) -> list[Record]:
        first = self.cursor.offsets[topic]
        failure = self.cursor.failure
        # A digest that is tried again is the same digest.
        most = failure.events if failure else min(self._carrier.batch, end - first)
        records: list[Record] = []
        with _READERS:
            while (room := most - len(records)) and (found := self._bus.read({(topic, 0): first}, limit=room)):
                records += found[topic, 0]
                first = records[-1].offset + 1
        if not records and first < end:
            raise LookupError(f"{topic} has no event at offset {first}")
        return records

    def _send(self, topic: str, records: list[Record]) -> bool:
        live_from = self._live_from()
        for parcel in self._carrier.parcels(records):
            if self.cancelled:
                return False
            wanted = [record for record in parcel if not is_about_history(record.value, live_from)]
            try:
                if wanted:
                    self._carrier.send(wanted)
            except Exception as error:
                self._fail(topic, parcel, error)
                return False
            self.cursor.offsets[topic] = parcel[-1].offset + 1
            self.cursor.failure = None
            self.cursor.delivered += len(wanted)
            self.cursor.skipped += len(parcel) - len(wanted)
        return True

    def _fail(self, topic: str, parcel: list[Record], error: Exception) -> None:
        last = self.cursor.failure
        now = datetime.now(UTC)
        attempts = last.attempts + 1 if last else 1
        pause = self._settings.pause_after(attempts)
        cause = (str(error) if isinstance(error, OSError) else f"{type(error).__name__}: {error}")[:_LONGEST_CAUSE]
        self.cursor.failure = Failure(
            topic=topic,
            offset=parcel[0].offset,
            events=len(parcel),
            cause=cause.encode(errors="replace").decode(),
            attempts=attempts,
            since=last.since if last else now,
            next_attempt=now + timedelta(seconds=pause),
        )
        self._leaves_at = time.monotonic() + pause
        log.warning("a delivery failed", subscription=self._key, attempts=attempts, cause=self.cursor.failure.cause)
