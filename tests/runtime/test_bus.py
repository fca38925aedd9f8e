"""One contract for both buses, and a worker's promises on each."""

import socket
import uuid
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, suppress
from dataclasses import dataclass

import msgspec
import pytest
from kafka import KafkaProducer

from oblik.installation.connection import connected
from oblik.runtime import worker as worker_module
from oblik.runtime.buses.bus import BusError, Outgoing
from oblik.runtime.buses.connect import open_bus
from oblik.runtime.buses.kafka_bus import KafkaBus
from oblik.runtime.config import Config
from oblik.runtime.envelope import Envelope, encode, fact_record
from oblik.runtime.progress import LostState, Position, position
from oblik.runtime.store import View
from oblik.runtime.stored_format import installation_key
from oblik.runtime.tables import Table
from oblik.runtime.topology import LEDGER, NOTIFIER, SETTLEMENT
from oblik.runtime.worker import DEAD_LETTERS, NewerFormat, Service, Worker
from oblik_schemas.facts import FORMAT, Tick
from oblik_schemas.messages import Now, RetryDead

SEEN = Table(NOTIFIER, "test-seen", list[int])
on_kafka = pytest.mark.parametrize("installation", [pytest.param("kafka", marks=pytest.mark.kafka)], indirect=True)
embedded = pytest.mark.parametrize("installation", ["embedded"], indirect=True)


@pytest.fixture(params=["embedded", pytest.param("kafka", marks=pytest.mark.kafka)])
def installation(request, valkey_url, tmp_path):
    kafka = request.getfixturevalue("kafka_address") if request.param == "kafka" else None
    with connected(Config(data=tmp_path, redis=valkey_url, kafka=kafka, area=uuid.uuid4().hex, partitions=1)) as opened:
        yield opened
        opened.store.client.flushall()


@pytest.fixture
def topic(installation):
    return f"{installation.store.topology.prefix}things"


def values(bus, topic, offset=0, partition=0):
    return [record.value for records in bus.scan((topic, partition), offset) for record in records]


def numbered(topic, numbers, partition=0):
    return [Outgoing(topic, partition, "", b"%d" % number) for number in numbers]


def test_records_come_back_whole_and_in_order_from_any_offset(installation, topic):
    sent = [
        Outgoing(topic, 0, f"ключ {n}", value) for n, value in enumerate([b"\x00\xff", b"", bytes(3 * 2**20), b"z"])
    ]
    installation.bus.append(sent[:2])
    installation.bus.append(sent[2:])
    read = [record for records in installation.bus.scan((topic, 0)) for record in records]
    assert [(r.offset, r.key, r.value) for r in read] == [(n, r.key, r.value) for n, r in enumerate(sent)]
    assert read[0].at <= read[-1].at
    assert abs(read[0].at - installation.clock.now()) < 3600 * 10**6
    assert (values(installation.bus, topic, 3), values(installation.bus, topic, 1)[0], installation.bus.end(topic)) == (
        [b"z"],
        b"",
        4,
    )


def test_nothing_is_read_at_the_end_or_from_a_missing_topic(installation, topic):
    assert (installation.bus.read({(topic, 0): 0}), installation.bus.end(topic), installation.bus.topics(topic)) == (
        {},
        0,
        [],
    )
    installation.bus.append(numbered(topic, range(5)))
    assert installation.bus.read({(topic, 0): 5}) == installation.bus.read({(topic, 0): 5}, wait=0.05) == {}
    assert [record.offset for record in installation.bus.read({(topic, 0): 1}, limit=2)[topic, 0]] == [1, 2]


def test_acknowledged_record_is_read_at_once_by_another_client(installation, topic):
    installation.bus.create({topic: 1})
    with closing(open_bus(installation.store)) as other:
        for number in range(5):
            installation.bus.append(numbered(topic, [number]))
            assert [record.value for record in other.read({(topic, 0): number})[topic, 0]] == [b"%d" % number]


def test_waiting_reader_gets_a_record_that_comes_later(installation, topic):
    installation.bus.create({topic: 1})
    with ThreadPoolExecutor() as pool:
        waiting = pool.submit(installation.bus.read, {(topic, 0): 0}, 60)
        installation.bus.append(numbered(topic, [7]))
        assert waiting.result()[topic, 0][0].value == b"7"


def test_partitions_are_separate_logs_and_many_may_create_a_topic_at_once(installation, topic):
    def create_and_append(partition):
        with closing(open_bus(installation.store)) as bus:
            bus.create({topic: 3})
            bus.append(numbered(topic, range(partition + 1), partition))

    with ThreadPoolExecutor() as pool:
        list(pool.map(create_and_append, range(3)))
    assert [len(values(installation.bus, topic, partition=partition)) for partition in range(3)] == [1, 2, 3]
    assert installation.bus.topics(installation.store.topology.prefix) == [topic]


