"""Topics of readings that other people have made, with their own partitions and codecs."""

import json
import uuid
from contextlib import closing

import pytest
from kafka import KafkaProducer
from kafka.admin import NewPartitions

from oblik.installation.connection import connected, create_topics
from oblik.intake import topics
from oblik.intake.topics import TopicIntake
from oblik.monitoring import unread
from oblik.monitoring.status import status
from oblik.runtime.buses.bus import Outgoing
from oblik.runtime.config import Config
from tests.harness.ports import eventually
from tests.harness.rig import Rig, reading, site

pytestmark = pytest.mark.kafka
DAY = "2026-03-01"


@pytest.fixture
def installation(valkey_url, kafka_address, tmp_path, monkeypatch):
    monkeypatch.setattr(topics, "_LOOK_AGAIN_SECONDS", 0)
    options = {"area": uuid.uuid4().hex, "partitions": 1, "rehearse_from": "2026-01-01T00:00Z"}
    with connected(Config(data=tmp_path, redis=valkey_url, kafka=kafka_address, **options)) as opened:
        yield opened
        opened.store.client.flushall()


def started(installation, made_beforehand, partitions=1, **settings):
    with installation.bus.administering() as admin:
        options = {"num_partitions": partitions, "replication_factor": 1, "configs": settings}
        admin.create_topics(dict.fromkeys(made_beforehand, options))
    create_topics(installation)
    rig = Rig(installation).start("2026-03-02T06:00")
    rig.send("sites", *(site(f"S{number}") for number in range(5)))
    return rig


def taken(rig, intake):
    intake.step(wait=0.1)
    rig.drain()
    return [number for number in range(5) if rig.graph(f"S{number}", DAY)]


def test_every_partition_is_read_and_one_that_is_added_too(installation, monkeypatch):
    def push(*partitions):
        rows = {number: json.dumps(reading(f"S{number}", DAY)).encode() for number in partitions}
        installation.bus.append([Outgoing(topic, number, "", row) for number, row in rows.items()])

    def is_unread():
        return "OblikInputUnread" in {problem.alert for problem in status(installation).problems}

    later = unread.wall_time() + 3600 * 10**6
    monkeypatch.setattr(unread, "wall_time", lambda: later)
    topic = installation.store.topology.readings
    rig = started(installation, [topic], partitions=3)
    intake = TopicIntake(installation)
    push(0, 1, 2)
    eventually(lambda: taken(rig, intake) == [0, 1, 2])
    assert not is_unread()
    with installation.bus.administering() as admin:
        admin.create_partitions({topic: NewPartitions(5)})
    eventually(lambda: installation.bus.partitions(topic) == 5)
    # A producer that knows of the new partitions.
    installation.bus.close()
    push(3, 4)
    assert is_unread()
    eventually(lambda: taken(rig, intake) == [0, 1, 2, 3, 4])
    facts = installation.bus.end(installation.store.topology.facts)
    TopicIntake(installation).step(wait=0)
    assert (is_unread(), installation.bus.end(installation.store.topology.facts)) == (False, facts)


@pytest.mark.parametrize("codec", ["gzip", "lz4", "snappy", "zstd"])
def test_readings_and_facts_are_read_in_every_codec(installation, kafka_address, codec):
    from aiokafka import codec as faust_codecs

    topology = installation.store.topology
    rig = started(installation, [topology.readings, topology.facts], **{"compression.type": codec})
    with closing(KafkaProducer(bootstrap_servers=kafka_address, compression_type=codec)) as producer:
        rows = [reading(f"S{number}", DAY) for number in range(5)]
        producer.send(topology.readings, json.dumps(rows).encode()).get(60)
    intake = TopicIntake(installation)
    eventually(lambda: taken(rig, intake) == [0, 1, 2, 3, 4])
    assert getattr(faust_codecs, f"has_{codec}")()
