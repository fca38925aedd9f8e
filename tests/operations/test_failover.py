"""Redis fails over, while the facts are on Kafka."""

import uuid
from contextlib import closing, suppress

import httpx
import pytest

from oblik.installation.connection import connected
from oblik.installation.errors import Refused
from oblik.monitoring.status import status
from oblik.operations.failover import recover_alone
from oblik.operations.start_checks import prepare
from oblik.runtime.config import Config
from oblik.runtime.envelope import encode
from oblik.runtime.lost_state import CommitCounts, recorded_loss
from oblik.runtime.progress import LostState, Position
from oblik.runtime.runner import Runner
from oblik.runtime.store import STORE_ERRORS, Store
from oblik.runtime.worker import Worker
from oblik_cli.stack.wiring import service, workers
from tests.harness.live import Live
from tests.harness.month import SETTINGS
from tests.harness.ports import eventually, free_port
from tests.harness.redis_servers import Server, redis_cluster, sentinel
from tests.harness.rig import Rig, reading, site
from tests.harness.subscriber import contradictions, public_records, standing

DAY = "2026-03-01"
SITES = [f"S{number}" for number in range(15)]


def told(installation):
    stands = standing(public_records(installation))
    return {subject[3]: said["wh"] for subject, said in stands.items() if subject[1] == "site"}


def test_negative_backlog_fails_the_status_and_bars_a_start(rig, monkeypatch):
    monkeypatch.setenv("OBLIK_ACCEPT_DATA_LOSS", "true")
    rig.start("2026-03-02T06:00").send("sites", site("S"))
    store = rig.installation.store
    assert "OblikStateLost" not in {problem.alert for problem in status(rig.installation).problems}
    store.client.set(store.key("ledger", 0, "position"), encode(Position(offset=3, commits=3)))
    assert "OblikStateLost" in {problem.alert for problem in status(rig.installation).problems}
    with pytest.raises(Refused, match="the state of ledger:0 is older than that of"):
        prepare(rig.installation)


@pytest.mark.kafka
def test_loss_is_noticed_by_processes_that_never_saw_the_lost_commits(kafka_address, tmp_path):
    def counted(installation):
        rig = Rig(installation)
        for worker in rig.stack._workers.values():
            worker._counts = CommitCounts(installation.store)
        return rig

    options = {"data": tmp_path, "kafka": kafka_address, "area": uuid.uuid4().hex, "partitions": 1}
    options["rehearse_from"] = "2026-01-01T00:00Z"
    with Server(tmp_path) as primary, Server(tmp_path) as replica, Server(tmp_path) as older_replica:
        with connected(Config(redis=f"redis://{primary.address}", **options)) as installation:
            prepare(installation)
            rig = counted(installation).start("2026-03-02T06:00")
            rig.send("sites", *map(site, SITES[:5]))
            replica.follow(primary)
            replica.stop_following()
            for name in SITES[:5]:
                rig.send("readings", reading(name, DAY))
            older_replica.follow(primary)
            older_replica.stop_following()
        config = Config(redis=f"redis://{replica.address}", **options)
        with connected(config) as installation:
            store = installation.store
            runner = Runner(Worker(service("ledger"), store, installation.bus, counts=CommitCounts(store)))
            runner.assign([0])
            with pytest.raises(LostState), runner.surviving_outages():
                runner.look_again()
            assert recorded_loss(store) == "Redis has lost commits of ledger:0"
            with pytest.raises(Refused, match="is rebuilding"), connected(config):
                pass
            recover_alone(installation, workers)
            prepare(installation)
            assert [Rig(installation).graph(name, DAY).wh for name in SITES[:5]] == [[1000] * 24] * 5
        # It lacks no reading, and all of the recovery.
        with connected(Config(redis=f"redis://{older_replica.address}", **options)) as installation:
            with pytest.raises(Refused, match="lost commits"):
                prepare(installation)
            assert recorded_loss(installation.store)


