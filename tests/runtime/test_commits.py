"""No commit is larger than its limit, whatever a handler makes of one message."""

import uuid
from contextlib import suppress

import msgspec
import pytest
import redis

from oblik.installation.connection import connected
from oblik.runtime.buses.bus import Outgoing
from oblik.runtime.config import Config
from oblik.runtime.envelope import Envelope, encode
from oblik.runtime.progress import position, unsent
from oblik.runtime.store import View
from oblik.runtime.tables import Table
from oblik.runtime.topology import NOTIFIER
from oblik.runtime.worker import Service, Worker
from oblik_schemas.facts import FORMAT
from oblik_schemas.messages import Now
from tests.harness.rig import Rig, days, site

FILLER = Table(NOTIFIER, "test-filler", bytes)
LIMIT = 2**16


@pytest.fixture(params=["embedded", pytest.param("kafka", marks=pytest.mark.kafka)])
def installation(request, valkey_url, tmp_path):
    """Its Redis takes no value, and no transaction, of over 1 MiB."""
    kafka = request.getfixturevalue("kafka_address") if request.param == "kafka" else None
    options = {"kafka": kafka, "area": uuid.uuid4().hex, "partitions": 1, "rehearse_from": "2026-01-01T00:00Z"}
    with connected(Config(data=tmp_path, redis=valkey_url, commit_bytes=LIMIT, **options)) as opened:
        client = opened.store.client
        client.config_set("proto-max-bulk-len", "1mb", "client-query-buffer-limit", "1mb")
        yield opened
        client.config_set("proto-max-bulk-len", "512mb", "client-query-buffer-limit", "1gb")
        client.flushall()


def deliver(installation, handle, count):
    """Have a new worker apply `count` messages in all."""
    worker = Worker(Service(NOTIFIER, handle), installation.store, installation.bus)
    place = (worker.topic, 0)
    bodies = (msgspec.Raw(encode(Now(number))) for number in range(installation.bus.end(worker.topic), count))
    area = installation.store.topology.area
    installation.bus.append([Outgoing(*place, "", encode(Envelope(FORMAT, area, body))) for body in bodies])
    worker.apply(0, [])
    while records := installation.bus.read({place: position(installation.store, NOTIFIER).offset}).get(place):
        worker.apply(0, records)


def publishing(topic):
    def handle(tx, messages):
        for message in messages:
            for number in range(300):
                tx.publish(topic, f"{message.at}/{number}", bytes(10_000))

    return handle


def keys(installation, topic):
    return [record.key for records in installation.bus.scan((topic, 0)) for record in records]


def test_events_of_one_message_go_out_in_order_through_several_commits(installation):
    topic = f"{installation.store.topology.prefix}out"
    deliver(installation, publishing(topic), 1)
    assert keys(installation, topic) == [f"0/{number}" for number in range(300)]
    assert (position(installation.store, NOTIFIER).commits, unsent(installation.store)) == (50, 0)


def test_next_worker_sends_the_parts_that_are_left_before_it_does_anything_new(installation, monkeypatch):
    topic = f"{installation.store.topology.prefix}out"
    commit_once = Worker._commit_once

    def dying(worker, partition, work):
        if position(installation.store, NOTIFIER).commits == 3:
            raise SystemExit
        return commit_once(worker, partition, work)

    with monkeypatch.context() as patch, suppress(SystemExit):
        patch.setattr(Worker, "_commit_once", dying)
        deliver(installation, publishing(topic), 1)
    assert (len(keys(installation, topic)), unsent(installation.store)) == (18, 1)
    deliver(installation, publishing(topic), 2)
    assert keys(installation, topic) == [f"{at}/{number}" for at in range(2) for number in range(300)]


def test_batch_that_writes_too_much_is_applied_in_halves(installation):
    def handle(tx, messages):
        tx.writes(FILLER).update({str(message.at): bytes(30_000) for message in messages})

    deliver(installation, handle, 50)
    assert View(installation.store).count(FILLER) == 50
    assert position(installation.store, NOTIFIER).commits >= 25


def test_commit_that_redis_drops_is_an_outage_and_not_a_lost_race(installation):
    with pytest.raises(redis.RedisError):
        deliver(installation, lambda tx, messages: tx.put(FILLER, "", bytes(2 * 2**20)), 1)
    assert position(installation.store, NOTIFIER).offset == 0


def test_notices_of_a_week_of_downtime_are_all_published_once(installation):
    rig = Rig(installation).start("2026-03-01T06:00")
    rig.send("sites", *(site(f"S{number}") for number in range(100)))
    rig.tick("2026-03-08T09:00")
    notices = rig.events("P", "notices", type="substitution")
    assert sorted((notice["day"], notice["site"]) for notice in notices) == sorted(
        (day, f"S{number}") for day in days("2026-03-01", "2026-03-07") for number in range(100)
    )
