"""Packing a settled day changes its memory, and nothing that anyone reads."""

import random
from datetime import date

import pytest

from oblik.runtime.packed import blocks
from oblik.runtime.transaction import Transaction
from oblik.tables.graphs import GRAPHS, StoredGraph
from oblik.tables.metering import CHANNELS
from tests.harness.rig import days, reading, site

DAY = date(2026, 3, 1)
SITES = [f"Ділянка {number}" for number in range(80)]


def commit(store, change):
    change(tx := Transaction(store, GRAPHS.service, 0))
    with store.client.pipeline() as pipe:
        tx.stage(pipe)
        pipe.execute()


def write(store, entries):
    commit(store, lambda tx: tx.writes(GRAPHS, DAY).update(entries))


def pack(store):
    commit(store, lambda tx: tx.pack(GRAPHS, DAY))


def graphs(keys, wh):
    return {key: StoredGraph("P", [wh] * 24) for key in keys}


def loose_fields(store, table, day):
    names = (store.table_key(table, day, partition) for partition in (0, 1))
    return sum(not field.startswith(blocks.DIRECTORY) for name in names for field in store.client.hkeys(name))


@pytest.mark.parametrize("seed", range(3))
def test_bucket_reads_as_a_plain_map_whenever_it_is_packed(installation, seed):
    store, view = installation.store, installation.view
    shuffle = random.Random(seed)
    keys = ["", "ÿ", "ÿ0", *(f"Ділянка {number}" for number in range(600))]
    expected = {}
    for step in range(12):
        changes = graphs(shuffle.sample(keys, shuffle.choice([1, 300])), step)
        changes |= dict.fromkeys(shuffle.sample(keys, shuffle.choice([1, 100])))
        write(store, changes)
        expected = {key: graph for key, graph in (expected | changes).items() if graph}
        if shuffle.random() < 0.5:
            pack(store)
        assert view.many(GRAPHS, keys, DAY, 0) == dict(view.scan(GRAPHS, DAY)) == expected
        assert (sorted(view.keys(GRAPHS, DAY)), view.count(GRAPHS, DAY)) == (sorted(expected), len(expected))


@pytest.mark.parametrize("read", ["many", "scan"])
@pytest.mark.parametrize("packed_before", [False, True])
def test_reader_misses_nothing_when_the_day_is_packed_between_its_requests(
    installation, monkeypatch, read, packed_before
):
    store, view = installation.store, installation.view
    expected = graphs(map(str, range(3000)), 1)
    for requests_before in range(1, 4):
        commit(store, lambda tx: tx.drop(GRAPHS, DAY))
        write(store, dict(list(expected.items())[:1500]))
        if packed_before:
            pack(store)
        write(store, dict(list(expected.items())[1500:]))
        send, left = store.client.execute_command, [requests_before]

        def overtaken(*command, send=send, left=left, **options):
            answer = send(*command, **options)
            left[0] -= 1
            if left[0] == 0:
                pack(store)
            return answer

        with monkeypatch.context() as patch:
            patch.setattr(store.client, "execute_command", overtaken)
            found = view.many(GRAPHS, expected, DAY, 0) if read == "many" else dict(view.scan(GRAPHS, DAY, 0))
        assert found == expected


def test_settled_days_are_packed_at_midnight_and_can_still_be_corrected(rig):
    store = rig.installation.store
    rig.start("2026-03-03T06:00")
    rig.send("sites", *map(site, SITES))
    for day in days("2026-03-01", "2026-03-02"):
        rig.send("readings", reading("GRID", day, 1000), *(reading(name, day, 2) for name in SITES))
    rig.tick()
    rig.tick("2026-03-04T00:01")
    tables = (CHANNELS["in"], GRAPHS)
    assert [loose_fields(store, table, "2026-03-01") for table in tables] == [0, 0]
    assert rig.balance("2026-03-01").suppliers["P"].metered.a == [160_000] * 24

    rig.send("readings", reading(SITES[0], "2026-03-01", 5))
    rig.send("sites", site(SITES[1], group="b"))
    assert rig.balance("2026-03-01").suppliers["P"].metered.a == [161_000] * 24
    assert (rig.graph(SITES[0], "2026-03-01").version, rig.graph(SITES[0], "2026-03-01").wh) == (2, [5000] * 24)

    rig.tick("2026-03-05T00:01")
    assert loose_fields(store, GRAPHS, "2026-03-01") == 2
    rig.send("readings", *(reading(name, "2026-03-01", 3) for name in SITES[2:]))
    rig.tick("2026-03-06T00:01")
    assert [loose_fields(store, table, "2026-03-01") for table in tables] == [0, 0]
    assert rig.balance("2026-03-01").suppliers["P"].metered.a == [239_000] * 24