@pytest.mark.kafka
def test_stack_behind_sentinel_recovers_from_a_replica_that_was_behind(kafka_address, tmp_path):
    def send(name):
        with suppress(httpx.TransportError):
            return live.http.post("/v1/readings", json=reading(name, DAY)).is_success

    with Server(tmp_path) as primary, Server(tmp_path) as replica:
        replica.follow(primary)
        with sentinel(tmp_path, primary, "hush") as watching:
            options = {"kafka": kafka_address, "area": uuid.uuid4().hex, "partitions": 1, "coalesce_seconds": 0.1}
            # The first Sentinel is away.
            options |= {"redis": f"redis://127.0.0.1:{free_port()},{watching.address}", "redis_sentinel": "oblik"}
            with Live(
                tmp_path / "live", rehearse_from=f"{DAY}T23:00", redis_sentinel_password="hush", **options
            ) as live:
                live.http.put("/v1/settings", json=SETTINGS).raise_for_status()
                live.http.post("/v1/sites", json=[site(name) for name in SITES]).raise_for_status()
                assert all(map(send, SITES[:5]))
                live.wait()
                eventually(lambda: watching.client.sentinel_slaves("oblik"), "the Sentinel to find the replica")
                replica.follow(primary)
                # The replica loses its link, and cannot sign in again.
                replica.client.config_set("masteruser", "nobody", "masterauth", "none")
                primary.client.client_kill_filter(_type="replica")
                assert all(map(send, SITES[5:10]))
                live.wait()
                primary.kill()
                for name in SITES[10:]:
                    eventually(lambda name=name: send(name), "the gateway", timeout=200)
                wanted = dict.fromkeys(SITES, [1000] * 24)
                eventually(lambda: told(live.installation) == wanted, "every reading to be published", timeout=200)
                eventually(lambda: not recorded_loss(live.installation.store) and send(SITES[0]), "the gateway")
                assert {name: Rig(live.installation).graph(name, DAY).wh for name in SITES} == wanted
                assert contradictions(public_records(live.installation)) == []
                assert "the state is recovered" in live.log.read_text()


@pytest.mark.kafka
def test_cluster_is_found_and_worked_on_after_its_first_node_has_failed(kafka_address, tmp_path):
    def write_everywhere(store):
        try:
            keys = [store.key("metering", partition, "test") for partition in range(12)]
            return all(store.node(key).set(key, "1") for key in keys)
        except STORE_ERRORS:
            store.find_nodes()

    with redis_cluster(tmp_path, spare=True) as nodes:
        seeds = f"redis://{nodes[0].address}, redis://{nodes[1].address}"
        config = Config(data=tmp_path, redis=seeds, redis_cluster=True, kafka=kafka_address)
        with closing(Store(config)) as running:
            assert write_everywhere(running)
            nodes[0].kill()
            nodes[3].client.execute_command("CLUSTER", "FAILOVER", "TAKEOVER")
            eventually(lambda: write_everywhere(running), "the replica to take over")
        with closing(Store(config)) as restarted:
            eventually(lambda: write_everywhere(restarted), "a new process to find the cluster")


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"redis": "redis://a", "redis_cluster": True}, "OBLIK_REDIS_CLUSTER needs OBLIK_KAFKA"),
        ({"redis": "redis://a", "redis_sentinel": "oblik"}, "OBLIK_REDIS_SENTINEL needs OBLIK_KAFKA"),
        ({"redis_cluster": True, "kafka": "k:9092"}, "needs hosts in OBLIK_REDIS"),
        ({"redis": "redis://a:1,b:2"}, "several servers in OBLIK_REDIS need"),
        ({"redis": "redis://a:1,b:x", "redis_cluster": True}, "is not an address"),
        ({"redis": "redis://a", "redis_cluster": True, "redis_sentinel": "oblik"}, "not both"),
    ],
)
def test_half_a_setup_of_several_servers_is_refused(options, cause):
    with pytest.raises(ValueError, match=cause):
        Config(**options)


def test_several_servers_share_the_user_and_the_options():
    config = Config(redis="rediss://me:a,b@one:1,[::1]:2,three/0", redis_sentinel="oblik", kafka="k:9092")
    assert config.redis_seeds == [("one", 1), ("::1", 2), ("three", None)]
    assert config.redis_url == "rediss://me:a,b@one:1/0"
