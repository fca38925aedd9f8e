"""Faults in what the stack relies on: the network, Redis's replicas, Kafka's settings and the clock."""

import os
import signal
import sys
import threading
import time
from contextlib import ExitStack

import httpx
from kafka.admin import ConfigResource, NewPartitions

from oblik.monitoring.health import running
from tests.chaos.faults import expect_refusal, send_again, without_load
from tests.chaos.trial import insist, paused
from tests.harness.month import DAYS
from tests.harness.ports import eventually

# Longer than a client of Redis waits to connect, and than one of Kafka waits for anything.
_REDIS_SILENCE_SECONDS = 6
_KAFKA_SILENCE_SECONDS = 14
_YEAR_NS = 365 * 24 * 3600 * 10**9


def partition_from_redis(trial):
    """The embedded Valkey is on no network, so it is stopped instead."""
    time.sleep(trial.random.uniform(0.2, 1))
    with trial.redis_relay.cut() if trial.redis else paused(trial.child("valkey")):
        time.sleep(_REDIS_SILENCE_SECONDS)
    return 1


def partition_from_each_broker(trial):
    """The brokers still reach one another, so none is replaced. Clients give up on the one that leads the facts."""
    leader = trial.leader_of_facts()
    for number, relay in enumerate(trial.cluster.relays):
        with relay.cut():
            time.sleep(_KAFKA_SILENCE_SECONDS if number == leader else 3)
        send_again(trial)
    return len(trial.cluster.relays)


def partition_from_kafka(trial):
    """Prometheus must hear meanwhile that the gateway is not ready."""
    port = next(process.port for process in running(trial.installation.store) if process.service == "gateway")
    with _cut(trial.cluster.relays):
        metrics = httpx.get(f"http://127.0.0.1:{port}/metrics", timeout=10, trust_env=False).text
        assert [line[-3:] for line in metrics.splitlines() if line.startswith("oblik_process_ready")] == ["0.0"]
        expect_refusal(trial)
    return 1


def fail_over_redis(trial, killing=()):
    """To a replica that is five requests behind. Nobody helps the stack to recover."""
    replica = trial.new_redis()
    replica.follow(trial.redis)
    replica.stop_following()
    for row in trial.month.posted[DAYS[0]][:5]:
        trial.request("POST", "/v1/readings", row)
    trial.installation.wait_for_ledger()
    with trial.recovering():
        for pid in [trial.child(name) for name in killing]:
            os.kill(pid, signal.SIGKILL)
        trial.replace_redis(replica)
    return 1


def fail_over_redis_and_workers(trial):
    """No process is left that remembers the lost commits."""
    return fail_over_redis(trial, ("ledger", "metering", "registry", "aggregator", "balance", "settlement", "notifier"))


def add_partitions_of_readings(trial):
    topic = trial.installation.store.topology.readings
    wanted = trial.installation.bus.partitions(topic) + 2
    with trial.installation.bus.administering() as admin:
        admin.create_partitions({topic: NewPartitions(wanted)})
    insist(lambda: trial.installation.bus.partitions(topic) == wanted, "the new partitions")
    trial.reading_partitions = wanted
    return 1


def change_codecs(trial):
    """The broker packs every topic's records from then on."""
    bus = trial.installation.bus
    codecs = trial.random.sample(["lz4", "snappy", "zstd"], 3)
    for codec in codecs:
        topics = bus.topics(trial.installation.store.topology.prefix)
        with bus.administering() as admin:
            admin.alter_configs([ConfigResource("TOPIC", topic, {"compression.type": codec}) for topic in topics])
        insist(lambda: {s["compression.type"] for s in bus.settings(topics).values()} == {codec}, codec)  # noqa: B023
        send_again(trial)
        time.sleep(0.5)
    return len(codecs)


def jump_clock(trial):
    """A year ahead for five seconds, during which the gateway restarts; then a year back for two."""
    for shift, seconds, restart in ((_YEAR_NS, 5, True), (-_YEAR_NS, 2, False)):
        with trial.clock_file.open("r+b", buffering=0) as clock:
            clock.write(shift.to_bytes(8, sys.byteorder, signed=True))
            try:
                if restart:
                    os.kill(trial.child("gateway"), signal.SIGKILL)
                time.sleep(seconds)
                assert insist(lambda: expect_refusal(trial), "the gateway").json()["code"] == "clock-in-doubt"
            finally:
                clock.seek(0)
                clock.write(bytes(8))
        send_again(trial)
    return 2


def limit_redis(trial):
    """To 1 MiB for a value or a transaction. The week that passes before the close has 6 MB of notices."""
    trial.installation.store.client.config_set("proto-max-bulk-len", "1mb", "client-query-buffer-limit", "1mb")
    return 1


@without_load
def start_beside_silent_server(trial):
    """Kafka cannot be reached yet, or the embedded Valkey stalls as it loads."""
    stopped = trial.live.pids().get("valkey")
    trial.stop()

    def stall_valkey():
        while (pid := trial.live.pids()["valkey"]) == stopped:
            time.sleep(0.002)
        with paused(pid):
            time.sleep(_REDIS_SILENCE_SECONDS)

    def cut_kafka():
        seen = trial.live.log.stat().st_size
        with _cut(trial.cluster.relays):
            eventually(lambda: b"waiting for a server" in trial.live.log.read_bytes()[seen:], "`oblik up` to wait")

    (silence := threading.Thread(target=cut_kafka if trial.cluster else stall_valkey, daemon=True)).start()
    trial.start()
    silence.join()
    return 1


def _cut(relays):
    stack = ExitStack()
    for relay in relays:
        stack.enter_context(relay.cut())
    return stack