@on_kafka
def test_aborted_transaction_at_the_end_of_a_topic_is_not_read(installation, topic):
    installation.bus.append(numbered(topic, [1]))
    with closing(KafkaProducer(bootstrap_servers=installation.store.config.kafka, transactional_id=topic)) as producer:
        producer.init_transactions()
        producer.begin_transaction()
        producer.send(topic, b"never").get(30)
        producer.abort_transaction()
    assert values(installation.bus, topic) == [b"1"]


def test_one_append_reaches_many_topics_each_in_its_order(installation, topic):
    topics = [f"{topic}-{number}" for number in range(12)]
    installation.bus.append([record for number in range(3) for name in topics for record in numbered(name, [number])])
    assert [values(installation.bus, name) for name in topics] == [[b"0", b"1", b"2"]] * len(topics)


@pytest.mark.kafka
def test_tls_to_a_plain_port_names_the_setting(kafka_address, monkeypatch):
    monkeypatch.setattr("oblik.runtime.buses.kafka_bus._PATIENCE_MS", 200)
    monkeypatch.setenv("OBLIK_KAFKA_TLS", "true")
    with pytest.raises(BusError, match="hangs up on SSL; see OBLIK_KAFKA_TLS"):
        KafkaBus(Config(kafka=kafka_address)).create({})


def test_kafka_that_is_away_is_a_bus_error(monkeypatch):
    monkeypatch.setattr("oblik.runtime.buses.kafka_bus._PATIENCE_MS", 200)
    with socket.socket() as unused:
        unused.bind(("127.0.0.1", 0))
        with pytest.raises(BusError, match="Kafka"):
            KafkaBus(Config(kafka=f"127.0.0.1:{unused.getsockname()[1]}")).append(numbered("things", [1]))


@embedded
def test_records_read_the_same_while_they_move_to_files(installation, topic):
    for first, above_bytes in ((0, 0), (10, 2**20), (20, 2**20), (30, 0), (40, 2**20)):
        installation.bus.append(numbered(topic, range(first, first + 10)))
        installation.bus.spill(topic, above_bytes)
        for offset in range(0, first + 11, 5):
            assert values(installation.bus, topic, offset) == [b"%d" % n for n in range(offset, first + 10)]
    assert installation.store.client.xlen(f"{topic}:0") == 10
    files = sorted((installation.store.config.data / "log" / topic).iterdir())
    assert len(files) == 3
    files[1].unlink()
    with pytest.raises(BusError, match="record 10 is missing"):
        values(installation.bus, topic)


@dataclass
class Pair:
    """A sender that passes each number on, and a receiver that notes and publishes it."""

    installation: object
    failing: tuple = ()

    def __post_init__(self):
        self.inbox = self.installation.store.topology.inbox(NOTIFIER)
        self.out = f"{self.installation.store.topology.prefix}out"
        self.sender = Worker(Service(SETTLEMENT, self._pass_on), self.installation.store, self.installation.bus)
        self.receiver = self.another_receiver()

    def another_receiver(self, before=lambda: None):
        return Worker(
            Service(NOTIFIER, lambda tx, m: before() or self._note(tx, m)),
            self.installation.store,
            self.installation.bus,
        )

    def _pass_on(self, tx, messages):
        for message in messages:
            tx.send(NOTIFIER, 0, message)

    def _note(self, tx, messages):
        for number in (message.at for message in messages if isinstance(message, Now)):
            tx.put(SEEN, "", [*(tx.get(SEEN, "") or []), 2**70 if number == 666 else number])
            tx.publish(self.out, "", b"%d" % number)
            if number in self.failing:
                raise ValueError(f"cannot take {number}")

    def envelope(self, message, source="", number=0, format=FORMAT):
        return encode(
            Envelope(format, self.installation.store.topology.area, msgspec.Raw(encode(message)), source, number)
        )

    def put(self, *values, topic=None):
        self.installation.bus.append([Outgoing(topic or self.inbox, 0, "", value) for value in values])

    def send(self, *messages):
        self.put(*(self.envelope(Now(m) if isinstance(m, int) else m) for m in messages), topic=self.sender.topic)
        self.drain(self.sender)

    def drain(self, worker=None):
        worker = worker or self.receiver
        while records := self.unread(worker):
            worker.apply(0, records)

    def unread(self, worker):
        place = (worker.topic, 0)
        return self.installation.bus.read({place: position(self.installation.store, worker.service.name).offset}).get(
            place
        )

    def claim_sent(self, count):
        sent = Position(sent={"notifier:0": count})
        self.installation.store.client.set(self.installation.store.key(SETTLEMENT, 0, "position"), encode(sent))

    @property
    def seen(self):
        return View(self.installation.store).get(SEEN, "") or []

    @property
    def dead(self):
        return [letter for _, letter in View(self.installation.store).scan(DEAD_LETTERS[NOTIFIER])]


def test_message_that_comes_again_is_applied_once(installation):
    (pair := Pair(installation)).send(1, 2)
    records = pair.unread(pair.receiver)
    pair.drain()
    pair.receiver.apply(0, records)
    pair.put(*(record.value for record in records))
    pair.send(3)
    pair.drain()
    assert (pair.seen, values(installation.bus, pair.out)) == ([1, 2, 3], [b"1", b"2", b"3"])


