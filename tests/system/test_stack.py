"""Whole stacks of real processes, embedded and on Kafka, as their users meet them."""

import csv
import json
import os
import signal
import sys
import uuid
from contextlib import suppress
from datetime import datetime
from pathlib import Path

import pytest
from kafka import KafkaConsumer, KafkaProducer, TopicPartition

from oblik.rules.law import Law
from oblik.rules.time.days import stamp
from oblik.runtime.buses.bus import Outgoing
from oblik.runtime.progress import positions
from oblik_cli.stack.folder_run import folder_settings
from tests.harness.live import Live
from tests.harness.ports import eventually
from tests.harness.redis_servers import redis_cluster
from tests.harness.rig import days, reading, site, topic_events
from tests.oracle import differences
from tests.scenarios.generate import write

SETTINGS = {"operator": "OP", "name": "Оператор", "first_month": "2026-03", "duties_from": "2099-01-01"}
SITES = [site(f"S{n}", "PQ"[n % 2]) for n in range(40)] + [site(f"B{n}", "PQ"[n % 2], "b") for n in range(3)]
MASTER = {
    "sites": SITES,
    "points": [{"point": "GRID", "boundary": "transmission"}],
    "volumes": [{"site": f"B{n}", "month": "2026-01", "kwh": 1000} for n in range(3)],
    "coefficients": [{"period": "2026-03", "coefficient": "0.1"}],
}


def day_readings(day):
    """S7 misses the 2nd."""
    readings = [reading(f"S{n}", day, [n + hour / 8 + int(day[-1]) for hour in range(24)]) for n in range(40)]
    return [reading("GRID", day, 5000.5), *(r for r in readings if (r["point"], day) != ("S7", "2026-03-02"))]


def standing_graphs(events):
    """What a subscriber ends with, less the version and cause, which depend on timing."""
    latest = {}
    for event in sorted((e for e in events if e["type"] == "graph"), key=lambda e: e["version"]):
        latest[event["day"]] = {k: v for k, v in event.items() if k not in ("id", "area", "version", "cause")}
    return latest


def morning(live, push_by_topic):
    """Three days' readings, half by HTTP and half by topic, each followed by its cutoff."""
    live.http.put("/v1/settings", json=SETTINGS).raise_for_status()
    for kind, rows in MASTER.items():
        live.http.post(f"/v1/{kind}", json=rows).raise_for_status()
    with live.client(live.token("metering", "M")) as integration:
        for day, following in zip(days("2026-03-01", "2026-03-03"), days("2026-03-02", "2026-03-04"), strict=True):
            rows = day_readings(day)
            assert integration.post("/v1/readings", json=rows[::2]).json()["accepted"] == len(rows[::2])
            push_by_topic([b"\xff not JSON", *(json.dumps(row).encode() for row in rows[1::2])])
            eventually(lambda day=day, rows=rows: complete(live, day) == len(rows) - 1, f"the readings of {day}")
            live.move_clock(f"{following}T08:30:05")
            eventually(lambda day=day: live.http.get("/v1/status").json()["operational_through"] == day, "the cutoff")
    live.wait()


def complete(live, day):
    return live.http.get(f"/v1/balances/{day}").json().get("completeness", {}).get("complete_sites")


def expected_graphs(rig):
    rig.start("2026-03-04T08:31")
    for kind, rows in MASTER.items():
        rig.send(kind, *rows)
    rig.send("readings", *(row for day in days("2026-03-01", "2026-03-03") for row in day_readings(day)))
    rig.tick()
    return {supplier: standing_graphs(rig.events(supplier, "graphs")) for supplier in "PQ"}


def assert_services_are_forks_that_hold_nothing_of_the_supervisor(live):
    if sys.platform == "linux":
        for name, pid in live.pids().items():
            if name != "valkey":
                assert Path(f"/proc/{pid}/cmdline").read_text().startswith(f"oblik run {name.partition('-')[0]}")
                assert live.config.data / "lock" not in open_files(pid)


def open_files(pid):
    for link in Path(f"/proc/{pid}/fd").iterdir():
        with suppress(FileNotFoundError):
            yield link.readlink()


def test_embedded_stack_settles_by_itself_and_keeps_its_data_through_a_crash(rig, tmp_path):
    expected = expected_graphs(rig)
    with Live(tmp_path / "live", rehearse_from="2026-03-02T06:00", partitions=2, coalesce_seconds=0.1) as live:
        assert_services_are_forks_that_hold_nothing_of_the_supervisor(live)
        bus = live.installation.bus
        topology = live.installation.store.topology
        morning(live, lambda values: bus.append([Outgoing(topology.readings, 0, "", value) for value in values]))
        for supplier in "PQ":
            assert standing_graphs(topic_events(bus, topology.supplier_topic(supplier, "graphs"))) == expected[supplier]
        assert len(live.http.get("/v1/rejected").json()["items"]) == 3
        assert live.http.post("/v1/readings", json=reading("S7", "2026-03-02", 70)).status_code == 200
        live.process.send_signal(signal.SIGSTOP)
        for pid in (*live.pids().values(), live.process.pid):
            os.kill(pid, signal.SIGKILL)
    # Three days later: the acknowledged reading is there, and the missed cutoffs are caught up.
    with Live(tmp_path / "live", rehearse_from="2026-03-07T09:00", coalesce_seconds=0.1) as live:
        eventually(lambda: live.http.get("/v1/status").json()["operational_through"] == "2026-03-06", "the cutoffs")
        assert live.http.get("/v1/sites/S7/graphs/2026-03-02").json()["wh"] == [70_000] * 24


