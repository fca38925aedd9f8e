"""Applying records to a service, exactly once."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import msgspec
import redis
import structlog

from oblik.runtime.archive import left_to_archive
from oblik.runtime.buses.bus import MAX_RECORD_BYTES, Bus, BusError, Outgoing, Record
from oblik.runtime.buses.stream_bus import StreamBus
from oblik.runtime.envelope import Envelope, encode, open_envelope
from oblik.runtime.gaps import Gaps
from oblik.runtime.lost_state import CommitCounts
from oblik.runtime.overflow import Overflow, decode_records
from oblik.runtime.packed.days import pack_days
from oblik.runtime.progress import LostState, Position, address, decode_position
from oblik.runtime.progress import position as read_position
from oblik.runtime.store import STORE_ERRORS, Store, View
from oblik.runtime.stored_format import stored_format
from oblik.runtime.tables import Table
from oblik.runtime.topology import LEDGER, WORKERS
from oblik.runtime.transaction import Transaction
from oblik_schemas.facts import FORMAT, AnyFact, Retry
from oblik_schemas.messages import AnyMessage, Archive, Pack, RetryDead

log = structlog.get_logger()

# A handler that fails on this many messages is at fault itself. It stops, rather than set everything aside.
MAX_FAILURES = 100
_BATCH_BYTES = 2**20
_OUTAGES = (*STORE_ERRORS, BusError, OSError, MemoryError)
_UNENCODABLE = (OverflowError, TypeError, UnicodeError, msgspec.EncodeError)
# These work on what is committed, so each gets a commit to itself.
_ALONE = (Archive, Pack, RetryDead, Retry)


class StoredDeadLetter(msgspec.Struct):
    cause: str
    body: bytes
    # False for bytes that were never a message, which no figure depends on.
    readable: bool


DEAD_LETTERS = {service: Table(service, "dead", StoredDeadLetter) for service in WORKERS}


def failure_causes(view: View) -> list[str]:
    """For each message that a handler has failed on, the service and the cause."""
    return [
        f"{service}: {letter.cause}"
        for service, table in DEAD_LETTERS.items()
        for _, letter in sorted(view.scan(table), key=lambda entry: entry[0])
        if letter.readable
    ]


class NewerFormat(Exception):
    pass


class _Oversized(Exception):
    """A batch writes too much for one commit. Its argument is the offset of its middle."""


@dataclass(frozen=True)
class Service:
    name: str
    handle: Callable[[Transaction, list[Any]], None]
    flush: Callable[[Transaction], None] | None = None
    # For a service whose records are in no hurry: a lower limit for those of one commit, which all others wait for.
    record_bytes: int | None = None


@dataclass
class _Delivery:
    offset: int
    envelope: Envelope | None = None
    message: Any = None
    dead: StoredDeadLetter | None = None


class Worker:
    def __init__(
        self, service: Service, store: Store, bus: Bus, strict: bool = False, counts: CommitCounts | None = None
    ) -> None:
        """A `strict` worker raises when its handler does, instead of setting the message aside.

        `counts` is for a bus that can outlive the state.
        """
        self._counts = counts
        self.service = service
        self.store = store
        self.bus = bus
        self._strict = strict
        self.topic = store.topology.inbox(service.name)
        self._decode = msgspec.msgpack.Decoder(AnyFact if service.name == LEDGER else AnyMessage).decode
        self._gaps = Gaps(store, bus, service.name)
        self._commits: dict[int, int] = {}

    def apply(self, partition: int, records: Sequence[Record]) -> Position:
        """Apply the first batch of these records, and return how far the partition has got.

        That is short of their end if they were many, or if the handler is waiting.
        """
        trial_encode = False
        while True:
            try:
                return self._commit(
                    partition, partial(self._handle, partition, records=records, trial_encode=trial_encode)
                )
            except _Oversized as oversized:
                records = [record for record in records if record.offset < oversized.args[0]]
            except _UNENCODABLE:
                if self._strict or trial_encode:
                    raise
                trial_encode = True

    def flush(self, partition: int) -> Position:
        def work(position: Position) -> Transaction:
            tx = Transaction(self.store, self.service.name, partition)
            if position.pending and self.service.flush:
                self.service.flush(tx)
            return tx

        return self._commit(partition, work)

    def _commit(self, partition: int, work: Callable[[Position], Transaction]) -> Position:
        """Do the work in one commit. Records that did not fit in an earlier one go first, and its own follow it."""
        while True:
            try:
                position, worked = self._commit_once(partition, work)
            except redis.WatchError:
                # The client reports a broken connection in the same way.
                if read_position(self.store, self.service.name, partition).commits == self._commits.get(partition):
                    raise redis.ConnectionError("Redis dropped a commit: it restarted, or takes less at once") from None
                log.warning("another worker committed first", partition=partition)
                continue
            if worked and not position.parts_left:
                return position
            if worked:
                work = partial(self._no_work, partition)

    def _no_work(self, partition: int, position: Position) -> Transaction:
        return Transaction(self.store, self.service.name, partition, position.pending)

    def _commit_once(self, partition: int, work: Callable[[Position], Transaction]) -> tuple[Position, bool]:
        """State, outgoing records and the offset are stored in one transaction. Only then is anything sent.

        It returns the position, and whether `work` was done.
        """
        name = self.service.name
        key, outbox, parts = (self.store.key(name, partition, part) for part in ("position", "outbox", "overflow"))
        limit_bytes = self.store.config.commit_bytes
        least = max(self._commits.get(partition, 0), self._counts.read(name, partition) if self._counts else 0)
        with self.store.node(key).pipeline() as pipe:
            pipe.watch(key)
            stored, unsent = pipe.mget(key, outbox)
            position = decode_position(stored)
            if position.commits < least:
                raise LostState(f"Redis has lost commits of {address(name, partition)}")
            self._commits[partition] = position.commits
            if unsent:
                self._send(partition, position, decode_records(unsent))
            overflow = Overflow(parts, pipe)
            first_offset = position.offset
            if working := not position.parts_left:
                was_pending = position.pending
                tx = work(position)
                position.pending = tx.pending
                if not (unsent or tx.changed or (first_offset, was_pending) != (position.offset, position.pending)):
                    return position, True
                record_bytes = min(limit_bytes, self.service.record_bytes or limit_bytes)
                outgoing = overflow.split(self._number(partition, position, tx), record_bytes, position)
            else:
                tx = self._no_work(partition, position)
                outgoing = overflow.take(position)
            position.commits += 1
            pipe.multi()
            if tx.stage(pipe) > limit_bytes and position.offset - first_offset > 1:
                raise _Oversized((first_offset + position.offset) // 2)
            if position.parts_left or not working:
                overflow.stage(position)
            pipe.set(key, encode(position))
            if isinstance(self.bus, StreamBus):
                self.bus.stage(pipe, outgoing)
                if name != LEDGER:
                    self.bus.forget(pipe, (self.topic, partition), position.offset)
                outgoing = []
            elif outgoing:
                pipe.set(outbox, encode(outgoing))
            else:
                pipe.delete(outbox)
            pipe.execute()
        self.store.note_commit(partition, tx.written, tx.dropped)
        self._commits[partition] = position.commits
        if outgoing:
            self._send(partition, position, outgoing)
            self.store.client.eval(_CLEAR_OUTBOX, 2, key, outbox, encode(position))
        return position, working

    def _send(self, partition: int, position: Position, records: list[Outgoing]) -> None:
        if self._counts:
            self._counts.write(self.service.name, partition, position.commits)
        self.bus.append(records)

    def _number(self, partition: int, position: Position, tx: Transaction) -> list[Outgoing]:
        topology = self.store.topology
        outgoing = []
        for service, target, body in tx.messages:
            envelope = Envelope(FORMAT, topology.area, msgspec.Raw(body))
            # The facts outlive every count, so they are not numbered.
            if service != LEDGER:
                name = address(service, target)
                envelope.source = address(self.service.name, partition)
                envelope.number = position.sent[name] = position.sent.get(name, 0) + 1
            outgoing.append(Outgoing(topology.inbox(service), target, "", encode(envelope)))
        return outgoing + tx.published

    def _handle(self, partition: int, position: Position, records: Sequence[Record], trial_encode: bool) -> Transaction:
        """Run the handler on a batch. `trial_encode` finds the message whose results cannot be stored."""
        deliveries = self._open(partition, position, records)
        while True:
            tx = Transaction(self.store, self.service.name, partition, position.pending)
            live = [delivery for delivery in deliveries if delivery.message is not None]
            try:
                self._run(tx, [delivery.message for delivery in live])
                if trial_encode:
                    tx.stage(self.store.client.pipeline(transaction=False))
                break
            except _OUTAGES:
                raise
            except Exception as error:
                if self._strict or not live:
                    raise
                if len(live) > 1:
                    deliveries = [delivery for delivery in deliveries if delivery.offset < live[len(live) // 2].offset]
                else:
                    self._set_aside(tx, live[0], error)
        for delivery in deliveries:
            if tx.done is not None and tx.done < len(live) and delivery is live[tx.done]:
                break
            position.offset = delivery.offset + 1
            if delivery.envelope:
                position.applied[delivery.envelope.source] = delivery.envelope.number
            if delivery.dead:
                log.error("set a message aside", offset=delivery.offset, cause=delivery.dead.cause)
                tx.put(DEAD_LETTERS[self.service.name], f"{partition}-{delivery.offset}", delivery.dead)
        return tx

    def _open(self, partition: int, position: Position, records: Sequence[Record]) -> list[_Delivery]:
        deliveries: list[_Delivery] = []
        applied = dict(position.applied)
        size = 0
        for record in records:
            if record.offset < position.offset:
                continue
            if size > _BATCH_BYTES:
                break
            if self.service.name == LEDGER and record.offset != (due := position.offset + len(deliveries)):
                raise BusError(f"facts {due} to {record.offset - 1} are gone from {self.topic}; restore the topic")
            size += len(record.value)
            delivery = self._deliver(partition, record, applied)
            if isinstance(delivery.message, _ALONE):
                return deliveries or [delivery]
            deliveries.append(delivery)
        return deliveries

    def _deliver(self, partition: int, record: Record, applied: dict[str, int]) -> _Delivery:
        """Decode a record. For a repeat or an unreadable one, the delivery has no message and only moves the offset."""
        delivery = _Delivery(record.offset)
        try:
            envelope = open_envelope(record.value)
            self._check(envelope)
            if envelope.source:
                due = applied.get(envelope.source, 0) + 1
                if envelope.number > due:
                    self._gaps.check(partition, record.offset, envelope, due)
                if envelope.number != due:
                    return delivery
                delivery.envelope = envelope
                applied[envelope.source] = due
            delivery.message = self._decode(envelope.body)
        except (msgspec.DecodeError, UnicodeDecodeError, RecursionError) as error:
            delivery.dead = StoredDeadLetter(f"not a message: {error}", record.value, readable=False)
        return delivery

    def _check(self, envelope: Envelope) -> None:
        if envelope.area != self.store.topology.area:
            raise msgspec.ValidationError(f"it is for the area {envelope.area}")
        if envelope.format > FORMAT:
            # A newer release marks the installation before it writes. Without that mark the claim is only noise.
            if stored_format(self.store) > FORMAT:
                raise NewerFormat(f"a record has format {envelope.format}; this release reads up to {FORMAT}")
            raise msgspec.ValidationError(f"it claims format {envelope.format}, and this installation has {FORMAT}")

    def _run(self, tx: Transaction, messages: list[Any]) -> None:
        if messages:
            self.service.handle(tx, messages)
        # Once committed, a record that the bus refuses would block the outbox permanently.
        bodies = [body for _, _, body in tx.messages] + [record.value for record in tx.published]
        if max(map(len, bodies), default=0) > MAX_RECORD_BYTES - 4096:
            raise ValueError(f"a result is larger than the bus's limit of {MAX_RECORD_BYTES // 2**20} MiB")
        for message in messages[: tx.done]:
            if isinstance(message, Archive):
                self._archive(tx, message)
            elif isinstance(message, Pack):
                pack_days(tx, message.days)
            elif isinstance(message, RetryDead) or (isinstance(message, Retry) and message.service == tx.service):
                for key, letter in tx.scan(DEAD_LETTERS[tx.service], partition=tx.partition):
                    if letter.readable and not message.discard:
                        tx.messages.append((tx.service, tx.partition, letter.body))
                    if letter.readable or message.discard:
                        tx.put(DEAD_LETTERS[tx.service], key, None)

    def _set_aside(self, tx: Transaction, delivery: _Delivery, error: Exception) -> None:
        log.exception("the handler failed", offset=delivery.offset)
        if sum(letter.readable for _, letter in tx.scan(DEAD_LETTERS[tx.service])) >= MAX_FAILURES:
            raise error
        delivery.dead = StoredDeadLetter(f"{type(error).__name__}: {error}", encode(delivery.message), readable=True)
        delivery.message = None

    def _archive(self, tx: Transaction, order: Archive) -> None:
        archive = self.store.archive
        for table, month, run in left_to_archive(self.store, tx.service, tx.partition, order):
            if not (order.staged and archive.take_staged(table, month, tx.partition, run)):
                archive.copy(self.store, table, month, tx.partition, run)
            for bucket in table.buckets_of(month):
                tx.drop(table, bucket)


# Only if no later commit has put other records there.
_CLEAR_OUTBOX = "if redis.call('GET', KEYS[1]) == ARGV[1] then redis.call('DEL', KEYS[2]) end"
