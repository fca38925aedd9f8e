"""The programs in docs/examples, run as their readers would."""

import json
import os
import subprocess
import sys
import uuid
from contextlib import contextmanager
from pathlib import Path

import pytest

from oblik.runtime.buses.bus import Outgoing
from oblik.runtime.buses.kafka_bus import KafkaBus
from oblik.runtime.config import Config
from tests.harness.delivery import gateway, quick_delivery, settled  # noqa: F401

EXAMPLES = Path(__file__).parents[2] / "docs" / "examples"


@contextmanager
def example(name, *arguments, token=""):
    command = [sys.executable, EXAMPLES / name, *arguments]
    environment = os.environ | {"no_proxy": "*"}
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.STDOUT, "text": True}
    with subprocess.Popen(command, env=environment | {"OBLIK_TOKEN": token}, **pipes) as process:
        try:
            yield process
        finally:
            process.kill()


def printed(rig):
    lines = [f"{e['day']} {e['status']} {e['total_wh']} Wh\n" for e in rig.events("P", "graphs", type="graph")]
    assert "2026-03-02 operational 72000 Wh\n" in lines
    return lines


def test_senders_reading_reaches_the_subscriber(rig):
    settled(rig)
    supplier = rig.token("supplier", "P")
    metering = rig.token("metering", "M")
    with (
        gateway(rig.installation) as address,
        example("subscriber.py", "sse", address, "P", token=supplier) as subscriber,
    ):
        assert [subscriber.stdout.readline() for _ in printed(rig)] == printed(rig)
        with example("sender.py", address, "S2", "2026-03-02", "", *["2.5"] * 23, token=metering) as sender:
            assert (sender.stdout.read(), sender.wait()) == ("accepted 1\n", 0)
        rig.drain()
        assert subscriber.stdout.readline() == "2026-03-02 operational 95000 Wh\n"
        with example("sender.py", address, "S2", "2026-03-02", *["-1"] * 24, token=metering) as sender:
            assert "negative" in sender.stdout.read()
            assert sender.wait() == 1


@pytest.mark.kafka
def test_subscriber_reads_kafka_and_drops_repeats(rig, kafka_address):
    settled(rig)
    topic = f"oblik.{uuid.uuid4().hex}.supplier.P.graphs"
    bus = KafkaBus(Config(kafka=kafka_address))
    bus.append([Outgoing(topic, 0, "", json.dumps(e).encode()) for e in rig.events("P", "graphs") for _ in range(2)])
    bus.close()
    with example("subscriber.py", "kafka", kafka_address, topic) as subscriber:
        assert [subscriber.stdout.readline() for _ in printed(rig)] == printed(rig)


def test_pandas_reads_a_suppliers_graph_as_the_manual_shows(rig):
    settled(rig)
    with (
        gateway(rig.installation) as address,
        example("graphs.py", address, "P", "2026-03-02", "2026-03-02", token=rig.token("supplier", "P")) as analyst,
    ):
        assert analyst.stdout.read().split()[-3:] == ["2026-03-02", "24", "72.0"]
    shown = (EXAMPLES.parent / "suppliers" / "tables.md").read_text().split("```python\n")[1].split("```")[0]
    assert shown in (EXAMPLES / "graphs.py").read_text()
