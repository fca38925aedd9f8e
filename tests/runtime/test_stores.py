"""The short cuts to Redis give what Redis would."""

import time
from contextlib import closing

import msgspec
import pytest
import redis

from oblik.runtime import inline
from oblik.runtime.buses.bus import Record
from oblik.runtime.buses.stream_bus import StreamBus
from oblik.runtime.envelope import Envelope, encode
from oblik.runtime.store import View
from oblik.runtime.tables import Table
from oblik.runtime.topology import NOTIFIER
from oblik.runtime.worker import Service, Worker
from oblik_schemas.facts import FORMAT
from oblik_schemas.messages import Archive, Now

NUMBERS = Table(NOTIFIER, "test-numbers", int, "month")
MONTH = "2026-03"


def test_error_leaves_the_next_command_its_own_answer(installation):
    client = installation.store.client
    client.set("text", "a")
    with pytest.raises(redis.ResponseError):
        client.hlen("text")
    assert client.get("text") == b"a"


def test_connection_that_the_server_closed_meanwhile_is_opened_again(installation, valkey_url):
    number = installation.store.client.client_id()
    with redis.Redis.from_url(valkey_url) as other:
        assert other.client_kill_filter(_id=number) == 1
    time.sleep(0.01)
    assert installation.store.client.client_id() != number


@pytest.mark.parametrize(("room", "archived"), [(7, True), (10**6, False)])
def test_mirror_follows_every_write_until_it_is_full_and_only_then_archives(installation, monkeypatch, room, archived):
    steps = [{"a": 1, "b": 2}, {"a": None, "c": 3}, "drop", {"d": 4, "e": 5}, "archive", {"d": None, "f": 6}]

    def handle(tx, messages):
        if step == "drop":
            tx.drop(NUMBERS, MONTH)
        elif step != "archive":
            tx.writes(NUMBERS, MONTH).update(step)

    def contents(view):
        return dict(view.scan(NUMBERS, MONTH)), sorted(view.keys(NUMBERS, MONTH)), view.many(NUMBERS, "abcdef", MONTH)

    monkeypatch.setattr(inline, "_MIRRORED_BYTES", room)
    with closing(inline.MirroredStore(installation.store.config)) as store:
        worker = Worker(Service(NOTIFIER, handle), store, StreamBus(store), strict=True)
        for offset, step in enumerate(steps):
            message = Archive({MONTH: 1}, {}) if step == "archive" else Now(0)
            envelope = Envelope(FORMAT, store.topology.area, msgspec.Raw(encode(message)))
            worker.apply(0, [Record(offset, "", encode(envelope), 0)])
            assert contents(View(store)) == contents(installation.view)
    assert contents(installation.view)[0] == {"e": 5, "f": 6}
    assert bool(installation.store.archive.find(NUMBERS, MONTH, 0)) == archived
