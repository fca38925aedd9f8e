"""Telling why a message came before its turn."""

from collections.abc import Iterable
from contextlib import suppress

import msgspec

from oblik.runtime.buses.bus import Bus, Outgoing
from oblik.runtime.envelope import Envelope, open_envelope
from oblik.runtime.progress import LostState, address, all_partitions, position
from oblik.runtime.store import Store


class Gaps:
    """Tells a late message from a lost one. Only a sender whose append failed halfway sends it again, in order."""

    def __init__(self, store: Store, bus: Bus, service: str) -> None:
        self._store = store
        self._bus = bus
        self._service = service
        self._coming: tuple[int, str, int] | None = None

    def check(self, partition: int, offset: int, early: Envelope, due: int) -> None:
        """Raise unless the early message may be skipped, because it will come again after number `due`."""
        store = self._store
        receiver = address(self._service, partition)
        sender = {address(*place): place for place in all_partitions(store)}.get(early.source)
        if sender is None or early.number > position(store, *sender).sent.get(receiver, 0):
            raise msgspec.ValidationError(f"{early.source} has sent no message {early.number}")
        if self._coming == (partition, early.source, due):
            return
        # The outbox first: it is cleared only once its records are on the bus.
        place = (store.topology.inbox(self._service), partition)
        unsent = store.client.get(store.key(*sender, "outbox"))
        outbox = msgspec.msgpack.decode(unsent, type=list[Outgoing]) if unsent else []
        waiting = (record.value for record in outbox if (record.topic, record.partition) == place)
        later = (record.value for records in self._bus.scan(place, offset) for record in records)
        if not (_holds(waiting, early.source, due) or _holds(later, early.source, due)):
            # Unless another worker has applied it meanwhile, in which case this one's commit fails anyway.
            if position(store, self._service, partition).offset > offset:
                return
            raise LostState(f"message {due} from {early.source} to {receiver} is lost")
        self._coming = (partition, early.source, due)


def _holds(values: Iterable[bytes], source: str, number: int) -> bool:
    for value in values:
        with suppress(msgspec.DecodeError, UnicodeDecodeError, RecursionError):
            if (envelope := open_envelope(value)).source == source and envelope.number == number:
                return True
    return False