def test_poison_is_set_aside_and_what_follows_is_applied(installation):
    pair = Pair(installation)
    poison = [b"", b"\xc1\xff", b"\x91" * 100_000, pair.envelope("text"), pair.envelope(Now(9), format=FORMAT + 1)]
    poison += [pair.envelope(Now(9), "settlement:0", 10**9), pair.envelope(Now(9), "nobody", 5)]
    poison.append(encode(Envelope(FORMAT, "elsewhere", msgspec.Raw(encode(Now(9))))))
    pair.put(*poison)
    pair.send(1)
    pair.drain()
    assert pair.seen == [1]
    assert sorted((letter.body, letter.readable) for letter in pair.dead) == [(one, False) for one in sorted(poison)]


def test_record_of_a_newer_release_stops_the_worker_and_is_kept(installation):
    (pair := Pair(installation)).put(pair.envelope(Now(9), format=FORMAT + 1))
    installation.store.client.hset(installation_key(installation.store.config), "format", FORMAT + 1)
    with pytest.raises(NewerFormat, match=f"format {FORMAT + 1}"):
        pair.drain()
    assert (position(installation.store, NOTIFIER).offset, pair.dead) == (0, [])


def test_failing_message_leaves_no_trace_and_can_be_retried(installation):
    (pair := Pair(installation, failing=(3,))).send(1, 2, 3, 4, 5)
    pair.drain()
    assert (pair.seen, [letter.cause for letter in pair.dead]) == ([1, 2, 4, 5], ["ValueError: cannot take 3"])
    pair.failing = ()
    pair.send(RetryDead(discard=False), RetryDead(discard=False))
    pair.drain()
    assert (pair.seen, pair.dead, b"".join(values(installation.bus, pair.out))) == ([1, 2, 4, 5, 3], [], b"12453")


def test_result_that_cannot_be_stored_is_set_aside_too(installation):
    (pair := Pair(installation)).send(1, 666, 2)
    pair.drain()
    assert (pair.seen, [letter.cause.split(":")[0] for letter in pair.dead]) == ([1, 2], ["OverflowError"])


def test_handler_that_keeps_failing_stops_the_service_and_loses_nothing(installation, monkeypatch):
    monkeypatch.setattr(worker_module, "MAX_FAILURES", 2)
    (pair := Pair(installation, failing=(1, 2, 3))).send(1, 2, 3, 4)
    with pytest.raises(ValueError, match="cannot take 3"):
        pair.drain()
    pair.failing = ()
    pair.drain()
    assert (pair.seen, len(pair.dead)) == ([3, 4], 2)


def test_stale_workers_commit_is_shut_out(installation):
    (pair := Pair(installation)).send(1, 2)
    # Another worker does the same work after this one has read its position, and before it commits.
    pair.another_receiver(before=pair.drain).apply(0, pair.unread(pair.receiver))
    assert (pair.seen, values(installation.bus, pair.out)) == ([1, 2], [b"1", b"2"])


def test_message_that_overtook_another_waits_for_its_turn(installation):
    (pair := Pair(installation)).claim_sent(3)
    pair.put(*(pair.envelope(Now(n), "settlement:0", n) for n in (1, 3, 1, 2, 3)))
    pair.drain()
    assert (pair.seen, pair.dead) == ([1, 2, 3], [])


def test_lost_message_stops_the_worker(installation):
    (pair := Pair(installation)).claim_sent(3)
    pair.put(*(pair.envelope(Now(n), "settlement:0", n) for n in (1, 3)))
    with pytest.raises(LostState, match="message 2 from settlement:0 to notifier:0 is lost; run `oblik rebuild`"):
        pair.drain()


def test_worker_stops_when_redis_has_lost_its_commits(installation):
    (pair := Pair(installation)).send(1)
    pair.drain()
    installation.store.client.delete(installation.store.key(NOTIFIER, 0, "position"))
    with pytest.raises(LostState, match="lost commits"):
        pair.receiver.apply(0, [])


def test_ledger_never_steps_over_a_missing_fact(installation):
    installation.bus.append([fact_record(installation.store.topology, Tick(at=n)) for n in range(3)])
    [records] = installation.bus.read({(installation.store.topology.facts, 0): 1}).values()
    with pytest.raises(BusError, match="facts 0 to 0 are gone"):
        Worker(Service(LEDGER, lambda tx, facts: None), installation.store, installation.bus).apply(0, records)


@on_kafka
def test_what_a_worker_committed_and_never_sent_is_sent_by_the_next(installation, monkeypatch):
    def die(_records):
        raise SystemExit

    (pair := Pair(installation)).send(1)
    with monkeypatch.context() as patch, suppress(SystemExit):
        patch.setattr(installation.bus, "append", die)
        pair.drain()
    assert (pair.seen, values(installation.bus, pair.out)) == ([1], [])
    pair.another_receiver().apply(0, [])
    assert values(installation.bus, pair.out) == [b"1"]