@pytest.mark.kafka
def test_supplier_reads_the_same_graphs_from_kafka_as_embedded(rig, kafka_address, tmp_path):
    expected = expected_graphs(rig)
    area = f"test-{uuid.uuid4().hex[:8]}"
    options = {"kafka": kafka_address, "area": area, "partitions": 4, "coalesce_seconds": 0.1}
    producer = KafkaProducer(bootstrap_servers=kafka_address)

    def push(values):
        for value in values:
            producer.send(f"oblik.{area}.metering.M.readings", value).get(30)

    with Live(tmp_path / "live", "--workers", "aggregator=2", rehearse_from="2026-03-02T06:00", **options) as live:
        assert_services_are_forks_that_hold_nothing_of_the_supervisor(live)
        eventually(lambda: len(members(live, f"oblik.{area}.aggregator")) == 2, "both aggregators")
        morning(live, push)
        assert all(positions(live.installation.store)[f"aggregator:{n}"].offset for n in range(4))
        assert len(members(live, f"oblik.{area}.aggregator")) == 2
    producer.close()
    for supplier in "PQ":
        assert standing_graphs(consume(kafka_address, f"oblik.{area}.supplier.{supplier}.graphs")) == expected[supplier]
    [notice] = consume(kafka_address, f"oblik.{area}.supplier.Q.notices")
    assert (notice["site"], notice["day"], notice["hours"][0]["method"]) == ("S7", "2026-03-02", "recent-day")


def members(live, group):
    return live.installation.bus.admin.describe_groups([group])[group]["members"]


def consume(address, topic):
    consumer = KafkaConsumer(bootstrap_servers=address, auto_offset_reset="earliest")
    consumer.assign([place := TopicPartition(topic, 0)])
    end = consumer.end_offsets([place])[place]
    events = []
    while len(events) < end:
        events += [json.loads(record.value) for record in consumer.poll(1000).get(place, [])]
    consumer.close()
    return events


def drop_readings_that_settle_would_hold(folder):
    """An installation closes its past months after the import, and so counts them."""
    law = Law(folder_settings(folder))
    for path in folder.glob("readings*.csv"):
        header, *lines = path.read_text().splitlines(keepends=True)
        rows = zip(lines, csv.DictReader([header, *lines]), strict=True)
        late = {line for line, row in rows if row["received_at"] and held(law, row)}
        path.write_text("".join([header, *(line for line in lines if line not in late)]))


def held(law, row):
    return stamp(datetime.fromisoformat(row["received_at"])) >= law.closes_at(row["day"][:7])


@pytest.mark.parametrize("bus", ["embedded", pytest.param("kafka", marks=pytest.mark.kafka)])
def test_import_and_export_give_what_settle_gives(bus, request, tmp_path):
    (folder := tmp_path / "case").mkdir()
    as_of = write(folder, 1)
    drop_readings_that_settle_would_hold(folder)
    (folder / "settings.toml").write_text("duties_from = 2099-01-01\n" + (folder / "settings.toml").read_text())
    options = {"kafka": request.getfixturevalue("kafka_address"), "area": uuid.uuid4().hex} if bus == "kafka" else {}
    with Live(tmp_path / "live", rehearse_from=as_of, partitions=2, **options) as live:
        loaded = live.oblik("import", folder)
        assert loaded.returncode in (0, 1), loaded.stderr
        # The case lacks boundary hours, so its month does not close by itself.
        assert live.http.get("/v1/status").json()["closed"] == {}
        assert live.oblik("month", "close", "2026-03", "--force", "--reason", "test").returncode == 0
        assert live.oblik("export", "--out", tmp_path / "out").returncode == 0
    assert differences(folder, as_of, tmp_path / "out") == []


@pytest.mark.kafka
def test_state_runs_on_a_redis_cluster_of_three_nodes(rig, kafka_address, tmp_path):
    expected = expected_graphs(rig)
    area = f"test-{uuid.uuid4().hex[:8]}"
    options = {"kafka": kafka_address, "area": area, "redis_cluster": True, "coalesce_seconds": 0.1}
    with (
        redis_cluster(tmp_path) as nodes,
        Live(
            tmp_path / "live", rehearse_from="2026-03-02T06:00", redis=f"redis://{nodes[0].address}", **options
        ) as live,
    ):
        topic = live.installation.store.topology.readings
        morning(live, lambda values: live.installation.bus.append([Outgoing(topic, 0, "", value) for value in values]))
        assert all(node.client.dbsize() for node in nodes)
        assert [entry["site"] for entry in live.http.get("/v1/sites?q=s39").json()["items"]] == ["S39"]
    assert standing_graphs(consume(kafka_address, f"oblik.{area}.supplier.Q.graphs")) == expected["Q"]
